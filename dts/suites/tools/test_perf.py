"""arcline-perf tells the truth: about stalls, failures and wrong values."""

import os
import pty
import signal
import subprocess
import time

import pytest

from dts.framework import wait_until

PATIENT = ["--timeout", "30s", "--stall-timeout", "30s"]


@pytest.fixture
def perf(socket_client):
    def run(servers, *args, status=0):
        return socket_client.run("arcline-perf", "--servers", servers, "--json", *PATIENT,
                                 *args).check(status).json()

    return run


@pytest.fixture
def start_perf(socket_client, cleanup):
    """Returns once the measurement is under way. It runs until it is interrupted."""
    def start(node, *args):
        served = node.stats()["cmd_get"]
        process = cleanup.enter_context(socket_client.start(
            "arcline-perf", "--servers", node.name, "--json", "--test-time", 600, *PATIENT, *args))
        wait_until(lambda: node.stats()["cmd_get"] > served, "the first get")
        return process

    return start


def interrupt(process, status=0):
    process.signal(signal.SIGINT)
    return process.wait().check(status).json()


def test_its_counts_are_the_servers(client, start_node):
    nodes = [start_node(), start_node()]
    servers = ",".join(node.name for node in nodes)
    result = client.run("arcline-perf", "--servers", servers, "--json",
                        *PATIENT, "--prefill", "--verify", "--key-maximum", 500, "--ratio", "1:4",
                        "--data-size-range", "0-3000", "--key-pattern", "Z:G", "--requests", 4000,
                        "--pipeline", 64, "--workers", 2).check().json()
    assert [result[name] for name in ("ops", "hits", "stored", "misses", "errors", "mismatches")] \
        == [4000, 3200, 800, 0, 0, 0]
    assert result["counters"]["requests_completed"] == 4500
    for node in nodes:
        stats, operations = node.stats(), result["nodes"][node.name]["operations"]
        assert operations["get"]["ops"] == stats["get_hits"]
        assert operations["set"]["ops"] == stats["cmd_set"] - stats["curr_items"]


def test_a_closed_loop_obeys_littles_law(perf, node):
    """Sharing readings of the clock among replies must lose no time and add none."""
    result = perf(node.name, "--pipeline", 256, "--test-time", 0.3)
    in_flight = result["latency_us"]["mean"] * result["ops"] / 1e6
    assert 256 * 0.3 * 0.99 <= in_flight <= 256 * result["seconds"] * 1.01


@pytest.mark.parametrize("arrival", ["fixed", "poisson"])
def test_an_open_loop_offers_its_rate(perf, node, arrival):
    result = perf(node.name, "--rate", 20000, "--arrival", arrival, "--test-time", 0.2,
                  "--workers", 2)
    assert abs(result["ops"] - 4000) <= (2 if arrival == "fixed" else 320)
    assert result["seconds"] >= 0.2


@pytest.mark.parametrize("room", [[], ["--pipeline", 1], ["--queue-limit", 2]], ids=str)
def test_a_paused_server_shows_in_the_open_loops_percentiles(start_perf, node, tmp_path, room):
    """Also when the requests that fall due meanwhile cannot be sent."""
    process = start_perf(node, "--rate", 1000, "--hgrm", tmp_path / "out.hgrm", *room)
    with node.paused():
        wait_until(lambda: "\tT" in node.host.shell(f"cat /proc/{node.process.pid}/status"),
                   "the server to stop")
        time.sleep(0.1)
    time.sleep(0.1)
    result = interrupt(process)

    assert result["interrupted"] and result["latency_us"]["max"] >= 98_000
    rows = [line.split() for line in (tmp_path / "out.hgrm").read_text().splitlines()[2:-3]]
    # One fell due each millisecond, so 100 - n of them waited n ms. Lines are at most 10% apart.
    for waited in (10, 50, 90):
        beyond = result["ops"] - max((int(row[2]) for row in rows if float(row[0]) < waited * 1000),
                                     default=0)
        assert beyond >= 98 - waited
    within = [latency for percent, latency in result["latency_curve"]
              if result["ops"] * (100 - percent) / 100 <= 45]
    assert min(within) >= 50_000


def test_timeouts_are_counted_and_stay_in_the_latency(perf, start_peer):
    silent = start_peer()
    result = perf(silent.name, "--timeout", "50ms", "--timeout-limit", 0, "--requests", 20,
                  "--pipeline", 10, status=3)
    assert (result["errors_by_status"], result["ops"], result["ops_per_sec"]) \
        == ({"timeout": 20}, 20, 0)
    assert result["nodes"][silent.name]["errors"] == 20
    assert result["latency_us"]["min"] >= 49_000


def test_requests_that_never_found_room_are_failures(perf, start_peer):
    result = perf(start_peer().name, "--timeout", "600ms", "--rate", 1000, "--test-time", 0.1,
                  "--pipeline", 1, status=3)
    assert result["ops"] == result["errors"] == 100
    assert result["errors_by_status"]["queue_full"] >= 97
    assert result["latency_us"]["p50"] >= 1_000_000


