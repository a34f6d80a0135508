"""The Markdown of the manual: its fenced blocks, its links and its anchors."""

import re
import textwrap
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from dts.framework.client import ROOT

_FENCE = re.compile(r"^( *)```(.*)\n((?:.*\n)*?)\1```$", re.MULTILINE)
_LINK = re.compile(r"\]\(([^)\s]+)\)")
_CODE = re.compile(r"`([^`]+)`")
_SOURCE_PATH = re.compile(r"(?:apps|drivers|dts|lib|perf|tests|docs|\.ci|\.packaging)/[\w./-]*")


@dataclass(frozen=True)
class Block:
    page: Path
    line: int  # Of the first line inside the fence.
    language: str
    marks: tuple[str, ...]  # The words after the language.
    text: str

    def __str__(self) -> str:
        return f"{self.page.name}:{self.line}"

    @property
    def source(self) -> Path | None:
        """The file that it claims to be an excerpt of."""
        return next((ROOT / mark.removeprefix("from=") for mark in self.marks
                     if mark.startswith("from=")), None)


def all_pages() -> list[Path]:
    return [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page: Path) -> list[Block]:
    text = page.read_text()
    found = []
    for fence in _FENCE.finditer(text):
        language, *marks = fence[2].split() or [""]
        found.append(Block(page, text.count("\n", 0, fence.start(3)) + 1, language, tuple(marks),
                           textwrap.dedent(fence[3])))
    return found


def prose(page: Path) -> str:
    return _FENCE.sub("", page.read_text())


def anchors(page: Path) -> set[str]:
    """Those that GitHub gives its headings."""
    counts = Counter(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
                     for heading in re.findall(r"^#+ +(.*\S)", prose(page), re.MULTILINE))
    return {f"{name}-{i}" if i else name for name, count in counts.items() for i in range(count)}


def links(page: Path) -> list[tuple[Path, str]]:
    """The file and the anchor of each link within the project."""
    targets = [link.partition("#") for link in _LINK.findall(_CODE.sub("code", prose(page)))
               if not link.startswith(("http://", "https://"))]
    return [((page.parent / file).resolve() if file else page, anchor)
            for file, _, anchor in targets]


def broken_links(page: Path) -> list[str]:
    return [f"{file.name}#{anchor}".rstrip("#") for file, anchor in links(page)
            if not file.exists() or (anchor and anchor not in anchors(file))]


def is_missing_path(word: str) -> bool:
    """Whether it looks like a path in the source tree, and is none. Capitals are placeholders."""
    return (_SOURCE_PATH.fullmatch(word) is not None and not (ROOT / word).exists()
            and re.search(r"[A-Z]{4}|\.so$", word.replace("README", "")) is None)


def missing_paths(page: Path) -> list[str]:
    return [word for word in _CODE.findall(prose(page)) if is_missing_path(word)]


def misplaced_names(page: Path) -> list[str]:
    """Where the prose says "`NAME` in `PATH`" of a file that does not hold that name."""
    claims = re.findall(r"`(?:\w+ )?(\w+)(?:\(\))?`\s+in\s+`([\w./-]+)`", prose(page))
    return [f"{name} in {path}" for name, path in claims
            if (ROOT / path).is_file() and name not in (ROOT / path).read_text()]


def is_excerpt(text: str, source: Path) -> bool:
    """White space does not count, and a line of `...` stands for what was left out."""
    pieces = [r"\s+".join(map(re.escape, piece.split()))
              for piece in re.split(r"(?m)^\s*\.\.\.$", text)]
    return re.search(".*?".join(pieces), source.read_text(), re.DOTALL) is not None
