"""Verified load through arcline-perf, for the suites of the DPDK driver."""

import contextlib
import signal
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from dts.framework import CacheNode, Client, Process, Result, Topology, wait_until
from dts.framework.host import Argument

# Deadlines that no loss or load in these suites reaches, so that any error is a fault.
PATIENT = ("--timeout", "30s", "--stall-timeout", "30s", "--connect-timeout", "30s")
# Enough requests to cross every path, at mixed sizes on both sides of one segment.
MIXED = ("--data-size-range", "10-4000", "--requests", 2000, "--pipeline", 32)

# For a virtual device on any machine.
EAL = "--no-huge --no-pci --no-shconf --no-telemetry -m 256"


def own_eal(network: Topology, node: CacheNode, lcores: int) -> list[str]:
    """The arguments of a program that starts the EAL itself, with every lcore on any CPU."""
    port = network.port()
    cpus = network.client.shell("awk '/Cpus_allowed_list/ {print $2}' /proc/self/status").strip()
    return [*EAL.split(), f"--lcores=(0-{lcores - 1})@({cpus})",
            f"--vdev=net_af_packet0,iface={port.iface},qpairs={lcores}", "--",
            "--ip", port.ip, "--servers", node.name, *PATIENT]


@dataclass
class Outcome:
    errors: dict[str, int] = field(default_factory=dict)
    counters: Counter[str] = field(default_factory=Counter)
    process: Process | None = None

    def await_log(self, text: str) -> None:
        wait_until(lambda: self.process and text in self.process.stderr, f"'{text}' in the log")

    def read(self, result: Result, may_fail: bool) -> "Outcome":
        """Whatever else happened, values were read and none was wrong."""
        assert result.stdout, result.stderr
        report = result.json()
        self.errors = report["errors_by_status"]
        self.counters = Counter(report["counters"])
        assert report["verified"] and report["mismatches"] == 0, self
        assert report["hits"] > 0, self
        assert may_fail or (result.status, report["misses"]) == (0, 0), (result.stderr, self)
        return self


def _workload(*nodes: CacheNode) -> list[Argument]:
    return ["--servers", ",".join(node.name for node in nodes), "--prefill", "--verify", "--json",
            "--ratio", "1:2", "--key-maximum", 50, *PATIENT]


def verify(client: Client, nodes: list[CacheNode], *options: Argument) -> Outcome:
    """Runs a load in which every request must succeed."""
    return Outcome().read(client.run("arcline-perf", *_workload(*nodes), *options), False)


def _await_traffic(process: Process, node: CacheNode) -> None:
    goal = node.stats()["cmd_get"] + 50
    wait_until(lambda: node.stats()["cmd_get"] >= goal or not process.running,
               f"gets to reach {node.name}")
    assert process.running, process.stderr


@contextlib.contextmanager
def under_load(client: Client, node: CacheNode, *options: Argument,
               may_fail: bool = False) -> Iterator[Outcome]:
    """Load flows before the block and must flow again after it. Only then is the outcome read."""
    with client.start("arcline-perf", *_workload(node), "--test-time", 600, "--pipeline", 8,
                      *options) as process:
        outcome = Outcome(process=process)
        try:
            _await_traffic(process, node)
            yield outcome
            _await_traffic(process, node)
        finally:
            process.signal(signal.SIGINT)
            result = process.wait()
            print(result.stderr)
        outcome.read(result, may_fail)
