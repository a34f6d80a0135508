"""A cluster that ZooKeeper manages, through the programs and under verified traffic."""

import signal
import time

import pytest

from dts.framework import ROOT, Client, wait_until
from dts.helpers.discovery_probe import Names


class Traffic:
    """arcline-perf, verifying every value. It is paced, to leave the servers a core."""

    def __init__(self, client, service, cleanup, *args):
        self.process = cleanup.enter_context(client.start(
            "arcline-perf", *service.arguments, "--verify", "--json", "--ratio", "1:3",
            "--key-maximum", 500, "--rate", 2000, "--test-time", 600, "--timeout", "30s",
            "--startup-timeout", "60s", "--log-level", "info", *args))

    def wait_reaching(self, *nodes):
        for node in nodes:
            goal = node.stats()["get_hits"] + 20
            self._wait(lambda: node.stats()["get_hits"] >= goal, f"hits on {node.name}")

    def wait_log(self, text, times=1):
        self._wait(lambda: self.process.stderr.count(text) >= times, f"'{text}' in the log")

    def _wait(self, condition, what):
        wait_until(lambda: not self.process.running or condition(), what)
        assert self.process.running, self.process.stderr

    def finish(self):
        """Checks that no value was wrong, and returns the errors by status."""
        self.process.signal(signal.SIGINT)
        report = self.process.wait().json()
        assert report["hits"] > 0 and report["mismatches"] == 0
        return report["errors_by_status"]


def connections(node, network):
    """The client's ends of its connections to node."""
    lines = node.host.shell(f"ss -Htn state established sport = :{node.port}").splitlines()
    peers = {line.split()[-1] for line in lines}
    return {peer for peer in peers if not peer.startswith(f"{network.switch.address}:")}


def locate(topology, keys, *cluster, prefix=()):
    argv = Client(topology).argv("arcline", *cluster, "locate")
    text = topology.client.run(*prefix, *argv, stdin="\n".join(keys).encode()).check().text
    return dict(line.split("\t") for line in text.splitlines())


def java_owners(name):
    header, *rows = (ROOT / f"tests/data/ring/{name}.tsv").read_text("utf-8").splitlines()
    return header.split()[-1].split(","), dict(row.split("\t") for row in rows)


@pytest.mark.parametrize("vectors", ["three", "twenty-five", "collision"])
def test_a_ring_from_zookeeper_has_the_java_clients_owners(topology, service, vectors):
    nodes, owners = java_owners(vectors)
    service.register(*(f"{node}-host-{number}" for number, node in enumerate(nodes)))
    assert locate(topology, owners, *service.arguments) == owners


def test_a_name_and_the_default_port_hash_as_the_address_does(network, tmp_path):
    _, owners = java_owners("three")
    names = Names(tmp_path)
    names.set({"cache.test": "127.0.0.1"})
    servers = "cache.test,cache.test:11212,127.0.0.1:11213"
    assert locate(network, owners, "--servers", servers, prefix=names.prefix()) == owners


def test_an_unknown_service_code_fails_the_command(socket_client, zookeeper):
    result = socket_client.run("arcline", "--zk", zookeeper.address, "--service", "tset",
                               "get", "k")
    assert "unknown service code 'tset'" in result.check(3).stderr
    assert len(result.stderr.splitlines()) == 1


def test_an_update_keeps_other_connections_and_fails_no_request(client, network, service,
                                                                start_node, cleanup):
    kept, removed, added = (start_node(network.server(index)) for index in range(3))
    service.register(kept, removed)
    traffic = Traffic(client, service, cleanup)
    traffic.wait_reaching(kept, removed)
    before = connections(kept, network)
    assert len(before) == 1

    service.register(added)
    traffic.wait_reaching(added)
    with removed.paused():  # So that it is removed with requests in flight.
        time.sleep(0.1)
        service.unregister(removed)
        traffic.wait_log("now has 2 entries", times=2)
        traffic.wait_reaching(kept, added)
    wait_until(lambda: not connections(removed, network), "the removed node to drain")

    assert connections(kept, network) == before
    assert traffic.finish() == {}


def test_the_last_ring_serves_through_expiry_and_failed_reconnections(client, network, zookeeper,
                                                                      service, start_node, cleanup):
    first, meanwhile, afterwards = (start_node() for _ in range(3))
    service.register(first)
    traffic = Traffic(client, service, cleanup, "--zk-session-timeout", "1s")
    traffic.wait_reaching(first)
    before = connections(first, network)

    with network.partition(zookeeper.members[0].host):
        wait_until(lambda: not service.clients(), "the session to expire")
        service.register(meanwhile)
        traffic.wait_log("cannot connect; opening another", times=3)
        traffic.wait_reaching(first)
        assert not connections(meanwhile, network)
    traffic.wait_reaching(meanwhile)
    service.register(afterwards)
    traffic.wait_reaching(afterwards)

    wait_until(lambda: len(service.clients()) == 1, "one registration")
    assert connections(first, network) == before
    assert traffic.finish() == {}


def test_service_resumes_after_an_empty_a_malformed_and_a_deleted_list(client, service, node,
                                                                       cleanup):
    service.register(node)
    traffic = Traffic(client, service, cleanup)
    traffic.wait_reaching(node)

    service.unregister(node)
    traffic.wait_log("now has 0 entries")
    service.register("malformed")
    traffic.wait_log("every entry is malformed")
    service.kazoo.delete(service.cache_list, recursive=True)
    traffic.wait_log("cannot read")
    service.kazoo.ensure_path(service.cache_list)
    service.register(node)
    traffic.wait_reaching(node)
    assert set(traffic.finish()) == {"no_nodes"}


def test_with_no_node_a_request_fails_at_once(client, service):
    # Waiting for its deadline would outlast the harness's patience.
    result = client.run("arcline", *service.arguments, "--timeout", "600s", "get", "k")
    assert "the cluster has no nodes" in result.check(3).stderr


def test_a_listed_node_that_died_is_retried_until_it_is_back(client, service, node, cleanup):
    service.register(node)
    traffic = Traffic(client, service, cleanup)
    traffic.wait_reaching(node)
    node.kill()
    time.sleep(0.2)
    node.start()
    traffic.wait_reaching(node)
    errors = traffic.finish()
    assert errors and set(errors) <= {"connection_lost", "node_down"}


def test_real_arcus_servers_register_themselves(client, topology, zookeeper, service, start_node,
                                                cleanup):
    def start_arcus(index):
        host, port = topology.server(index), topology.unused_tcp_port()
        mapping = f"/arcus/cache_server_mapping/{host.address}:{port}"
        service.kazoo.ensure_path(f"{mapping}/{service.code}")
        return start_node(host, port=port, arcus=True, args=["-z", zookeeper.address])

    service.kazoo.ensure_path("/arcus/cache_server_log")
    first = start_arcus(0)
    wait_until(lambda: service.kazoo.get_children(service.cache_list), "Arcus to register")
    traffic = Traffic(client, service, cleanup)
    traffic.wait_reaching(first)
    traffic.wait_reaching(start_arcus(1))
    assert traffic.finish() == {}
