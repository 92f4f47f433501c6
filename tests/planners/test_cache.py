import os
import subprocess
import sys

import numpy as np
import pytest

import solvedgym as sg
from solvedgym.core.clock import interrupted
from solvedgym.core.function_policy import FunctionPolicy
from solvedgym.core.policy import UniformPolicy
from solvedgym.core.solution import Table
from solvedgym.planners.cache import on_disk


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SOLVEDGYM_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def value(computed, name="test", rows=(1, 2), worth_seconds=0):
    """What the cache gives when computing would give `computed`."""
    solution = sg.Solution(UniformPolicy(2), computed, computed, computed)
    return on_disk(name, Table(["a"], [np.array(rows)]), lambda: solution, worth_seconds).value


def test_the_key_is_the_name_and_the_content():
    assert [value(1), value(2), value(3, name="other"), value(4, rows=(1, 3)), value(5)] == [1, 1, 3, 4, 1]


def test_quick_or_interrupted_work_is_not_stored():
    assert value(1, worth_seconds=60) == 1
    interrupted.set()
    try:
        assert value(2) == 2
    finally:
        interrupted.clear()
    assert value(3) == 3


def test_a_torn_file_is_replaced(folder):
    value(1)
    (path,) = folder.iterdir()
    path.write_bytes(path.read_bytes()[:100])
    assert [value(2), value(3)] == [2, 2]


def test_the_entries_unused_for_longest_go_and_other_files_stay(folder, monkeypatch):
    assert [value(1, name="a"), value(2, name="b")] == [1, 2]
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    monkeypatch.setattr(sg.limits, "cache_bytes", int(2.5 * path.stat().st_size))
    (folder / "mine.sgz").write_bytes(bytes(10_000))
    assert [value(3, name="a"), value(4, name="c")] == [1, 4]
    assert len(list(folder.iterdir())) == 3
    assert [value(5, name="a"), value(6, name="c"), value(7, name="b")] == [1, 4, 7]
    monkeypatch.setattr(sg.limits, "cache_bytes", 0)
    assert value(8, name="d") == 8
    assert [path.name for path in folder.iterdir()] == ["mine.sgz"]


def test_a_folder_that_cannot_be_made_does_no_harm(folder):
    folder.touch()
    assert [value(1), value(2)] == [1, 2]


def test_it_can_be_turned_off(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SOLVEDGYM_CACHE", "off")
    assert [value(1), value(2)] == [1, 2]
    assert not list(tmp_path.iterdir())


def test_what_cannot_be_stored_is_computed():
    solution = sg.Solution(FunctionPolicy(len, 2), 0, 0, 0)
    assert on_disk("test", solution, lambda: solution, 0) is solution
    assert on_disk("test", UniformPolicy(2), lambda: solution, 0) is solution


RACER = """
import sys, numpy as np, solvedgym as sg
from solvedgym.planners.cache import on_disk
from solvedgym.core.policy import UniformPolicy
print(flush=True); input()
for size in range(1, 30):
    solution = sg.Solution(UniformPolicy(2), size, 0, 0, details={"array": np.arange(1000 * size)})
    found = on_disk("race", UniformPolicy(size), lambda: solution, 0)
    assert found.value == size and (found.details["array"] == solution.details["array"]).all()
"""


def test_two_processes_at_once(folder):
    command, pipes = [sys.executable, "-c", RACER], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, **pipes) as first, subprocess.Popen(command, **pipes) as second:
        assert first.stdout.readline() == second.stdout.readline()
        for racer in (first, second):
            racer.stdin.write(b"\n")
            racer.stdin.close()
    assert first.returncode == second.returncode == 0
    assert sorted(sg.load(path).value for path in folder.iterdir()) == list(range(1, 30))
