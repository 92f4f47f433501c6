"""Damaged and oversized files give InvalidModel or TooLarge, quickly, and nothing else."""

import collections
import gzip
import os
import subprocess
import sys
import zipfile

import pytest
from hypothesis import settings

import solvedgym as sg
from solvedgym.formats.json_data import read_json
from solvedgym.formats.table import read_table
from solvedgym.models.posg.files import read
from tests.formats.mangling import mangled
from tests.formats.test_archive import MANIFEST, stored, zipped
from tests.formats.test_dpomdp import GAME

SEEDS = range(10 * settings().max_examples)


def every_number(path):
    sheet = read_table(path)
    number = sheet.numbers(sheet.rows[1:], range(1, max(len(row.cells) for row in sheet.rows)))
    return [number(row, at) for row in sheet.rows[1:] for at in range(1, len(row.cells))]


def outcomes(reader, paths):
    seen = collections.Counter()
    for path in paths:
        try:
            reader(path)
            seen["read"] += 1
        except (sg.InvalidModel, sg.TooLarge) as error:
            seen["refused" if path.name in str(error) else str(error)] += 1
    return set(seen)


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (every_number, 'Gains\n\naction;Ann;Bob\ncook;1,5;"2"\nclean;1/3;-4e2\n'),
        (every_number, "# gains\n# a b\n1 2\n3.5 4\n"),
        (read_json, '{"a": [1, 2.5e3, {"b": "c\\u00e9"}],\n"d": null}'),
        (
            read,
            GAME
            + 'T: 0 : "calm"\n0.5 0.5 0\nO: sail * : 1 : 1 0 0 0\nR: 1 : * : 2 : 0 wet 5\nR: 0 : 1 : 2\n',
        ),
    ],
    ids=["semicolons", "spaces", "json", "dpomdp"],
)
def test_mangled_text(put, reader, text):
    assert outcomes(reader, (put(mangled(text.encode(), seed)) for seed in SEEDS)) == {"read", "refused"}


def test_mangled_archives(put):
    model = sg.make_model("MatchingPennies", horizon=2)
    sg.save(model, path := put("", "a.sgz"))
    whole = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}

    def damaged(seed):
        name = (None, MANIFEST, "0.npy")[seed % 3]
        return zipped(members | {name: mangled(members[name], seed)}) if name else mangled(whole, seed)

    assert outcomes(sg.load, (put(damaged(seed), "a.sgz") for seed in SEEDS)) == {"read", "refused"}


CAPPED = """
import pathlib, resource, sys
import solvedgym as sg
from solvedgym.formats import table
from solvedgym.models.posg import files as posg
used = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**28,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
sg.limits.file_bytes = 2**24

def last_number(path):
    sheet = table.read_table(path)
    sheet.numbers(sheet.rows, [1])(sheet.rows[-1], 1)

for path in sorted(pathlib.Path().iterdir()):
    try:
        {".csv": last_number, ".sgz": sg.load}.get(path.suffix, posg.read)(path)
        print(path, "read")
    except (sg.InvalidModel, sg.TooLarge) as error:
        print(path, type(error).__name__)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_limits_hold_under_a_cap_on_memory_and_time(tmp_path):
    def states(count):
        return GAME.replace("calm windy stormy", str(count)).replace("calm", "0")

    cases = {
        "states.dpomdp": (states(2_000_000_000), "TooLarge"),
        "table.dpomdp": (states(1_000_000), "TooLarge"),
        "actions.dpomdp": (GAME.replace("\n3\n", "\n2000000000\n"), "TooLarge"),
        "signals.dpomdp": (GAME.replace("2\ndry wet", "999999\n999999"), "TooLarge"),
        "exponent.dpomdp": (GAME + "R: 0 : 0 : 1e999999999", "TooLarge"),
        "dense.dpomdp": (states(4000), "TooLarge"),
        "wildcards.dpomdp": (states(600) + "T: * : uniform\n" * 20_000, "read"),
        "rewards.dpomdp": (states(300).replace("2\ndry wet", "8\n16") + "R: * : * : 1 : 2 : 3", "read"),
        "bomb.dpomdp": (gzip.compress(bytes(2**20)) * 2000, "TooLarge"),
        "deep.json": ("[" * 1_000_000, "TooLarge"),
        "quotes.json": ('"' + '\\"' * 500_000, "InvalidModel"),
        "exponent.csv": ("a,1e999999999", "TooLarge"),
        "digits.csv": ("a," + "9" * 100_000, "TooLarge"),
        "apostrophes.csv": (("'" * 100_000 + ",1\n") * 10, "read"),
        "accents.csv": ("a" + "\u0301\u0316" * 300_000 + ",1", "InvalidModel"),
        "bomb.sgz": (stored({"array": 0}, array=bytes(2**25)), "TooLarge"),
        "fraction.sgz": (stored({"fraction": "0x" + "7" * 10**6 + "/0x" + "b3" * 10**5}), "TooLarge"),
    }
    for name, (content, _) in cases.items():
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    run = subprocess.run(
        [sys.executable, "-c", CAPPED], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert dict(map(str.split, run.stdout.splitlines())) == {name: case[1] for name, case in cases.items()}, (
        run.stderr
    )
