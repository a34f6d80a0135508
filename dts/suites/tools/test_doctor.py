"""arcline doctor, against each fault that it names."""

import re

import pytest

from dts.framework import Client, Service, wait_until
from dts.framework.client import build_directory
from dts.helpers.doctor import (CHECKS, IP, NIC, PATIENT, Findings, doctor, doctor_argv, pci_device,
                                run_with_rising_timeout, with_sysfs)
from dts.helpers.traffic import EAL
from dts.helpers.vlan import TRUNK_PORT, trunk

# Only for a run in which nothing has to succeed in that time.
BRIEF = ("--connect-timeout", "300ms")
NOBODY = "10.77.0.199"


@pytest.fixture
def plain(network):
    return Client(network)


def test_all_is_well(network, client, service, start_node):
    nodes = sorted((start_node(), start_node(network.server(1))), key=lambda node: node.name)
    service.register(*nodes)
    result = client.run("arcline", *PATIENT, *service.arguments, "doctor").check()
    port = "ok" if client.driver == "dpdk" else "skipped"
    rows = [line.split(maxsplit=2) for line in result.text.splitlines()]
    assert [row[1] for row in rows] == [*CHECKS[:-1], "node", "transfer"]
    assert [row[0] for row in rows] == ["skipped", port, port, port, *["ok"] * 5]
    version = nodes[0].ask(b"version").split()[1].decode()
    assert [row[2] for row in rows[-4:-1]] == [
        f"{service.code}: it lists 2 nodes", *(f"{n.name}: version {version}" for n in nodes)]
    assert result.stderr == ""
    assert nodes[0].stats()["cmd_set"] == 0


def test_only_the_first_failure_gets_its_fix(plain, service):
    result = plain.run("arcline", *PATIENT, "--iface", "absent0", *IP, *service.arguments, "doctor")
    lines = result.check(3).text.splitlines()
    assert [line.split()[1] for line in lines if line.startswith("failed")] == ["port", "service"]
    assert lines[-2:] == ["", "To fix port absent0: 'ip link' lists them"]


def test_the_host_is_left_as_it_was(network, plain, node, tmp_path):
    def state():
        return network.client.shell("ip -d link; ip address; ip route; find /run/dpdk -mindepth 1")

    device = f"--no-huge --no-pci -m 256 --vdev net_af_packet0,iface={network.port().iface}"
    network.client.shell("mkdir -p /run/dpdk")
    wait_until(lambda: "state UP" in network.client.shell("ip link show dpdk0"), "the link")
    before = state()
    found = doctor(plain, "--eal", device, *IP, "--servers", node.name, "--telemetry", "on",
                   "--capture", tmp_path / "frames", status=0)
    assert found.verdicts() == "skipped ok ok ok skipped skipped ok ok"
    assert not (tmp_path / "frames").exists()
    assert state() == before


@pytest.fixture
def imitating(network, plain, tmp_path, node):
    """Runs the doctor with a folder of sysfs replaced."""
    def run(folder, files, eal, prepare="true"):
        argv = doctor_argv(plain, "--eal", eal, *IP, "--servers", node.name)
        return Findings(with_sysfs(network.client, tmp_path, folder, files, argv, prepare), 3)
    return run


@pytest.mark.parametrize("total, free, eal, expected", [
    (0, 0, "", "none are reserved => run 'dpdk-hugepages.py --pagesize 2M --setup 1024M'"),
    (512, 0, "", "all 1024 MiB are in use => .* --setup 2048M"),
    (64, 64, "--socket-mem=1024,1024", "asks for 2048 MiB, and 128 are free => .* --setup 2048M"),
    (64, 64, "-m 64 --huge-dir /absent", "128 MiB are free, but .* add --in-memory"),
])
def test_huge_pages_are_lacking(imitating, total, free, eal, expected):
    pool = {"hugepages-2048kB/nr_hugepages": total, "hugepages-2048kB/free_hugepages": free}
    found = imitating("/sys/kernel/mm/hugepages", pool, f"--no-pci {eal}")
    assert re.match(f"huge-pages : .*{expected}", found.first())
    assert found.verdicts() == "failed" + " skipped" * 7


