"""Ensembles, chroots, replication groups and standby clusters, as discovery sees them."""

import contextlib

import pytest

from dts.framework import Service, ZooKeeper, wait_until

A, B, C, D, E = (f"127.0.0.1:{port}" for port in range(1001, 1006))


@pytest.fixture
def replicated(zookeeper, service):
    """The same service code under /arcus_repl."""
    return Service(zookeeper, service.code, root="/arcus_repl")


def change(service, remove=(), add=()):
    together = service.kazoo.transaction()
    for name in remove:
        together.delete(f"{service.cache_list}/{name}")
    for name in add:
        together.create(f"{service.cache_list}/{name}")
    assert not any(isinstance(result, Exception) for result in together.commit())


def test_a_chroot_holds_the_list_and_the_registration(start_probe, zookeeper, service):
    inner = Service(zookeeper, service.code, root="/site/one/arcus")
    service.register(A)
    inner.register(B)
    probe = start_probe("--zk", f"{zookeeper.address}/site/one", "--service", service.code)
    probe.wait_view([B])
    wait_until(inner.clients, "a registration")
    assert service.clients() == []
    probe.stop()
    failure = start_probe("--zk", f"{zookeeper.address}/no", "--service", service.code).failure()
    assert f"has no /no/arcus/cache_list/{service.code}" in failure


def test_start_up_tries_each_member_in_turn_when_some_are_silent(start_probe, start_peer,
                                                                 zookeeper, service):
    members = ",".join([start_peer().name, start_peer().name, zookeeper.address])
    probes = [start_probe("--zk", members, "--service", service.code, "--zk-session-timeout", "90s")
              for _ in range(8)]
    for probe in probes:
        probe.wait_view([])
        probe.stop()
    assert 0 < max(probe.count("opening another") for probe in probes) <= 3


def test_a_flapping_list_ends_in_its_last_state(start_probe, service):
    service.register(A)
    probe = start_probe(*service.arguments)
    probe.wait_view([A])
    for _ in range(200):
        service.register(B)
        service.unregister(B)
    service.register(C)
    probe.wait_view([A, C])
    assert all(view in ([A], [A, B], [A, C]) for view in probe.views())
    probe.stop()


def test_the_loss_of_the_leader_and_then_of_the_quorum(start_probe, network, cleanup):
    hosts = [network.zookeeper_host(number) for number in range(3)]
    ensemble = cleanup.enter_context(ZooKeeper(network, hosts))
    service = Service(ensemble, "quorum")

    def add(node):
        def added():
            with contextlib.suppress(Exception):  # The harness loses its connection too.
                return ensemble.kazoo.ensure_path(f"{service.cache_list}/{node}")
        wait_until(added, "the ensemble to take a write")

    add(A)
    probe = start_probe(*service.arguments)
    probe.wait_view([A])
    leader, follower, _ = sorted(ensemble.members, key=lambda one: "leader" not in one.ask("srvr"))
    leader.kill()
    add(B)
    probe.wait_view([A, B])
    losses = probe.count("lost the connection")
    follower.kill()
    probe.wait_log("lost the connection", times=losses + 1)
    leader.start()
    add(C)
    probe.wait_view([A, B, C])
    assert probe.views() == [[A], [A, B], [A, B, C]]
    probe.stop()


def test_replication_is_preferred_and_registered_under(start_probe, service, replicated):
    service.register(E)
    replicated.register(f"g-1^M^{A}-a", f"g-1^S^{B}-b", f"g-1^S^{C}-c", f"g2^M^{D}-d", E)
    probe = start_probe(*service.arguments)
    probe.wait_clusters(f"{A}+{B}+{C} {D}")
    assert probe.count(f"skipping '{E}'") == 1
    wait_until(replicated.clients, "a registration")
    assert service.clients() == []
    probe.stop()


def test_an_invalid_group_keeps_its_state_or_stays_out(start_probe, replicated):
    change(replicated, add=[f"g^M^{A}", f"g^S^{B}", f"new^S^{C}"])
    probe = start_probe(*replicated.arguments)
    probe.wait_clusters(f"{A}+{B}")
    assert probe.count("group 'new' is not one master") == 1
    change(replicated, remove=[f"g^M^{A}", f"new^S^{C}"], add=[f"new^M^{C}"])
    probe.wait_clusters(f"{A}+{B} {C}")
    change(replicated, remove=[f"g^S^{B}"], add=[f"g^M^{B}", f"g^S^{A}"])
    probe.wait_clusters(f"{B}+{A} {C}")
    change(replicated, remove=[f"g^M^{B}", f"g^S^{A}"])
    probe.wait_clusters(C)
    probe.stop()


def test_a_switchover_moves_no_key_to_another_group(locate, replicated):
    keys = [f"key:{number}".encode() for number in range(300)]
    change(replicated, add=[f"g^M^{A}", f"g^S^{D}", f"h^M^{B}"])
    before = locate(keys, *replicated.arguments)
    change(replicated, remove=[f"g^M^{A}", f"g^S^{D}"], add=[f"g^M^{D}", f"g^S^{A}"])
    assert set(before) == {A, B}
    assert locate(keys, *replicated.arguments) == [D if one == A else one for one in before]


def test_one_thread_follows_every_kind_of_standby(start_probe, zookeeper, service, endpoint):
    other = Service(zookeeper, f"{service.code}-other")
    service.register(A)
    other.register(B)
    endpoint.publish(1, "n.test|127.0.0.1|1004")
    probe = start_probe(*service.arguments, "--standby", f"zk={other.code}@{zookeeper.address}; "
                        f"servers={C}; elasticache={endpoint.name}")
    probe.wait_clusters(A, B, C, D)
    other.register(E)
    service.unregister(A)
    probe.wait_clusters("", f"{B} {E}", C, D)
    probe.stop()


def test_start_up_waits_for_the_primary_though_a_standby_is_known(start_probe, service):
    service.register(A)
    probe = start_probe(*service.arguments, "--standby", f"servers={B}")
    probe.wait_view([A, B])
    assert probe.views() == [[A, B]]
    probe.stop()


def test_a_standby_is_enough_to_start_and_the_primary_joins_later(start_probe, endpoint):
    probe = start_probe("--elasticache", endpoint.name, "--elasticache-reconnect", "50ms",
                        "--elasticache-poll", "50ms", "--standby", f"servers={B}",
                        "--startup-timeout", "300ms")
    probe.wait_clusters("", B)
    assert probe.count("starting without the primary cluster: ElastiCache at") == 1
    endpoint.publish(1, "n.test|127.0.0.1|1001")
    probe.wait_clusters(A, B)
    probe.stop()


def test_a_dead_standby_does_not_stop_start_up_but_no_cluster_at_all_does(start_probe):
    dead = ["--standby", "zk=s@127.0.0.1:1"]
    probe = start_probe("--servers", A, *dead, "--startup-timeout", "600s")
    failure = start_probe("--elasticache", B, *dead, "--startup-timeout", "300ms").failure()
    assert f"ElastiCache at {B}: Connection refused" in failure
    probe.wait_clusters(A, "")
    probe.stop()
