"""The pages of docs/, which are plain Markdown for a Git host, with what Sphinx needs added."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

_LINK = re.compile(r"(?<=\]\()(?!https?:|#)([^)#\s]+)(?=[)#])")
_LISTED = re.compile(r"^\| \[([^]]+)\]\(([^)#]+)\.md\)", re.MULTILINE)
_ONLY_ON_GIT_HOST = re.compile(r"<!-- The site replaces .*?<!-- end -->", re.DOTALL)
_PLACE = "<!-- made from the code -->"
_LANGUAGES = {".py": "python", ".cff": "yaml", ".toml": "toml", ".json": "json"}


def pages(root: Path) -> dict[str, str]:
    """Each page by its path in the site, and a page for each other file of the project that one links to."""
    docs, found, outside = root / "docs", {}, set[Path]()
    for page in sorted(docs.rglob("*.md")):
        text = _ONLY_ON_GIT_HOST.sub(_PLACE, page.read_text(encoding="utf-8"))
        name = page.relative_to(docs).as_posix()
        navigation = _sections(text) if name == "index.md" else _folder(text) * (page.name == "README.md")
        found[name] = _relinked(text, page.parent, root, outside) + navigation
    outside |= {each for path in outside if path.is_dir() for each in path.glob("*.py")}
    return found | {_page_for(path, root): _listing(path, root) for path in outside}


def filled(page: str, made: str) -> str:
    """The page with `made` in place of the part that stands in for it on a Git host."""
    before, after = page.split(_PLACE)
    return before + made + after


def toctree(entries: Iterable[str], caption: str = "") -> str:
    options = [":hidden:", *[f":caption: {caption}"] * bool(caption)]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def _sections(home: str) -> str:
    """The sidebar: under each heading of the home page, the links that begin a table's rows."""
    trees = []
    for section in home.split("\n## ")[1:]:
        if entries := [f"{title} <{target}>" for title, target in _LISTED.findall(section)]:
            trees.append(toctree(entries, caption=section.partition("\n")[0]))
    return "".join(trees)


def _folder(readme: str) -> str:
    """The pages of its own folder that a README links to, in that order."""
    titles: dict[str, str] = {}
    for title, target in re.findall(r"\[([^]]+)\]\(([^/)#]+)\.md\)", readme):
        titles.setdefault(target, title[0].upper() + title[1:])
    return toctree(f"{title.replace('`', '')} <{target}>" for target, title in titles.items())


def _relinked(text: str, folder: Path, root: Path, outside: set[Path]) -> str:
    """Lead each link that leaves docs/ to a page that shows the file, and add the file to `outside`."""

    def relink(link: re.Match[str]) -> str:
        target = Path(os.path.normpath(folder / link[0]))
        if target.is_relative_to(root / "docs") or not target.exists():
            return link[0]
        outside.add(target)
        return f"/{_page_for(target, root)}"

    return _LINK.sub(relink, text)


def _page_for(path: Path, root: Path) -> str:
    return f"project/{path.relative_to(root).as_posix().replace('.', '-')}.md"


def _listing(path: Path, root: Path) -> str:
    if path.is_dir():
        body = "\n".join(f"- [{each.name}](/{_page_for(each, root)})" for each in sorted(path.glob("*.py")))
    else:
        body = f"`````{_LANGUAGES.get(path.suffix, 'text')}\n{path.read_text(encoding='utf-8')}`````"
    return f"---\norphan: true\n---\n# `{path.relative_to(root).as_posix()}`\n\n{body}\n"
