"""`python -m manual` writes the site to build/docs. Any warning fails it."""

import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import main as sphinx_build

from manual import animations, environments, reference, written

ROOT = Path(__file__).parent.parent
SOURCE, SITE = ROOT / "build/docs-source", ROOT / "build/docs"


def write_pages() -> None:
    pages = written.pages(ROOT)
    for made in (environments.pages(), reference.pages()):
        for name, text in made.items():
            pages[name] = written.filled(pages[name], text) if name in pages else text
    for name, text in pages.items():
        (SOURCE / name).parent.mkdir(parents=True, exist_ok=True)
        (SOURCE / name).write_text(text, encoding="utf-8")


def main() -> int:
    # From scratch, since Sphinx does not check an unchanged page's links again.
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "docs", SOURCE)
    write_pages()
    animations.write_all(SOURCE / "environments")
    options = ["--fail-on-warning", "--quiet", "--conf-dir", str(ROOT / "manual")]
    status = sphinx_build([*options, "--doctree-dir", str(SOURCE / ".doctrees"), str(SOURCE), str(SITE)])
    if status == 0:
        print(f"Open {SITE / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
