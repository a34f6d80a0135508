"""What a caller sees when a real node dies, hangs or is cut off. docs/failures.md has the rules."""

import functools
import time

import pytest

from dts.framework import Connection, wait_until
from dts.helpers.failure_programs import ANSWERS, Console, Load, keys_by_node, outcomes, servers

# A silent node is soon marked down, and soon tried again. No request times out unless a test asks.
BRISK = ("--connect-timeout", "500ms", "--reconnect-delay", "100ms", "--timeout", "30s")
PROBING = (*BRISK, "--probe-interval", "50ms")
PATIENT = ("--connect-timeout", "30s", "--stall-timeout", "30s")


@pytest.fixture
def console(dpdk_client, cleanup):
    return lambda *args: cleanup.enter_context(Console(dpdk_client, *args))


@pytest.fixture
def pair(topology, start_node, dpdk_client):
    """Two nodes on two hosts, each with `key`, which it owns."""
    nodes = [start_node(topology.server(i)) for i in range(2)]
    owned = keys_by_node(dpdk_client, "--servers", servers(*nodes))
    for node in nodes:
        node.key = owned[node.name][0]
    return nodes


def in_mode(console, pair, mode):
    client = console("--servers", servers(*pair), "--failure-mode", mode, *PROBING).connected()
    assert client.ask(f"set {pair[0].key} 1", f"set {pair[1].key} other") == ["ok", "ok"]
    return client


def test_by_default_a_write_to_a_cut_off_node_fails_and_does_not_move(console, topology, pair):
    node, other = pair
    client = in_mode(console, pair, "cancel")
    with topology.partition(node.host):
        client.expect("node_down", node=node.name)
        assert client.ask(f"set {node.key} 2", f"get {node.key} {other.key}") == [
            "node_down", "node_down", "other"]
    client.expect("node_up", 2, node=node.name)
    assert client.ask(f"get {node.key}") == ["1"]
    assert other.get(node.key) is None


def test_retry_waits_for_the_node_and_keeps_the_order(console, topology, pair):
    node, other = pair
    client = in_mode(console, pair, "retry")
    with topology.partition(node.host):
        client.expect("node_down", node=node.name)
        calls = client.send(f"get {node.key}", f"set {node.key} 2", f"incr {node.key}",
                            f"get {node.key}")
        assert client.ask(f"get {other.key}") == ["other"]
        assert client.records("reply", since=calls[0]["at"], node=node.name) == []
    assert outcomes(client.replies(*calls)) == ["1", "ok", "ok", "3"]
    assert other.get(node.key) is None


def test_redistribute_moves_the_key_and_has_the_documented_stale_read(console, topology, pair):
    node, other = pair
    client = in_mode(console, pair, "redistribute")
    with topology.partition(node.host):
        client.expect("node_down", node=node.name)
        assert client.ask(f"set {node.key} 2", f"get {node.key}") == ["ok", "2"]
    assert other.get(node.key) == b"2"
    client.expect("node_up", 2, node=node.name)
    assert client.ask(f"get {node.key}") == ["1"]


@pytest.mark.parametrize("mode, last_get", [
    ("cancel", "connection_lost"), ("retry", "not_found"), ("redistribute", "not_found")])
@pytest.mark.nic
def test_what_was_in_flight_to_a_node_that_dies(console, pair, mode, last_get):
    node, other = pair
    client = console("--servers", servers(*pair), "--failure-mode", mode, "--timeout", "30s",
                     *PATIENT).connected()
    with node.paused():
        calls = client.send(f"get {node.key}", f"set {node.key} 1", f"get {node.key}")
        assert client.ask(f"get {other.key}") == ["not_found"]  # So the others have been sent.
        node.kill()
    client.expect("node_down", node=node.name)
    node.start()
    assert outcomes(client.replies(*calls)) == ["connection_lost", "connection_lost?", last_get]
    assert node.get(node.key) is None and other.get(node.key) is None


