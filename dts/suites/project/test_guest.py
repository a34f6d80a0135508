"""The guest gives other suites what they rely on: its NICs, its users and its shared files."""

import pytest

from dts.framework import NICS, wait_until
from dts.helpers.failure_programs import Console
from dts.helpers.traffic import MIXED, PATIENT, verify


@pytest.mark.parametrize("model, driver", [*((model, "vfio-pci") for model in NICS),
                                           ("e1000", "uio_pci_generic")])
def test_each_nic_carries_verified_values(guest, dpdk_client, node, model, driver):
    guest.plug(model, driver=driver)
    bound = guest.client.shell(f"readlink /sys/bus/pci/devices/{guest.pci_address()}/driver")
    assert bound.endswith(f"/{driver}\n")
    verify(dpdk_client, [node], *MIXED, "--requests", 300)


@pytest.mark.parametrize("model", ["virtio", "igb"])
def test_rss_brings_replies_to_the_worker_that_asked(guest, dpdk_client, node, model):
    """Only the first worker is open, so it counts each frame on the other's queue as adopted."""
    guest.plug(model)
    with Console(dpdk_client, "--servers", node.name, "--workers", 2, "--connections-per-node", 16,
                 "--log-level", "info", *PATIENT) as console:
        assert console.connected().ask("set k v", "get k") == ["ok", "v"]
        wait_until(lambda: node.stats()["curr_connections"] > 16, "every connection")
    assert "RSS predicted" in console.process.stderr
    assert console.counters["port_rx_adopted"] == 0


def test_an_unplugged_nic_is_gone_until_it_is_plugged_again(guest, dpdk_client, node):
    get = ("arcline", "--servers", node.name, "--timeout", "30s", "--connect-timeout", "30s", "get",
           "absent")
    guest.port()
    guest.unplug()
    assert guest.pci_address() not in guest.client.shell("ls /sys/bus/pci/devices")
    dpdk_client.run(*get).check(3)
    guest.plug()
    assert "dpdk:" not in dpdk_client.run(*get).check(1).stderr


def test_the_user_has_no_privileges_but_can_run_the_programs(guest, socket_client):
    assert "CapEff:\t0000000000000000" in guest.user.shell("cat /proc/self/status")
    guest.user.run(*socket_client.argv("arcline", "--help")).check()


def test_both_numa_nodes_have_huge_pages(guest):
    pages = "cat /sys/devices/system/node/node*/hugepages/hugepages-2048kB/nr_hugepages"
    assert guest.client.shell(pages).split() == ["256", "256"]


def test_only_the_temporary_folder_is_shared_for_writing(guest, tmp_path, request):
    (tmp_path / "in").write_text("hello")
    elsewhere = request.path.with_suffix(".written")
    guest.client.run("cp", tmp_path / "in", elsewhere).check()
    guest.client.run("cp", elsewhere, tmp_path / "out").check()
    assert (tmp_path / "out").read_text() == "hello" and not elsewhere.exists()
