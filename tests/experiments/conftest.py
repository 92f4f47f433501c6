import functools

import pytest

import solvedgym as sg


@pytest.fixture(autouse=True)
def _wide_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "160")


@pytest.fixture
def compare():
    """A small, quiet comparison in this process."""
    return functools.partial(sg.compare, seeds=2, steps=60, checkpoints=2, workers=0, progress=False)


@pytest.fixture
def without_page(monkeypatch):
    """Drawing is most of the time that a small comparison takes."""
    monkeypatch.setattr(sg.Report, "to_html", lambda report: "")
