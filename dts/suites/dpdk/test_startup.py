"""Each way for a DPDK port not to start, and what the user is told."""

import pytest

from dts.framework import Client, program_path, wait_until
from dts.helpers.traffic import EAL

IP = ("--ip", "10.77.0.10/24")
NULL = f"{EAL} --vdev net_null0,no-rx=1"
SERVER = ("--servers", "10.77.0.100")
GET = (*SERVER, "get", "key")

pytestmark = pytest.mark.usefixtures("namespaces")


def refusal(result, status):
    assert result.check(status).stdout == b""
    return result.stderr


@pytest.mark.parametrize("options, status, advice", [
    (("--iface", "dpdk0"), 2, "needs option 'ip'"),
    (("--iface", "dpdk0", "--ip", "10.77.0.10"), 2, "needs ADDRESS/LEN"),
    (("--iface", "dpdk0", "--ip", "10.77.0.2/24"), 2, "choose an unused address"),
    (("--iface", "dpdk0", *IP, "--router", "10.77.1.1"), 2, "another host on the network"),
    (("--iface", "dpdk0", *IP, "--mtu", 9000), 2, "ip link set dpdk0 mtu 9000"),
    (("--iface", "absent0", *IP), 3, "no interface absent0"),
    (("--iface", "lo", *IP), 2, "not Ethernet"),
    (("--iface", "dpdk0,qpairs=2", *IP), 2, "letters, digits"),
    (("--driver", "dpdk", *IP), 2, "set option 'iface' or 'eal'"),
    (("--eal", "--help", *IP), 2, "cannot take '--help'"),
    (("--eal", f"{NULL} --lcores 0@0,1@1000", *IP), 2, "names a CPU that is missing"),
    (("--eal", EAL, *IP), 3, "dpdk-devbind.py"),
    (("--eal", f"{EAL} --vdev net_absent0", *IP), 3, "DPDK said: "),
    (("--eal", f"{NULL} --vdev net_null1", *IP), 2, "one of 0 (net_null0), 1 (net_null1)"),
    (("--eal", f"{NULL} -m 16", *IP), 3, "give it more huge pages"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_mistake(network, options, status, advice):
    network.port()
    assert advice in refusal(Client(network).run("arcline", *options, *GET), status)


@pytest.mark.parametrize("qpairs, workers, advice", [(1, 2, "too few queues, 1 of 2"),
                                                     (2, 1, "only 1 would be read")])
def test_queues_do_not_suit_the_workers(network, qpairs, workers, advice):
    device = f"{EAL} --vdev net_af_packet0,iface={network.port().iface},qpairs={qpairs}"
    result = Client(network).run("example-basic", "--eal", device, *IP, *SERVER,
                                 "--workers", workers, "--queues", workers)
    assert advice in refusal(result, 3)


def test_no_huge_pages(network):
    pages = "cat /sys/kernel/mm/hugepages/*/free_hugepages /sys/kernel/mm/hugepages/*/nr_over*"
    if set(network.client.run("sh", "-c", pages).text.split()) != {"0"}:
        pytest.skip("needs a machine with no huge pages reserved")
    result = Client(network).run("arcline", "--eal", "--no-pci", *IP, *GET)
    assert "dpdk-hugepages.py" in refusal(result, 3)


@pytest.mark.parametrize("capability", ["net_raw", "net_admin"])
def test_no_permission(network, capability):
    result = network.client.run("setpriv", f"--bounding-set=-{capability}", program_path("arcline"),
                                *network.port().arguments(), *GET)
    assert "run as root or with CAP_NET_RAW and CAP_NET_ADMIN" in refusal(result, 3)


def test_interface_down(network, dpdk_client):
    link = f"ip link set {network.port().iface}"
    with network.change(network.client, f"{link} down", f"{link} up"):
        assert f"run '{link} up'" in refusal(dpdk_client.run("arcline", *GET), 3)


def test_no_link(network, dpdk_client):
    with network.link_down(network.port()):
        wait_until(lambda: "NO-CARRIER" in network.client.shell("ip link show dpdk0"), "the loss")
        result = dpdk_client.run("arcline", "--link-timeout", "50ms", *GET)
    assert "no link after 50ms: check the cable" in refusal(result, 3)


def test_no_arp_answer(network, dpdk_client):
    result = dpdk_client.run("arcline", "--servers", "10.77.0.199", "--timeout", "30s",
                             "--connect-timeout", "500ms", "get", "key")
    assert "ARP" in refusal(result, 3)


def test_nothing_but_bad_checksums(network, dpdk_client, node):
    offload = f"ethtool -K {network.port().iface} tx"
    with network.change(network.switch, f"{offload} on", f"{offload} off tso off"):
        result = dpdk_client.run("arcline", "--servers", node.name, "--timeout", "30s",
                                 "--connect-timeout", "1s", "get", "key")
    assert "checksum" in refusal(result, 3)
