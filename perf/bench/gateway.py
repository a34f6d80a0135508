"""arcline-gateway beside nutcracker. docs/perf-tool.md describes the method."""

import contextlib
import json
from collections.abc import Callable, Iterator, Sequence

from dts.framework import Client, Gateway, wait_until

from .model import Contestant, Rig, Run, Runner, Scenario, Stage, Target
from .runners import driver_arguments, parse, patience, require, timing
from .settings import filled_node

_NODES = 4
_VALUE_SIZE = 50
_NUTCRACKER = "/usr/sbin/nutcracker"

# Runs a proxy for some servers at an address, on the client's CPU.
Proxy = Callable[[Rig, str, str], contextlib.AbstractContextManager[object]]


@contextlib.contextmanager
def _cluster(rig: Rig) -> Iterator[Stage]:
    """Nodes that are all ports of one server, so that every get hits on either proxy's ring."""
    address = rig.topology.server().address
    names = ",".join(f"{address}:{rig.topology.unused_tcp_port()}" for _ in range(_NODES))
    with filled_node(rig, _VALUE_SIZE, "-l", names):
        yield Stage(rig, [names])


def _gateway(driver: str) -> Proxy:
    return lambda rig, servers, address: Gateway(
        Client(rig.topology, cpus=rig.helper_cpu), *driver_arguments(rig, driver),
        "--servers", servers, "--cpus", rig.client_cpu, listen=address)


def _nutcracker(mbuf_size: int) -> Proxy:
    @contextlib.contextmanager
    def proxy(rig: Rig, servers: str, address: str) -> Iterator[None]:
        require(rig, f"test -x {_NUTCRACKER}", "nutcracker")
        host = rig.topology.client
        pool = {"listen": address, "hash": "fnv1a_64", "distribution": "ketama", "backlog": 4096,
                "preconnect": True, "servers": [f"{name}:1" for name in servers.split(",")]}
        path = host.shell("mktemp").strip()
        try:
            host.run("tee", path, stdin=_as_yaml(pool).encode()).check()
            with host.start(_NUTCRACKER, "-c", path, "-m", mbuf_size, "-a", "127.0.0.1",
                            "-s", rig.topology.unused_tcp_port(), cpus=rig.client_cpu) as process:
                wait_until(lambda: host.shell(f"ss -Hltn src {address}") or not process.running,
                           "nutcracker to listen")
                if not process.running:
                    raise RuntimeError(f"nutcracker ended: {process.stderr}")
                yield
        finally:
            host.run("rm", path)

    return proxy


def _as_yaml(pool: dict[str, object]) -> str:
    """nutcracker reads only the block style."""
    lines = ["bench:"]
    for name, value in pool.items():
        if isinstance(value, list):
            lines += [f"  {name}:", *(f"    - {item}" for item in value)]
        else:
            lines.append(f"  {name}: {json.dumps(value)}")
    return "\n".join(lines) + "\n"


def _load(rig: Rig, address: str, arguments: Sequence[str]) -> Run:
    return parse(Client(rig.topology, cpus=rig.helper_cpu).run(
        "perf-clients", "--json", "--servers", address, "--data-size", _VALUE_SIZE, *timing(rig),
        *arguments, timeout=patience(rig)))


def _through(proxy: Proxy) -> Runner:
    def run(stage: Stage, arguments: Sequence[str]) -> Run:
        address = f"127.0.0.1:{stage.rig.topology.unused_tcp_port()}"
        with proxy(stage.rig, stage.arguments[0], address):
            return _load(stage.rig, address, arguments)

    return run


def _direct(stage: Stage, arguments: Sequence[str]) -> Run:
    return _load(stage.rig, stage.arguments[0].partition(",")[0], arguments)


_DPDK = ("af_xdp", "af_packet", "NIC")
# Its default, and the size that its manual advises for many connections.
_PEERS = {"nutcracker": _nutcracker(16384), "nutcracker -m 512": _nutcracker(512)}
_PROXIES = {**_PEERS, **{f"gateway {driver}": _gateway(driver) for driver in ("socket", *_DPDK)}}

SCENARIO = Scenario(
    "gateway", "Gets through a proxy, from 50 clients that pipeline 16", _cluster,
    "--ratio 0:1 --clients 50 --pipeline 16 --verify",
    [*(Contestant(name, _through(proxy)) for name, proxy in _PROXIES.items()),
     Contestant("no proxy", _direct),
     *(Contestant(f"{name}, equal load", _through(proxy), rate=(0.5, "nutcracker"))
       for name, proxy in _PROXIES.items())],
    [Target("The gateway's gets, to nutcracker's", "ops_per_sec", "gateway {}", list(_PEERS),
            at_least=2, variants=("socket",), beside=_DPDK),
     Target("The gateway's p99 at equal load, to nutcracker's", "p99", "gateway {}, equal load",
            [f"{name}, equal load" for name in _PEERS], at_most=1, variants=("socket",),
            beside=_DPDK)],
    baseline="nutcracker", time_factor=2)
