"""Each test runs once for each release in tests/released/."""

import pytest

from dts.framework import Topology
from dts.released.release import Release, releases, todays_build
from dts.released.rig import Rig


@pytest.fixture(scope="session", params=[release.version for release in releases()])
def release(request: pytest.FixtureRequest) -> Release:
    return Release(request.param)


@pytest.fixture(scope="session")
def today(network: Topology, release: Release, tmp_path_factory: pytest.TempPathFactory) -> Rig:
    return Rig(network, todays_build(), release, tmp_path_factory.mktemp("today"))


@pytest.fixture(scope="session")
def old(network: Topology, release: Release, tmp_path_factory: pytest.TempPathFactory) -> Rig:
    """The released library itself."""
    return Rig(network, release.build_library(), release, tmp_path_factory.mktemp("old"))
