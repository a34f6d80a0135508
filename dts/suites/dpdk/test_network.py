"""Arcline's stack and port against Linux's TCP, on a network that misbehaves."""

import socket
import struct
import time

import pytest

from dts.framework import Client, wait_until
from dts.helpers.traffic import EAL, MIXED, under_load, verify
from dts.helpers.vlan import TRUNK_PORT, trunk

LARGE = ("--data-size", 900_000, "--key-maximum", 4, "--requests", 24, "--pipeline", 4)


@pytest.mark.parametrize("share, requests", [(0.01, 2000), (0.1, 150)])
@pytest.mark.nic
def test_loss_each_way(topology, dpdk_client, node, share, requests):
    with topology.loss(node.host, requests=share, replies=share):
        outcome = verify(dpdk_client, [node], *MIXED, "--requests", requests)
    assert outcome.counters["tcp_retransmits"] > 0
    assert outcome.counters["tcp_segments_out_of_order"] > 0


def sack_recoveries(host):
    names, values = host.shell("grep ^TcpExt /proc/net/netstat").splitlines()
    return int(dict(zip(names.split(), values.split()))["TCPSackRecovery"])


def test_a_lost_lone_reply_is_drawn_out_by_a_nudge(topology, dpdk_client, node):
    """With one request at a time, only the nudge's reply gives the client something to SACK."""
    before = sack_recoveries(node.host)
    with topology.drop(f"ip saddr {node.host.address} ip daddr {topology.port().address} "
                       "ip length > 1000 numgen inc mod 8 == 7"):
        outcome = verify(dpdk_client, [node], "--data-size", 1000, "--pipeline", 1,
                         "--requests", 100, "--tcp-ack-hold", 0, "--tcp-min-probe", "10ms")
    assert outcome.counters["nudges_sent"] > 0
    assert sack_recoveries(node.host) > before
    assert outcome.counters["connections_opened"] == 1


def test_vlan(network, node):
    with trunk(network, vlan=42) as tags:
        verify(Client(network, "dpdk", port=TRUNK_PORT), [node], "--vlan", 42, *MIXED,
               "--requests", 300)
        assert set(tags) == {42}
        result = Client(network, "dpdk", port=TRUNK_PORT).run(
            "arcline", "--vlan", 43, "--servers", node.name, "--timeout", "30s",
            "--connect-timeout", "300ms", "get", "key")
    assert "VLAN" in result.check(3).stderr


@pytest.mark.nic
def test_large_values(dpdk_client, node):
    verify(dpdk_client, [node], *LARGE)


def test_large_values_with_loss_and_few_mbufs(topology, dpdk_client, node):
    with topology.loss(node.host, requests=0.01, replies=0.01):
        outcome = verify(dpdk_client, [node], *LARGE, "--requests", 6, "--worker-mbufs", 128)
    assert outcome.counters["tcp_budget_waits"] > 0


def test_server_stops_reading(network, dpdk_client, node):
    with network.change(node.host, "echo 4096 65536 65536 >/proc/sys/net/ipv4/tcp_rmem",
                        "echo 4096 131072 6291456 >/proc/sys/net/ipv4/tcp_rmem"):
        node.restart()
        with under_load(dpdk_client, node, "--data-size", 300_000, "--key-maximum", 4) as outcome:
            with node.paused():
                time.sleep(1)
    assert outcome.counters["tcp_window_probes"] > 0
    assert outcome.counters["connections_opened"] == 1


@pytest.mark.nic
def test_killed_server(dpdk_client, node):
    with under_load(dpdk_client, node, "--reconnect-delay", "50ms", "--data-size", 20_000,
                    may_fail=True) as outcome:
        node.restart()
    assert outcome.errors and set(outcome.errors) <= {"connection_lost", "node_down"}
    assert outcome.counters["connections_opened"] == 2


@pytest.mark.parametrize("end", ["far", "near"])
@pytest.mark.nic
def test_link_flap(network, dpdk_client, node, end):
    if end == "far":
        flap = network.link_down(network.port())
    else:
        link = f"ip link set {network.port().iface}"
        flap = network.change(network.client, f"{link} down", f"{link} up")
    with under_load(dpdk_client, node, "--data-size", 3000) as outcome:
        with flap:
            outcome.await_log("is down")
        outcome.await_log("is up")
    assert outcome.counters["port_link_restored"] == 1
    assert outcome.counters["connections_opened"] == 1


def test_router_hop_with_a_smaller_mtu(network, dpdk_client, start_node):
    node = start_node(network.far_server())
    with network.path_mtu(900):
        outcome = verify(dpdk_client, [node], *MIXED)
    assert outcome.counters["tcp_path_mtu_reductions"] > 0


