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
    try:
        today.program(source)
    except CommandFailed as failure:
        # Only a compiler's error in the old source is DPDK's doing. A missing symbol is ours.
        if "rte_" not in source.read_text() or "undefined reference to `arc_" in str(failure):
            raise
        raise release.excuse(source.name, failure) from None
    today.build.compile(source, ROOT / "lib/include", tmp_path / name, "-fsyntax-only",
                        "-Werror=implicit-function-declaration",
                        "-Werror=incompatible-pointer-types", "-Werror=int-conversion")
    assert list(run_example(today, zookeeper, name)) == release.load("examples")[name]
