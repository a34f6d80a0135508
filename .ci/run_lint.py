"""Usage: ./run lint [--fix] [--no-build] [PATH...]

Runs clang-format, flake8, mypy, shellcheck, the check of layers, a -Werror build and clang-tidy on
the given files and folders, or on the whole tree.

  --fix       lets clang-format rewrite the files
  --no-build  leaves out the -Werror build
"""

import json
import os
import re
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import cycles
import layers
from builds import JOBS, LINT, LINT_FUZZ, ROOT, Build, run

NOT_SOURCE = re.compile(r"build(-.*)?|\.git|\..*_cache|__pycache__")
# A release's own files, which never change.
FROZEN = re.compile(re.escape(f"{ROOT}/tests/released/") + r"[\d.]+/")


@dataclass(frozen=True)
class Unit:
    """A translation unit: one C file, or the unity file of a GoogleTest suite."""

    build: Build
    path: Path
    output: str

    @property
    def is_unity(self) -> bool:
        return self.path.is_relative_to(self.build.directory)

    def covers(self, files: set[Path]) -> bool:
        """Whether it compiles one of files, or stands beside a header among them."""
        sources = [self.path]
        if self.is_unity:
            sources = [(self.path.parent / name).resolve()
                       for name in re.findall(r"#include\s*<(.*)>", self.path.read_text())]
        folders = {file.parent for file in files if file.suffix in (".h", ".hpp")}
        return any(source in files or source.parent in folders for source in sources)


def source_files(paths: Sequence[Path]) -> set[Path]:
    files = {path for path in paths if path.is_file()}
    for path in paths:
        for folder, subfolders, names in os.walk(path):
            subfolders[:] = [name for name in subfolders if not NOT_SOURCE.fullmatch(name)]
            files.update(Path(folder, name) for name in names)
    return {file for file in files if not FROZEN.match(str(file))}


def is_shell(file: Path) -> bool:
    with file.open("rb") as contents:
        return file.suffix == ".sh" or bool(re.match(rb"#!.*\b(ba)?sh\b", contents.readline(80)))


def units_of(files: set[Path]) -> list[Unit]:
    units: dict[Path, Unit] = {}
    # Only the fuzz build knows how to compile the fuzz targets.
    for build in (LINT, LINT_FUZZ):
        for entry in json.loads((build.directory / "compile_commands.json").read_text()):
            path = (build.directory / entry["file"]).resolve()
            units.setdefault(path, Unit(build, path, entry["output"]))
    return [unit for unit in units.values() if unit.covers(files)]


def tidy(unit: Unit) -> bool:
    # A unity file is in the build directory, where clang-tidy would not find the tests' settings.
    settings = [f"--config-file={ROOT}/tests/.clang-tidy"] if unit.is_unity else []
    return run(["clang-tidy", "--quiet", "-p", unit.build.name, *settings,
                "--extra-arg=-Wno-unknown-warning-option", unit.path])


def tidy_all(units: list[Unit]) -> bool:
    slowest_first = sorted(units, key=lambda unit: not unit.is_unity)
    with ThreadPoolExecutor(JOBS) as pool:
        return all(list(pool.map(tidy, slowest_first)))


def check(name: str, passes: Callable[[], bool]) -> bool:
    started = time.monotonic()
    passed = passes()
    print(f"{name}: {'ok' if passed else 'FAILED'} ({time.monotonic() - started:.0f} s)",
          flush=True)
    return passed


def check_files(command: str, files: list[Path]) -> bool:
    names = sorted(os.path.relpath(file, ROOT) for file in files)
    tool, *options = command.split()
    return not files or check(tool, lambda: run([f"/usr/bin/{tool}", *options, *names]))


def layers_hold(files: set[Path]) -> bool:
    found = [line for line in layers.violations(ROOT)
             if line.startswith(layers.TABLE) or ROOT / line.partition(":")[0] in files]
    found += cycles.violations(layers.Tree(ROOT))
    for line in found:
        print(line)
    return not found


def check_compiled(files: set[Path], whole_tree: bool, build: bool) -> bool:
    if not check("meson", lambda: LINT.configure() and LINT_FUZZ.configure()):
        return False
    units = units_of(files)
    objects = [] if whole_tree else [unit.output for unit in units if unit.build is LINT]
    build = build and (whole_tree or bool(objects))
    built = not build or check("-Werror build", lambda: LINT.make(*objects))
    return check("clang-tidy", lambda: tidy_all(units)) and built


def main(arguments: list[str]) -> int:
    if {"-h", "--help"} & set(arguments):
        print(__doc__, end="")
        return 0
    paths = [Path(word).resolve() for word in arguments if word not in ("--fix", "--no-build")]
    for path in paths:
        if not path.exists():
            print(f"lint: no such file or folder: {path}", file=sys.stderr)
            return 2

    files = source_files(paths or [ROOT])
    c_family = [file for file in files if file.suffix in (".c", ".h", ".cc", ".cpp", ".hpp")]
    python = [file for file in files if file.suffix == ".py"]
    results = [
        check_files("clang-format -i" if "--fix" in arguments else "clang-format -n -Werror",
                    c_family),
        check_files("flake8", python),
        check_files("mypy", [file for file in python if not file.name.startswith("test_")]),
        check_files("shellcheck", [file for file in files if is_shell(file)]),
        check("layers", lambda: layers_hold(files)),
        not c_family or check_compiled(set(c_family), whole_tree=not paths,
                                       build="--no-build" not in arguments),
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
