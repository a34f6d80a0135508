"""Checks that the code depends only down the table of layers in docs/architecture.md."""

import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path

TABLE = "docs/architecture.md"
TREES = ("apps", "drivers", "lib", "perf")
INCLUDE_PATH = ("lib/include", "lib", "drivers")
PUBLIC = "lib/include/arcline"
PUBLIC_ONLY = "apps"
# Inline functions without state, which tie a program to nothing inside the library.
OPEN_TO_ALL = "lib/fair"
PURE = ("lib/net", "lib/proto", "lib/ring", "lib/tcp")
# What a pure layer may include from outside the project, directly or through another header.
PURE_HEADERS = re.compile(
    r"(arm_neon|assert|ctype|endian|errno|immintrin|inttypes|limits|pthread|std\w+|strings?|xxhash"
    r"|sys/queue|netinet/\w+"
    r"|rte_(arp|byteorder|common|ethdev|ether|icmp|ip|mbuf|memcpy|prefetch|tcp))\.h")
# The I/O and the clocks that those headers declare, or bring with them.
IMPURE_CALL = re.compile(
    r"\b(v?[fd]?(print|scan)f|f?(open|read|write|puts|putc|gets|getc)|(put|get)char|perror|getenv"
    r"|system|socket|(send|recv)(to|from|msg)?|time|clock(_gettime)?|gettimeofday|(u|nano)?sleep"
    r"|\w*rdtsc\w*|rte_(eth_|get_tsc_|get_timer_|delay_)\w+|rte_log|RTE_LOG)\(")

COMMENT_OR_TEXT = re.compile(r"""/\*.*?\*/|//[^\n]*|"(\\.|[^"\\])*"|'(\\.|[^'\\])*'""", re.DOTALL)
INCLUDE = re.compile(r'^[ \t]*#\s*include\s*([<"])(.*?)[>"]', re.MULTILINE)
# The format puts the name of a function, where it is defined, at the start of a line.
DEFINITION = re.compile(r"^(arc_\w+)\(", re.MULTILINE)
REFERENCE = re.compile(r"(?<!struct )(?<!enum )\barc_\w+")


def read_ranks(root: Path) -> dict[str, int]:
    """Each layer's row, from 0 at the top."""
    section = (root / TABLE).read_text().partition("\n## Layers\n")[2].partition("\n## ")[0]
    rows = re.findall(r"^\|([^|]*`[^|]*)\|", section, re.MULTILINE)
    return {name.rstrip("/"): rank for rank, row in enumerate(rows)
            for name in re.findall(r"`(.+?)`", row)}


def without_prose(text: str) -> str:
    """Blanks comments and strings, and leaves everything else at its offset."""
    return COMMENT_OR_TEXT.sub(lambda match: re.sub(r".", " ", match[0]), text)


class Tree:
    def __init__(self, root: Path) -> None:
        self.ranks = read_ranks(root)
        paths = itertools.chain.from_iterable((root / tree).rglob("*") for tree in TREES)
        self.texts = {str(path.relative_to(root)): path.read_text() for path in sorted(paths)
                      if path.suffix in (".c", ".h", ".def")}
        self.code = {file: without_prose(text) for file, text in self.texts.items()}
        self.homes = {name: file for file, code in self.code.items()
                      if file.endswith(".c") and file.startswith(("lib/", "drivers/"))
                      for name in DEFINITION.findall(code)}
        self.exported = {name for file, code in self.code.items() if self.layer(file) == PUBLIC
                         for name in REFERENCE.findall(code)}

    def layer(self, file: str) -> str:
        return max((name for name in self.ranks if file.startswith(name + "/")), key=len,
                   default="")

    def includes(self, file: str) -> Iterator[tuple[int, str]]:
        """Each offset, with the file of ours or the name of the outside header."""
        for match in INCLUDE.finditer(self.texts[file]):
            beside = [os.path.dirname(file)] if match[1] == '"' else []
            places = (os.path.normpath(os.path.join(folder, match[2]))
                      for folder in (*beside, *INCLUDE_PATH, "perf"))
            yield match.start(), next((path for path in places if path in self.texts), match[2])

    def outside_headers(self, file: str, seen: set[str]) -> Iterator[str]:
        if file not in self.texts:
            yield file
        elif file not in seen:
            seen.add(file)
            for _, header in self.includes(file):
                yield from self.outside_headers(header, seen)

    def is_above_or_beside(self, file: str, layer: str) -> bool:
        other = self.layer(file)
        return other not in ("", layer) and self.ranks[other] <= self.ranks[layer]

    def check_includes(self, file: str, layer: str) -> Iterator[tuple[int, str]]:
        for offset, header in self.includes(file):
            if self.is_above_or_beside(header, layer):
                yield offset, f"includes {header}, which is not below {layer}"
            elif layer == PUBLIC_ONLY and self.layer(header) not in ("", layer, PUBLIC,
                                                                     OPEN_TO_ALL):
                yield offset, f"includes {header}, which is not public"
            elif layer in PURE and self.layer(header) not in PURE:
                for name in self.outside_headers(header, set()):
                    if not PURE_HEADERS.fullmatch(name):
                        yield offset, f"brings in <{name}>, but {layer} has no I/O or clock"

    def check_calls(self, file: str, layer: str) -> Iterator[tuple[int, str]]:
        """A public header lets any layer name the functions of any other."""
        for match in REFERENCE.finditer(self.code[file]):
            home = self.homes.get(match[0], "")
            if layer != PUBLIC and self.is_above_or_beside(home, layer):
                yield match.start(), f"uses {match[0]}() of {home}, which is not below {layer}"
            elif layer == PUBLIC_ONLY and home and match[0] not in self.exported:
                yield match.start(), f"uses {match[0]}(), which is not public"
        for match in IMPURE_CALL.finditer(self.code[file]):
            if layer in PURE and not self.code[file].endswith((".", "->"), 0, match.start()):
                yield match.start(), f"calls {match[1]}(), but {layer} has no I/O or clock"


def violations(root: Path) -> list[str]:
    tree = Tree(root)
    found = [f"{TABLE}: the table of layers lacks {name}"
             for name in (*PURE, PUBLIC, PUBLIC_ONLY) if name not in tree.ranks]
    for file, text in tree.texts.items():
        if not (layer := tree.layer(file)):
            found.append(f"{file}: its folder is not in the table of layers in {TABLE}")
            continue
        for offset, what in (*tree.check_includes(file, layer), *tree.check_calls(file, layer)):
            line = text.count("\n", 0, offset) + 1
            found.append(f"{file}:{line}: {what}")
    return found