@pytest.mark.parametrize("mode", ["cancel", "retry", "redistribute"])
def test_an_increment_whose_reply_is_lost_is_applied_once(console, topology, pair, mode):
    node, other = pair
    node.set(node.key, b"0")
    other.set(node.key, b"0")
    client = console("--servers", servers(*pair), "--failure-mode", mode, *BRISK,
                     "--timeout", "500ms", "--stall-timeout", "100ms").connected()
    with topology.drop(f"ip saddr {node.host.address} ip daddr {topology.port().address}"):
        assert client.ask(f"incr {node.key}") == ["timeout?"]
        client.expect("node_down", node=node.name)
    client.expect("node_up", 2, node=node.name)
    assert client.ask(f"get {node.key}") == ["1"]
    assert other.get(node.key) == b"0"


def test_a_multi_get_reports_on_each_key(console, dpdk_client, topology, start_node):
    well, silent, dead = nodes = [start_node(topology.server(i)) for i in range(3)]
    owned = keys_by_node(dpdk_client, "--servers", servers(*nodes))
    for key in owned[well.name][:5]:
        well.set(key, b"v")
    client = console("--servers", servers(*nodes), *PATIENT).connected()
    dead.kill()
    client.expect("node_down", node=dead.name)
    with topology.partition(silent.host):
        assert client.ask("get " + " ".join(k for n in nodes for k in owned[n.name][:10])) == (
            ["v"] * 5 + ["not_found"] * 5 + ["timeout"] * 10 + ["node_down"] * 10)
    assert {event["node"] for event in client.records("node_down")} == {dead.name}


def test_a_node_that_does_not_read_fills_a_bounded_queue_which_empties_again(console, node):
    client = console("--servers", node.name, "--queue-bytes", "4M", "--timeout", "30s",
                     *PATIENT).connected()
    with node.paused():
        first, = client.send("flood k")
        assert first["status"] == "queue_full"
        assert 3e6 < first["replies"] * 100_000 <= 4 << 20
    assert set(outcomes(client.replies(first))) == {"ok"}
    assert client.send("flood k")[0]["replies"] == first["replies"]


def test_a_full_queue_for_a_node_that_only_greets_ends_by_the_deadline(console, start_peer):
    client = console("--servers", start_peer().name, "--failure-mode", "retry", "--queue-limit", 8,
                     "--timeout", "100ms", "--timeout-limit", 0, *PATIENT).connected()
    assert client.ask(*["get k"] * 9) == ["timeout"] * 8 + ["queue_full"]


def test_one_deadline_covers_retries_and_a_greeting_does_not_end_the_back_off(console, start_peer):
    peer = start_peer(Connection.command)  # It hangs up on the first request.
    began = time.monotonic()
    client = console("--servers", peer.name, "--failure-mode", "retry", "--timeout", "100ms",
                     "--reconnect-delay", "800ms")
    while len(peer.connections) < 5:
        assert client.ask("get k") in (["timeout"], ["connection_lost"])
    # Each delay is at least three quarters of 50, 100, 200 and 400 ms.
    assert time.monotonic() - began > 0.75 * 0.75


@pytest.mark.parametrize("rule, harmless, cause", [
    (("--timeout-limit", 5), 4, "timeout-limit"),
    (("--timeout-limit", 0, "--timeout-share", 5), 5, "timeout-share"),
])
def test_timeouts_reset_a_connection_only_at_the_limit(console, node, rule, harmless, cause):
    # So long a back-off makes the first reset show as an event.
    client = console("--servers", node.name, "--timeout", "100ms", "--reconnect-delay", "1h",
                     *PATIENT, *rule).connected()
    with node.paused():
        assert client.ask(*["get k"] * harmless) == ["timeout"] * harmless
        assert client.ask("get k") == ["timeout"]
        assert cause in client.expect("node_down")[0]["detail"]
        assert client.ask("get k") == ["node_down"]


