"""arcline doctor against set-ups in which a small request works and a large one does not."""

import re

import pytest

from dts.framework import Client
from dts.helpers.doctor import Findings, doctor, doctor_argv, run_with_rising_timeout

WRITES = ("cmd_set", "total_items", "delete_hits", "delete_misses")


@pytest.fixture(params=["memcached", "arcus"])
def server(request, start_node):
    return start_node(arcus=request.param == "arcus")


def test_large_data_moves_and_nothing_is_stored(client, server):
    before = server.stats()
    found = doctor(client, "--servers", server.name, status=0)
    after = server.stats()
    assert found.verdicts("transfer") == "ok" and "nothing was stored" in found.detail("transfer")
    assert after["bytes_read"] - before["bytes_read"] > 100_000
    assert after["bytes_written"] - before["bytes_written"] > 64_000
    assert [after[name] for name in WRITES] == [0] * len(WRITES)


def test_a_value_is_stored_only_on_request_and_then_deleted(client, server):
    found = doctor(client, "--servers", server.name, "--write", status=0)
    stats = server.stats()
    assert "stored, compared and deleted" in found.detail("transfer")
    assert [stats[name] for name in ("cmd_set", "get_hits", "delete_hits", "curr_items")] == [
        1, 1, 1, 0]


@pytest.mark.parametrize("mtu", [1500, 9000])
@pytest.mark.parametrize("direction, step", [("daddr", "request"), ("saddr", "reply")])
def test_a_path_that_drops_only_full_frames(network, dpdk_client, server, mtu, direction, step):
    def check(timeout):
        found = doctor(dpdk_client, "--connect-timeout", timeout, "--servers", server.name,
                       "--mtu", mtu)
        assert re.match(f"transfer {server.name}: a large {step} took over .* => .* same MTU",
                        found.first())

    offloads = "ethtool -K eth0 tso {0} gso {0}"
    with network.mtu(mtu, network.port(), server.host), network.drop(
            f"ip {direction} {server.host.address} ip length {mtu}"), network.change(
            server.host, offloads.format("off"), offloads.format("on")):
        run_with_rising_timeout(check)


def test_the_path_to_every_node_is_tried(network, client, start_node):
    def check(timeout):
        found = doctor(client, "--connect-timeout", timeout, "--servers", f"{good.name},{bad.name}")
        assert found.first().startswith(f"transfer {bad.name}: a large request took over")

    good, bad = start_node(), start_node(network.server(1))
    with network.drop(f"ip daddr {bad.host.address} ip length > 1400"):
        run_with_rising_timeout(check)


def test_every_worker_and_queue_carries_data(dpdk_client, node):
    found = doctor(dpdk_client, "--workers", 2, "--servers", node.name, status=0)
    assert "on 2 workers and 2 of 2 receive queues" in found.detail("transfer")


def test_a_dead_queue(network, dpdk_client, node):
    def check(timeout):
        found = doctor(dpdk_client, "--connect-timeout", timeout, "--servers", node.name,
                       "--workers", 3, "--local-ports", "30000-32999")
        assert re.match("transfer .*: on worker 2, connecting took over .* set 'queues' to 1",
                        found.first())

    with network.drop(f"tcp sport 32000-32999 tcp dport {node.port}"):
        run_with_rising_timeout(check)


def test_gro_fails_the_port_only_if_it_cannot_take_merged_frames(network, dpdk_client, node):
    # Each thread's first call fails. The driver tries again, and the socket for GRO does not.
    failing = ("strace", "--follow-forks", "--trace=setsockopt",
               "--inject=setsockopt:error=ENOMEM:when=1",
               *doctor_argv(dpdk_client, "--servers", node.name))
    setting = f"ethtool -K {network.port().iface} gro"
    with network.change(network.client, f"{setting} on", f"{setting} off"):
        doctor(dpdk_client, "--servers", node.name, status=0)
        found = Findings(network.client.run(*failing), 3)
        assert re.match(r"port .* merges frames on it \(GRO\)", found.first())
        network.client.shell(*found.advised_commands())
        Findings(network.client.run(*failing), 0)


def answering(replies):
    """A server that gives each command the reply of its first word."""
    def script(connection):
        while True:
            words = connection.command().split()
            if words[0] == b"set":
                connection.read(int(words[4]) + 2)
            connection.send(replies[words[0]](words))
    return script


def test_a_server_that_answers_only_its_version(client, start_peer):
    peer = start_peer(answering({b"get": lambda _: b"CLIENT_ERROR \x1b[2Junauthorized\r\n"}))
    assert re.match(r'transfer .*: a small get got the answer "CLIENT_ERROR \?\[2Junauthorized" => '
                    ".*SASL", doctor(client, "--servers", peer.name).first())


def test_a_server_without_statistics_is_a_warning(client, start_peer):
    peer = start_peer(answering({b"get": lambda _: b"END\r\n", b"stats": lambda _: b"ERROR\r\n"}))
    assert "=> run 'doctor --write'" in doctor(client, "--servers", peer.name,
                                               status=0).first("warning")


def test_a_value_that_comes_back_changed(client, start_peer):
    stored = []

    def get(words):
        value = bytearray(i % 251 for i in range(100_000))
        value[-1] ^= 1
        return (b"VALUE %s 0 100000\r\n%s\r\n" % (words[1], value)) * len(stored) + b"END\r\n"

    peer = start_peer(answering({b"get": get, b"set": lambda _: stored.append(1) or b"STORED\r\n"}))
    assert "a large reply got the answer" in doctor(client, "--servers", peer.name,
                                                    "--write").first()


def test_the_gateway_passes(network, gateway):
    assert doctor(Client(network), "--servers", gateway.name, status=0).verdicts("transfer") == "ok"
