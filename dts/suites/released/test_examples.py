"""A release's examples compile with today's headers, and its binaries run on today's library."""

import pytest

from dts.framework import ROOT
from dts.released.examples import run_example
from dts.released.release import CommandFailed, releases

EXAMPLES = sorted({name for release in releases() for name in release.load("examples")})


@pytest.mark.parametrize("name", EXAMPLES)
def test_example(today, zookeeper, tmp_path, name):
    release = today.release
    if not (source := release.folder / f"examples/{name}.c").exists():
        pytest.skip(f"release {release.version} has no such example")
    strict = ["-fsyntax-only", "-Werror=implicit-function-declaration",
              "-Werror=incompatible-pointer-types", "-Werror=int-conversion"]
    try:
        today.build.compile(source, ROOT / "lib/include", tmp_path / name, *strict)
    except CommandFailed:
        # It is DPDK's doing only if the example fails with the release's own headers too.
        try:
            today.build.compile(source, release.headers, tmp_path / name, *strict)
        except CommandFailed as failure:
            raise release.excuse(source.name, failure) from None
        raise
    assert list(run_example(today, zookeeper, name)) == release.load("examples")[name]
