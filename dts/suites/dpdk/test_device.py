"""Devices that vanish and return, and those that need more care than they admit to."""

import pytest

from dts.framework import NICS, wait_until
from dts.helpers.failure_programs import Console
from dts.helpers.traffic import MIXED, PATIENT, under_load, verify

LARGE = ("--data-size", 900_000, "--key-maximum", 4, "--requests", 24, "--pipeline", 4)


def deleted_interface(network, mtu=1500):
    """The veth comes back with another index and another MAC address."""
    iface, client = network.port().iface, network.client.name
    return network.change(network.switch, f"ip link delete {iface}", f"""
        ip link add {iface} mtu {mtu} type veth peer name {iface} mtu {mtu} netns {client}
        ethtool -K {iface} tx off tso off gso off
        ip link set {iface} addrgenmode none master br0 up
        ip -n {client} link set {iface} addrgenmode none arp off up""")


def gro(network):
    setting = f"ethtool -K {network.port().iface} gro"
    return network.change(network.client, f"{setting} on", f"{setting} off")


def expect_outage(console, cause):
    wait_until(lambda: any(cause in event["detail"] for event in console.records("port_down")),
               f"an event that says '{cause}'")


def test_a_deleted_interface_is_named_as_the_cause_until_it_is_made_again(network, dpdk_client,
                                                                          node):
    node.set("k", b"v")
    with Console(dpdk_client, "--servers", node.name, "--timeout", "1s") as console:
        console.connected()
        with deleted_interface(network):
            expect_outage(console, "interface was deleted")
            reply, = console.replies(*console.send("get k"))
            assert "interface was deleted" in reply["detail"]
        console.expect("port_up")
        wait_until(lambda: console.ask("get k") == ["v"], "the value")
    assert console.counters["port_device_recoveries"] == 1


def test_connections_outlive_their_interface(network, dpdk_client, node):
    with under_load(dpdk_client, node, "--workers", 2, "--data-size", 3000) as outcome:
        with deleted_interface(network):
            outcome.await_log("interface was deleted")
    assert outcome.counters["connections_opened"] == 2


def test_an_interface_that_returns_with_a_smaller_mtu_is_waited_for(network, dpdk_client, node):
    with under_load(dpdk_client, node, "--data-size", 3000) as outcome:
        with deleted_interface(network, mtu=1400):
            outcome.await_log("interface was deleted")
        try:
            outcome.await_log("too small an MTU")
        finally:
            for host in network.switch, network.client:
                host.shell(f"ip link set {network.port().iface} mtu 1500")


@pytest.mark.parametrize("workers", [1, 2])
def test_large_values_arrive_although_linux_merges_frames(network, dpdk_client, node, workers):
    with gro(network):
        counters = verify(dpdk_client, [node], *LARGE, "--workers", workers).counters
    # 16 gets of 900 KB are about 10,000 segments unless they are merged.
    assert counters["tcp_segments_in"] - counters["tcp_segments_out"] < 5000
    assert counters["net_drop_oversized"] < counters["tcp_segments_in"] / 20


def test_gro_that_is_turned_on_later_is_named(network, dpdk_client, node):
    node.set("k", b"v" * 900_000)
    with Console(dpdk_client, "--servers", node.name, "--timeout", "1s") as console:
        console.connected()
        with gro(network):
            reply, = console.replies(*console.send("get k"))
    assert "GRO" in reply["detail"]


def test_a_nic_that_is_unplugged_under_load_comes_back(guest, dpdk_client, node):
    with under_load(dpdk_client, node, "--data-size", 3000, "--rate", 200) as outcome:
        guest.unplug()
        outcome.await_log("device was removed")
        guest.plug(mac="52:54:00:77:01:01")
        outcome.await_log("is up")
    assert outcome.counters["port_device_recoveries"] == 1
    assert outcome.counters["connections_opened"] == 1


@pytest.mark.parametrize("model", [model for model in NICS if model != "e1000"])
def test_each_nic_reports_its_link(guest, dpdk_client, node, model):
    """By interrupt where that works, and otherwise by being asked."""
    port = guest.plug(model)
    with Console(dpdk_client, "--servers", node.name, *PATIENT) as console:
        console.connected()
        with guest.link_down(port):
            expect_outage(console, "link is down")
        console.expect("port_up")


@pytest.mark.parametrize("model", ["virtio", "vmxnet3"])
def test_a_hypervisor_s_nic_cuts_large_writes(guest, dpdk_client, node, model):
    guest.plug(model)
    outcome = verify(dpdk_client, [node], "--data-size", 100_000, "--key-maximum", 4,
                     "--requests", 12)
    assert outcome.counters["tcp_tso_frames"] > 0


def test_two_workers_share_the_one_queue_of_an_e1000_that_works(guest, dpdk_client, node):
    guest.plug("e1000")
    verify(dpdk_client, [node], *MIXED, "--requests", 100, "--workers", 2)


def test_reopening_a_virtio_port_leaks_no_pool(guest, dpdk_client, node):
    guest.plug("virtio")
    node.set("n", b"0")
    result = dpdk_client.run("dts-reopen", "--workers", 2, "--servers", node.name, *PATIENT)
    assert [line for line in result.check().text.splitlines() if "pools" in line] == ["pools 1"] * 3


def test_a_nic_that_cannot_reach_its_buffers_is_refused(guest, dpdk_client, node):
    get = dpdk_client.argv("arcline", "--servers", node.name, *PATIENT, "get", "absent")
    files = "/dev/vfio/[0-9]* /dev/hugepages"
    with guest.change(guest.client, f"chown nobody {files}", f"chown root {files}"):
        result = guest.user.run("prlimit", f"--memlock={8 << 20}", *get)
    assert "ulimit -l" in result.check(3).stderr and "cannot reach" in result.stderr
