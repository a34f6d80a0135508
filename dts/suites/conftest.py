"""Fixtures of the discovery suites."""

import contextlib
from collections.abc import Callable
from pathlib import Path

import pytest

from dts.framework import Client, Topology
from dts.framework.host import Argument
from dts.framework.peer import Peer
from dts.helpers.discovery_probe import Names, Probe
from dts.helpers.elasticache import Endpoint
from dts.helpers.name_server import NameServer


@pytest.fixture
def names(tmp_path: Path) -> Names:
    return Names(tmp_path)


@pytest.fixture
def dns(network: Topology, cleanup: contextlib.ExitStack) -> NameServer:
    return cleanup.enter_context(NameServer(network))


@pytest.fixture
def endpoint(start_peer: Callable[..., Peer]) -> Endpoint:
    return Endpoint(start_peer)


@pytest.fixture
def start_probe(network: Topology, names: Names,
                cleanup: contextlib.ExitStack) -> Callable[..., Probe]:
    return lambda *args: cleanup.enter_context(Probe(network, names, *args))


@pytest.fixture
def locate(network: Topology, names: Names) -> Callable[..., list[str]]:
    """The owners that `arcline locate` gives some keys."""
    def run(keys: list[bytes], *args: Argument) -> list[str]:
        result = network.client.run(*names.prefix(), *Client(network).argv("arcline"), *args,
                                    "locate", stdin=b"\n".join(keys))
        return [line.split("\t")[1] for line in result.check().text.splitlines()]
    return run
