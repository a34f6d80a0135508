"""What the benchmarks stand on: the responder, the peers' drivers and the verdicts."""

import contextlib
import socket
import time

import pytest

from dts.framework import Client
from perf.bench import memif, runners
from perf.bench.judge import Entry, judge
from perf.bench.model import Rig, Stage, Target
from perf.bench.scenarios import SCENARIOS
from perf.bench.steal import CpuTime, cpu_time, least_stolen, stolen_share

PATIENT = ["--timeout", "30s", "--stall-timeout", "30s", "--connect-timeout", "30s"]


@pytest.mark.parametrize("nodes, size, requests", [(100, 50, 50000), (2, 300000, 200)])
def test_the_responder_passes_verification_on_memif(topology, nodes, size, requests):
    with memif.far_end(topology, "perf-responder", "--eal", memif.eal("server"), "--ports", nodes,
                       "--ip", memif.RESPONDER_ADDRESS, "--data-size", size) as responder:
        result = Client(topology).run(
            "arcline-perf", *memif.client_arguments(nodes), *PATIENT, "--json", "--verify",
            "--ratio", "1:9", "--data-size", size, "--requests", requests,
            "--pipeline", requests // 10).check().json()
        totals = memif.stop(responder).check().json()
    assert (result["hits"], result["stored"]) == (totals["gets"], totals["sets"]) \
        == (requests * 0.9, requests * 0.1)
    assert (len(result["nodes"]), totals["connections"], totals["bad_frames"]) == (nodes, nodes, 0)


@contextlib.contextmanager
def responder_on_the_bridge(network, size):
    """Linux is its peer here, and the judge of its ARP, checksums and sequence numbers."""
    port = network.port()
    eal = f"--no-huge --no-pci --no-shconf -m 128 --vdev net_af_packet0,iface={port.iface}"
    with memif.far_end(network, "perf-responder", "--eal", eal, "--ip", port.address,
                       "--data-size", size) as responder:
        yield responder, port.address


def test_the_responder_survives_loss_and_reports_it(network, socket_client):
    with responder_on_the_bridge(network, 5000) as (responder, address), network.drop(
            f"ip saddr {address} ip length > 1000 numgen inc mod 100000 == 20",
            f"ip daddr {address} ip length > 1000 numgen inc mod 100000 == 3"):
        result = socket_client.run(
            "arcline-perf", "--servers", address, *PATIENT, "--json", "--verify", "--ratio", "1:1",
            "--data-size", 5000, "--requests", 20, "--pipeline", 2).check().json()
        assert network.dropped() == 2
        totals = memif.stop(responder).check().json()
    assert (result["hits"], totals["gets"], totals["sets"]) == (10, 10, 10)
    assert totals["retransmits"] > 0 and totals["bad_frames"] == 0


def test_the_responder_keeps_to_the_window(network):
    size = 200000
    with responder_on_the_bridge(network, size) as (_, address), \
            network.server().socket() as connection, \
            network.drop(f"ip saddr {address} ip length > 1300"):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 1200)
        connection.settimeout(60)
        connection.connect((address, 11211))
        connection.sendall(b"get k\r\n")
        connection.shutdown(socket.SHUT_WR)
        time.sleep(0.3)
        tcp_info_segs_in = slice(140, 144)
        info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 256)
        assert int.from_bytes(info[tcp_info_segs_in], "little") < 40
        with connection.makefile("rb") as replies:
            reply = replies.read()
        assert network.dropped() == 0
    assert reply.startswith(b"VALUE k 0 200000\r\n") and reply[18 + size:] == b"\r\nEND\r\n"


@pytest.mark.parametrize("runner, arguments", [
    (runners.peer("perf-socket"), "--merge-limit 8"),
    (runners.peer("perf-libmemcached"), "--sets buffered --verify"),
    (runners.spymemcached, ""),
], ids=["socket", "libmemcached", "spymemcached"])
def test_a_peer_does_the_work_that_it_reports(topology, socket_client, node, runner, arguments):
    def perf(*args):
        return socket_client.run("arcline-perf", "--servers", node.name, *PATIENT, *args).check()

    perf("--prefill", "--test-time", 0)
    stage = Stage(Rig(topology, 0.05, "", "", ""), ["--servers", node.name])
    run = runner(stage, f"--ratio 1:9 --pipeline 20 --warmup 0 {arguments}".split())
    stats = node.stats()
    # spymemcached's warm-up is at least one batch, and its bulk get drops repeated keys.
    assert run["hits"] > 0 and run["hits"] == pytest.approx(stats["get_hits"], rel=0.01, abs=18)
    assert run["stored"] == pytest.approx(stats["cmd_set"] - 10000, abs=2)
    assert not Entry([run]).faults()
    perf("--verify", "--ratio", "0:1", "--key-pattern", "S", "--requests", 10000, "--pipeline", 500)


