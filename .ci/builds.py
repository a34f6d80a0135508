"""The build directories that tests and lint use."""

import os
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import sysroot

ROOT = Path(__file__).resolve().parents[1]
JOBS = len(os.sched_getaffinity(0))


def run(argv: Sequence[str | Path], cwd: Path = ROOT, env: Mapping[str, str] | None = None) -> bool:
    """Runs a command, and shows its output only if it fails."""
    done = subprocess.run(argv, cwd=cwd, env={**os.environ, **(env or {})}, text=True,
                          errors="replace", stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if done.returncode != 0:
        print(done.stdout, end="", flush=True)
    return done.returncode == 0


@dataclass(frozen=True)
class Build:
    name: str
    options: Sequence[str] = ()
    environment: Mapping[str, str] = field(default_factory=dict)
    emulator: Sequence[str] = ()  # Runs its programs, if this machine cannot.

    @property
    def directory(self) -> Path:
        return ROOT / self.name

    def configure(self) -> bool:
        """Leaves the directory up to date with the options and with every meson.build."""
        exists = (self.directory / "build.ninja").exists()
        return run(["meson", "setup", *(["--reconfigure"] if exists else []), self.name,
                    *self.options], env=self.environment)

    def make(self, *targets: str) -> bool:
        return run(["ninja", "--quiet", "-C", self.name, f"-j{JOBS}", "-k0", *targets])


_SYSROOT = ROOT / "build-aarch64-sysroot"
_LIBRARIES = ("libc-ares-dev", "libdeflate-dev", "libdpdk-dev", "libgtest-dev", "libjansson-dev",
              "libjemalloc-dev", "libssl-dev", "libxxhash-dev", "libzookeeper-mt-dev")
_CROSS_FILE = """
[binaries]
c = ['aarch64-linux-gnu-gcc', '--sysroot={root}']
cpp = ['aarch64-linux-gnu-g++', '--sysroot={root}']
ar = 'aarch64-linux-gnu-ar'
strip = 'aarch64-linux-gnu-strip'
pkgconfig = 'pkg-config'

[properties]
sys_root = '{root}'
pkg_config_libdir = ['{root}/usr/lib/aarch64-linux-gnu/pkgconfig', '{root}/usr/share/pkgconfig']

[host_machine]
system = 'linux'
cpu_family = 'aarch64'
cpu = 'armv8-a'
endian = 'little'
"""


class Aarch64Build(Build):
    def configure(self) -> bool:
        try:
            sysroot.unpack(_SYSROOT, "arm64", _LIBRARIES)
        except subprocess.CalledProcessError as error:
            print(error, flush=True)
            return False
        (_SYSROOT / "cross.ini").write_text(_CROSS_FILE.format(root=_SYSROOT))
        return super().configure()


# Line tables are all that a report needs, and full debug information for instrumented SIMD code
# takes minutes to produce.
_SANITIZED = ("-Dprograms=false", "-Db_lundef=false", "-Doptimization=1", "-Ddebug=false",
              "-Dc_args=-g1", "-Dcpp_args=-g1")

PLAIN = Build("build")
ASAN = Build("build-asan", ("-Db_sanitize=address,undefined", *_SANITIZED))
TSAN = Build("build-tsan", ("-Db_sanitize=thread", *_SANITIZED))
FUZZ = Build("build-fuzz", ("-Dfuzz=true", "-Dtests=false", *ASAN.options),
             {"CC": "clang", "CXX": "clang++"})
AARCH64 = Aarch64Build("build-aarch64",
                       (f"--cross-file={_SYSROOT}/cross.ini", "-Dwerror=true", "-Ddebug=false"),
                       emulator=("qemu-aarch64", "-L", str(_SYSROOT)))
LINT = Build("build-lint", ("-Dwerror=true", "-Ddebug=false"))
# Only configured, for its compile commands. Lint may run while the tests do.
LINT_FUZZ = Build("build-lint-fuzz", FUZZ.options, FUZZ.environment)
