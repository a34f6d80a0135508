"""The demo passes when it should, fails when it should, and leaves nothing behind."""

import contextlib
import os
import re
import signal
import sys
from pathlib import Path

import pytest

from dts import demo
from dts.framework import ROOT, Service, wait_until

DEMO = ["env", f"PYTHONPATH={ROOT}", sys.executable, "-u", "-m", "dts.demo"]


def nested_processes():
    """The names of the live processes in PID namespaces below ours."""
    names = []
    for path in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError):
            status = dict(line.split(":", 1) for line in path.read_text().splitlines())
            if len(status["NSpid"].split()) > 1 and "zombie" not in status["State"]:
                names.append(status["Name"].strip())
    return names


def surroundings(network):
    return network.switch.shell("ip -brief link | cut -d' ' -f1; ip netns list; ls -A /run $TMPDIR")


def test_the_demo_shows_the_change_and_no_wrong_value(network):
    before = surroundings(network)
    result = network.switch.run(*DEMO, "--seconds", 0.2, timeout=180).check()
    assert re.search(r"node 3 removed +[1-9]\d% +[1-9]\d% +0% ", result.text)
    assert re.search(r"node 3 added, empty( +\d+%){3}", result.text)
    assert re.search(r"[1-9][\d,]* values checked: 0 wrong\. 0 errors\. [1-9]", result.text)
    assert (nested_processes(), surroundings(network)) == ([], before)


@pytest.mark.parametrize("send, number, status", [(os.killpg, signal.SIGINT, 130),
                                                  (os.kill, signal.SIGKILL, -signal.SIGKILL)],
                         ids=["ctrl-c", "sigkill"])
def test_nothing_outlives_an_interrupted_demo(network, send, number, status):
    before = surroundings(network)
    with network.switch.start(*DEMO, "--seconds", 30) as process:
        wait_until(lambda: "arcline-perf" in nested_processes(), "the load to start")
        assert {"java", "memcached"} <= set(nested_processes())
        send(process.pid, number)
        assert "Traceback" not in process.wait().check(status).stderr
    wait_until(lambda: not nested_processes(), "the demo's processes to end")
    assert surroundings(network) == before


def test_the_demo_on_a_nic_uses_its_queues(guest, capsys):
    demo.demonstrate(guest, "dpdk", 0.2)
    output = capsys.readouterr().out
    assert re.search(r"[1-9][\d,]* values checked: 0 wrong\. 0 errors\.", output)
    assert ("2 workers on 2 transmit queues" in output) == (guest.nic().queues > 1)


def test_a_wrong_value_fails_the_demo(network, monkeypatch):
    watch = demo.Cluster.watch

    def corrupt_and_watch(cluster, *args):
        for number in range(1, 200):
            cluster.nodes[0].set(f"memtier-{number}", b"?" * 50)
        watch(cluster, *args)

    monkeypatch.setattr(demo.Cluster, "watch", corrupt_and_watch)
    with pytest.raises(demo.Failure, match=r"^[1-9][\d,]* wrong values"):
        demo.demonstrate(network, "socket", 0.1)


def test_a_removal_without_effect_fails_the_demo(network, monkeypatch):
    monkeypatch.setattr(Service, "unregister", lambda *args: None)
    monkeypatch.setattr(demo, "wait_until", lambda condition, what: wait_until(
        condition, what, 0.5 if "leave" in what else 60))
    with pytest.raises(TimeoutError, match="the client to leave node 3"):
        demo.demonstrate(network, "socket", 0.1)