@pytest.mark.parametrize("way", [[], ["--region"]], ids=str)
def test_refused_requests_are_sent_later_and_keep_their_node(perf, start_node, way):
    nodes = [start_node(), start_node()]
    result = perf(",".join(node.name for node in nodes), "--prefill", "--key-maximum", 50,
                  "--verify", "--rate", 100_000, "--requests", 300, "--queue-limit", 4, *way)
    assert result["hits"] + result["stored"] == 300
    for node in nodes:
        assert result["nodes"][node.name]["operations"]["get"]["ops"] == node.stats()["get_hits"]


def test_a_dead_node_ends_on_time(perf, topology):
    result = perf(f"{topology.server().address}:{topology.unused_tcp_port()}", "--test-time", 0.1,
                  "--pipeline", 64, status=3)
    assert result["errors_by_status"]["node_down"] == result["ops"] > 0


def test_an_interrupt_does_not_wait_for_a_stalled_server(start_perf, node):
    process = start_perf(node, "--pipeline", 8, "--timeout", "1h", "--stall-timeout", "1h")
    with node.paused():
        time.sleep(0.1)
        assert interrupt(process, status=3)["errors_by_status"] == {"closed": 8}


WRONG = {
    "another key's": lambda value, other: other,
    "truncated": lambda value, other: value[:-1],
    "emptied": lambda value, other: b"",
    "spliced": lambda value, other: value[:24] + other[24:],
    "last bit": lambda value, other: value[:-1] + bytes([value[-1] ^ 1]),
}


@pytest.mark.parametrize("fault", WRONG)
def test_a_wrong_value_fails_the_run(perf, node, start_peer, fault):
    workload = ["--data-size", 50, "--key-maximum", 3, "--key-pattern", "S", "--ratio", "0:1"]
    perf(node.name, *workload, "--prefill", "--test-time", 0)
    values = {f"memtier-{i}".encode(): node.get(f"memtier-{i}") for i in (1, 2, 3)}
    values[b"memtier-2"] = WRONG[fault](values[b"memtier-2"], values[b"memtier-3"])

    def serve(connection):
        while True:
            key = connection.command().split()[1]
            value = values[key]
            connection.send(b"VALUE %b 0 %d\r\n%b\r\nEND\r\n" % (key, len(value), value))

    result = perf(start_peer(serve).name, *workload, "--verify", "--requests", 9, status=3)
    assert (result["hits"], result["mismatches"], result["errors"]) == (9, 3, 0)


def test_warm_up_is_not_measured_and_misses_are_not_failures(perf, node):
    result = perf(node.name, "--warmup", 0.1, "--requests", 50, "--ratio", "0:1")
    assert result["misses"] == result["ops"] == 50 < node.stats()["get_misses"]


def test_flags_override_a_preset(perf, node):
    result = perf(node.name, "--key-maximum", 20, "--ratio", "1:1", "--preset", "arcus-1:9",
                  "--requests", 10)
    assert (result["hits"], result["stored"], len(node.get("memtier-20"))) == (5, 5, 50)


def test_a_sweep_stops_below_what_the_server_can_take(socket_client, start_peer):
    def serve(connection):
        while connection.command():
            time.sleep(0.01)
            connection.send(b"END\r\n")

    result = socket_client.run(
        "arcline-perf", "--servers", start_peer(serve).name, "--json", *PATIENT, "--ratio", "0:1",
        "--merge-gets", "off", "--rate", 100, "--test-time", 0.1, "--sweep-p99", "250ms",
        "--sweep-steps", 1)
    sweep = result.json()["sweep"]
    passed = [step["rate"] for step in sweep["steps"] if step["within_limit"]]
    assert sweep["max_rate"] == max(passed, default=0) < 400
    result.check(0 if passed else 1)
    for step in sweep["steps"]:
        assert step["within_limit"] == (step["latency_us"]["p99"] <= 250_000)


def test_a_sweep_that_finds_no_rate_says_so(socket_client, node):
    result = socket_client.run("arcline-perf", "--servers", node.name, *PATIENT, "--test-time",
                               0.01, "--sweep-p99", "1ns", "--sweep-steps", 1).check(1)
    assert "No rate kept p99 within" in result.text


def test_a_terminal_gets_a_progress_line(network, socket_client, node):
    ours, theirs = pty.openpty()
    argv = socket_client.argv("arcline-perf", "--servers", node.name, *PATIENT, "--requests", 10)
    done = subprocess.run(network.client.command(argv), stdout=subprocess.PIPE, stderr=theirs,
                          timeout=60, check=True)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        assert terminal.read(1000).startswith(b"measuring: 0 s")
    assert done.stdout.startswith(b"Throughput")


@pytest.mark.parametrize("args, cause", [
    (["--pipelin", 2], "--pipelin"), (["--pipeline", 0], "pipeline"), (["--rate"], "rate"),
    (["--cpus", "0-"], "cpus"), (["--cpus", 1023], "CPU 1023"),
    (["--cpus", 0, "--workers", 2], "2 workers"), (["--hgrm", "/nowhere/out"], "/nowhere/out"),
    (["--prefill", "--data-size", "2MiB", "--max-value-size", "1MiB"], "0 of 10000 keys"),
])
def test_bad_usage_names_its_cause(socket_client, node, args, cause):
    result = socket_client.run("arcline-perf", "--servers", node.name, *args).check(2)
    assert cause in result.stderr and not result.stdout
