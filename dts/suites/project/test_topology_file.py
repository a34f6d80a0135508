"""Suites run on equipment that a file describes: here, namespaces that this run made."""

import json
import subprocess
import sys

import pytest

from dts.framework import ROOT, FileTopology, wait_until

PYTEST = [sys.executable, "-m", "pytest", "-q"]


@pytest.fixture
def describe(network, tmp_path):
    def host(heading, host):
        # As with ssh, the process that the harness starts is not the program itself.
        prefix = ["setsid", "--fork", "--wait", *host.prefix]
        return f'{heading}\naddress = "{host.address}"\nprefix = {json.dumps(prefix)}\n'

    def write(faults=False, servers=(3,)):
        port = network.port()
        eal = port.eal or ("--no-huge --no-pci --no-shconf -m 512 "
                           f"--vdev net_af_packet0,iface={port.iface}")
        path = tmp_path / "topology.toml"
        path.write_text(
            f'peer_address = "{network.switch.address}"\n' * faults
            + host("[client]", network.client) + f'[[port]]\nip = "{port.ip}"\neal = "{eal}"\n'
            + "".join(host("[[server]]", network.server(i)) + "faults = true\n" * faults
                      for i in servers))
        return path

    return write


def run_suites(network, description, chosen, *suites):
    return network.switch.run(*PYTEST, f"--topology={description}", "-k", chosen,
                              *(ROOT / "dts/suites" / suite for suite in suites)).check().text


def test_suites_run_or_say_what_the_file_lacks(network, describe):
    report = run_suites(network, describe(), "set_get_delete and memcached or restarted or "
                        "silent_server or registered or its_share or loss_each_way",
                        "commands", "dpdk", "project/test_framework.py")
    assert "3 passed, 6 skipped" in report
    for reason in ("needs 1 [[zookeeper]]", "has no peer_address", "needs the namespace topology",
                   "needs faults = true for server0"):
        assert reason in report
    assert network.switch.shell("ip netns pids server3") == ""


def test_faults_and_peers_work_where_the_file_allows_them(network, describe):
    report = run_suites(network, describe(faults=True, servers=(3, 4)),
                        "write_to_a_cut_off_node or only_greets or lost_lone_reply",
                        "faults", "dpdk")
    assert "3 passed," in report and "skipped" not in report
    assert network.server(3).shell("nft list ruleset") == ""


def test_a_fault_spares_the_harness_and_other_traffic(network, describe, start_node):
    def answers(node):
        with network.client.socket() as connection:
            connection.settimeout(1 if node is tested else 30)
            return connection.connect_ex((node.host.address, node.port)) == 0

    topology = FileTopology(str(describe(faults=True)))
    tested, other = (start_node(network.server(3), port=port) for port in (None, 11211))
    with topology.partition(topology.server()):
        assert (answers(tested), answers(other), tested.get("k")) == (False, True, None)
    wait_until(lambda: answers(tested), "the fault to be mended")


def test_a_background_program_has_its_stdin_and_outlives_it(describe):
    data = bytes(range(256)) + b"\\n %s\n\n "
    server = FileTopology(str(describe())).server()
    with server.start("sh", "-c", "cat; echo ended >&2; sleep 600") as process:
        process.stdin.write(data)
        process.stdin.close()
        wait_until(lambda: process.stderr == "ended\n", "the end of its input")
        assert (process.stdout, process.running) == (data, True)


def test_a_command_that_times_out_is_ended(network, describe):
    with pytest.raises(subprocess.TimeoutExpired):
        FileTopology(str(describe())).server().run("sleep", 600, timeout=1)
    wait_until(lambda: network.switch.shell("ip netns pids server3") == "", "the command to end")


def test_servers_and_faults_end_with_a_killed_harness(network, describe):
    script = f"""
import sys, time
sys.path.insert(0, {str(ROOT)!r})
from dts.framework import CacheNode, FileTopology
topology = FileTopology({str(describe(faults=True))!r})
with CacheNode(topology), topology.partition(topology.server()):
    print("serving", flush=True)
    time.sleep(600)"""
    with network.switch.start(sys.executable, "-c", script) as harness:
        wait_until(lambda: harness.stdout, "the server to start")
        assert network.switch.shell("ip netns pids server3") != ""
        assert "arcline_" in network.server(3).shell("nft list ruleset")
    wait_until(lambda: network.switch.shell("ip netns pids server3") == "", "the server to end")
    wait_until(lambda: network.server(3).shell("nft list ruleset") == "", "the fault to end")


@pytest.mark.parametrize("text, cause", [
    ("", "lacks 'client'"),
    ("[client", "topology.toml: Expected"),
    ("[client]\nadress = 'x'", "unknown key 'adress'"),
    ("[client]\naddress = 'x'\nprefix = 'ssh x'", "'prefix' in client must be a list"),
    ("[client]\naddress = 'x'\nfaults = true", "client has the unknown key 'faults'"),
    ("[client]\naddress = 'x'\n[[port]]\nip = 'x'", "needs 'eal' or 'iface'"),
])
def test_a_bad_file_names_its_fault(tmp_path, text, cause):
    path = tmp_path / "topology.toml"
    path.write_text(text)
    with pytest.raises(ValueError, match=cause):
        FileTopology(str(path))
