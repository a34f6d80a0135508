"""Usage: ./run test [PART...] [SUITE...] [PYTEST OPTION...]

Parts; all of them by default:
  unit   the GoogleTest suites
  asan   the same under AddressSanitizer and UndefinedBehaviorSanitizer
  tsan   the threaded ones under ThreadSanitizer
  fuzz   each libFuzzer target, briefly
  dts    the end-to-end suites

Only when they are named:
  aarch64  the GoogleTest suites, cross-built and run under qemu-user
  nic      the demo, some faults and the tests that need a guest, on an emulated NIC
  matrix   those two, each other NIC, and Debian 13

The word `default` stands for the parts above them.

A suite is a folder of tests/, a fuzz target, NAME for dts/suites/*/test_NAME.py, or a whole folder
of dts/suites/. Where a file and a folder share a name, NAME/ is the folder. Everything from the
first option on goes to pytest, and selects dts if no part is named.

  ./run test unit asan tcp
  ./run test dts cli -k locate
  ./run test dts faults gateway/
  ./run test faults --nic e1000e
"""

import itertools
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import builds
from builds import JOBS, ROOT

# Each part's build, and the Meson suite that it is limited to.
MESON_PARTS = {
    "unit": (builds.PLAIN, None),
    "asan": (builds.ASAN, None),
    "tsan": (builds.TSAN, "threaded"),
    "fuzz": (builds.FUZZ, "fuzz"),
    "aarch64": (builds.AARCH64, None),
}
DEFAULT_PARTS = ["unit", "asan", "tsan", "fuzz", "dts"]
PARTS = [*DEFAULT_PARTS, "aarch64", "nic", "matrix"]
# The options that each end-to-end part gives pytest.
DTS_PARTS: dict[str, list[str]] = {"dts": [], "nic": ["--nic", "virtio", "-m", "guest or nic"]}
# Commands of ./run. Only Debian 13's QEMU has igb.
MATRIX = [
    "test aarch64 nic",
    *(command for nic in ("virtio", "e1000", "e1000e", "vmxnet3") for command in (
        f"demo --nic {nic}", f"test faults network queues --nic {nic}")),
    "chroot ./run demo",
    "chroot ./run test default nic",
    "chroot ./run demo --nic igb",
    "chroot ./run test faults network queues --nic igb",
]
EMULATION_SLOWDOWN = 10
SANITIZER_OPTIONS = {
    "UBSAN_OPTIONS": "halt_on_error=1:print_stacktrace=1",
    "TSAN_OPTIONS": "halt_on_error=1:second_deadlock_stack=1",
}
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|: runtime error: ")
GTEST_CASE = re.compile(r"\[ +(OK|FAILED|SKIPPED) +\] .* \(\d+ ms\)$", re.MULTILINE)
GTEST_PASS = re.compile(r"^\[ RUN +\] .*\n\[ +OK \] .*\n|^\[-+\].*\n+", re.MULTILINE)
GTEST_OUTCOMES = {"OK": "passed", "FAILED": "failed", "SKIPPED": "skipped"}
SUMMARY = re.compile(r"(?P<passed>\d+) passed, (?P<failed>\d+) failed(, (?P<skipped>\d+) skipped)?")

Tally = Counter[str]


def summary(tally: Tally) -> str:
    skipped = f", {tally['skipped']} skipped" if tally["skipped"] else ""
    return f"{tally['passed']} passed, {tally['failed']} failed{skipped}"


def failure(what: str) -> Tally:
    print(f"FAILED: {what}", flush=True)
    return Tally(failed=1)


def tally_program(output: str, status: int, gtest: bool) -> Tally:
    """A program that went wrong outside any test case counts as one failure."""
    tally = Tally(GTEST_OUTCOMES[word] for word in GTEST_CASE.findall(output))
    finished = not gtest or (tally.total() > 0 and re.search(r"test suites? ran\.", output))
    if status != 0 or not finished or SANITIZER_REPORT.search(output):
        tally["failed"] = max(tally["failed"], 1)
    elif not gtest:
        tally["passed"] = 1
    return tally


def fixed_addresses() -> list[str]:
    """Debian 12's sanitizers can crash at start under the address randomisation of new kernels."""
    prefix = ["setarch", "-R"]
    return prefix if subprocess.run([*prefix, "true"], capture_output=True).returncode == 0 else []


