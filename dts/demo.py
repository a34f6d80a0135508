"""Runs verified traffic through DPDK and Arcline's TCP to a cluster that loses and gains a node."""

import argparse
import contextlib
import os
import re
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from dts.framework import (DRIVERS, NICS, CacheNode, Client, GuestTopology, Process, Service,
                           Topology, Unavailable, ZooKeeper, open_topology, wait_until)

IN_FLIGHT = 256
WORKLOAD = ["--ratio", "1:100", "--data-size", "50", "--key-maximum", "10000", "--timeout", "10s",
            "--prefill", "--verify", "--json"]
# An emulated machine may stand still for seconds, which must not pass for a failed node.
GUEST_OPTIONS = ["--timeout", "30s", "--stall-timeout", "30s", "--connect-timeout", "30s",
                 "--startup-timeout", "60s", "--log-level", "info"]
LARGE_VALUES = ["--ratio", "1:1", "--data-size", "60000", "--key-maximum", "50", "--pipeline", "4"]
PERCENTILES = {"p50": "p50", "p99": "p99", "p999": "p99.9", "max": "max"}

Report = dict[str, Any]


class Failure(Exception):
    pass


def split_cpus() -> tuple[str | None, str | None]:
    """A core for the polling client, and the others for the servers."""
    first, *others = map(str, sorted(os.sched_getaffinity(0)))
    return (first, ",".join(others)) if others else (None, None)


def finish(load: Process) -> Report:
    result = load.wait()
    if not result.stdout:
        raise Failure(f"arcline-perf ended with status {result.status}: {result.stderr.strip()}")
    report: Report = result.json()
    # Failed requests explain a status; a crash after the report would not show otherwise.
    if report["errors"] or report["mismatches"]:
        print(result.stderr, end="", file=sys.stderr)
    else:
        result.check()
    return report


class Cluster:
    """Changes the cluster, and follows the load by the servers' own counters."""

    def __init__(self, service: Service, nodes: list[CacheNode], load: Process,
                 seconds: float) -> None:
        self.service = service
        self.nodes = nodes
        self._load = load
        self._seconds = seconds

    def _wait(self, condition: Callable[[], bool], what: str) -> None:
        wait_until(lambda: not self._load.running or condition(), what)
        if not self._load.running:
            raise Failure(f"arcline-perf ended early: {self._load.wait().stderr.strip()}")

    def _stats(self) -> list[Counter[str]]:
        return [Counter(node.stats()) for node in self.nodes]

    def watch(self, label: str, serving: list[CacheNode]) -> None:
        """Prints where the gets go, and checks that exactly the serving nodes have them."""
        before = self._stats()
        time.sleep(self._seconds)
        self._wait(lambda: all(node.stats()["cmd_get"] > old["cmd_get"]
                               for node, old in zip(self.nodes, before) if node in serving),
                   "gets on every listed node")
        counts = [new - old for new, old in zip(self._stats(), before)]
        total: Counter[str] = sum(counts, Counter())
        shares = "".join(f"{count['cmd_get'] / total['cmd_get']:>9.0%}" for count in counts)
        print(f"  {label:<24}{shares}{total['get_misses'] / total['cmd_get']:>10.1%}")
        for node, count in zip(self.nodes, counts):
            if count["cmd_get"] and node not in serving:
                raise Failure(f"{node.name} still gets requests after its removal")

    def change(self) -> None:
        *others, last = self.nodes
        self._wait(lambda: all(node.stats()["cmd_get"] for node in self.nodes), "the first gets")
        self.watch("three nodes", self.nodes)

        self.service.unregister(last)
        # The one connection that remains is the one that asks.
        self._wait(lambda: last.stats()["curr_connections"] == 1, "the client to leave node 3")
        self.watch("node 3 removed", others)

        last.restart()
        self.service.register(last)
        self._wait(lambda: last.stats()["cmd_get"] > 0, "the client to find node 3")
        self.watch("node 3 added, empty", self.nodes)


def describe_device(log: str, reports: dict[str, Report]) -> None:
    """What the driver agreed to, in the library's own words, and what came of it."""
    counters: Counter[str] = sum((Counter(report["counters"]) for report in reports.values()),
                                 Counter())
    if summary := re.search(r"MTU .*RSS.*", log):
        print(f"\nThe port: {summary[0]}.")
    print(f"{counters['tcp_segments_out']:,} frames went out, of which the NIC cut "
          f"{counters['tcp_tso_frames']:,} into segments (TSO).")


