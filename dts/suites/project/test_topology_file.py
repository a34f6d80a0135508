"""Suites run on equipment that a file describes: here, namespaces that this run made."""

import json
import sys

import pytest

from dts.framework import ROOT, FileTopology, wait_until

PYTEST = [sys.executable, "-m", "pytest", "-q"]


@pytest.fixture
def description(network, tmp_path):
    def host(heading, host):
        # As with ssh, the process that the harness starts is not the program itself.
        prefix = ["setsid", "--fork", "--wait", *host.prefix]
        return f'{heading}\naddress = "{host.address}"\nprefix = {json.dumps(prefix)}\n'

    port = network.port()
    path = tmp_path / "topology.toml"
    path.write_text(
        host("[client]", network.client) + host("[[server]]", network.server(3))
        + f'[[port]]\nip = "{port.ip}"\n'
        + f'eal = "--no-huge --no-pci --no-shconf -m 512 --vdev net_af_packet0,iface={port.iface}"')
    return path


def test_suites_run_or_say_what_the_file_lacks(network, description):
    chosen = "set_get_delete and memcached or restarted or silent_server or registered or its_share"
    report = network.switch.run(*PYTEST, f"--topology={description}", "-k", chosen,
                                ROOT / "dts/suites/commands",
                                ROOT / "dts/suites/project/test_framework.py").check().text
    assert "3 passed, 4 skipped" in report
    for reason in ("needs 1 [[zookeeper]]", "cannot open a socket", "needs the namespace topology"):
        assert reason in report
    assert network.switch.shell("ip netns pids server3") == ""


def test_servers_end_with_a_killed_harness(network, description):
    script = f"""
import sys, time
sys.path.insert(0, {str(ROOT)!r})
from dts.framework import CacheNode, FileTopology
with CacheNode(FileTopology({str(description)!r})):
    print("serving", flush=True)
    time.sleep(600)"""
    with network.switch.start(sys.executable, "-c", script) as harness:
        wait_until(lambda: harness.stdout, "the server to start")
        assert network.switch.shell("ip netns pids server3") != ""
    wait_until(lambda: network.switch.shell("ip netns pids server3") == "", "the server to end")


@pytest.mark.parametrize("text, cause", [
    ("", "lacks 'client'"),
    ("[client", "topology.toml: Expected"),
    ("[client]\nadress = 'x'", "unknown key 'adress'"),
    ("[client]\naddress = 'x'\nprefix = 'ssh x'", "'prefix' in client must be a list"),
    ("[client]\naddress = 'x'\n[[port]]\nip = 'x'", "needs 'eal' or 'iface'"),
])
def test_a_bad_file_names_its_fault(tmp_path, text, cause):
    path = tmp_path / "topology.toml"
    path.write_text(text)
    with pytest.raises(ValueError, match=cause):
        FileTopology(str(path))
