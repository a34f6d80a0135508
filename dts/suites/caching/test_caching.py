"""Regions in several processes, against real servers, counting loads."""

import gzip
import json
import signal
import time

import pytest

from dts.framework import Client, wait_until
from dts.helpers.traffic import PATIENT


class Gateway:
    """A cache-driver process."""

    def __init__(self, process):
        self.process = process
        wait_until(lambda: b"ready" in process.stdout or not process.running, "the driver")
        assert process.running, process.stderr

    def lines(self, kind):
        whole = self.process.stdout.decode().split("\n")[:-1]
        return [line.partition(" ")[2] for line in whole if line.startswith(kind)]

    @property
    def loads(self):
        return self.lines("loading")

    def tell(self, *commands):
        self.process.stdin.write("".join(f"{command}\n" for command in commands).encode())

    def answers(self, count):
        wait_until(lambda: len(self.lines("answer")) >= count, f"{count} answers")
        return self.lines("answer")

    def ask(self, command):
        count = len(self.lines("answer")) + 1
        self.tell(command)
        return self.answers(count)[-1]

    def hold(self, key):
        """Reads a key until the front cache answers."""
        return wait_until(lambda: (answer := self.ask(f"get {key}")).endswith("front") and answer,
                          "a front-cache hit")


@pytest.fixture(params=["memcached", "arcus"])
def server(request, start_node):
    return start_node(arcus=request.param == "arcus")


@pytest.fixture
def start(topology, cleanup):
    def start_gateway(cluster, *settings, driver="socket"):
        source = cluster if isinstance(cluster, list) else ["--servers", cluster.name]
        return Gateway(cleanup.enter_context(Client(topology, driver).start(
            "cache-driver", *source, *PATIENT, "load-timeout=60s", *settings)))

    return start_gateway


def values(answers):
    return [answer.split()[0] for answer in answers]


def test_100_misses_in_4_processes_cause_1_load(start, server):
    gateways = [start(server, "lease=30s", driver=driver) for driver in ["dpdk"] + ["socket"] * 3]
    for gateway in gateways:
        gateway.tell("loader 150 fresh", *["load k"] * 25)
    assert [values(gateway.answers(25)) for gateway in gateways] == [["fresh"] * 25] * 4
    assert [load for gateway in gateways for load in gateway.loads] == ["miss"]
    assert server.get("k") == b"fresh"

    server.ask(b"delete k")
    began = time.monotonic()
    assert values([gateways[0].ask("load k")]) == ["fresh"]
    assert time.monotonic() - began < 25, "the lease was not released"


def test_a_killed_lease_holder_is_replaced_by_one_waiter(start, server):
    holder, *waiters = (start(server, f"lease={lease}") for lease in ("1s", "30s", "30s", "30s"))
    holder.tell("loader 600000 never", "load k")
    wait_until(lambda: holder.loads, "the first load")
    for waiter in waiters:
        waiter.tell("loader 150 second", *["load k"] * 10)
    holder.process.signal(signal.SIGKILL)
    assert [values(waiter.answers(10)) for waiter in waiters] == [["second"] * 10] * 3
    assert sum(len(waiter.loads) for waiter in waiters) == 1


def test_loads_are_shared_with_the_cluster_down(start, node):
    gateway = start(node)
    node.kill()
    gateway.tell("loader 500 v", *["load k"] * 25)
    assert gateway.answers(25) == ["v from loader"] * 25
    assert gateway.loads == ["miss"]


def test_a_stale_value_is_served_and_other_clients_read_it_unchanged(start, server):
    first, second = (start(server, "lifetime=1s", "serve-stale=on", "stale-lifetime=60s",
                           "lease=30s", "wait-for-store=on") for _ in range(2))
    first.tell("loader 0 old")
    assert first.ask("load k") == "old from loader"
    assert server.ask(b"get k") == b"VALUE k 0 3" and server.get("k") == b"old"
    wait_until(lambda: second.ask("get k").endswith("stale"), "the lifetime to end")
    for gateway in (first, second):
        gateway.tell("loader 300 new")
    assert second.ask("load k") == "old from cluster, stale"
    assert first.ask("load k") in ("old from cluster, stale", "new from cluster")
    wait_until(lambda: server.get("k") == b"new", "the refresh")
    assert sorted(first.loads + second.loads) == ["miss", "refresh"]


