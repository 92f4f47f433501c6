from typing import NamedTuple

import pytest

from solvedgym.cli import main


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder. Its first argument is split at spaces."""
    monkeypatch.chdir(tmp_path)

    def command(line, *arguments):
        with pytest.raises(SystemExit) as ended:
            main([*line.split(), *arguments])
        return Ran(ended.value.code, *capsys.readouterr())

    return command