def test_one_unanswered_request_resets_a_silent_connection(console, node):
    client = console("--servers", node.name, "--timeout", "100ms", "--stall-timeout", "300ms",
                     "--reconnect-delay", "1h").connected()
    with node.paused():
        assert client.ask("get k") == ["timeout"]
        assert "no reply for 300 ms" in client.expect("node_down")[0]["detail"]


def test_only_probes_find_a_hung_node_without_traffic(dpdk_client, socket_client, node):
    with (Console(dpdk_client, "--servers", node.name, *PROBING) as probing,
          Console(socket_client, "--servers", node.name, *BRISK) as passive):
        probing.connected()
        passive.connected()
        with node.paused():
            probing.expect("node_down")
        probing.expect("node_up", 2)
        assert passive.records("node_down") == []
        assert probing.ask("get k") == ["not_found"]


def test_start_up_names_missing_nodes_and_can_leave_them_out(dpdk_client, pair):
    dead, well = pair
    dead.kill()
    start = functools.partial(Console, dpdk_client, "--servers", servers(*pair), "--timeout", "30s")
    with start() as client:
        client.expect("node_up")
        call, = client.send("wait 50")
        assert call["status"] == "node_down"
        assert dead.name in call["detail"] and well.name not in call["detail"]
    with start("--startup-check", "on") as client:
        assert client.connected().ask(f"set {dead.key} v") == ["ok"]
        assert f"leaving out {dead.name}" in client.process.stderr
    assert well.get(dead.key) == b"v"
    well.kill()
    with start("--startup-check", "on").process as process:
        assert dead.name in process.wait().check(3).stderr


@pytest.mark.parametrize("limit, expected",
                         [("30s", ["ok", "v"]), ("100ms", ["closed?", "closed"])])
def test_closing_drains_up_to_its_limit(console, node, limit, expected):
    client = console("--servers", node.name, "--timeout", "30s", "--shutdown-timeout", limit,
                     *PATIENT).connected()
    with node.paused():
        calls = client.send("set k v", "get k")
        client.process.stdin.close()
        client.expect("closing" if limit == "30s" else "closed")
    assert outcomes(client.replies(*calls)) == expected


@pytest.mark.nic
def test_a_removed_node_answers_what_it_was_sent(console, service, node):
    service.register(node)
    client = console(*service.arguments, "--timeout", "30s", "--drain-timeout", "30s",
                     "--startup-timeout", "60s", *PATIENT).connected()
    with node.paused():
        calls = client.send("set k v", "get k")
        service.unregister(node)
        client.expect("node_removed")
        assert client.ask("get k") == ["no_nodes"]
    assert outcomes(client.replies(*calls)) == ["ok", "v"]
    wait_until(lambda: node.stats()["curr_connections"] == 1, "the drained connection to close")


@pytest.mark.parametrize("mode", ["cancel", "retry"])
def test_under_load_a_partition_makes_no_key_stale(dpdk_client, topology, pair, mode):
    node, other = pair
    with Load(dpdk_client, "--servers", servers(*pair), "--failure-mode", mode, *BRISK,
              "--timeout", "1s", strict=True) as load, load.undisturbed(other):
        load.await_replies(node)
        began = topology.client.monotonic()  # A slow start may have marked it down before.
        with topology.partition(node.host):
            load.expect("node_down", load.WORKERS, since=began, node=node.name)
        load.await_replies(node, count=500)
    assert load.records("tally")[-1]["unknown"] > 0


@pytest.mark.parametrize("sharding", ["mesh", "owner"])
def test_a_redistributed_reply_names_the_node_that_gave_it(dpdk_client, pair, sharding):
    dead, other = pair
    dead.kill()
    with Load(dpdk_client, "--servers", servers(*pair), "--failure-mode", "redistribute",
              "--sharding", sharding, "--timeout", "30s", strict=True) as load:
        load.await_replies(other, count=500)
        assert load.by_node().get(dead.name, {}).keys().isdisjoint(ANSWERS)
