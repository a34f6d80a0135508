"""ElastiCache's auto discovery, against a scripted endpoint. AWS itself is not involved."""

import pytest

from dts.framework import wait_until
from dts.framework.peer import Peer
from dts.helpers.elasticache import Endpoint

ONE, TWO, THREE = (f"n{number}.test|127.0.0.{number}|11211" for number in (1, 2, 3))
A, B, C = (f"127.0.0.{number}:11211" for number in (1, 2, 3))
QUICK = ("--elasticache-poll", "20ms", "--elasticache-reconnect", "50ms")


def wait_requests(endpoint, more):
    goal = len(endpoint.requests) + more
    wait_until(lambda: len(endpoint.requests) >= goal, f"{more} more requests")


@pytest.fixture
def follow(start_probe, endpoint):
    """Starts a probe on version 5, of the first two nodes."""
    def start(*args):
        endpoint.publish(5, ONE, TWO)
        probe = start_probe("--elasticache", endpoint.name, *args)
        probe.wait_view([A, B])
        return probe
    return start


def test_values_reach_the_listed_servers(client, endpoint, start_node, locate):
    nodes = {node.name: node for node in (start_node(), start_node())}
    endpoint.publish(1, *(f"n{node.port}.test|{node.host.address}|{node.port}"
                          for node in nodes.values()))
    keys = [f"key:{number}" for number in range(100)]
    owned = dict(zip(locate([key.encode() for key in keys], "--elasticache", endpoint.name), keys))
    assert owned.keys() == nodes.keys()
    for name, key in owned.items():
        nodes[name].set(key, name.encode())
        result = client.run("arcline", "--elasticache", endpoint.name, "--timeout", "30s", "get",
                            key)
        assert result.check().text == name


@pytest.mark.parametrize("legacy", [False, True])
def test_one_connection_is_polled_and_the_content_decides(follow, endpoint, legacy):
    endpoint.legacy = legacy
    probe = follow(*QUICK)
    endpoint.publish(6, TWO, ONE)
    wait_requests(endpoint, 2)
    endpoint.publish(6, ONE, "n2.test|127.0.0.3|11211")
    probe.wait_view([A, C])
    assert probe.views() == [[A, B], [A, C]]
    assert len(endpoint.peer.connections) == 1
    assert (endpoint.requests.count(b"config get cluster") == 1) == legacy
    probe.stop()


def test_a_replaced_node_keeps_its_keys(endpoint, locate):
    keys = [b"key:%d" % number for number in range(300)]
    endpoint.publish(1, ONE, TWO)
    before = locate(keys, "--elasticache", endpoint.name)
    endpoint.publish(2, ONE, "n2.test|127.0.0.3|11211")
    assert set(before) == {A, B}
    assert locate(keys, "--elasticache", endpoint.name) == [C if o == B else o for o in before]


def test_a_late_list_is_ignored_and_a_recreated_cluster_is_believed(follow, endpoint):
    probe = follow(*QUICK)
    for _ in range(2):
        endpoint.queued += [b"CONFIG cluster 0 26\r\n4\n%b\n\r\nEND\r\n" % ONE.encode()] * 2
        wait_requests(endpoint, 5)
    assert probe.views() == [[A, B]]
    endpoint.publish(2, ONE)
    probe.wait_view([A])
    connections = len(endpoint.peer.connections)
    endpoint.publish(1, THREE)
    probe.wait_view([C])
    assert len(endpoint.peer.connections) == connections, "no node is shared: nothing to confirm"
    probe.stop()


def test_three_invalid_replies_in_a_row_end_a_connection(follow, endpoint):
    probe = follow(*QUICK)
    invalid = [b"SERVER_ERROR busy\r\n", b"CONFIG cluster 0 4\r\n9\nx\n\r\nEND\r\n", b"END\r\n"]
    for count, connections in [(2, 1), (2, 1), (3, 2)]:
        endpoint.queued += invalid[:count]
        wait_requests(endpoint, count + 3)
        assert len(endpoint.peer.connections) == connections
    assert probe.views() == [[A, B]]
    probe.stop()


@pytest.mark.parametrize("reply, cause", [
    (b"CONFIG cluster 0 99\r\n9\n" + THREE.encode(), "no answer within"),
    (b"x" * 300_000, "too long"),
    (b"END\r\nEND\r\n", "not asked for"),
], ids=["cut-off", "endless", "doubled"])
def test_a_broken_reply_costs_the_connection_and_not_the_ring(follow, endpoint, reply, cause):
    probe = follow(*QUICK, "--elasticache-connect-timeout", "500ms")
    endpoint.queued.append(reply)
    probe.wait_log(cause)
    wait_requests(endpoint, 2)
    assert probe.views() == [[A, B]]
    probe.stop()


def test_an_idle_connection_is_replaced(follow, endpoint):
    probe = follow("--elasticache-idle-limit", "100ms")
    wait_until(lambda: len(endpoint.peer.connections) >= 3, "new connections", timeout=30)
    probe.stop()


def test_a_failed_node_brings_the_poll_forward(follow, endpoint):
    probe = follow("--elasticache-poll", "3600s")
    endpoint.publish(6, ONE, THREE)
    probe.report_failure()
    probe.wait_view([A, C])
    probe.stop()


def test_start_up_outlasts_dead_endpoints_and_an_ignored_request(start_probe, endpoint, node):
    endpoint.publish(1, ONE)
    endpoint.queued.append(b"")
    probe = start_probe("--elasticache", f"127.0.0.1:1,gone.test,{node.name},{endpoint.name}",
                        "--elasticache-connect-timeout", "500ms", "--elasticache-reconnect", "600s",
                        "--elasticache-invalid-limit", 1)
    probe.wait_view([A])
    for cause in ("Connection refused", "cannot resolve it", "invalid reply", "no answer within"):
        assert probe.count(cause) > 0
    probe.stop()


def test_an_endpoint_that_moved_is_followed_and_bare_names_are_resolved(start_probe, network, dns,
                                                                        cleanup, endpoint):
    address, port = endpoint.name.split(":")
    dns.records = {"cfg.test": [address], "n2.test": ["127.0.0.2"]}
    endpoint.publish(1, ONE, "n2.test||11211")
    probe = start_probe("--elasticache", f"cfg.test:{port}", *QUICK, *dns.arguments)
    probe.wait_view([A, B])
    assert "n1.test" not in dns.asked

    moved = Endpoint(lambda run: cleanup.enter_context(Peer(network.server(1), int(port), run)))
    moved.publish(2, THREE)
    dns.records["cfg.test"] = [network.server(1).address]
    endpoint.queued += [b"END\r\n"] * 1000
    probe.wait_view([C])
    probe.stop()
