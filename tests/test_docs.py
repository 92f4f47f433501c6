"""The manual's code runs and prints what the page shows, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    """Each block of Python, and the block of text that follows it at once, if there is one."""
    pattern = r"^```python\n(.*?)^```(?:\n\n```text\n(.*?)^```)?"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def name_of(page):
    return str(page.relative_to(ROOT))


def shows_outputs(page):
    return page.name in ("index.md", "tutorial.md") or page.parent.name == "how-to"


IN_STACKS = ("recipes.md", "datasets.md", "make-a-dataset.md")  # they need other libraries
WITH_CODE = [page for page in PAGES if blocks(page) and page.name not in IN_STACKS]


@pytest.mark.parametrize("page", WITH_CODE, ids=name_of)
def test_code_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block, output in blocks(page):
        if re.search(r"stable_baselines3|sb3|torch|ppo", block):
            pytest.importorskip("sb3_contrib")
        exec(compile(block, name_of(page), "exec"), namespace)
        printed = capsys.readouterr().out
        if output and shows_outputs(page):
            assert printed == output


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
