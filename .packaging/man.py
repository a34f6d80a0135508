"""Usage: man.py ROOT DATE

Writes the manual pages of the programs that are staged under ROOT, from their --help, and that of
the configuration file, from the library's option tables.
"""

import ctypes
import itertools
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

# Each program's summary, and its section of the configuration file.
PROGRAMS = {
    "arcline": ("command-line client for Arcus and memcached clusters", None),
    "arcline-gateway": ("memcached protocol server in front of a cluster", "gateway"),
    "arcline-perf": ("load generator for Arcus and memcached clusters", "perf"),
}
CONFIGURATION = "/etc/arcline/arcline.conf"
MANUAL = "/usr/share/doc/arcline/manual"
TEXT_COLUMN = 32  # Where arc_help_print() starts an entry's text.
SYNTAX = """\
The programs read this INI file when they are given --config FILE, and an application when it \
calls arc_config_load_file(). None looks for it unasked. A flag wins over the file.
A line is a [section], a NAME = VALUE, or a comment that starts with #. The names are those of \
the flags, without their dashes. A fault is reported with its line and its cause.
A duration needs its unit: ns, us, ms, s, min or h. A size may have K, M or G, which count in 1024s.
Besides the sections below, an application may keep options of its own in [app NAME]."""
# groff would otherwise print typographic forms, which cannot be pasted into a shell.
ESCAPES = {"\\": r"\e", "-": r"\-", "'": r"\(aq", '"': r"\(dq", "`": r"\(ga", "^": r"\(ha",
           "~": r"\(ti"}


@dataclass
class Entry:
    term: str
    text: str


@dataclass
class Help:
    usages: list[str] = field(default_factory=list)
    paragraphs: list[str] = field(default_factory=list)
    examples: list[str] = field(default_factory=list)
    exit_status: str = ""
    groups: dict[str, list[Entry]] = field(default_factory=dict)  # By heading; "" for none.


def parse_entries(lines: list[str]) -> list[Entry]:
    entries: list[Entry] = []
    for line in lines:
        if line.startswith("   "):
            entries[-1].text = f"{entries[-1].text} {line.strip()}".strip()
        elif line[TEXT_COLUMN - 2:TEXT_COLUMN] == "  ":
            entries.append(Entry(line[:TEXT_COLUMN].strip(), line[TEXT_COLUMN:]))
        else:
            entries.append(Entry(line.strip(), ""))
    return entries


def parse_help(text: str) -> Help:
    """Takes usage lines, prose, indented examples, and entries under optional headings."""
    result = Help()
    usage = re.match(r"Usage: ((\S+).*(\n {7}\S.*)*)", text)
    if usage is None:
        raise ValueError(f"--help does not start with its usage: {text[:60]!r}")
    result.usages = [line.strip() for line in usage[1].splitlines()]
    for block in filter(None, (block.strip("\n") for block in text[usage.end():].split("\n\n"))):
        lines = block.splitlines()
        flush = list(itertools.takewhile(lambda line: not line.startswith(" "), lines))
        indented = lines[len(flush):]
        heading = flush.pop()[:-1] if indented and flush and flush[-1].endswith(":") else ""
        prose, _, status = " ".join(flush).partition("Exit status: ")
        result.paragraphs += [prose.strip()] if prose else []
        result.exit_status += status
        if indented and indented[0].split()[0] == usage[2]:
            result.examples += [line[2:] for line in indented]
        elif indented:
            result.groups.setdefault(heading, []).extend(parse_entries(indented))
    return result


def escape(text: str) -> str:
    """One line of text, of which roff takes nothing for a request or an escape."""
    text = "".join(ESCAPES.get(c, c) if " " <= c <= "~" else rf"\[u{ord(c):04X}]"
                   for c in re.sub(r"[\x00-\x1f\x7f]", " ", text))
    return r"\&" + text if text.startswith((".", " ")) else text


def synopsis(text: str) -> str:
    """Bold for what is typed as it stands, and italic for what is to be replaced."""
    def style(match: re.Match[str]) -> str:
        font = "I" if match["placeholder"] else "B" if match["word"] else ""
        if font:
            return rf"\f{font}{escape(match[0])}\fR"
        return escape(match[0]) + (r"\:" if match[0] == "|" else "")

    return re.sub(r"(?P<placeholder>\b[A-Z][A-Z_]*\b)|(?P<word>[\w-]+)|[^\w-]+", style, text)


def section(title: str, lines: Iterable[str], request: str = ".SH") -> list[str]:
    body = list(lines)
    return [f'{request} "{escape(title)}"', *body] if body else []


def paragraphs(texts: Iterable[str]) -> Iterator[str]:
    for index, text in enumerate(texts):
        yield from [".PP"] if index else []
        yield escape(text)


def verbatim(lines: list[str]) -> list[str]:
    return [".EX", *map(escape, lines), ".EE"] if lines else []


def tagged(entries: Iterable[Entry]) -> Iterator[str]:
    for entry in entries:
        yield from (".TP", synopsis(entry.term), escape(entry.text))


def grouped(groups: dict[str, list[Entry]]) -> Iterator[str]:
    for heading, entries in groups.items():
        yield from section(heading, tagged(entries), ".SS") if heading else tagged(entries)


