"""How to run each example of a release."""

import contextlib
import signal
import socket
from collections.abc import Iterator

from dts.framework import CacheNode, Service, ZooKeeper, wait_until
from dts.framework.host import PATIENCE_S, Argument
from dts.helpers.traffic import EAL, PATIENT

from .rig import Rig


def _own_eal(rig: Rig) -> list[Argument]:
    """One lcore, on any CPU."""
    port = rig.topology.port()
    cpus = rig.topology.client.shell("awk '/Cpus_allowed_list/ {print $2}' /proc/self/status")
    return [*EAL.split(), f"--lcores=0@({cpus.strip()})",
            f"--vdev=net_af_packet0,iface={port.iface}", "--", "--ip", port.ip]


def _ask_over_udp(rig: Rig, node: CacheNode, argv: list[Argument]) -> str:
    node.set("key", b"value")
    host = rig.topology.server(1)
    host.shell("ip neighbour flush all")
    with rig.topology.client.start(*argv) as program, host.socket(kind=socket.SOCK_DGRAM) as udp:
        wait_until(lambda: b"serving" in program.stdout or not program.running, "the port")
        udp.settimeout(PATIENCE_S)
        udp.sendto(b"key", (rig.topology.port().address, 7000))
        answer = udp.recv(2000).decode()
        program.signal(signal.SIGINT)
        program.wait().check()
    return answer


def run_example(rig: Rig, zookeeper: ZooKeeper, name: str) -> Iterator[str]:
    """The lines that it prints, with $NODE for the server."""
    program = rig.program(rig.release.folder / f"examples/{name}.c")
    dpdk = rig.client("dpdk").arguments()

    def run(*args: Argument) -> str:
        return rig.topology.client.run(program, *args, *PATIENT).check().text

    with contextlib.ExitStack() as stack:
        node = stack.enter_context(CacheNode(rig.topology))
        if name == "basic":
            text = run("--servers", node.name) + run("--servers", node.name, *dpdk)
        elif name == "get_or_load":
            text = "".join(run("--servers", node.name, "--shutdown-timeout", "30s") for _ in "12")
        elif name == "recent_history":
            text = run("--servers", stack.enter_context(rig.arcus(name)))
        elif name == "app_eal":
            text = run(*_own_eal(rig), "--servers", node.name)
        elif name == "app_port":
            text = _ask_over_udp(rig, node,
                                 [program, *_own_eal(rig), "--servers", node.name, *PATIENT])
        elif name == "shared_port":
            codes = [f"{code}-{rig.release.version}" for code in ("first", "second")]
            for code in codes:
                Service(zookeeper, code).register(node)
            lines = run(*dpdk, "--zk", zookeeper.address, *codes).splitlines()
            text = "\n".join(sorted(set(lines)))
        else:
            raise NotImplementedError(f"{__file__} does not say how to run {name}")
    yield from text.replace(node.name, "$NODE").splitlines()
