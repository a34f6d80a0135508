"""Writes docs/api.md from the comments of the public headers. `./run docs` runs it."""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HEADERS = ROOT / "lib/include/arcline"
PAGE = ROOT / "docs/api.md"
# The order in which a program meets them. Any others follow, by name.
FIRST = ("arcline", "status", "config", "client", "worker", "request", "future", "collection")

SCAFFOLD = re.compile(r"#ifdef __cplusplus\n.*\n#endif|#define \w+_H$"
                      r"|#(include|ifndef|endif|pragma)\b.*", re.MULTILINE)
COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
MACRO = re.compile(r"#define (\w+)(.*\\\n)*.*")
NAMES = (
    ("type", re.compile(r"(?:struct|enum|union) (\w+)\s*[{;]")),
    ("type", re.compile(r"typedef [^(;]*?(\w+)[(;]")),
    ("function", re.compile(r"[^(;]*?(\w+)\(")),
)
# Code spans, headers, pages, names, and what Markdown would take for markup.
MARKED = re.compile(r"`[^`]*`|<arcline/\w+\.h>|\bdocs/[\w-]+\.md"
                    r"|\b(?:struct |enum )?(?:arc|ARC)_\w*(?:\(\))?|[*<\[\\]")


@dataclass(frozen=True)
class Declaration:
    kind: str
    name: str
    code: str
    comment: str


@dataclass(frozen=True)
class Header:
    name: str
    comment: str
    declarations: list[Declaration]


def comment_text(comment: str) -> str:
    return re.sub(r"(?m)^[ \t]*\* ?", "", comment[3:-2]).strip()


def declaration_at(text: str, comment: str) -> Declaration:
    if macro := MACRO.match(text):
        return Declaration("macro", macro[1], macro[0], comment)
    code = COMMENT.sub(lambda match: " " * len(match[0]), text)
    end = next((match.end() for match in re.finditer(";", code)
                if code.count("{", 0, match.end()) == code.count("}", 0, match.end())), 0)
    for kind, pattern in NAMES:
        if name := pattern.match(code[:end]):
            return Declaration(kind, name[1], text[:end], comment)
    raise ValueError(f"cannot read the declaration at: {text.splitlines()[0]}")


def read_header(path: Path) -> Header:
    text = path.read_text()
    about = comment = ""
    declarations = []
    while text := text.lstrip():
        if match := COMMENT.match(text) or SCAFFOLD.match(text):
            taken = match[0]
            comment = comment_text(taken) if taken.startswith("/**") else ""
            if comment.startswith("@file"):
                about, comment = comment.removeprefix("@file").strip(), ""
        else:
            declarations.append(declaration_at(text, comment))
            taken, comment = declarations[-1].code, ""
        text = text[len(taken):]
    return Header(path.name, about, declarations)


def read_headers(folder: Path = HEADERS) -> list[Header]:
    def order(path: Path) -> tuple[int, str]:
        return FIRST.index(path.stem) if path.stem in FIRST else len(FIRST), path.name

    headers = [read_header(path) for path in sorted(folder.glob("*.h"), key=order)]
    # A type that is also declared ahead, in another header, appears where it has most to say.
    fullest = {item.name: item for item in sorted(
        (item for header in headers for item in header.declarations),
        key=lambda item: len(item.code + item.comment))}
    return [Header(header.name, header.comment,
                   [item for item in header.declarations if fullest[item.name] is item])
            for header in headers]


def undocumented(headers: list[Header]) -> list[str]:
    return [header.name for header in headers if not header.comment] + [
        f"{header.name}: {item.name}()" for header in headers for item in header.declarations
        if item.kind == "function" and not item.comment]


def header_link(name: str) -> str:
    return f"[`{name}`](#{name.replace('.', '')})"


def prose(comment: str, linked: set[str]) -> str:
    def mark(match: re.Match[str]) -> str:
        text = match[0]
        if len(text) == 1:
            return "\\" + text
        if text.startswith("`"):
            return text
        if text.startswith("<"):
            return header_link(text[1:-1].removeprefix("arcline/"))
        if text.startswith("docs/"):
            return "[{0}]({0})".format(text.removeprefix("docs/"))
        name = text.split()[-1].removesuffix("()")
        return f"[`{text}`](#{name})" if name in linked else f"`{text}`"

    text = re.sub(r"\s*@param (\w+)", r"\n\n`\1`:", MARKED.sub(mark, comment))
    return re.sub(r"\s*@return", "\n\n**Returns:**", text).strip()


def blocks(header: Header, linked: set[str]) -> Iterator[str]:
    yield f"## {header.name}"
    yield prose(header.comment, linked)
    # Macros have no headings: ARC_NAME and arc_name would share an anchor.
    if macros := [item for item in header.declarations if item.kind == "macro"]:
        yield "| Macro | Value | Meaning |\n|---|---|---|" + "".join(
            "\n" + macro_row(macro, linked) for macro in macros)
    for item in header.declarations:
        if item.kind != "macro":
            yield f"### {item.name}"
            yield f"```c\n{item.code}\n```"
            yield prose(item.comment, linked - {item.name})


def macro_row(macro: Declaration, linked: set[str]) -> str:
    text = " ".join(macro.code.replace("\\\n", " ").split()[1:])
    if call := re.match(r"\w+\(.*?\)", text):
        cells = [f"`{call[0]}`", ""]
    else:
        cells = [f"`{part}`" for part in text.split(" ", 1)]
    cells.append(" ".join(prose(macro.comment, linked).split()))
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def index_row(header: Header) -> str:
    functions = ", ".join(f"[`{item.name}`](#{item.name})" for item in header.declarations
                          if item.kind == "function")
    subject = re.split(r"[.:]\s", " ".join(header.comment.split()) + " ")[0]
    return f"| {header_link(header.name)} | {prose(subject, set())} | {functions} |"


def render(headers: list[Header]) -> str:
    linked = {item.name for header in headers for item in header.declarations
              if item.kind != "macro"}
    page = [
        "# API reference",
        "<!-- Generated from lib/include/arcline/ by ./run docs. Edit the headers. -->",
        "The headers are in `<arcline/...>`, and compile as C11 and as C++17. "
        "[Embedding](embedding.md) shows how\nthe calls fit together, and "
        "[installing](install.md) how to link them.",
        "\n".join(["| Header | Subject | Functions |", "|---|---|---|", *map(index_row, headers)]),
        *(block for header in headers for block in blocks(header, linked)),
    ]
    return "\n\n".join(filter(None, page)) + "\n"


def main() -> int:
    headers = read_headers()
    PAGE.write_text(render(headers))
    for name in (missing := undocumented(headers)):
        print(f"{name} has no /** comment */", file=sys.stderr)
    return 1 if missing else 0


if __name__ == "__main__":
    sys.exit(main())