def test_jumbo_frames(network, dpdk_client, node):
    with network.mtu(9000, network.port(), node.host):
        # An interface tells its MTU, and a NIC has to be told.
        mtu = ("--mtu", 9000) if network.port().eal else ()
        counters = verify(dpdk_client, [node], *LARGE, *mtu).counters
    # 16 gets of 900 KB are about 10,000 segments of 1,500 bytes, and 1,600 of 9,000.
    assert counters["tcp_segments_in"] < 6000
    assert counters["tcp_segments_out"] < 6000


def test_neighbour_changes_its_mac(network, dpdk_client, start_node):
    node = start_node(network.server(3))
    with under_load(dpdk_client, node) as outcome:
        node.host.shell("ip link set eth0 address 02:00:00:00:77:03")
        network.switch.shell("ip neighbour flush all")
    assert outcome.counters["net_arp_changes"] == 1
    assert outcome.counters["connections_opened"] == 1


def test_answers_arp_and_ping(network, dpdk_client, node):
    host, address = network.server(1), network.port().address
    echo = struct.pack("!BBHHH", 8, 0, 0xf7ff - 0x1234 - 1 - 0x6869, 0x1234, 1) + b"hi"
    with under_load(dpdk_client, node) as outcome, \
            host.socket(kind=socket.SOCK_RAW, protocol=socket.IPPROTO_ICMP) as ping:
        host.shell("ip neighbour flush all")
        ping.settimeout(30)
        ping.sendto(echo, (address, 0))
        reply, (sender, _) = ping.recvfrom(100)
    assert (sender, reply[20], reply[24:]) == (address, 0, echo[4:])
    assert outcome.counters["net_arp_replies"] > 0


def test_announces_itself_at_start(network, dpdk_client, node):
    host, port = network.server(1), network.port()
    mac = network.client.shell(f"cat /sys/class/net/{port.iface}/address").strip()
    host.shell(f"ip neighbour replace {port.address} lladdr 02:00:00:00:00:99 dev eth0 nud stale")
    dpdk_client.run("arcline", "--servers", node.name, "get", "absent").check(1)
    wait_until(lambda: mac in host.shell(f"ip neighbour show {port.address}"), "the new MAC")


def test_leaves_no_connection_on_the_server(topology, dpdk_client, node):
    outcome = verify(dpdk_client, [node], *MIXED, "--connections-per-node", 8,
                     "--close-timeout", "30s")
    assert outcome.counters["tcp_resets_out"] == 0
    sockets = f"ss -Htn state all dst {topology.port().address} sport = :{node.port}"
    wait_until(lambda: not node.host.shell(sockets), "the server's sockets to close", timeout=10)


def test_processes_share_an_interface_and_address(namespaces, dpdk_client, node):
    with under_load(dpdk_client, node) as outcome:
        dpdk_client.run("arcline", "--servers", node.name, "--timeout", "30s", "set", "second",
                        "process").check()
    assert node.get("second") == b"process"
    assert outcome.counters["port_drop_foreign"] > 0
    assert outcome.counters["connections_opened"] == 1


def test_af_xdp(namespaces, network, node):
    if network.client.shell("cat /proc/self/uid_map").split() != ["0", "0", "4294967295"]:
        pytest.skip("af_xdp loads a BPF program, which needs root outside a user namespace")
    port = network.port(1)
    verify(Client(network, "dpdk", port=1), [node], "--iface-driver", "af_xdp", *MIXED,
           "--requests", 10_000)
    verify(Client(network), [node], "--eal", f"{EAL} --vdev net_af_xdp0,iface={port.iface}",
           "--ip", port.ip, *LARGE)
    assert "xdp" not in network.client.shell(f"ip link show {port.iface}")


@pytest.mark.parametrize("tso", ["auto", "on"])
def test_offloads_on_a_tap_device(namespaces, network, start_node, tso):
    """net_tap does checksums and TSO in software, from the same mbuf fields as a NIC."""
    if network.client.run("test", "-w", "/dev/net/tun").status != 0:
        pytest.skip("needs /dev/net/tun")
    # The server is on the client host's own kernel, at the other end of the device.
    node = start_node(network.client)
    with network.change(network.client, """
            ip tuntap add tap0 mode tap multi_queue
            ip link set tap0 up
            ip route add 10.77.2.0/24 dev tap0""", "ip link delete tap0"):
        outcome = verify(Client(network), [node], "--eal", f"{EAL} --vdev net_tap0,iface=tap0",
                         "--ip", "10.77.2.2/16", "--tso", tso, *LARGE)
    assert (outcome.counters["tcp_tso_frames"] > 0) == (tso == "on")
    assert outcome.counters["port_drop_tx_stuck"] == 0
