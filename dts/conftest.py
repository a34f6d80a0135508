"""The fixtures of every suite.

client, dpdk_client, socket_client
    run(program, ...) and start(program, ...) on the client host, with the driver's arguments.
    program is a Meson target's name. Client(topology) adds no arguments.
node, start_node(host, port=, arcus=, args=)
    A real server: name, kill(), start(), restart(), paused(), slowed(pause); and get(), set(),
    ask(), stats(), which bypass Arcline.
gateway, start_gateway(ARG..., driver=, listen=)
    arcline-gateway, in front of node or as the arguments say: name, connect(), exchange(),
    stats(), stop(), process.
start_peer(script, host, version=)
    A scripted TCP peer that records its input.
service
    A new service code in the shared ZooKeeper: arguments, register(), unregister(), clients(),
    kazoo.
zookeeper
    That ZooKeeper. To kill one, or for an ensemble, use with ZooKeeper(topology, hosts) and its
    members.
topology
    client, port(i), server(i), zookeeper_host(i). A host has run(), shell(), start(), socket()
    and monotonic().
network, namespaces, guest
    The same topology, for a test that changes links or settings, that needs the client on this
    machine, or that needs the guest.
cleanup
    An ExitStack that closes when the test ends.
"""

import contextlib
import itertools
from collections.abc import Callable, Generator, Iterator
from typing import Any

import pytest

from dts.framework import (DRIVERS, NICS, CacheNode, Client, Connection, Gateway, GuestTopology,
                           Host, NamespaceTopology, Peer, Service, Topology, Unavailable, ZooKeeper,
                           open_topology)

_TOPOLOGY = pytest.StashKey[Topology]()
_service_numbers = itertools.count()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--topology", metavar="FILE",
                     help="use the ports and hosts in this TOML file, not network namespaces")
    parser.addoption("--nic", choices=NICS,
                     help="run the client in a QEMU guest, on this emulated NIC")


def pytest_configure(config: pytest.Config) -> None:
    try:
        config.stash[_TOPOLOGY] = open_topology(config.getoption("topology"),
                                                config.getoption("nic"))
    except (Unavailable, ValueError) as error:
        raise pytest.UsageError(str(error)) from None


@pytest.hookimpl(tryfirst=True)  # type: ignore[misc]
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    """Tests with the `guest` fixture get the marker of that name, and run only with --nic."""
    needy = [item for item in items if "guest" in getattr(item, "fixturenames", ())]
    for item in needy:
        item.add_marker("guest")
    if not config.getoption("nic"):
        config.hook.pytest_deselected(items=needy)
        items[:] = [item for item in items if item not in needy]


@pytest.hookimpl(hookwrapper=True)  # type: ignore[misc]
def pytest_runtest_makereport(item: pytest.Item,
                              call: pytest.CallInfo[None]) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if call.excinfo is not None and call.excinfo.errisinstance(Unavailable):
        path, line, _ = item.location
        report.outcome = "skipped"
        report.longrepr = (path, (line or 0) + 1, str(call.excinfo.value))


@pytest.fixture(scope="session")
def topology(pytestconfig: pytest.Config) -> Topology:
    pytestconfig.stash[_TOPOLOGY].start()
    return pytestconfig.stash[_TOPOLOGY]


@pytest.fixture(scope="session")
def network(topology: Topology) -> NamespaceTopology:
    """The topology, for a test that changes links, routes or settings."""
    if not isinstance(topology, NamespaceTopology):
        raise Unavailable("needs the namespace topology: real links and settings are never changed")
    return topology


@pytest.fixture(scope="session")
def namespaces(network: NamespaceTopology) -> NamespaceTopology:
    """The topology, for a test whose client must be on this machine, with veths for ports."""
    if network.client.remote:
        raise Unavailable("needs a client on this machine, not in a guest")
    return network


@pytest.fixture
def guest(topology: Topology, cleanup: contextlib.ExitStack) -> Iterator[GuestTopology]:
    """The topology, for a test that needs the guest. Its NICs are put back afterwards."""
    assert isinstance(topology, GuestTopology)
    printed = len(topology.console)
    yield topology
    print(topology.console[printed:], end="")  # pytest shows it on failure.
    try:
        cleanup.close()  # A NIC in use cannot be unplugged.
    finally:
        topology.restore()


@pytest.fixture(params=DRIVERS)
def client(request: pytest.FixtureRequest, topology: Topology) -> Client:
    """Runs the test once on each driver."""
    return Client(topology, request.param)


@pytest.fixture
def dpdk_client(topology: Topology) -> Client:
    return Client(topology, "dpdk")


@pytest.fixture
def socket_client(topology: Topology) -> Client:
    return Client(topology, "socket")


@pytest.fixture
def cleanup() -> Iterator[contextlib.ExitStack]:
    """`cleanup.enter_context(x)` keeps a process or a fault until the test ends."""
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def start_node(topology: Topology, cleanup: contextlib.ExitStack) -> Callable[..., CacheNode]:
    """Takes CacheNode's arguments after the topology."""
    return lambda *args, **options: cleanup.enter_context(CacheNode(topology, *args, **options))


@pytest.fixture
def node(start_node: Callable[..., CacheNode]) -> CacheNode:
    """An empty memcached."""
    return start_node()


@pytest.fixture
def start_gateway(topology: Topology, cleanup: contextlib.ExitStack) -> Callable[..., Gateway]:
    """Takes Gateway's arguments after the client, and a driver."""
    def start(*args: Any, driver: str = "socket", **options: Any) -> Gateway:
        return cleanup.enter_context(Gateway(Client(topology, driver), *args, **options))

    return start


@pytest.fixture
def gateway(start_gateway: Callable[..., Gateway], node: CacheNode) -> Gateway:
    """In front of `node`, on kernel sockets."""
    return start_gateway("--servers", node.name, "--timeout", "30s", "--stall-timeout", "30s",
                         "--connect-timeout", "30s")


@pytest.fixture
def start_peer(topology: Topology, cleanup: contextlib.ExitStack) -> Callable[..., Peer]:
    def start(script: Callable[[Connection], object] = Connection.drain, host: Host | None = None,
              **options: Any) -> Peer:
        return cleanup.enter_context(Peer(topology.peer_host(host or topology.server()),
                                          topology.unused_tcp_port(), script, **options))

    return start


@pytest.fixture(scope="session")
def zookeeper(topology: Topology) -> Iterator[ZooKeeper]:
    """Shared by all tests. One that kills ZooKeeper starts its own."""
    with ZooKeeper(topology) as shared:
        yield shared


@pytest.fixture
def service(zookeeper: ZooKeeper) -> Service:
    """A new service code, with no nodes."""
    return Service(zookeeper, f"service{next(_service_numbers)}")
