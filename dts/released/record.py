"""Builds a commit, and records its interface and what it stores in tests/released/VERSION/."""

import argparse
import dataclasses
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from dts.framework import ROOT, Topology, Unavailable, ZooKeeper, build_directory, open_topology

from . import abi, items, options
from .examples import run_example
from .release import FOLDER, Release, build_commit, dpdk_version, output
from .rig import Rig
from .surveys import SURVEYS, command_lines


def freeze_sources(source: Path, release: Release) -> None:
    for pattern, folder in (("lib/include/arcline/*.h", "include/arcline"),
                            ("apps/examples/*.c", "examples"),
                            ("tests/data/config/*.ini", "config")):
        (release.folder / folder).mkdir(parents=True)
        for path in source.glob(pattern):
            shutil.copy(path, release.folder / folder)
    shutil.copy(source / "tests/cache/driver.c", release.folder / "region_driver.c")
    shutil.copytree(FOLDER / "commands", release.folder / "commands")


def unused_commands(rig: Rig) -> Iterator[str]:
    """The commands of `arcline`, and their own flags, that no line in commands/ uses."""
    lines = [f"{line} " for name in ("memcached", "arcus", "regions")
             for line in command_lines(rig, name)]
    overview = rig.client().run("arcline", "--help").text.partition("\nGeneral options:")[0]
    for command in re.findall(r"^  (?!arcline)([a-z_]+(?: [a-z]+)?)\b", overview, re.MULTILINE):
        uses = "".join(line for line in lines if f"arcline {command} " in line)
        text = rig.client().run("arcline", *command.split(), "--help").check().text
        flags = re.findall(r"^  (--\S+)", text.partition("\nGeneral options:")[0], re.MULTILINE)
        yield from (f"{command} {flag}" for flag in ["", *flags] if f" {flag}" not in uses)


def record(topology: Topology, release: Release, commit: str, scratch: Path) -> None:
    directory = build_directory() / "released" / commit
    build = build_commit(commit, directory, "lib/arcline:shared_library",
                         "apps/arcline/arcline:executable", "arcline-gateway", "arcline-perf")
    freeze_sources(directory / "source", release)
    rig = Rig(topology, build, release, scratch, recording=True)
    if unused := list(unused_commands(rig)):
        raise ValueError(f"add a use of these to {FOLDER}/commands/: {', '.join(unused)}")

    (release.folder / "facts").mkdir()
    with ZooKeeper(topology) as zookeeper:
        for name, survey in SURVEYS.items():
            facts = dict.fromkeys(survey(rig, zookeeper))
            (release.folder / f"facts/{name}.txt").write_text("".join(f"{f}\n" for f in facts))
        release.save("examples", {path.stem: list(run_example(rig, zookeeper, path.stem))
                                  for path in sorted(release.folder.glob("examples/*.c"))})
    release.save("options", options.discover(rig))
    release.save("items", {kind: [dataclasses.asdict(item) for item in items.written_by(rig, kind)]
                           for kind in items.REGIONS})
    release.save("release", {"commit": commit, "dpdk": dpdk_version(),
                             "soname": abi.soname(build.library),
                             "symbols": abi.symbols(build.library)})


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m dts.released.record", description=__doc__)
    parser.add_argument("version", help="such as 0.2")
    parser.add_argument("commit", help="the commit or tag that was released")
    arguments = parser.parse_args()
    release = Release(arguments.version)
    if not re.fullmatch(r"\d+(\.\d+)+", release.version):
        parser.error(f"'{release.version}' is not a version, such as 0.2")
    if release.folder.exists():
        parser.error(f"{release.folder} exists, and a release's record never changes")
    try:
        commit = output("git", "-C", ROOT, "rev-parse", "--verify", "--end-of-options",
                        f"{arguments.commit}^{{commit}}").strip()
        topology = open_topology()
        with tempfile.TemporaryDirectory() as scratch:
            record(topology, release, commit, Path(scratch))
    except (AssertionError, Unavailable, ValueError) as error:
        sys.exit(f"record: {error}")
    finally:
        if not (release.folder / "release.json").exists():
            shutil.rmtree(release.folder, ignore_errors=True)
    print(f"Recorded {commit[:7]} in {release.folder}")


if __name__ == "__main__":
    main()
