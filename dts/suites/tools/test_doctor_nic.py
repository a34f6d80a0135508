"""arcline doctor on emulated NICs: it passes a set-up only if a load on that set-up works."""

import re

import pytest

from dts.framework import Client, wait_until
from dts.helpers.doctor import Findings, doctor, doctor_argv
from dts.helpers.traffic import PATIENT, verify

LARGE = ("--data-size", 50_000, "--key-maximum", 8, "--requests", 24)
NODE_PAGES = "/sys/devices/system/node/node1/hugepages/hugepages-2048kB/nr_hugepages"


def follow_advice(host, found):
    assert found.advised_commands(), found.first()
    for command in found.advised_commands():
        host.shell(command)


def test_locked_memory(guest, dpdk_client, node):
    """The limit that the doctor asks for is enough."""
    def as_user(megabytes, argv):
        return guest.client.run("prlimit", f"--memlock={megabytes << 20}", "setpriv",
                                "--reuid=nobody", "--inh-caps=-all", "--bounding-set=-all", *argv)

    argv = doctor_argv(dpdk_client, "--servers", node.name)
    files = "/dev/vfio/[0-9]* /dev/hugepages"
    with guest.change(guest.client, f"chown nobody {files}", f"chown root {files}"):
        found = Findings(as_user(8, argv), 3).first()
        needed = int(re.match(r"port .* lock (\d+) MiB .* => raise 'ulimit -l'", found)[1])
        Findings(as_user(needed, argv), 0)
        as_user(needed, dpdk_client.argv("arcline-perf", "--servers", node.name, "--prefill",
                                         "--verify", *PATIENT, *LARGE)).check()


def test_huge_pages_on_the_wrong_numa_node(guest, dpdk_client, node):
    def with_eal(arguments, status):
        return doctor(dpdk_client, "--servers", node.name, "--eal",
                      f"-a {guest.pci_address()} --in-memory {arguments}", status=status)

    with guest.change(guest.client, f"echo 0 >{NODE_PAGES}", f"echo 256 >{NODE_PAGES}"):
        assert re.match("huge-pages : .* NUMA node 1, where the main lcore runs => .* --node 1",
                        with_eal("-l 1", 3).first())
        assert re.match("huge-pages : .* 64 MiB on NUMA node 1, and 0 are free there",
                        with_eal("-l 0 --socket-mem 64,64", 3).first())
        with_eal("-l 0", 0)


@pytest.mark.parametrize("model, queues", [("e1000", "1 of 1"), ("virtio", "2 of 2")])
def test_two_workers(guest, dpdk_client, node, model, queues):
    """e1000 claims a second queue, which is dead."""
    guest.plug(model)
    found = doctor(dpdk_client, "--servers", node.name, "--workers", 2, status=0)
    assert f"on 2 workers and {queues} receive queues" in found.detail("transfer")


def test_gro_on_a_linux_driver(guest, node):
    port = guest.plug("e1000e", driver="e1000e")
    iface = guest.client.shell(f"ls /sys/bus/pci/devices/{guest.pci_address()}/net").strip()
    guest.client.shell(f"ip link set {iface} arp off up; ethtool -K {iface} gro on")
    wait_until(lambda: "state UP" in guest.client.shell(f"ip link show {iface}"), "the link")
    options = ("--iface", iface, "--ip", port.ip)
    doctor(Client(guest), *options, "--servers", node.name, status=0)
    verify(Client(guest), [node], *options, *LARGE)


def test_the_advice_on_binding_a_nic_works(guest, dpdk_client, node):
    guest.plug("e1000", driver=None)
    follow_advice(guest.client, doctor(dpdk_client, "--servers", node.name))
    doctor(dpdk_client, "--servers", node.name, status=0)