def test_every_microbenchmark_runs(topology):
    times = Client(topology).run("perf-micro", "--json", "--test-time", 0.001).check().json()
    listed, = ({each.name for each in scenario.contestants}
               for scenario in SCENARIOS if scenario.name == "micro")
    assert listed - {"hash-avx2", "hash-avx512"} <= times.keys() <= listed


def test_targets_name_only_their_scenarios_contestants():
    for scenario in SCENARIOS:
        run = {target.metric: 1 for target in scenario.targets}
        entries = {each.name: Entry([run]) for each in scenario.contestants}
        assert len(entries) == len(scenario.contestants)
        for target in scenario.targets:
            assert judge(target, entries).value == 1


def test_a_verdict_sets_the_best_sound_subject_against_the_best_peer():
    def entry(*rates, errors=0):
        return Entry([{"ops_per_sec": rate, "errors": errors} for rate in rates])

    entries = {"a": entry(30, 1, 31), "b": entry(20), "faulty": entry(99, errors=1),
               "shown": entry(50), "slow peer": entry(5), "peer": entry(10), "absent": Entry()}

    def verdict(bound, *variants):
        found = judge(Target("", "ops_per_sec", "{}", ["slow peer", "peer", "absent"],
                             at_least=bound, variants=variants, beside=["shown"]), entries)
        return found.outcome, found.value

    assert verdict(3, "a", "b", "faulty") == ("met", 3)
    assert verdict(4, "a", "b", "faulty") == ("MISSED", 3)
    assert verdict(4, "faulty") == ("MISSED", 9.9)
    assert verdict(1, "absent") == ("not measured", None)


def test_steal_is_a_share_of_the_time_that_was_wanted(tmp_path):
    stat = tmp_path / "stat"
    stat.write_text("cpu  100 0 50 9000 7 0 10 40 0 0\ncpu0 1 1 1 1 1 1 1 1 0 0\n")
    before = cpu_time(stat)
    stat.write_text("cpu  150 0 70 9900 9 0 15 65 0 0\ncpu0 1 1 1 1 1 1 1 1 0 0\n")
    assert stolen_share(before, cpu_time(stat)) == 0.25
    assert stolen_share(before, before) == 0


@pytest.mark.parametrize("stolen, wrong, kept", [
    ([0], None, 0), ([50, 1], None, 1), ([50, 20, 90], None, 1), ([50], 0, 0)])
@pytest.mark.parametrize("fault", ["errors", "mismatches", "misses"])
def test_a_disturbed_run_is_repeated_unless_it_had_a_fault(stolen, wrong, kept, fault):
    readings = [time for ticks in stolen for time in (CpuTime(0, 0), CpuTime(100 - ticks, ticks))]
    runs = ({"attempt": i, fault: i == wrong} for i in range(9))
    assert least_stolen(lambda: next(runs), 2, lambda: readings.pop(0))["attempt"] == kept
    assert not readings


@pytest.mark.parametrize("stolen, disturbed", [([0, 0, 0.5], False), ([0, 0.5, 0.5], True)])
def test_a_verdict_against_a_disturbed_peer_says_so(stolen, disturbed):
    entries = {"ours": Entry([{"p99": 1, "stolen": 0}] * 3),
               "peer": Entry([{"p99": 9, "stolen": share} for share in stolen])}
    assert judge(Target("", "p99", "ours", ["peer"], at_most=1), entries).disturbed == disturbed


def test_a_ratio_pairs_the_runs_of_a_round():
    ours, theirs = (Entry([{"p50": value} for value in values])
                    for values in ([2, 20, 20], [1, 10, 1]))
    assert ours.ratio(theirs, "p50") == 2