def page(name: str, number: int, summary: str, source: str, date: str, body: list[str]) -> str:
    pages = [*((program, 1) for program in PROGRAMS), ("arcline.conf", 5)]
    others = [rf"\fB{escape(other)}\fR({part})" for other, part in pages if other != name]
    return "\n".join([
        f'.TH {escape(name.upper())} {number} {date} "{escape(source)}" "Arcline manual"',
        ".nh", ".ad l",
        *section("NAME", [escape(f"{name} - {summary}")]),
        *body,
        *section("SEE ALSO", [", ".join(others), ".PP", escape(f"The manual is in {MANUAL}.")]),
    ]) + "\n"


def read_help(*argv: str | Path) -> Help:
    return parse_help(subprocess.run([*argv, "--help"], check=True, text=True,
                                     stdout=subprocess.PIPE).stdout)


def is_options(entries: list[Entry]) -> bool:
    return all(entry.term.startswith("-") for entry in entries)


def commands(program: Path, overview: Help) -> Iterator[str]:
    """Each command, with the arguments that its own --help describes."""
    for heading, entries in overview.groups.items():
        if not is_options(entries):
            yield f'.SS "{escape(heading)}"'
            for entry in entries:
                words = itertools.takewhile(str.islower, entry.term.split())
                yield from tagged([entry])
                if arguments := read_help(program, *words).groups.get(""):
                    yield from (".RS", *tagged(arguments), ".RE")


def program_body(program: Path, overview: Help) -> list[str]:
    options = {heading: entries for heading, entries in overview.groups.items()
               if is_options(entries)}
    return [
        *section("SYNOPSIS", ["\n.br\n".join(map(synopsis, overview.usages))]),
        *section("DESCRIPTION", paragraphs(overview.paragraphs)),
        *section("COMMANDS", commands(program, overview)),
        *section("OPTIONS", grouped(options)),
        *section("EXIT STATUS", paragraphs(filter(None, [overview.exit_status]))),
        *section("EXAMPLES", verbatim(overview.examples)),
    ]


class OptionInfo(ctypes.Structure):
    _fields_ = [(name, ctypes.c_char_p)
                for name in ("name", "group", "argument", "default_value", "help")]


def option_table(library: ctypes.CDLL, function: str) -> dict[str, list[Entry]]:
    """The rows of a table of the library, as --help would show them."""
    describe = ctypes.CFUNCTYPE(ctypes.POINTER(OptionInfo), ctypes.c_size_t)(
        (function, library))
    groups: dict[str, list[Entry]] = {}
    for row in itertools.takewhile(bool, map(describe, itertools.count())):
        name, group, argument, default, text = (getattr(row.contents, member[0]).decode()
                                                for member in OptionInfo._fields_)
        groups.setdefault(group, []).append(
            Entry(f"--{name} {argument}", f"{text} Default: {default}." if default else text))
    return groups


def settings(groups: dict[str, list[Entry]]) -> Iterator[str]:
    def setting(flag: Entry) -> Entry:
        name, _, argument = flag.term.removeprefix("--").partition(" ")
        return Entry(f"{name} = {argument or 'on|off'}", flag.text)

    return grouped({heading.removesuffix(" options"): list(map(setting, flags))
                    for heading, flags in groups.items()})


def configuration_body(root: Path, library: ctypes.CDLL, overviews: dict[str, Help]) -> list[str]:
    client = option_table(library, "arc_option_describe")
    # What --help shows beside a program's own options, which alone belong in its section.
    shared = {f"{group} options" for group in client}
    only_flags = ("--config", "--help", "--version")
    body = [
        *section("DESCRIPTION", paragraphs(SYNTAX.splitlines())),
        *section("[client]", settings(client)),
        *section("[region NAME]", settings(option_table(library, "arc_region_option_describe"))),
    ]
    for program, overview in overviews.items():
        if name := PROGRAMS[program][1]:
            body += section(f"[{name}]", settings({
                heading: [flag for flag in flags if flag.term.split()[0] not in only_flags]
                for heading, flags in overview.groups.items() if heading not in shared}))
    sample = (root / CONFIGURATION.lstrip("/")).read_text()
    return body + section("EXAMPLE", [escape(f"{CONFIGURATION}, as it is installed:"), ".PP",
                                      *verbatim(sample.splitlines())])


def main(root: Path, date: str) -> None:
    programs = {path.name: path for path in sorted((root / "usr/bin").iterdir())}
    overviews = {name: read_help(path) for name, path in programs.items()}
    library = ctypes.CDLL(str(next(root.resolve().glob("usr/lib/*/libarcline.so"))))
    version = ctypes.CFUNCTYPE(ctypes.c_char_p)(("arc_version", library))().decode()
    pages = [(name, 1, PROGRAMS[name][0], program_body(path, overviews[name]))
             for name, path in programs.items()]
    pages.append(("arcline.conf", 5, "options of the Arcline library and programs",
                  configuration_body(root, library, overviews)))
    for name, number, summary, body in pages:
        path = root / f"usr/share/man/man{number}/{name}.{number}"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(page(name, number, summary, f"Arcline {version}", date, body))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2])
