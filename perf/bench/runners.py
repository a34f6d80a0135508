"""How to run each kind of contestant once."""

import json
import math
from collections.abc import Sequence

from dts.framework import Client, Result, Unavailable, build_directory

from .model import Rig, Run, Runner, Stage

_SPYMEMCACHED = "/usr/share/java/spymemcached.jar"
# The JIT compiler needs far longer than a cache does.
_JAVA_WARMUP_FACTOR = 6


def patience(rig: Rig) -> float:
    return 120 + 100 * rig.duration


def timing(rig: Rig) -> list[str]:
    return ["--test-time", f"{rig.duration:f}", "--warmup", f"{rig.duration / 5:f}"]


def parse(result: Result) -> Run:
    """A run that counted errors is still a result. One that printed nothing is not."""
    if not result.stdout:
        cause = "; ".join(line[:200] for line in result.stderr.splitlines()[-3:])
        raise RuntimeError(f"exit status {result.status}: {cause}")
    # memtier_benchmark 2.2 can write a comma before a closing brace.
    run: Run = json.loads(result.text.replace(",}", "}"))
    return run


def driver_arguments(rig: Rig, driver: str) -> list[str]:
    if driver == "socket":
        return ["--driver", "socket"]
    port = rig.topology.port()
    if bool(port.eal) != (driver == "NIC"):
        raise Unavailable(f"needs a port given by '{'iface' if port.eal else 'eal'}'")
    return port.arguments() + ([] if port.eal else ["--iface-driver", driver])


def arcline(driver: str) -> Runner:
    """The worker has the client's CPU to itself; the other threads go on the helper's."""
    def run(stage: Stage, arguments: Sequence[str]) -> Run:
        rig = stage.rig
        return parse(Client(rig.topology, cpus=rig.helper_cpu).run(
            "arcline-perf", *driver_arguments(rig, driver), "--cpus", rig.client_cpu, "--json",
            *stage.arguments, *timing(rig), *arguments, timeout=patience(rig)))

    return run


def peer(program: str) -> Runner:
    def run(stage: Stage, arguments: Sequence[str]) -> Run:
        rig = stage.rig
        try:
            return parse(Client(rig.topology, cpus=rig.client_cpu).run(
                program, "--json", *stage.arguments, *timing(rig), *arguments,
                timeout=patience(rig)))
        except FileNotFoundError as error:
            raise Unavailable(str(error)) from None

    return run


def require(rig: Rig, test: str, what: str) -> None:
    if rig.topology.client.run("sh", "-c", test).status != 0:
        raise Unavailable(f"needs {what}")


def spymemcached(stage: Stage, arguments: Sequence[str]) -> Run:
    rig = stage.rig
    require(rig, f"command -v javac && test -f {_SPYMEMCACHED}", "a JDK and libspymemcached-java")
    folder = f"{rig.topology.build or build_directory()}/perf"
    source = f"{folder}/Spymemcached.java"
    # Run from source, it would have the JIT compiler busy with javac rather than with the client.
    if rig.topology.client.run("test", f"{folder}/Spymemcached.class", "-nt", source).status != 0:
        rig.topology.client.run("javac", "-cp", _SPYMEMCACHED, source).check()
    return parse(rig.topology.client.run(
        "java", "-XX:-UsePerfData", "-Xms512m", "-cp", f"{_SPYMEMCACHED}:{folder}", "Spymemcached",
        *stage.arguments, "--test-time", rig.duration,
        "--warmup", _JAVA_WARMUP_FACTOR * rig.duration, *arguments,
        cpus=rig.client_cpu, timeout=patience(rig)))


def memtier(stage: Stage, arguments: Sequence[str]) -> Run:
    rig = stage.rig
    require(rig, "command -v memtier_benchmark", "memtier_benchmark on the PATH")
    _, server, *size = stage.arguments
    address, port = server.split(":")
    seconds = math.ceil(rig.duration)
    stats = parse(rig.topology.client.run(
        "memtier_benchmark", "-s", address, "-p", port, "-P", "memcache_text", "-t", 1, "-c", 1,
        "--key-minimum", 1, "--key-maximum", 10000, "--test-time", seconds, "--hide-histogram",
        "--print-percentiles", "50,99,99.9,99.99", "--out-file", "/dev/null",
        "--json-out-file", "/dev/stdout", *size, *arguments,
        cpus=rig.client_cpu, timeout=patience(rig)))["ALL STATS"]
    totals, milliseconds = stats["Totals"], stats["Totals"]["Percentile Latencies"]
    # Its own figure counts a multi-get once.
    rates = {"hits": totals["Hits/sec"], "misses": totals["Misses/sec"],
             "stored": stats["Sets"]["Ops/sec"]}
    points = {"p50": "p50.00", "p99": "p99.00", "p999": "p99.90", "p9999": "p99.99"}
    return {"client": "memtier_benchmark", "ops_per_sec": sum(rates.values()), "errors": 0,
            "mismatches": 0, **{name: round(rate * seconds) for name, rate in rates.items()},
            "latency_us": {ours: 1000 * milliseconds[theirs] for ours, theirs in points.items()}}


def micro(stage: Stage, arguments: Sequence[str]) -> Run:
    rig = stage.rig
    times = parse(Client(rig.topology, cpus=rig.client_cpu).run(
        "perf-micro", "--json", "--test-time", f"{rig.duration:f}", "--only", *arguments,
        timeout=patience(rig)))
    if not times:
        raise Unavailable("this CPU lacks the instructions")
    return {"ns_per_op": times[arguments[0]]}