def run_program(part: str, test: dict[str, Any], directory: Path) -> Tally:
    emulator = MESON_PARTS[part][0].emulator
    timeout = test["timeout"] * (EMULATION_SLOWDOWN if emulator else 1)
    started = time.monotonic()
    done = subprocess.run(
        ["timeout", "--foreground", "--verbose", "--signal=KILL", str(timeout),
         *fixed_addresses(), *emulator, *test["cmd"]],
        cwd=test["workdir"] or directory, env={**SANITIZER_OPTIONS, **os.environ, **test["env"]},
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
        errors="replace")
    tally = tally_program(done.stdout, done.returncode, test["protocol"] == "gtest")
    details = GTEST_PASS.sub("", done.stdout) if tally["failed"] or tally["skipped"] else ""
    print(f"{details}{part} {test['name']}: {summary(tally)} ({time.monotonic() - started:.1f} s)",
          flush=True)
    return tally


def run_meson_part(part: str, suites: list[str]) -> Tally:
    build, meson_suite = MESON_PARTS[part]
    if not build.configure():
        return failure(f"configuring {build.name}")
    declared = json.loads((build.directory / "meson-info/intro-tests.json").read_text())
    tests = [test for test in declared
             if (meson_suite is None or f"arcline:{meson_suite}" in test["suite"])
             and (not suites or test["name"] in suites)]
    if not tests:
        return Tally()
    print(f"{part}: building in {build.name}/", flush=True)
    if not build.make(*{os.path.relpath(test["cmd"][0], build.directory) for test in tests}):
        return failure(f"building {build.name}")

    tally = Tally()
    for parallel in (True, False):
        with ThreadPoolExecutor(JOBS if parallel else 1) as pool:
            tally = sum(pool.map(lambda test: run_program(part, test, build.directory),
                                 [test for test in tests if test["is_parallel"] == parallel]),
                        tally)
    return tally


def tally_junit(report: Path) -> Tally:
    tally = Tally()
    for case in ElementTree.parse(report).iter("testcase"):
        tags = {child.tag for child in case}
        tally["failed" if tags & {"failure", "error"} else
              "skipped" if "skipped" in tags else "passed"] += 1
    return tally


def dts_paths(name: str) -> list[Path]:
    """The end-to-end suite of this name, or else the folder."""
    suites = ROOT / "dts/suites"
    return ([path for path in suites.rglob("test_*.py") if path.stem == f"test_{name}"]
            or [path for path in suites.iterdir() if path.name == name.removesuffix("/")])


def run_dts(suites: list[str], options: list[str]) -> Tally:
    paths = [path for name in suites for path in dts_paths(name)]
    if suites and not paths:
        return Tally()
    print("dts: building in build/", flush=True)
    if not (builds.PLAIN.configure() and builds.PLAIN.make()):
        return failure("building build")
    with tempfile.TemporaryDirectory(dir=builds.PLAIN.directory) as directory:
        report = Path(directory) / "dts.xml"
        status = subprocess.call([sys.executable, "-m", "pytest", *(paths or [ROOT / "dts"]),
                                  f"--junitxml={report}", "--tb=short", *options])
        tally = tally_junit(report) if report.exists() else Tally()
    if status != 0 and not tally["failed"]:
        tally += failure(f"pytest ended with status {status}")
    return tally


def run_command(command: str) -> Tally:
    """Takes over the count that ends its output. A command without one is a single test."""
    print(f"matrix: ./run {command}", flush=True)
    line = ""
    with subprocess.Popen([ROOT / "run", *command.split()], stdout=subprocess.PIPE, text=True,
                          errors="replace") as child:
        for line in child.stdout or ():
            print(line, end="", flush=True)
    counts = SUMMARY.fullmatch(line.strip())
    tally = Tally({name: int(n) for name, n in counts.groupdict("0").items()} if counts else {})
    if child.returncode != 0 and not tally["failed"]:
        tally += failure(f"./run {command}")
    return tally or Tally(passed=1)


def run_part(part: str, suites: list[str], options: list[str]) -> Tally:
    if part == "matrix":
        return sum(map(run_command, MATRIX), Tally())
    if part in DTS_PARTS:
        return run_dts(suites, DTS_PARTS[part] + options)
    return run_meson_part(part, suites)


def main(arguments: list[str]) -> int:
    if {"-h", "--help"} & set(arguments):
        print(__doc__, end="")
        return 0
    words = list(itertools.takewhile(lambda word: not word.startswith("-"), arguments))
    options = arguments[len(words):]
    words = [name for word in words for name in (DEFAULT_PARTS if word == "default" else [word])]
    parts = [part for part in PARTS if part in words] or (["dts"] if options else DEFAULT_PARTS)
    suites = [word for word in words if word not in PARTS]

    total = Tally()
    for part in parts:
        total += run_part(part, suites, options)
    if not total:
        total = failure(f"no test matches '{' '.join(words)}'; see ./run test --help")
    print(summary(total))
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