def test_the_eal_accepts_what_the_doctor_adds_to_its_arguments(imitating, tmp_path):
    """The pages are imitated, so the EAL fails all the same, but only after its arguments."""
    pool = {"hugepages-2048kB/nr_hugepages": 64, "hugepages-2048kB/free_hugepages": 64}
    mounts = (f"export LD_LIBRARY_PATH={build_directory()}/lib; mount -t tmpfs none /proc; "
              "mount -t tmpfs none /sys/devices/system/node; "
              f"echo none {tmp_path} hugetlbfs rw,pagesize=2M 0 0 >/proc/mounts")
    found = imitating("/sys/kernel/mm/hugepages", pool,
                      "--no-pci --single-file-segments --telemetry", mounts).first()
    assert found.startswith("port") and not re.search("compatible|at the same time", found)


@pytest.mark.parametrize("files, allow, expected", [
    ({**pci_device(NIC, "ice", 9999), f"{NIC}/net/eth7/mtu": 1500}, "-a 3B:00.0,key=1",
     f"{NIC}: it is bound to ice, not to vfio-pci => .* --bind vfio-pci {NIC}'; Linux then loses "
     "eth7$"),
    (pci_device(NIC, None), f"--allow={NIC}", "bound to no driver.* no IOMMU group"),
    (pci_device(NIC, "ice"), "-a 0000:3c:00.0", rf"no network device .* {NIC} \(ice\)$"),
    (pci_device(NIC, "ice"), "", rf"DPDK found no port => .* {NIC} \(ice\)$"),
    ({**pci_device(NIC, "vfio-pci", 9999), **pci_device("0000:3b:00.1", "ice", 9999)}, f"-a {NIC}",
     "0000:3b:00.1 in the same IOMMU group is bound to ice"),
    (pci_device(NIC, "vfio-pci", 9999), f"-a {NIC}", "/dev/vfio/9999 is missing"),
], ids=["kernel", "unbound", "absent", "unnamed", "group", "container"])
def test_a_nic_is_not_dpdks(imitating, files, allow, expected):
    found = imitating("/sys/bus/pci/devices", files, f"--no-huge -m 64 {allow}")
    assert re.match(f"port .*{expected}", found.first())


@pytest.mark.parametrize("has_mode", [False, True])
def test_without_an_iommu_only_what_this_kernel_has_is_advised(imitating, has_mode):
    modules = "mount -t tmpfs none /sys/module; mkdir -p /sys/module/vfio/parameters"
    if has_mode:
        modules += "; touch /sys/module/vfio/parameters/enable_unsafe_noiommu_mode"
    found = imitating("/sys/bus/pci/devices", pci_device(NIC, "ice"), f"--no-huge -m 64 -a {NIC}",
                      modules)
    assert ("enable_unsafe_noiommu_mode" in found.first()) == has_mode
    assert found.advised_commands() == ["modprobe uio_pci_generic",
                                        f"dpdk-devbind.py --bind uio_pci_generic {NIC}"]


@pytest.mark.parametrize("options, cause", [
    (("--trace", "gte"), "trace"),
    (("--queue-limit", 64, "--outage-queue", 64), "outage-queue"),
    (("--workers", 2, "--sharding", "owner", "--startup-check", "on"), "sharding=mesh"),
])
def test_options_that_a_client_refuses_are_refused_in_its_words(plain, node, options, cause):
    result = plain.run("arcline", "--servers", node.name, *options, "doctor").check(2)
    assert result.stdout == b"" and cause in result.stderr


@pytest.mark.parametrize("options, expected", [
    (("--iface", "dpdk0", "--servers", NOBODY), "port dpdk0: a DPDK port needs option 'ip'"),
    ((*IP, "--servers", NOBODY), "port : option 'ip' is set, but no port is named"),
    (("--eal", f"{EAL} '", *IP, "--servers", NOBODY), "port : option 'eal' ends inside a quote"),
    ((), "ensemble : no cluster is named"),
])
def test_a_mistake_in_the_options_is_bad_usage(network, plain, options, expected):
    network.port()
    assert doctor(plain, *options, status=2).first().startswith(expected)


