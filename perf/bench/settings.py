"""The servers and faults that scenarios run against."""

import contextlib
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from dts.framework import CacheNode, Client, NamespaceTopology, Service, Unavailable, ZooKeeper

from .model import Rig, Setting, Stage

SWAPS_PER_SECOND = 10
# The swapped service changes under its clients. The quiet one is in the same busy ZooKeeper, so
# that a comparison of the two shows the client's cost and not the JVM's.
QUIET_SERVICE, SWAPPED_SERVICE = "quiet", "swapped"
_SWAP_NODES = 4
# Its background threads would share the one core, and stall every contestant for milliseconds.
_ONE_THREAD = ("-o", "no_lru_maintainer,no_lru_crawler")


@contextlib.contextmanager
def no_server(rig: Rig) -> Iterator[Stage]:
    yield Stage(rig)


def _equal_links(rig: Rig) -> contextlib.AbstractContextManager[object]:
    """Has sockets receive what a DPDK port does: frames of one MTU, with checksums."""
    network = rig.topology
    if not isinstance(network, NamespaceTopology):
        return contextlib.nullcontext()
    return network.change(network.switch, "ethtool -K client tx off tso off gso off",
                          "ethtool -K client tx on tso on gso on")


@contextlib.contextmanager
def filled_node(rig: Rig, value_size: int, *arguments: str) -> Iterator[CacheNode]:
    with CacheNode(rig.topology, args=["-m", 2048, *_ONE_THREAD, *arguments],
                   cpus=rig.server_cpu) as node:
        Client(rig.topology, "socket", cpus=rig.client_cpu).run(
            "arcline-perf", "--servers", node.name, "--prefill", "--data-size", value_size,
            "--test-time", 0, "--timeout", "30s").check()
        yield node


def memcached(value_size: int, offloaded: bool = False) -> Setting:
    """One thread of a real server, holding every key.

    Offloaded, a veth hands sockets up to 64 KB at a time and nobody computes a checksum.
    """
    @contextlib.contextmanager
    def setting(rig: Rig) -> Iterator[Stage]:
        with (filled_node(rig, value_size) as node,
              contextlib.nullcontext() if offloaded else _equal_links(rig)):
            yield Stage(rig, ["--servers", node.name, "--data-size", str(value_size)])

    return setting


def lossy(requests: float, replies: float) -> Setting:
    @contextlib.contextmanager
    def setting(rig: Rig) -> Iterator[Stage]:
        network = rig.topology
        if not isinstance(network, NamespaceTopology):
            raise Unavailable("needs the namespace topology: real networks are never changed")
        with memcached(50)(rig) as stage, network.loss(network.server(), requests, replies):
            yield stage
            if network.dropped() == 0:
                raise RuntimeError("no packet was lost")

    return setting


def _toggle(service: Service, node: str, stop: threading.Event) -> None:
    changes = [service.unregister, service.register]
    while not stop.wait(1 / SWAPS_PER_SECOND):
        changes[0](node)
        changes.reverse()


@contextlib.contextmanager
def swapping_ring(rig: Rig) -> Iterator[Stage]:
    """Nodes that are all ports of one server, so that every get hits whichever owns its key."""
    address = rig.topology.server().address
    names = [f"{address}:{rig.topology.unused_tcp_port()}" for _ in range(_SWAP_NODES)]
    znodes = [f"{name}-bench" for name in names]
    stop = threading.Event()
    with (filled_node(rig, 50, "-l", ",".join(names)),
          ZooKeeper(rig.topology, cpus=rig.helper_cpu) as zookeeper,
          ThreadPoolExecutor(1) as thread):
        quiet, swapped = Service(zookeeper, QUIET_SERVICE), Service(zookeeper, SWAPPED_SERVICE)
        quiet.register(*znodes)
        swapped.register(*znodes)
        toggling = thread.submit(_toggle, swapped, znodes[-1], stop)
        try:
            yield Stage(rig, ["--zk", zookeeper.address])
        finally:
            stop.set()
        toggling.result()
