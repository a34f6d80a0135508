"""What a slow or hung node costs the keys of three healthy ones. docs/perf-tool.md has more."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from dts.framework import CacheNode, Client, Gateway, Peer, SlowLink, wait_until

from .model import FAULTS, Contestant, Rig, Run, Runner, Scenario, Stage, Target
from .runners import driver_arguments, parse, patience, timing
from .settings import filled_node

_NODES = 4
_RATE = 80_000
_VALUE_SIZE = 50
# About 2,000 hits a second, a tenth of what the node is offered.
_SLOW_BYTES_PER_SECOND = 160_000


@dataclass(frozen=True)
class _Cluster:
    """The nodes of one run. `fault` is entered when the measurement begins."""

    rig: Rig
    healthy: Sequence[str]
    sick: str
    fault: contextlib.AbstractContextManager[object]
    fill: Callable[[str], None]  # Stores the keys of a prefix on every node.

    @property
    def servers(self) -> list[str]:
        return ["--servers", ",".join([*self.healthy, self.sick])]

    @property
    def driver(self) -> list[str]:
        return driver_arguments(self.rig, "NIC" if self.rig.topology.port().eal else "af_packet")


@dataclass(frozen=True)
class _Servers(Stage):
    healthy: Sequence[str] = ()
    nodes: Sequence[CacheNode] = ()  # The server of the healthy ones, and the other.


@contextlib.contextmanager
def _servers(rig: Rig) -> Iterator[Stage]:
    """The healthy nodes are ports of one server. Both servers hold every key."""
    address = rig.topology.server().address
    names = [f"{address}:{rig.topology.unused_tcp_port()}" for _ in range(_NODES - 1)]
    with (filled_node(rig, _VALUE_SIZE, "-l", ",".join(names)) as healthy,
          filled_node(rig, _VALUE_SIZE) as other):
        yield _Servers(rig, healthy=names, nodes=(healthy, other))


@contextlib.contextmanager
def _cluster(stage: _Servers, state: str) -> Iterator[_Cluster]:
    topology, sick = stage.rig.topology, stage.nodes[-1]

    def fill(prefix: str) -> None:
        for node in stage.nodes:
            if node.get(f"{prefix}1") is None:
                Client(topology, "socket").run(
                    "arcline-perf", "--servers", node.name, "--prefill", "--key-prefix", prefix,
                    "--data-size", _VALUE_SIZE, "--test-time", 0, "--timeout", "30s").check()

    if state != "slow":
        yield _Cluster(stage.rig, stage.healthy, sick.name,
                       sick.paused() if state == "hung" else contextlib.nullcontext(), fill)
        return
    with Peer(sick.host, topology.unused_tcp_port(),
              SlowLink(sick, _SLOW_BYTES_PER_SECOND)) as link:
        yield _Cluster(stage.rig, stage.healthy, link.name, contextlib.nullcontext(), fill)


def _healthy_part(healthy: Sequence[Run]) -> Run:
    """Each percentile is that of the worst node."""
    return {**{name: sum(run.get(name, 0) for run in healthy) for name in FAULTS},
            "latency_us": {name: max(run["latency_us"][name] for run in healthy)
                           for name in ("p50", "p99", "p999")}}


def _embedded(cluster: _Cluster, arguments: Sequence[str]) -> Run:
    rig = cluster.rig
    with Client(rig.topology, cpus=rig.helper_cpu).start(
            "arcline-perf", *cluster.driver, *cluster.servers, "--cpus", rig.client_cpu, "--json",
            "--progress", "on", "--rate", _RATE, *timing(rig), *arguments) as load:
        wait_until(lambda: "measuring" in load.stderr or not load.running, "the measurement")
        with cluster.fault:
            run = parse(load.wait(patience(rig)))
    # A failure that names no node counts against the healthy ones.
    healthy = [node for name, node in run["nodes"].items() if name != cluster.sick]
    return {**_healthy_part(healthy), "misses": run["misses"], "mismatches": run["mismatches"],
            "sick_failures": run["nodes"].get(cluster.sick, {}).get("errors", 0)}


def _prefixes(cluster: _Cluster) -> dict[str, str]:
    """For each node, a prefix that puts every key on it when shard-keys is on."""
    tags = "\n".join(f"{{{number}}}" for number in range(200))
    located = Client(cluster.rig.topology, "socket").run(
        "arcline", *cluster.servers, "--shard-keys", "on", "locate", stdin=tags.encode()).check()
    return {node: tag for tag, node in map(str.split, located.text.splitlines())}


def _through_gateway(cluster: _Cluster, arguments: Sequence[str]) -> Run:
    """A connection's replies come in order, so each node's keys have clients of their own."""
    rig, prefixes = cluster.rig, _prefixes(cluster)
    client = Client(rig.topology, cpus=rig.helper_cpu)
    for prefix in prefixes.values():
        cluster.fill(prefix)
    with contextlib.ExitStack() as stack:
        gateway = stack.enter_context(Gateway(
            client, *cluster.driver, *cluster.servers, "--shard-keys", "on",
            "--cpus", rig.client_cpu))
        sick, *healthy = (stack.enter_context(client.start(
            "perf-clients", "--json", "--servers", gateway.name, "--key-prefix", prefixes[node],
            "--rate", _RATE // _NODES, "--pipeline", 16, *arguments,
            *(["--test-time", "3600"] if node == cluster.sick else timing(rig))))
            for node in (cluster.sick, *cluster.healthy))
        time.sleep(rig.duration / 5)
        with cluster.fault:
            run = _healthy_part([parse(load.wait(patience(rig))) for load in healthy])
            if not sick.running:
                raise RuntimeError(f"the load on the fourth node ended: {sick.stderr}")
            run["sick_failures"] = gateway.stats()["cmd_failed"] - run["errors"]
    return run


def _runner(path: Callable[[_Cluster, Sequence[str]], Run], state: str) -> Runner:
    def run(stage: Stage, arguments: Sequence[str]) -> Run:
        assert isinstance(stage, _Servers)
        with _cluster(stage, state) as cluster:
            return path(cluster, arguments)

    return run


_PATHS = {"library": (_embedded, ""), "region": (_embedded, "--region"),
          "gateway": (_through_gateway, "")}

SCENARIO = Scenario(
    "isolation", f"The healthy keys of {_RATE:,} gets a second, with one of four nodes at fault",
    _servers, f"--ratio 0:1 --data-size {_VALUE_SIZE} --verify",
    [Contestant(f"{name}, {state}", _runner(path, state), flags)
     for name, (path, flags) in _PATHS.items() for state in ("quiet", "slow", "hung")],
    [Target(f"Healthy p99 through the {name} beside a {state} node, to quiet", "p99",
            f"{name}, {state}", [f"{name}, quiet"], at_most=2)
     for name in _PATHS for state in ("slow", "hung")],
    metrics=("p99", "p50", "p999", "sick_failures"), time_factor=4)