def test_link_down(network, dpdk_client, service, node):
    service.register(node)
    with network.link_down(network.port()):
        wait_until(lambda: "NO-CARRIER" in network.client.shell("ip link show dpdk0"), "the loss")
        found = doctor(dpdk_client, "--link-timeout", "50ms", *service.arguments)
    assert found.first().startswith("link dpdk0: no link after 50ms => check the cable")
    assert found.verdicts() == "skipped ok failed skipped ok ok skipped skipped"


def test_nobody_answers_arp(network, dpdk_client):
    found = doctor(dpdk_client, *BRIEF, "--servers", NOBODY)
    assert re.match(f"arp {NOBODY}: no answer in 300ms => .* since nobody answers", found.first())


def test_one_host_does_not_answer_arp(network, dpdk_client, node):
    def check(timeout):
        found = doctor(dpdk_client, "--connect-timeout", timeout, "--servers",
                       f"{NOBODY} {node.name}")
        assert re.match(f"arp {NOBODY}: .* the port works", found.first())
        assert (found.verdicts("arp"), found.verdicts("node")) == ("failed ok", "ok failed")

    run_with_rising_timeout(check)


def test_a_vlan(network, node):
    client = Client(network, "dpdk", TRUNK_PORT)
    with trunk(network, 7):
        assert "set 'vlan'" in doctor(client, *BRIEF, "--servers", node.name).first()
        assert doctor(client, "--vlan", 7, "--servers", node.name, status=0).verdicts("arp") == "ok"


def test_another_host_has_the_address(network, plain, node):
    other = network.server(1)
    mac = other.shell("cat /sys/class/net/eth0/address").strip().upper()
    known = f"ip neigh show {other.address}"
    node.host.shell(f"ip neigh replace {other.address} lladdr {mac} dev eth0 nud stale")
    found = doctor(plain, "--iface", network.port().iface, "--ip", f"{other.address}/24",
                   "--servers", node.name)
    assert found.first().startswith(f"arp {other.address}: {mac} already has the address")
    assert found.verdicts("node") == "skipped"
    assert mac in node.host.shell(known).upper()


def test_the_router(network, plain, start_node):
    far = ("--iface", network.port().iface, *IP, "--servers", start_node(network.far_server()).name)
    assert re.match("arp 10.77.1.2: it is outside 10.77.0.10/24.* => set 'router'",
                    doctor(plain, *far).first())
    assert doctor(plain, *far, *BRIEF, "--router", NOBODY).first().startswith(
        f"arp {NOBODY}: no answer from the router")
    found = doctor(plain, *far, "--router", network.router().address, status=0)
    assert "the router answers" in found.detail("arp")


def test_a_dead_ensemble(network, dpdk_client, node, start_peer):
    def check(timeout):
        found = doctor(dpdk_client, "--startup-timeout", timeout, "--service", "test",
                       "--zk", f"{node.name},{start_peer().name}")
        assert re.match(f"ensemble {node.name}: .*refused.* => start ZooKeeper", found.first())
        assert found.verdicts() == "skipped ok ok skipped failed failed skipped skipped skipped"
        assert "is ZooKeeper's client port" in found.all[5]["fix"]

    node.kill()
    run_with_rising_timeout(check)


def test_one_dead_member_is_a_warning(network, plain, zookeeper, service, node):
    def check(timeout):
        found = doctor(plain, "--startup-timeout", timeout, "--service", service.code,
                       "--zk", f"{dead} {zookeeper.address}", status=0)
        assert found.verdicts("ensemble") == "warning ok"
        assert found.first("warning").startswith(f"ensemble {dead}: ")

    service.register(node)
    dead = f"{network.zookeeper_host().address}:{network.unused_tcp_port()}"
    run_with_rising_timeout(check)


