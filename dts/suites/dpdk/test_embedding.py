"""The three modes of embedding, shared ports, and opening a client again."""

import os
import signal
import socket

import pytest

from dts.framework import Client, Service, wait_until
from dts.helpers.traffic import EAL, PATIENT, own_eal, under_load


def test_arcline_owns_the_eal_and_the_port(dpdk_client, node):
    result = dpdk_client.run("example-basic", "--servers", node.name, *PATIENT).check()
    assert (result.text, result.stderr) == (f"hello, from {node.name}\n", "")
    assert node.get("greeting") == b"hello"


def test_an_eal_with_telemetry_starts_quietly(network, node):
    port = network.port()
    eal = f"{EAL.replace('--no-telemetry', '')} --vdev net_af_packet0,iface={port.iface}"
    result = Client(network).run("arcline", "--eal", eal, "--ip", port.ip, "--servers", node.name,
                                 *PATIENT, "set", "key", "value")
    assert result.check().stderr == ""


def test_iface_changes_nothing_on_the_host(network, dpdk_client, node):
    link = f"ip link set {network.port().iface} promisc"
    state = f"ip -d link show {network.port().iface}; find /run/dpdk -mindepth 1 2>&- || true"
    with network.change(network.client, f"{link} on", f"{link} off"):
        before = network.client.shell(state)
        dpdk_client.run("example-basic", "--servers", node.name, "--mtu", 1000, *PATIENT).check()
        assert network.client.shell(state) == before


def test_control_threads_keep_off_the_polling_core(network, dpdk_client, node):
    if len(cpus := os.sched_getaffinity(0)) < 2:
        pytest.skip("needs two CPUs")
    with under_load(dpdk_client, node) as outcome:
        tasks = (outcome.process.proc / "task").iterdir()
        placed = {(task / "comm").read_text().strip(): os.sched_getaffinity(int(task.name))
                  for task in tasks}
    assert placed["arc-control"] == placed["arc-link"] == cpus - {min(cpus)}


def test_the_application_owns_the_eal(network, node):
    result = Client(network).run("example-app-eal", *own_eal(network, node, 2)).check()
    assert sorted(result.text.splitlines()) == ["hello from worker 0", "hello from worker 1"]
    assert node.get("greeting:1") == b"hello from worker 1"


def test_the_application_owns_the_port_and_shares_its_address(network, node):
    values = {f"key{i}": bytes([i]) * 13 * i for i in range(100)}
    for key, value in values.items():
        node.set(key, value)
    host = network.server(1)
    host.shell("ip neighbour flush all")
    with Client(network).start("example-app-port", *own_eal(network, node, 1)) as application, \
            host.socket(kind=socket.SOCK_DGRAM) as udp:
        wait_until(lambda: b"serving" in application.stdout or not application.running, "the port")
        udp.settimeout(30)
        udp.connect((network.port().address, 7000))
        for key, value in {**values, "absent": b""}.items():
            udp.send(key.encode())
            assert udp.recv(2000) == value
        application.signal(signal.SIGINT)
        application.wait().check()
    wait_until(lambda: node.stats()["curr_connections"] == 1, "the server to lose the connection")


def test_two_clients_share_a_port(topology, dpdk_client, zookeeper, start_node):
    nodes = {code: start_node() for code in ("sessions", "catalogue")}
    for code, node in nodes.items():
        Service(zookeeper, code).register(node)
    result = dpdk_client.run("example-shared-port", "--zk", zookeeper.address, *PATIENT, *nodes)
    assert set(result.check().text.splitlines()) == {
        f"{code}, from {node.name}" for code, node in nodes.items()}


@pytest.mark.parametrize("means", ["iface", "eal"])
def test_a_client_opens_again_and_nothing_is_kept(network, node, means):
    port = network.port()
    options = (["--iface", port.iface] if means == "iface" else
               ["--eal", f"{EAL} --vdev net_af_packet0,iface={port.iface}"])
    node.set("n", b"0")
    result = Client(network).run("dts-reopen", *options, "--ip", port.ip, "--servers", node.name,
                                 *PATIENT).check()

    def printed(label):
        return [line.partition(" ")[2] for line in result.text.splitlines()
                if line.startswith(label)]

    assert printed("number") == ["1", "2", "3"]
    assert ["arc_port_open()" in line for line in printed("second")] == [True] * 3
    assert len(set(printed("cpus"))) == 1
    assert len(set(printed("descriptors")[1:])) == 1
