"""Contestants on net_memif. Both ends run on the client host, with no kernel between them."""

import contextlib
import json
import os
import signal
from collections.abc import Iterator, Sequence

from dts.framework import Client, Process, Result, Topology, wait_until

from .model import Run, Runner, Stage
from .runners import parse, patience, timing

# From the range for benchmarks, RFC 2544. No packet leaves the shared memory.
RESPONDER_ADDRESS = "198.18.0.2"
CLIENT_ADDRESS = "198.18.0.1/24"
FIRST_PORT = 11211
_MEMORY_REQUESTS = 100_000_000
# jemalloc's totals, as JSON on stderr at exit.
_PRINT_ALLOCATIONS = "MALLOC_CONF=stats_print:true,stats_print_opts:Jgablxe"


def eal(role: str, cpu: str | None = None) -> str:
    cpu = cpu or str(min(os.sched_getaffinity(0)))
    return (f"--no-huge --no-pci --no-shconf --no-telemetry -m 512 -l {cpu} "
            f"--vdev net_memif0,role={role},socket=/arcline-bench-{os.getpid()}")


def client_arguments(nodes: int, cpu: str | None = None) -> list[str]:
    servers = ",".join(f"{RESPONDER_ADDRESS}:{FIRST_PORT + i}" for i in range(nodes))
    return ["--eal", eal("client", cpu), "--ip", CLIENT_ADDRESS, "--servers", servers]


@contextlib.contextmanager
def far_end(topology: Topology, program: str, *arguments: str | int) -> Iterator[Process]:
    """Starts perf-responder or perf-round-trip, and waits until its port is open."""
    with Client(topology).start(program, *arguments) as process:
        wait_until(lambda: ": ready" in process.stderr or not process.running, f"{program}'s port")
        if not process.running:
            raise RuntimeError(f"{program} ended: {process.stderr}")
        yield process


def stop(process: Process) -> Result:
    process.signal(signal.SIGINT)
    return process.wait()


@contextlib.contextmanager
def _against_responder(stage: Stage, nodes: int, arguments: Sequence[str],
                       environment: Sequence[str] = ()) -> Iterator[tuple[Process, Process]]:
    rig = stage.rig
    argv = Client(rig.topology).argv("arcline-perf", *client_arguments(nodes, rig.client_cpu),
                                     "--cpus", rig.client_cpu, "--json", *arguments)
    with (far_end(rig.topology, "perf-responder", "--eal", eal("server", rig.server_cpu),
                  "--ip", RESPONDER_ADDRESS, "--ports", nodes) as server,
          rig.topology.client.start("env", *environment, *argv) as client):
        yield client, server


def responder(nodes: int = 1) -> Runner:
    def run(stage: Stage, arguments: Sequence[str]) -> Run:
        with _against_responder(stage, nodes, [*timing(stage.rig), *arguments]) as (client, server):
            result = parse(client.wait(patience(stage.rig)))
            totals = parse(stop(server))
        if totals["retransmits"] or totals["out_of_order"] or totals["bad_frames"]:
            raise RuntimeError(f"the responder met loss or a stall, which spoils the run: {totals}")
        # Where this nears the client's figure, it is the responder that was measured.
        busy = 1e9 * totals["busy_seconds"] / max(totals["gets"] + totals["sets"], 1)
        return {**result, "responder_ns": busy}

    return run


def front_cache(stage: Stage, arguments: Sequence[str]) -> Run:
    """The responder only fills the front cache."""
    rig = stage.rig
    with far_end(rig.topology, "perf-responder", "--eal", eal("server", rig.server_cpu),
                 "--ip", RESPONDER_ADDRESS):
        return parse(Client(rig.topology, cpus=rig.client_cpu).run(
            "perf-front", *client_arguments(1, rig.client_cpu), *timing(rig), *arguments,
            timeout=patience(rig)))


def round_trip(stage: Stage, arguments: Sequence[str]) -> Run:
    rig = stage.rig
    with far_end(rig.topology, "perf-round-trip", "--echo", "--eal", eal("server", rig.server_cpu)):
        return parse(Client(rig.topology).run(
            "perf-round-trip", "--eal", eal("client", rig.client_cpu), "--json", *timing(rig),
            timeout=patience(rig)))


def _sample_rss(stage: Stage, process: Process) -> list[int]:
    """Resident KiB at each progress line of the measurement, which is once a second."""
    samples: list[int] = []
    while True:
        line = f"measuring: {len(samples)} s"
        wait_until(lambda: line in process.stderr or not process.running, line)
        words = stage.rig.topology.client.run("cat", f"/proc/{process.pid}/status").text.split()
        if "VmRSS:" not in words:
            return samples
        samples.append(int(words[words.index("VmRSS:") + 1]))


def _watch_memory(stage: Stage, nodes: int, arguments: Sequence[str]) -> Run:
    """Adds the RSS samples, and how often the process called malloc() or the library's arena."""
    with _against_responder(stage, nodes, ["--progress", "on", *arguments],
                            [_PRINT_ALLOCATIONS]) as (client, _):
        samples = _sample_rss(stage, client)
        result = client.wait(patience(stage.rig))
    run = parse(result)
    start = result.stderr.find('{"jemalloc"')
    if start < 0:
        raise RuntimeError("counting allocations needs a build with jemalloc")
    arenas = json.JSONDecoder().raw_decode(result.stderr, start)[0]["jemalloc"]["stats.arenas"]
    calls = sum(arenas["merged"][size]["nrequests"] for size in ("small", "large"))
    return {**run, "rss_kib": samples, "allocations": calls}


def long_run(stage: Stage, arguments: Sequence[str]) -> Run:
    """A short run gives the allocations of starting and reporting, to take from a long run's."""
    short, long = (_watch_memory(stage, 10, [*arguments, "--requests", str(requests)])
                   for requests in (_MEMORY_REQUESTS // 100, _MEMORY_REQUESTS))
    # The last sample may have caught the program shutting down.
    samples = long["rss_kib"][:-1]
    if len(samples) < 2:
        raise RuntimeError("the run was too short to sample")
    added = max(long["allocations"] - short["allocations"], 0)
    return {**long, "allocations_per_million": 1e6 * added / (long["ops"] - short["ops"]),
            "rss_growth": max(samples) / samples[0]}


def idle_connections(stage: Stage, arguments: Sequence[str]) -> Run:
    """Each run has room for its own connections only, so memory set aside for them counts too."""
    counts = (10, 1000)
    few, many = (_watch_memory(stage, nodes, [*arguments, "--max-connections", str(nodes)])
                 for nodes in counts)
    if many["counters"]["connections_opened"] != counts[1]:
        raise RuntimeError(f"not every connection opened: {many['counters']}")
    added = many["rss_kib"][0] - few["rss_kib"][0]
    return {**many, "connection_kb": added * 1.024 / (counts[1] - counts[0])}