def test_a_wrong_service_code(plain, zookeeper):
    zk = ("--zk", f"{zookeeper.address}/doctor")
    assert "no service at all is listed in /doctor/arcus" in doctor(
        plain, *zk, "--service", "shop").first()
    for code, root in ("shop", "arcus"), ("mail", "arcus"), ("cart", "arcus_repl"):
        Service(zookeeper, code, f"/doctor/{root}")
    assert doctor(plain, *zk, "--service", "shpo").first() == (
        "service shpo: the ensemble has no such service code => did you mean 'shop'? Set 'service' "
        "to one of: cart, mail, shop")
    assert "standby's zk=SERVICE@HOSTS to one of: cart" in doctor(
        plain, "--servers", "127.0.0.1:1", "--standby", f"zk=none@{zk[1]}").first()
    assert doctor(plain, *zk, status=2).first() == (
        "service : option 'service' is not set => set 'service' to one of: cart, mail, shop")


def test_an_empty_service(plain, service):
    found = doctor(plain, *service.arguments)
    assert re.match(f"service {service.code}: .* no usable node => start its cache", found.first())
    assert found.verdicts("node") == "skipped"


def test_a_node_that_registered_as_localhost(network, dpdk_client, service):
    service.register("127.0.0.1:11311-localhost")
    assert re.match("node 127.0.0.1:11311: .* => list the node by an address that other hosts",
                    doctor(dpdk_client, *service.arguments).first())


def test_each_node_gets_its_own_cause(client, start_node, start_peer):
    def web_server(connection):
        connection.command()
        connection.send(b"HTTP/1.1 400 Bad Request; \x1b[2J\r\n")
        connection.drain()

    good, dead = start_node(), start_node()
    dead.kill()
    fixes = {dead.name: "nothing listens there",
             start_peer(web_server, version=None).name: "something else listens there",
             start_peer(lambda connection: connection.command(), version=None).name: "it hangs up",
             good.name: ""}
    found = doctor(client, "--servers", ",".join(fixes))
    nodes = {f["subject"]: f.get("fix", "") for f in found.all if f["check"] == "node"}
    assert {name: fix[:len(fixes[name]) or None] for name, fix in nodes.items()} == fixes
    assert not any("\x1b" in finding["detail"] for finding in found.all)


def test_the_advice_on_unfinished_checksums_cures_them(network, dpdk_client, node):
    def check(timeout):
        found = doctor(dpdk_client, "--connect-timeout", timeout, "--servers", node.name)
        assert "bad TCP checksums" in found.first()
        assert "tcp-checksum-offload" not in found.first()
        [command] = found.advised_commands()
        network.switch.shell(command.replace("PEER", peer))

    peer = network.port().iface
    with network.change(network.switch, f"ethtool -K {peer} tx on",
                        f"ethtool -K {peer} tx off tso off gso off"):
        run_with_rising_timeout(check)
        doctor(dpdk_client, "--servers", node.name, status=0)


def test_a_silent_node(dpdk_client, node):
    def check(timeout):
        found = doctor(dpdk_client, "--connect-timeout", timeout, "--servers", node.name)
        assert re.match(f"node {node.name}: .* => it accepts connections and says nothing",
                        found.first())

    with node.paused():
        run_with_rising_timeout(check)


def test_a_firewall_drops_the_connection(network, client, node):
    def check(timeout):
        found = doctor(client, "--connect-timeout", timeout, "--servers", node.name)
        assert "firewall" in found.all[-2]["fix"]

    with network.drop(f"tcp dport {node.port}"):
        run_with_rising_timeout(check)


def test_standbys_and_elasticache(dpdk_client, start_node, endpoint):
    primary, spare = start_node(), start_node()
    endpoint.publish(1, "a.test|" + primary.name.replace(":", "|"))
    spare.kill()
    found = doctor(dpdk_client, "--elasticache", endpoint.name, "--standby",
                   f"servers={spare.name}")
    assert found.verdicts("ensemble") == "ok skipped"
    assert [(f["verdict"], f.get("standby")) for f in found.all[-4:]] == [
        ("ok", None), ("failed", 1), ("ok", None), ("skipped", 1)]
