"""Splits a shell block into commands, and says which of them must not be run, and why."""

import itertools
import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import PurePath

from .pages import Block

OUR_PROGRAM = re.compile(r"arcline(-gateway|-perf)?|example-[\w-]+|perf-[\w-]+")
HARMLESS = {"cat", "dpdk-telemetry.py", "echo", "grep", "head", "memcached", "nc", "printf",
            "sleep", "tshark"}
# A program that is neither harmless nor listed here fails the test, so nothing is run by accident.
NOT_RUN = {
    "changes the host": "apt cd dpdk-devbind.py dpdk-hugepages.py ethtool export ip kill modprobe "
                        "sudo sudoedit sysctl systemctl",
    "builds or tests, as CI does": "run ninja meson python3 git test-*",
    "needs an installed Arcline, which the package suite provides": "cc c++",
    "is a benchmark": "perf-*",
}
OPTIONS_NOT_RUN = {
    "--eal": "names the devices of the reader's host",
    "--cpus": "names the cores of the reader's host",
    "--elasticache": "needs AWS",
}
_ASSIGNMENT = re.compile(r"\w+=")


@dataclass
class Command:
    text: str
    shown: str = ""  # What a console block shows after it.

    @property
    def words(self) -> list[str]:
        lexer = shlex.shlex(self.text.replace("\\\n", " "), posix=True, punctuation_chars="|&;<>")
        lexer.whitespace_split = True
        return list(lexer)

    @property
    def calls(self) -> list[list[str]]:
        """The arguments of each program in it, without assignments and redirections."""
        calls = []
        for is_operator, words in itertools.groupby(
                self.words, lambda word: word in ("|", "||", "&", "&&", ";")):
            line = re.sub(r"(\0[12])?\0[<>][<>&]*\0[^\0]*", "", "\0".join(words)).split("\0")
            if not is_operator and (argv := list(itertools.dropwhile(_ASSIGNMENT.match, line))):
                calls.append(argv)
        return calls

    @property
    def programs(self) -> list[str]:
        return [PurePath(argv[0]).name for argv in self.calls]

    def why_not_run(self) -> str | None:
        """Raises LookupError for a program that has not been classed."""
        reasons = [_why_not_run(program) for program in self.programs]
        reasons += [OPTIONS_NOT_RUN.get(word.partition("=")[0]) for word in self.words]
        if re.search(r"\$\(|`", self.text):
            reasons.append("runs a command within a command")
        if re.search(r"""(?:[<>]\s*["']?(?!/dev/null\b)[/~$]|/(?:etc|proc|sys|var)/)""", self.text):
            reasons.append("uses a file of the reader's host")
        return next(filter(None, reasons), None)


def _why_not_run(program: str) -> str | None:
    for reason, patterns in NOT_RUN.items():
        if any(PurePath(program).match(pattern) for pattern in patterns.split()):
            return reason
    if program not in HARMLESS and not OUR_PROGRAM.fullmatch(program):
        raise LookupError(f"add `{program}` to HARMLESS or to NOT_RUN in {__file__}")
    return None


def _is_whole(text: str) -> bool:
    check = subprocess.run(["bash", "-n"], input=text, capture_output=True, text=True)
    return not text.endswith("\\\n") and check.returncode == 0 and check.stderr == ""


def commands(block: Block) -> list[Command]:
    """In a console block they follow `$ `. Raises SyntaxError for what bash cannot parse."""
    found: list[Command] = []
    text = ""
    for line in block.text.splitlines(keepends=True):
        if block.language == "console" and not text:
            if not line.startswith("$ "):
                found[-1].shown += line
                continue
            line = line.removeprefix("$ ")
        text += line
        if _is_whole(text):
            found.append(Command(text.strip()))
            text = ""
    if text:
        raise SyntaxError(f"{block}: bash cannot parse: {text}")
    return [command for command in found if command.words]


def matches(shown: str, output: str) -> bool:
    """A number stands for any number, `...` for any text, and white space for any white space."""
    pattern = "".join(
        ".*" if piece.strip() == "..." else r"\s+" if piece.isspace() else
        r"\d+" if piece.isdigit() else re.escape(piece)
        for piece in re.split(r"(\s*\.\.\.\s*|\s+|\d+)", shown.strip()))
    return re.fullmatch(pattern, output.strip(), re.DOTALL) is not None
