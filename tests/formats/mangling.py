"""Seeded damage to a valid file."""

import random

PIECES = [
    *(bytes([byte]) for byte in b"\0\n\r\t \"#'*+,-./019:;[\\]e{|}\x80\xe9\xff"),
    *(b"1e999999999", b"2000000000", b"9" * 500, b"nan", b"1/0", b"uniform", b"identity", b"null"),
    *(b"\xef\xbb\xbf", b"\xff\xfe", b"\x1f\x8b", b"sep=;\n", b"\\ud800", "²".encode(), b"[" * 50, b"\n# "),
]


def mangled(data, seed):
    rng = random.Random(seed)
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, len(data))
        lines = data.splitlines(keepends=True) or [b""]
        data = rng.choice(
            [
                data[:at],
                data[:at] + data[at + rng.randint(1, 8) :],
                data[:at] + rng.choice(PIECES) + data[at:],
                data[:at] + rng.choice(PIECES) + data[at + 1 :],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data + rng.choice(lines),
                data.replace(rng.choice(lines), b"", 1),
                data.replace(rng.choice(data.split() or [b""]), rng.choice(PIECES), 1),
            ]
        )
    return data
