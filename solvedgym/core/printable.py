"""Users' text, made safe to show."""


def printable(value: object) -> str:
    """The text of `value` with control characters escaped, so that a terminal only prints it."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(value))
