"""Whole clusters that break under checked load, over DPDK."""

import contextlib
import os
import random
import signal
import time

import pytest

from dts.framework import ROOT, Client, Service, ZooKeeper, sanitized_build, wait_until
from dts.helpers.failure_programs import ANSWERS, Load, keys_by_node, servers
from dts.helpers.text_protocol import PATIENT

SEED = int(os.environ.get("ARCLINE_CHAOS_SEED", 0))
SECONDS = float(os.environ.get("ARCLINE_CHAOS_SECONDS", 15))
RUNS = int(os.environ.get("ARCLINE_CHAOS_RUNS", 6))
MODES = ("cancel", "retry", "redistribute")
SHARDINGS = ("mesh", "owner")


def test_a_lost_data_centre_disturbs_no_other_and_rejoins(topology, dpdk_client, start_node,
                                                          cleanup):
    hosts = [topology.zookeeper_host(i) for i in range(3)]
    ensemble = cleanup.enter_context(ZooKeeper(topology, hosts))
    sites = {member: [start_node(topology.server(2 * i + j)) for j in range(2)]
             for i, member in enumerate(ensemble.members)}
    # The worst site to lose has the leader.
    leader = next(member for member in sites if "Mode: leader" in member.ask("srvr"))
    lost = sites.pop(leader)
    survivors = [node for nodes in sites.values() for node in nodes]
    ensemble.kazoo.set_hosts(servers(*sites))
    ensemble.kazoo.restart()
    service = Service(ensemble, "sites")
    service.register(*survivors, *lost)
    owners = keys_by_node(dpdk_client, *service.arguments, "--startup-timeout", "60s")
    load = cleanup.enter_context(Load(dpdk_client, *service.arguments, "--timeout", "3s",
                                      "--zk-session-timeout", "3s", "--startup-timeout", "60s"))
    load.await_replies(*lost)

    def has_new_leader():
        with contextlib.suppress(OSError):
            return any("Mode: leader" in member.ask("srvr") for member in sites)

    with load.undisturbed(*survivors):
        with topology.partition(leader.host, *(node.host for node in lost)):
            load.await_replies(*lost, status="timeout", count=1)
            wait_until(has_new_leader, "an election")
            # A request that still waited for a lost node would move to a survivor with what is
            # left of its time, and could count as a timeout there.
            load.expect("node_down", len(lost) * load.WORKERS)
            # memcached has no session, so the harness does what its expiry would.
            for node in lost:
                service.kazoo.retry(service.kazoo.delete, service.znode(node), recursive=True)
            load.expect("node_removed", len(lost) * load.WORKERS)
            after = keys_by_node(dpdk_client, "--zk", servers(*sites), "--service", service.code,
                                 "--startup-timeout", "60s")
            assert all(set(owners[node.name]) < set(after[node.name]) for node in survivors)
            load.await_replies(*survivors, count=300)
        leader.wait_ready()
        healed = topology.client.monotonic()
        service.register(*lost)
        load.expect("node_up", len(lost) * load.WORKERS, since=healed)
        load.await_replies(*lost)
    assert {event["node"] for event in load.records("node_removed")} == {n.name for n in lost}
    assert keys_by_node(dpdk_client, *service.arguments, "--startup-timeout", "60s") == owners


def test_a_slow_node_disturbs_no_other(topology, dpdk_client, start_node):
    slow, *healthy = nodes = [start_node(topology.server(i)) for i in range(4)]
    with Load(dpdk_client, "--servers", servers(*nodes), *PATIENT) as load:
        load.await_replies(*nodes)
        with load.undisturbed(*healthy), slow.slowed(0.2):
            load.await_replies(slow, count=20)
    assert load.counters["connections_failed"] == 0


@pytest.mark.parametrize("sharding", SHARDINGS)
def test_a_paused_client_blames_no_node(topology, dpdk_client, start_node, sharding):
    """Its requests may time out, but every node has answered by the time that it looks."""
    nodes = [start_node(topology.server(i)) for i in range(4)]
    with Load(dpdk_client, "--servers", servers(*nodes), *PATIENT, "--sharding", sharding,
              "--timeout", "1s", "--stall-timeout", "1s") as load:
        load.await_replies(*nodes)
        load.stand_still(1.2)
        load.await_replies(*nodes)
        statuses = set().union(*(+row for row in load.by_node().values()))
    assert statuses <= {*ANSWERS, "timeout"}
    assert load.counters["connections_failed"] == 0 and not load.records("node_down")


