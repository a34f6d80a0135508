"""The longest poll during a burst of work, at the default limits and at ten times those."""

import functools
from collections.abc import Sequence

from dts.framework import CacheNode, Client, Connection, Peer, Service, ZooKeeper, wait_until

from . import memif
from .model import Contestant, Run, Runner, Scenario, Stage, Target
from .runners import driver_arguments, parse
from .settings import no_server

_PATIENT = ["--timeout", "60s", "--stall-timeout", "60s", "--connect-timeout", "60s"]
_PATIENCE_S = 180
# ZooKeeper takes a request of up to 1 MB.
_NODES_A_TRANSACTION = 2500


def _with_errors(run: Run) -> Run:
    return {**run, "errors": run["unexpected"]}


def _against(stage: Stage, server: str, arguments: Sequence[str]) -> Run:
    rig = stage.rig
    driver = driver_arguments(rig, "NIC" if rig.topology.port().eal else "af_packet")
    return _with_errors(parse(Client(rig.topology, cpus=rig.client_cpu).run(
        "perf-poll", *driver, "--servers", server, *_PATIENT, *arguments, timeout=_PATIENCE_S)))


def _memcached(stage: Stage, arguments: Sequence[str]) -> Run:
    with CacheNode(stage.rig.topology, args=["-m", 1024], cpus=stage.rig.server_cpu) as node:
        return _against(stage, node.name, arguments)


def _silent_node(stage: Stage, arguments: Sequence[str]) -> Run:
    topology = stage.rig.topology
    with Peer(topology.server(), topology.unused_tcp_port(), Connection.drain) as peer:
        return _against(stage, peer.name, arguments)


def _replace(service: Service, old: Sequence[str], new: Sequence[str]) -> None:
    for first in range(0, len(new), _NODES_A_TRANSACTION):
        transaction = service.kazoo.transaction()
        for name in old[first:first + _NODES_A_TRANSACTION]:
            transaction.delete(service.znode(name))
        for name in new[first:first + _NODES_A_TRANSACTION]:
            transaction.create(service.znode(name))
        transaction.commit()


def _new_ring(nodes: int, stage: Stage, arguments: Sequence[str]) -> Run:
    """Every node is a port of the responder, and all are replaced by others."""
    rig = stage.rig
    names = [f"{memif.RESPONDER_ADDRESS}:{memif.FIRST_PORT + i}-bench" for i in range(2 * nodes)]
    with (ZooKeeper(rig.topology, cpus=rig.helper_cpu) as zookeeper,
          memif.far_end(rig.topology, "perf-responder", "--eal",
                        memif.eal("server", rig.server_cpu), "--ip", memif.RESPONDER_ADDRESS,
                        "--ports", 2 * nodes)):
        service = Service(zookeeper, "polls")
        _replace(service, [], names[:nodes])
        with Client(rig.topology, cpus=rig.client_cpu).start(
                "perf-poll", "--eal", memif.eal("client", rig.client_cpu), "--ip",
                memif.CLIENT_ADDRESS, *service.arguments, *_PATIENT, "--scenario", "ring",
                "--count", nodes, "--max-connections", 2 * nodes + 48, *arguments) as client:
            wait_until(lambda: ": ready" in client.stderr or not client.running, "the first ring")
            _replace(service, names[:nodes], names[nodes:])
            return _with_errors(parse(client.wait(_PATIENCE_S)))


def _ring(nodes: int) -> Runner:
    return functools.partial(_new_ring, nodes)


_QUEUE = "--scenario queue --count {0} --queue-limit {0}"
_WAITERS = "--scenario waiters --data-size 50 --count {0} --region-queue-limit {0}"
_SMALL_LOADS = "--data-size 1000 --count {0} --max-loads {0}"
# Each burst, and the same at ten times the size.
_PAIRS = [
    (Contestant("16,384 timeouts", _silent_node, _QUEUE.format(16384)),
     Contestant("163,840 timeouts", _silent_node, _QUEUE.format(163840))),
    (Contestant("8,192 waiters", _memcached, _WAITERS.format(8192)),
     Contestant("81,920 waiters", _memcached, _WAITERS.format(81920))),
    (Contestant("256 loads of 1 KB", _memcached, _SMALL_LOADS.format(256)),
     Contestant("2,560 loads of 1 KB", _memcached, _SMALL_LOADS.format(2560))),
    (Contestant("1,000 nodes replaced", _ring(1000)),
     Contestant("10,000 nodes replaced", _ring(10000))),
]
_LARGE_LOADS = [Contestant("256 loads of 1 MB", _memcached),
                Contestant("256 loads of 1 MB, no gzip", _memcached, "--gzip=off")]

SCENARIO = Scenario(
    "polls", "The longest poll during a burst of work", no_server, "",
    [*_LARGE_LOADS, *(contestant for pair in _PAIRS for contestant in pair)],
    [*(Target(f"The longest poll in µs, {usual.name}", "longest_poll_us", usual.name, at_most=1000)
       for usual in (*_LARGE_LOADS, *(usual for usual, _ in _PAIRS))),
     *(Target(f"The cost of each, {tenfold.name} to a tenth of that", "ns_per_op", tenfold.name,
              [usual.name], at_most=2) for usual, tenfold in _PAIRS)],
    metrics=("longest_poll_us", "ns_per_op"))
