"""The harness does what other suites rely on: above all, its faults really bite."""

import contextlib
import socket

import pytest

from dts.framework import ZooKeeper, wait_until
from dts.helpers.recording import Track


def reaches(source, node):
    with source.socket() as connection:
        connection.settimeout(0.3)
        try:
            connection.connect((node.host.address, node.port))
            connection.sendall(b"version\r\n")
            return connection.recv(100).startswith(b"VERSION")
        except OSError:
            return False


FAULTS = {
    "lost requests": lambda network, node: network.loss(node.host, requests=1),
    "lost replies": lambda network, node: network.loss(node.host, replies=1),
    "partition": lambda network, node: network.partition(node.host),
    "link down": lambda network, node: network.link_down(node.host),
    "pause": lambda network, node: node.paused(),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_cuts_the_client_off_until_its_block_ends(network, node, fault):
    with FAULTS[fault](network, node):
        wait_until(lambda: not reaches(network.client, node), "the fault to bite", 5)
    wait_until(lambda: reaches(network.client, node), "the fault to be mended")


def test_loss_drops_its_share(network):
    server = network.server()
    with network.loss(server, requests=0.25), network.client.socket(kind=socket.SOCK_DGRAM) as udp:
        udp.sendto(b"resolve the address first", (server.address, 9))
        wait_until(lambda: "lladdr" in network.client.shell(f"ip neigh show {server.address}"),
                   "an ARP answer")
        for _ in range(2000):
            udp.sendto(b"x", (server.address, 9))
        assert 350 < network.dropped() < 650


def test_the_router_reports_a_narrow_hop(network, start_node):
    node = start_node(network.far_server())
    with network.path_mtu(1000), network.client.socket() as connection:
        connection.settimeout(30)
        connection.connect((node.host.address, node.port))
        connection.sendall(b"set k 0 0 5000\r\n%b\r\n" % bytes(5000))
        assert connection.recv(100) == b"STORED\r\n"
        assert "mtu 1000" in network.client.shell(f"ip route get {node.host.address}")
    network.client.shell("ip route flush cache")


def test_jumbo_frames_cross_the_bridge(network):
    server = network.server()
    with contextlib.ExitStack() as stack:
        stack.enter_context(network.mtu(9000, network.client, server, network.port()))
        sender, receiver = (stack.enter_context(host.socket(kind=socket.SOCK_DGRAM))
                            for host in (network.client, server))
        receiver.bind((server.address, 9))
        receiver.settimeout(30)
        ip_mtu_discover, never_fragment = 10, 2
        sender.setsockopt(socket.IPPROTO_IP, ip_mtu_discover, never_fragment)
        sender.sendto(bytes(8000), (server.address, 9))
        assert len(receiver.recv(9000)) == 8000


def test_a_restarted_node_is_empty(node):
    node.set("k", b"v")
    assert (node.get("k"), node.stats()["curr_items"]) == (b"v", 1)
    node.restart()
    assert node.get("k") is None


def test_nodes_are_registered_as_arcus_does_it(service, node):
    service.register(node)
    assert service.kazoo.get_children(service.cache_list) == [f"{node.name}-server0"]
    service.unregister(node)
    assert service.kazoo.get_children(service.cache_list) == []


def test_an_ensemble_elects_one_leader(topology):
    with ZooKeeper(topology, [topology.zookeeper_host(i) for i in range(3)]) as ensemble:
        leaders = [member for member in ensemble.members if "Mode: leader" in member.ask("srvr")]
        assert len(leaders) == 1


def test_a_replay_answers_a_version_command_between_turns(network, start_peer):
    track = Track(b"VERSION 1", [[b"a\r\n", b"A\r\n"], [b"version\r\n", b"B\r\n"]])
    address, port = start_peer(track.play).name.split(":")
    with network.client.socket() as connection, connection.makefile("rb") as replies:
        connection.connect((address, int(port)))
        connection.sendall(b"version\r\n")
        assert replies.readline() == b"VERSION 1\r\n"
        connection.sendall(b"version\r\na\r\nversion\r\nversion\r\n")
        connection.shutdown(socket.SHUT_WR)
        assert replies.read() == b"VERSION 1\r\nA\r\nB\r\nVERSION 1\r\n"
