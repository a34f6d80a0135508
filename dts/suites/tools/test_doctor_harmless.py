"""arcline doctor beside a running program, which must notice nothing."""

import contextlib
import re
import signal

import pytest

from dts.framework import Client, wait_until
from dts.helpers.doctor import IP, NIC, Findings, doctor, doctor_argv, pci_device, with_sysfs
from dts.helpers.traffic import EAL, under_load

# Nothing of the other process is in this /proc.
IN_A_CONTAINER = ("unshare", "--pid", "--fork", "--mount-proc")
IN_USE = r"port \S+: (process \d+ is|another process seems to be) using it, so it is left alone"


@contextlib.contextmanager
def undisturbed(client, node, *options):
    """Verified load, in which no request fails and no connection ends."""
    with under_load(client, node, *options) as outcome:
        yield outcome
    assert outcome.counters["connections_opened"] == 1


def on_interface(network, how):
    port = network.port(1)
    driver, _, option = how.partition(" by ")
    if driver == "af_xdp" and network.client.shell("cat /proc/self/uid_map").split()[2] != str(
            2**32 - 1):
        pytest.skip("af_xdp loads a BPF program, which needs root outside a user namespace")
    if option == "eal":
        return "--ip", port.ip, "--eal", f"{EAL} --vdev net_{driver}0,iface={port.iface}"
    return "--ip", port.ip, "--iface", port.iface, "--iface-driver", driver


@pytest.mark.parametrize("how, ports", [
    ("af_packet", ()),
    ("af_packet", ("--local-ports", "5000-5001")),
    ("af_packet by eal", ()),
])
def test_it_shares_an_interface_and_keeps_off_the_programs_tcp_ports(network, node, how, ports):
    plain, options = Client(network), (*on_interface(network, how), *ports)
    theirs = ports[1] if ports else "16384-65535"
    with undisturbed(plain, node, *options), network.drop(
            f"tcp sport {theirs} tcp dport {node.port} tcp flags & (syn | rst) != 0 "
            f"ip saddr {options[1].partition('/')[0]}"):
        found = doctor(plain, *options, "--servers", node.name, "--connect-timeout", "10s",
                       status=0)
        assert network.dropped() == 0
    assert "another process is on it" in found.detail("port")


def test_it_uses_the_given_tcp_ports_when_it_is_alone(network, dpdk_client, node):
    with network.drop(f"tcp dport {node.port} tcp sport != 5000-5099"):
        doctor(dpdk_client, "--local-ports", "5000-5099", "--servers", node.name, status=0)


@pytest.mark.parametrize("program, how, extra", [
    ("af_xdp", "af_xdp", ()),
    ("af_xdp", "af_xdp by eal", ()),
    ("af_xdp", "af_packet", ()),
    ("af_packet", "af_xdp", ()),
    ("af_packet", "af_packet", ("--local-ports", "1024-65535")),
])
def test_it_leaves_alone_an_interface_that_cannot_be_shared(network, node, program, how, extra):
    plain = Client(network)
    argv = doctor_argv(plain, *on_interface(network, how), *extra, "--servers", node.name)
    with undisturbed(plain, node, *on_interface(network, program), *extra):
        for place in (), IN_A_CONTAINER:
            assert re.match(IN_USE, Findings(network.client.run(*place, *argv), 3).first())
    Findings(network.client.run(*argv), 0)


def test_a_packet_capture_is_no_user_of_the_interface(network, node):
    options = on_interface(network, "af_xdp")
    with network.client.socket(17, 3) as capture:  # AF_PACKET, SOCK_RAW
        capture.bind((network.port(1).iface, 3))  # ETH_P_ALL
        doctor(Client(network), *options, "--servers", node.name, status=0)


