"""A release's frozen folder under tests/released/, and the builds that are compared with it."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dts.framework import ROOT, Unavailable, build_directory
from dts.framework.host import Argument

FOLDER = ROOT / "tests/released"


class CommandFailed(AssertionError):
    """A tool ended with an error. The message is its output."""

    @property
    def first_error(self) -> str:
        return next(iter(re.findall(r".*\berror\b.*", str(self), re.IGNORECASE)), str(self))


def output(*argv: Argument) -> str:
    done = subprocess.run([str(word) for word in argv], capture_output=True, text=True,
                          errors="replace", stdin=subprocess.DEVNULL)
    if done.returncode != 0:
        raise CommandFailed(f"{argv[0]!s} ended with {done.returncode}\n{done.stdout}{done.stderr}")
    return done.stdout


def dpdk_version() -> str:
    """Its year and month."""
    return ".".join(output("pkg-config", "--modversion", "libdpdk").split(".")[:2])


@dataclass(frozen=True)
class Build:
    """A Meson build directory of any version."""

    directory: Path

    @property
    def library(self) -> Path:
        return self.directory / "lib/libarcline.so"

    def compile(self, source: Path, headers: Path, program: Path, *options: str) -> Path:
        """Links a program with this build's library, as a user would."""
        uses_dpdk = re.search(r"<(rte_|arcline/dpdk)", source.read_text())
        dpdk = output("pkg-config", "--cflags", "--libs", "libdpdk").split() if uses_dpdk else []
        output("cc", "-std=c11", "-D_GNU_SOURCE", "-pthread", f"-I{headers}", source, *options,
               "-o", program, self.library, f"-Wl,-rpath,{self.library.parent}",
               *(re.sub("^-I", "-isystem", word) for word in dpdk))
        return program


def todays_build() -> Build:
    return Build(build_directory())


def build_commit(commit: str, directory: Path, *targets: str) -> Build:
    """Builds a commit in directory, which may hold an earlier attempt. Unoptimised is quickest."""
    source, build = directory / "source", Build(directory / "build")
    if not (build.directory / "build.ninja").exists():
        shutil.rmtree(directory, ignore_errors=True)
        source.mkdir(parents=True)
        output("git", "-C", ROOT, "archive", "--output", directory / "source.tar", commit)
        output("tar", "-C", source, "-xf", directory / "source.tar")
        output("meson", "setup", build.directory, source, "--buildtype=plain", "-Dtests=false",
               "-Dsimd=false")
    output("meson", "compile", "-C", build.directory, "-j", len(os.sched_getaffinity(0)), *targets)
    return build


@dataclass(frozen=True)
class Release:
    version: str

    @property
    def folder(self) -> Path:
        return FOLDER / self.version

    @property
    def headers(self) -> Path:
        return self.folder / "include"

    def load(self, name: str) -> Any:
        return json.loads((self.folder / f"{name}.json").read_text())

    def save(self, name: str, data: object) -> None:
        path = self.folder / f"{name}.json"
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(data, indent=1) + "\n")

    def facts(self, survey: str) -> list[str]:
        return (self.folder / f"facts/{survey}.txt").read_text().splitlines()

    def excuse(self, what: str, failure: CommandFailed) -> Exception:
        """Released code need not compile with a DPDK other than its own."""
        if dpdk_version() == self.load("release")["dpdk"]:
            return failure
        return Unavailable(f"{what} of release {self.version} does not compile with DPDK "
                           f"{dpdk_version()}: {failure.first_error}")

    def build_library(self) -> Build:
        """The released library itself, from the history. It is kept in the build directory."""
        commit = self.load("release")["commit"]
        try:
            output("git", "-C", ROOT, "cat-file", "-e", f"{commit}^{{tree}}")
        except CommandFailed:
            raise Unavailable(f"release {self.version} cannot be built: this clone lacks its "
                              f"commit, {commit[:7]}") from None
        try:
            return build_commit(commit, build_directory() / "released" / commit,
                                "lib/arcline:shared_library")
        except CommandFailed as failure:
            raise self.excuse("the library", failure) from None


def releases() -> list[Release]:
    found = [Release(path.parent.name) for path in FOLDER.glob("*/release.json")]
    if not found:
        raise FileNotFoundError(f"{FOLDER} holds no release")
    return sorted(found, key=lambda release: [int(part) for part in release.version.split(".")])