def test_sus_never_misses_in_ten_lifetimes_and_plain_caching_does(start, start_node):
    # A lifetime this short sees few requests, so beta is raised to where a miss is no accident.
    lifetime, runs = 2, []
    for rate, beta in ((100, 500), (10, 1000)):
        for refresh in ("sus", "off"):
            node = start_node()
            gateway = start(node, f"lifetime={lifetime}s", f"refresh={refresh}",
                            f"refresh-beta={beta}", "wait-for-store=on")
            runs.append((gateway, node, refresh, rate))
    for gateway, _, _, rate in runs:
        gateway.tell("loader 100 v", f"pace k {rate} {10 * lifetime * rate}")
    for gateway, node, refresh, rate in runs:
        assert set(values(gateway.answers(10 * lifetime * rate))) == {"v"}
        if refresh == "off":
            assert gateway.loads.count("miss") >= 8
            continue
        assert gateway.loads.count("miss") == 1 and gateway.loads.count("refresh") >= 10
        # Each refresh makes one cas of the value, and each load one more to release its lease.
        wait_until(lambda: node.stats()["cas_hits"] == 2 * len(gateway.loads) - 1,
                   "one write for each refresh")
        assert node.stats()["cas_badval"] == node.stats()["cas_misses"] == 0


def test_a_write_reaches_other_processes_within_the_bound(start, server):
    settings = ("front=f", "front-lifetime=600s", "invalidation-bound=400ms")
    writer, reader = (start(server, *settings, "invalidation=remove") for _ in range(2))
    deaf = start(server, *settings)
    for value in ("a", "b", "c"):
        assert writer.ask(f"set k {value}") == "ok"
        time.sleep(0.4)
        assert values([reader.ask("get k"), reader.hold("k")]) == [value, value]
        assert deaf.hold("k") == "a from front"


def test_a_lost_log_node_clears_the_front_cache(start, node):
    reader = start(node, "front=f", "front-lifetime=600s", "invalidation=remove",
                   "invalidation-bound=400ms")
    node.set("k", b"old")
    reader.hold("k")
    node.restart()
    node.set("k", b"new")
    time.sleep(0.4)
    assert reader.hold("k") == "new from front"


def test_a_region_follows_its_live_setting(start, topology, service, node):
    service.register(node)
    cluster = list(service.arguments)

    def put(**fields):
        setting = json.dumps({"target": "users", "expireTime": 600, "enable": True, **fields})
        Client(topology).run("arcline", *cluster, "region", "put", setting).check()

    put(prefix="one")
    gateway = start([*cluster, "--live-regions", "on"], "target=users", "front=f",
                    "wait-for-store=on")
    gateway.tell("loader 0 v")
    wait_until(lambda: gateway.ask("load k") and node.get("one:k"), "the first prefix")
    assert gateway.hold("k") == "v from front"

    put(prefix="one", enable=False)
    wait_until(lambda: gateway.ask("load k") == "v from loader", "the region to be disabled")
    loads, commands = len(gateway.loads), node.stats()["cmd_get"]
    assert [gateway.ask("load j"), gateway.ask("get k")] == ["v from loader", "not_found"]
    assert (len(gateway.loads), node.stats()["cmd_get"], node.get("one:j")) == (
        loads + 1, commands, None)

    put(prefix="two")
    wait_until(lambda: gateway.ask("load k") and node.get("two:k"), "the second prefix")


def test_the_example_loads_once(client, node):
    runs = [client.run("example-get-or-load", "--servers", node.name, *PATIENT,
                       "--shutdown-timeout", "30s").check().text for _ in range(2)]
    assert runs == ["loading 1815\n100 answers\n", "100 answers\n"]
    assert node.get("profile:1815") == b"Ada"


@pytest.mark.parametrize("way", ["borrow", "copy", "submit"])
def test_the_benchmark_times_hits_with_the_right_values(socket_client, node, way):
    arguments = ["--servers", node.name, *PATIENT, "--key-maximum", 300, "--verify"]
    socket_client.run("arcline-perf", *arguments, "--prefill", "--requests", 100,
                      "--idle-region").check()
    result = socket_client.run("perf-front", *arguments, "--way", way, "--test-time", 0.05)
    assert result.check().json()["hits"] > 0


def test_a_burst_of_large_loads_is_stored_as_gzip_and_read_back(socket_client, server):
    result = socket_client.run("perf-poll", "--servers", server.name, *PATIENT,
                               "--count", 12).check().json()
    assert (result["unexpected"], result["unstored"]) == (0, 0)
    assert len(gzip.decompress(server.get("poll:11"))) == 1000000


def test_values_do_not_wait_for_a_stopped_node_that_holds_their_metadata(start, start_node):
    healthy, stopped = start_node(), start_node()
    gateway = start(["--servers", f"{healthy.name},{stopped.name}"], "serve-stale=on")
    keys = [f"key{i}" for i in range(40)]
    assert {gateway.ask(f"set {key} v") for key in keys} == {"ok"}
    with stopped.paused():
        answers = {gateway.ask(f"get {key}") for key in keys if healthy.get(key)}
    assert "v from cluster, stale" in answers
    assert values(answers) == ["v"] * len(answers)
