import io
import json
import pickle
import subprocess
import sys
import zipfile
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import solvedgym as sg
from solvedgym.core.function_policy import FunctionPolicy
from solvedgym.core.policy import UniformPolicy
from solvedgym.core.solution import Table
from solvedgym.formats.archive import is_archive

MANIFEST = "solvedgym.json"


def holding(**details):
    return sg.Solution(UniformPolicy(2), 0.0, 0.0, 0.0, details=details)


def assert_same(first, second):
    assert type(first) is type(second)
    if isinstance(first, np.ndarray):
        assert (first.dtype, first.shape) == (second.dtype, second.shape)
        np.testing.assert_array_equal(first, second)
    elif isinstance(first, dict):
        assert_same(list(first.items()), list(second.items()))
    elif isinstance(first, list | tuple):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    else:
        assert repr(first) == repr(second)


keys = st.none() | st.booleans() | st.integers() | st.text(max_size=4) | st.fractions() | st.floats()
dtypes = st.sampled_from(["?", "i1", ">u2", "i8", "f4", "f8"])
tables = arrays.arrays(dtypes, arrays.array_shapes(min_dims=0, min_side=0, max_side=3)).map(np.transpose)
values = st.recursive(
    keys | tables,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.tuples(inner, inner)
        | st.dictionaries(keys | st.tuples(keys), inner, max_size=3)
    ),
    max_leaves=8,
)


@given(values)
def test_any_data_survives(put, value):
    sg.save(holding(value=value), path := put("", "a.sgz"))
    assert_same(sg.load(path).details["value"], value)


def test_long_numbers_lazy_rows_and_arrays_of_fractions_survive(tmp_path):
    long, cells = Fraction(-(7**9000), 3**9000), np.array([[Fraction(1, 3), 2**70]])
    sg.save(holding(long=[long, 10**5000], table=Table(["a"], range(3)), cells=cells), tmp_path / "a.sgz")
    details = sg.load(tmp_path / "a.sgz").details
    assert details["long"] == [long, 10**5000]
    assert details["table"] == Table(["a"], [0, 1, 2])
    assert_same(details["cells"], cells)


def test_what_is_shared_is_stored_once(tmp_path):
    solution = holding(arrays=[np.arange(9), np.arange(9)], policy=UniformPolicy(2))
    sg.save(solution, tmp_path / "a.sgz")
    loaded = sg.load(tmp_path / "a.sgz")
    assert loaded.details["policy"] is loaded.policy
    with zipfile.ZipFile(tmp_path / "a.sgz") as archive:
        assert archive.namelist() == [MANIFEST, "0.npy"]


def test_a_fresh_process_loads_a_solution_and_an_environments_model(tmp_path):
    env = gym.make("solvedgym/AdversarialTiger-v0", horizon=2)
    sg.save(env, tmp_path / "model.sgz")
    sg.save(sg.solve(env), tmp_path / "best.sgz")
    code = "import solvedgym as sg; print(sg.load('best.sgz').value, sg.load('model.sgz').horizon)"
    printed = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True)
    assert list(map(float, printed.stdout.split())) == pytest.approx([-1.6, 2])


def test_whatever_is_saved_loads_under_the_same_size_limit(tmp_path, monkeypatch):
    solution = holding(array=np.zeros(10_000))
    sg.save(solution, tmp_path / "packed.sgz")
    monkeypatch.setattr(sg.limits, "file_bytes", 10_000)
    with pytest.raises(sg.TooLarge, match=r"packed\.sgz.*file_bytes"):
        sg.load(tmp_path / "packed.sgz")
    sg.save(solution, tmp_path / "a.sgz")
    assert sg.load(tmp_path / "a.sgz").details["array"].shape == (10_000,)


@pytest.mark.parametrize("thing", [FunctionPolicy(len, 2), holding(value={1}), "a.sgz", None])
def test_what_cannot_be_saved_is_refused(tmp_path, thing):
    with pytest.raises(sg.InvalidModel, match=r"sg\.save"):
        sg.save(thing, tmp_path / "a.sgz")
    assert not list(tmp_path.iterdir())


def zipped(members):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def stored(rows=0, tag="table", version=1, array=b""):
    objects = [{"tag": tag, "data": {"columns": [], "rows": rows}}]
    manifest = json.dumps({"format": "solvedgym", "version": version, "objects": objects})
    return zipped({"0.npy": array, MANIFEST: manifest})


def npy(descr, shape, content):
    header = {"descr": descr, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(out := io.BytesIO(), header)
    return out.getvalue() + content


REFUSED = {
    "version 3.*Upgrade": stored(version=3),
    "unknown kind of object, 'this.Zen'": stored(tag="this.Zen"),
    "unknown kind of object, 'posg.nothing'": stored(tag="posg.nothing"),
    "0.npy is not the array": stored({"array": 0}, array=npy("<f8", (10**12,), bytes(8))),
    "not the array of numbers": stored({"array": 0}, array=npy("|O", (1,), pickle.dumps(print)[:8])),
    "damaged or incomplete: KeyError": stored({"object": 0}),
    "damaged or incomplete: BadZipFile": stored()[:-30],
    "Stable-Baselines3.*module:name": zipped({"data": "{}", "policy.pth": ""}),
    "has no solvedgym.json": zipped({"a.csv": "1"}),
    "not written by sg.save": pickle.dumps(print),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_foreign_or_damaged_file_is_refused(put, message):
    with pytest.raises(sg.InvalidModel, match=r"a\.sgz.*" + message):
        sg.load(put(REFUSED[message], "a.sgz"))
    assert "this" not in sys.modules


def test_an_archive_is_known_by_its_content(put, tmp_path):
    sg.save(holding(), path := tmp_path / "a.csv")
    assert is_archive(path)
    assert is_archive(put(path.read_bytes()[:60]))
    assert is_archive(put(stored()))
    assert not is_archive(put(zipped({"xl/workbook.xml": ""}), "a.sgz"))
    assert not any(map(is_archive, [put("1,2", "a.sgz"), tmp_path, tmp_path / "absent"]))