def test_it_leaves_a_tap_device_alone(network):
    if network.client.run("test", "-w", "/dev/net/tun").status != 0:
        pytest.skip("needs /dev/net/tun")
    plain = Client(network)
    options = ("--eal", f"{EAL} --vdev net_tap0,iface=tap7", "--ip", "10.77.9.2/24",
               "--servers", "10.77.9.1")
    with plain.start("arcline", *options, "--timeout", "600s", "--connect-timeout", "600s",
                     "get", "k"):
        wait_until(lambda: "LOWER_UP" in network.client.run("ip", "link", "show", "tap7").text,
                   "the device")
        assert re.match(IN_USE, doctor(plain, *options).first())


@pytest.fixture
def beside(network, node, tmp_path):
    """Runs the doctor on an imitation of a device, while a shell holds one of its files."""
    def run(files, eal, held, holder="true"):
        argv = doctor_argv(Client(network), "--eal", f"--no-huge -m 64 {eal}", *IP, "--servers",
                           node.name)
        prepare = (f"mount -t tmpfs none /dev; mkdir /dev/vfio /dev/infiniband; exec 9>{held}; "
                   f"{holder}")
        return Findings(with_sysfs(network.client, tmp_path, "/sys/bus/pci/devices", files, argv,
                                   prepare), 3).first()
    return run


UIO = {**pci_device(NIC, "igb_uio"), f"{NIC}/uio/uio7/name": "igb_uio"}


@pytest.mark.parametrize("eal, is_taken", [
    (f"-a {NIC}", True), ("--allow=3B:0.0,key=1", True), (f"-a pci:{NIC}", True), ("", True),
    (f"-a bus=pci,addr={NIC}", True), ("-b 3c:00.0", True),
    (f"-b {NIC}", False), ("-a 3c:00.0", False), ("--no-pci", False),
])
def test_every_device_that_the_eal_would_probe_counts(beside, eal, is_taken):
    assert bool(re.match(IN_USE, beside(UIO, eal, "/dev/uio7"))) == is_taken


def test_another_process_has_the_vfio_group(beside):
    found = beside(pci_device(NIC, "vfio-pci", 9999), f"-a {NIC}", "/dev/vfio/9999")
    assert re.match(f"{IN_USE} => stop that process", found)


@pytest.mark.parametrize("thread, is_taken", [("eal-intr-thread", True), ("dpdk-intr", True),
                                              ("rdma-program", False)])
def test_only_dpdk_counts_as_a_user_of_a_bifurcated_device(beside, thread, is_taken):
    files = {**pci_device(NIC, "mlx5_core"), f"{NIC}/infiniband_verbs/uverbs3/dev": "231:195"}
    found = beside(files, f"-a {NIC}", "/dev/infiniband/uverbs3",
                   f"printf {thread} >/proc/$$/comm")
    assert bool(re.match(IN_USE, found)) == is_taken


@pytest.mark.parametrize("model, driver", [("e1000", "uio_pci_generic"), (None, "vfio-pci")])
def test_it_leaves_a_nic_alone(guest, dpdk_client, node, model, driver):
    guest.plug(model, driver=driver)
    named = doctor_argv(dpdk_client, "--servers", node.name)
    with undisturbed(dpdk_client, node):
        for argv in named, [*named, "--eal", "-l 0 --in-memory"], [*IN_A_CONTAINER, *named]:
            assert re.match(IN_USE, Findings(guest.client.run(*argv), 3).first())


def test_a_killed_program_no_longer_uses_its_nic(guest, dpdk_client, node):
    guest.plug("e1000", driver="uio_pci_generic")
    before = node.stats()["cmd_get"]
    with dpdk_client.start("arcline-perf", "--servers", node.name, "--test-time", 600) as program:
        wait_until(lambda: node.stats()["cmd_get"] > before, "its gets")
        program.signal(signal.SIGKILL)
        program.wait()
    wait_until(lambda: guest.client.run("pidof", "arcline-perf").status != 0, "its end")
    doctor(dpdk_client, "--servers", node.name, status=0)
