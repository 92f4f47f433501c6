import gc
import os
import sys

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OMP_NUM_THREADS", "1")  # test workers share the cores
# Without bytecode, each worker and each process that a test starts would compile the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
gc.set_threshold(20_000)  # imports and Numba make millions of objects that are no garbage

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.register_profile("deep", deadline=None, max_examples=1000, suppress_health_check=list(HealthCheck))
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_collection_finish():
    gc.freeze()  # a full collection would otherwise walk all of torch, for most of a second


@pytest.fixture(autouse=True, scope="session")
def _private_cache(tmp_path_factory):
    os.environ["SOLVEDGYM_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def _without_registered_ids():
    """What a test gives to `sg.register` ends with it. NumPy is imported only once its threads are set."""
    import gymnasium as gym

    from solvedgym.core.families import FAMILIES

    before = FAMILIES["process"]
    yield
    after, FAMILIES["process"] = FAMILIES["process"], before
    for name in after.ids.keys() - before.ids.keys():
        del gym.registry[after.ids[name].registered_as]


@pytest.fixture
def brief_exploiter(monkeypatch):
    """For tests that do not look at the floor on exploitability."""
    monkeypatch.setattr("solvedgym.evaluation.exploiting._ROUND_STEPS", 150)
    monkeypatch.setattr("solvedgym.evaluation.exploiting._VALUED_STEPS", 600)