class Chaos:
    """Each fault is a context manager that takes a node. Two may be in force at once."""

    def __init__(self, topology, service, load):
        self.topology, self.service, self.load = topology, service, load
        self.faults = [self.kill, self.pause, self.partition, self.remove_and_add, self.expire,
                       self.lose_packets, self.slow_down, self.pause_client]

    @contextlib.contextmanager
    def kill(self, node):
        node.kill()
        yield
        node.start()

    def pause(self, node):
        return node.paused()

    def slow_down(self, node):
        return node.slowed(0.05)

    @contextlib.contextmanager
    def pause_client(self, _):
        """For longer than every timeout but its ZooKeeper session's."""
        self.load.stand_still(0.25)
        yield

    def partition(self, node):
        return self.topology.partition(node.host)

    def lose_packets(self, node):
        return self.topology.drop(*(f"ip {end} {node.host.address} numgen random mod 10 < 1"
                                    for end in ("saddr", "daddr")))

    @contextlib.contextmanager
    def remove_and_add(self, node):
        self.service.unregister(node)
        yield
        self.service.register(node)

    @contextlib.contextmanager
    def expire(self, _):
        """The client's session: the whole process stands still until ZooKeeper ends it."""
        self.load.process.signal(signal.SIGSTOP)
        wait_until(lambda: not self.service.clients(), "the session to expire")
        self.load.process.signal(signal.SIGCONT)
        yield

    def run(self, nodes, dice, seconds):
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            faults = dice.sample(self.faults, len(self.faults))
            for pair in zip(faults[::2], faults[1::2]):
                with contextlib.ExitStack() as stack:
                    for fault, node in zip(pair, dice.sample(nodes, 2)):
                        print(f"{time.monotonic():.3f} {fault.__name__} {node.name}")
                        stack.enter_context(fault(node))
                        time.sleep(dice.uniform(0, 0.35))


@pytest.fixture(scope="module")
def checked_client(topology):
    """With AddressSanitizer and its leak check, once `./run test` has made that build."""
    if topology.client.remote or not (ROOT / "build-asan").exists():
        return Client(topology, "dpdk")
    return Client(topology, "dpdk", build=sanitized_build("ASAN", "tests/failures/failure-load"))


@pytest.mark.parametrize("seed", range(SEED, SEED + RUNS))
def test_seeded_chaos(topology, checked_client, start_node, service, seed):
    """Any six seeds in a row cover every failure mode with both shardings."""
    nodes = [start_node(topology.server(i)) for i in range(4)]
    service.register(*nodes)
    with Load(checked_client, *service.arguments, "--failure-mode", MODES[seed % 3],
              "--sharding", SHARDINGS[seed % 2], "--connections-per-node", 1 + seed // 2 % 2,
              "--timeout", "100ms", "--stall-timeout", "150ms", "--connect-timeout", "200ms",
              "--reconnect-delay", "100ms", "--drain-timeout", "200ms",
              "--zk-session-timeout", "400ms", "--startup-timeout", "60s", seed=seed) as load:
        load.await_replies(*nodes)
        # A round of all the faults takes about 3 s, and the last one is finished.
        Chaos(topology, service, load).run(nodes, random.Random(seed), max(SECONDS / RUNS - 1, 0.1))
        load.await_replies(*nodes)
    assert load.counters["connections_failed"] > 0
    if SHARDINGS[seed % 2] == "mesh" and MODES[seed % 3] != "redistribute":
        assert load.records("tally")[-1]["undone"] == 0


def test_the_ledger_notices_a_wrong_value_and_a_wrong_count(dpdk_client, node):
    with pytest.raises(AssertionError, match="violation"):
        with Load(dpdk_client, "--servers", node.name, "--timeout", "30s") as load:
            old = wait_until(lambda: node.get("value0"), "a value")
            wait_until(lambda: node.get("value0") != old, "a newer value")

            def tampering_is_seen():
                node.set("value0", old)
                node.set("value1", old)
                node.ask(b"incr count256 1")
                return {v["kind"] for v in load.records("violation")} == {
                    "stale", "corrupt", "miscount"}

            wait_until(tampering_is_seen, "three kinds of violation")
