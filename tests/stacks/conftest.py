import random
import re
from pathlib import Path

import numpy as np
import pytest
import torch

RECIPES = Path(__file__).parents[2] / "docs" / "recipes.md"


@pytest.fixture(autouse=True)
def _seeded_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002 - the libraries draw from it
    torch.manual_seed(0)


@pytest.fixture
def recipe():
    """Run the code under a heading of the recipes, and give its variables."""

    def run(heading):
        section = RECIPES.read_text(encoding="utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
        variables = {"__name__": "__main__"}
        for block in re.findall(r"^```python\n(.*?)^```", section, re.DOTALL | re.MULTILINE):
            exec(compile(block, heading, "exec"), variables)
        return variables

    return run


@pytest.fixture
def earns():
    """Hold a score to the returns of real episodes."""

    def check(score, returns, agent=None, exact=True):
        returns, value = np.asarray(returns, dtype=float), score.values[agent] if agent else score.value
        assert score.exact == exact
        error = np.hypot(returns.std() / np.sqrt(len(returns)), score.stderr)
        assert returns.mean() == pytest.approx(value, abs=4.5 * error + 1e-5)

    return check
