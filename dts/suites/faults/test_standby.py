"""Standby clusters, the replay queue and read-only mode, on real servers."""

import contextlib

import pytest

from dts.helpers.failure_programs import Console, Load, servers

BRISK = ("--connect-timeout", "400ms", "--reconnect-delay", "100ms", "--probe-interval", "50ms",
         "--failback-delay", "100ms")


@pytest.fixture
def clusters(topology, start_node):
    return [start_node(topology.server(i)) for i in range(2)]


@pytest.fixture
def console(dpdk_client, cleanup, clusters):
    primary, standby = clusters
    return lambda *args: cleanup.enter_context(
        Console(dpdk_client, "--servers", primary.name, "--standby", f"servers={standby.name}",
                "--failover-after", 3, "--timeout", "30s", *BRISK, *args)).connected()


@contextlib.contextmanager
def outage(topology, client, primary):
    """The block runs on the standby. The primary keeps its data, and then takes over again."""
    began = topology.client.monotonic()
    with topology.partition(primary.host):
        client.expect("node_down", since=began, node=primary.name)
        for _ in range(3):
            assert client.ask("get nothing") == ["node_down"]
        client.expect("cluster_switched", since=began, cluster=1)
        yield
    client.expect("cluster_switched", since=began, cluster=0)


def test_nothing_comes_back_stale_from_either_cluster(console, topology, clusters):
    primary, standby = clusters
    client = console()
    assert client.ask("set changed 1", "set deleted 1", "set kept 1") == ["ok"] * 3
    with outage(topology, client, primary):
        assert client.ask("set changed 2", "delete deleted", "get changed kept") == [
            "ok", "not_found", "2", "not_found"]
        assert (primary.get("changed"), standby.get("changed")) == (b"1", b"2")
    assert client.ask("get changed deleted kept", "set changed 3") == [
        "not_found", "not_found", "1", "ok"]
    with outage(topology, client, primary):
        assert client.ask("get changed") == ["not_found"]
    assert client.ask("get changed") == ["3"]
    assert client.records("outage_log_full") == []


def test_an_overflow_of_the_log_is_reported(console, topology, clusters):
    client = console("--outage-log", 4)
    assert client.ask(*(f"set k{i} old" for i in range(5))) == ["ok"] * 5
    with outage(topology, client, clusters[0]):
        assert client.ask(*(f"set k{i} new" for i in range(4))) == ["ok"] * 4
        assert client.records("outage_log_full") == []
        assert client.ask("set k4 new") == ["ok"]
        client.expect("outage_log_full")
    assert client.ask("get k0 k1 k2 k3 k4") == ["not_found"] * 4 + ["old"]
    client.close()
    assert client.counters["outage_log_overflows"] == 1


@pytest.mark.parametrize("first_back", [0, 1], ids=["primary", "standby"])
def test_writes_wait_while_no_cluster_can_be_reached(console, topology, clusters, first_back):
    client = console("--outage-queue", 4)
    assert client.ask("set a 0", "set b 0") == ["ok", "ok"]
    with topology.partition(clusters[1 - first_back].host):
        with topology.partition(clusters[first_back].host):
            client.expect("node_down", 2)
            assert client.ask("get a", "incr a", "get b") == ["node_down"] * 3
            assert client.ask("set a 1", "set b 1", "set a 2", "delete b", "set c 1") == (
                ["deferred"] * 4 + ["queue_full"])
        client.expect("node_up", 3)
        if first_back:
            client.expect("cluster_switched", cluster=1)
        assert client.ask("get a b c") == ["2", "not_found", "not_found"]
    if first_back:
        client.expect("cluster_switched", cluster=0)
        assert client.ask("get a b") == ["not_found"] * 2
    assert client.records("deferred_lost") == []


def test_read_only_sends_no_write_to_any_cluster(console, topology, clusters):
    for node in clusters:
        node.set("k", b"1")
    client = console("--read-only", "on", "--outage-queue", 4)
    requests = ("set k 2", "incr k", "delete k", "get k")
    assert client.ask(*requests) == ["read_only"] * 3 + ["1"]
    with outage(topology, client, clusters[0]):
        assert client.ask(*requests) == ["read_only"] * 3 + ["1"]
    assert [node.get("k") for node in clusters] == [b"1", b"1"]


def test_round_trips_under_load_return_nothing_stale(dpdk_client, topology, start_node):
    nodes = [start_node(topology.server(i)) for i in range(4)]
    primary, standby = nodes[:2], nodes[2:]
    with Load(dpdk_client, "--servers", servers(*primary), "--standby",
              f"servers={servers(*standby)}", "--timeout", "300ms", *BRISK, strict=True) as load:
        for _ in range(2):
            load.await_replies(*primary, count=500)
            with topology.partition(*(node.host for node in primary)):
                load.await_replies(*standby, count=500)
        load.await_replies(*primary, count=500)
    assert load.counters["keys_purged"] > 0 and load.counters["outage_log_overflows"] == 0
