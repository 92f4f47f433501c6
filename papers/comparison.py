"""When a number that a paper prints agrees with ours, and how both are shown."""

import math
from dataclasses import dataclass
from fractions import Fraction

_EXACT = 1e-7  # bounds this close are shown as one number


@dataclass(frozen=True)
class Cell:
    """One thing that a paper prints, set against our result."""

    row: str
    column: str
    printed: str
    agrees: bool
    evidence: tuple[str, ...] = ()  # what each planner found

    @property
    def name(self):
        return f"{self.row}, {self.column}" if self.column else self.row

    @property
    def marked(self):
        return self.printed if self.agrees else f"**{self.printed}**"


def span(printed):
    """The least and the greatest value that a printed decimal, or a bracket of two, may stand for.

    The papers round some numbers and cut others off. They also drop trailing zeros, so a number below 10 is
    read to two decimals at least.
    """
    if printed.startswith("["):
        low, high = printed.strip("[]").split(",")
        return span(low.strip())[0], span(high.strip())[1]
    size = abs(value := float(printed))
    digit = 10.0 ** -max(len(printed.partition(".")[2]), 2 if size < 10 else 0)
    near, far = size - digit / 2, size + 0.99 * digit
    return (near, far) if value > 0 else (-far, -near) if value < 0 else (-far, far)


def allows(printed, lower, upper):
    """Whether some value between the bounds could have been printed so."""
    low, high = span(printed)
    return low <= high and low <= upper and lower <= high


def bounds(lower, upper):
    """To four decimals. A bracket is rounded outwards, so that it stays true."""
    if upper - lower < _EXACT:
        return f"{round(lower, 4) + 0.0:.4f}"
    return f"[{math.floor(lower * 1e4) / 1e4:.4f}, {math.ceil(upper * 1e4) / 1e4:.4f}]"


def equal(printed, ours):
    """Equality for worked examples, whose numbers are exact, apart from the rounding of our floats."""
    if isinstance(printed, tuple):
        return len(printed) == len(ours) and all(map(equal, printed, ours))
    if isinstance(printed, str | bool):
        return printed == ours
    return math.isclose(printed, ours, rel_tol=1e-9, abs_tol=1e-9)


def text(value):
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple | list):
        return ", ".join(
            f"({text(each)})" if isinstance(each, tuple | list) else text(each) for each in value
        )
    return str(value) if isinstance(value, str | int | Fraction) else f"{value + 0.0:.6g}"