def summarise(reports: dict[str, Report], caveat: str) -> None:
    print(f"\n{'Latency in microseconds':<26}{'requests/s':>12}"
          + "".join(f"{name:>9}" for name in PERCENTILES.values()))
    for label, report in reports.items():
        print(f"  {label:<24}{report['ops_per_sec']:>12,.0f}"
              + "".join(f"{report['latency_us'][key]:>9,.0f}" for key in PERCENTILES))

    hits, misses, errors, wrong = (sum(report[key] for report in reports.values())
                                   for key in ("hits", "misses", "errors", "mismatches"))
    print(f"\n{hits:,} values checked: {wrong:,} wrong. {errors:,} errors. {misses:,} misses.\n"
          "Misses are expected: a key that changes owner misses until it is set again.\n"
          + caveat)
    if wrong or errors:
        raise Failure(f"{wrong:,} wrong values and {errors:,} errors")


def demonstrate(topology: Topology, driver: str, seconds: float) -> None:
    workers, tuning, (client_cpus, server_cpus) = 1, [], split_cpus()
    path = "a DPDK port and Arcline's TCP stack" if driver == "dpdk" else "kernel sockets"
    caveat = "On a veth the kernel still carries every packet, so these are not a NIC's figures."
    if guest := topology if isinstance(topology, GuestTopology) else None:
        print(f"Booting a QEMU guest for the client, with an emulated {guest.model} NIC.")
        guest.start()
        workers, tuning = min(guest.nic().queues, 2), GUEST_OPTIONS
        client_cpus = server_cpus = None
        path = f"DPDK's driver for {guest.model}, on vfio and huge pages"
        caveat = "The NIC and the CPUs are emulated, so these figures say nothing about hardware."
    client = Client(topology, driver, cpus=client_cpus)
    with contextlib.ExitStack() as stack:
        print("Starting ZooKeeper and three memcached servers in private network namespaces.")
        service = Service(stack.enter_context(ZooKeeper(topology, cpus=server_cpus)), "demo")
        nodes = [stack.enter_context(CacheNode(topology, topology.server(i), cpus=server_cpus))
                 for i in range(3)]
        service.register(*nodes)

        def start_load(*options: str | float) -> Process:
            return stack.enter_context(client.start("arcline-perf", *service.arguments, *WORKLOAD,
                                                    "--workers", workers, *tuning, *options))

        print(f"{'One worker sends' if workers == 1 else 'Two workers send'} 100 gets to each set, "
              f"of 50 bytes, through {path}.\n\n"
              f"{'Share of gets, under load':<26}   node 1   node 2   node 3    misses")
        load = start_load("--pipeline", IN_FLIGHT, "--test-time", 3 * seconds + 600)
        Cluster(service, nodes, load, seconds).change()
        load.signal(signal.SIGINT)
        reports = {f"{IN_FLIGHT} in flight, as above": finish(load),
                   "one at a time": finish(start_load("--pipeline", 1, "--test-time", seconds))}
        if guest:
            reports["values of 60 KB"] = finish(start_load(*LARGE_VALUES, "--test-time", seconds))
            describe_device(load.stderr, reports)
        summarise(reports, caveat)


def main() -> int:
    parser = argparse.ArgumentParser(prog="./run demo", description=__doc__)
    parser.add_argument("--driver", choices=DRIVERS, default="dpdk", help="default: dpdk")
    parser.add_argument("--nic", choices=NICS,
                        help="run the client in a QEMU guest, on this emulated NIC")
    parser.add_argument("--seconds", type=float, default=1.5,
                        help="the length of each step; default: 1.5")
    options = parser.parse_args()
    if not 0 < options.seconds <= 30:
        parser.error("--seconds must be above 0 and at most 30")
    if options.nic and options.driver != "dpdk":
        parser.error("--nic needs the dpdk driver")
    try:
        demonstrate(open_topology(nic=options.nic), options.driver, options.seconds)
    except (Failure, OSError, RuntimeError, Unavailable) as error:
        print(f"demo failed: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return 128 + signal.SIGINT
    return 0


if __name__ == "__main__":
    sys.exit(main())
