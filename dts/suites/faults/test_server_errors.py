"""An error from which a real server recovers costs that request alone."""

import contextlib
import json
import shutil

import pytest

from dts.framework import Unavailable
from dts.framework.server import Server
from dts.helpers.traffic import PATIENT


def batch(client, server, *lines):
    """The reply to each line. They share one connection, so a reset fails all that follow."""
    result = client.run("arcline", "--servers", server.name, *PATIENT, "batch", "--json",
                        stdin="\n".join(lines).encode())
    replies = [json.loads(line) for line in result.text.splitlines()]
    assert len(replies) == len(lines) and "is down" not in result.stderr, result.stderr
    return replies


def statuses(replies):
    return [reply["status"] for reply in replies]


def fill(node, size):
    for number in range(1000):
        if node.ask(b"set fill%d.%d 0 0 %d\r\n%b" % (size, number, size, b"x" * size)) != b"STORED":
            return
    pytest.fail("the server never filled up")


def test_a_full_memcached(client, start_node):
    node = start_node(args=["-M", "-m", 8])
    node.set("small", b"1")
    fill(node, 700_000)
    replies = batch(client, node, "set big " + "x" * 700_000, "get small",
                    "set medium " + "x" * 100_000, "set huge " + "x" * 2_000_000, "incr small")
    assert replies[0]["detail"] == "SERVER_ERROR Out of memory during read"
    assert statuses(replies)[:2] == ["server_no_memory", "ok"]
    assert statuses(replies)[3:] == ["too_large", "ok"]
    assert (replies[1]["value"], replies[4]["number"]) == ("1", "2")
    assert not any("outcome_unknown" in reply for reply in replies)


def test_a_full_arcus(socket_client, start_node):
    node = start_node(arcus=True, args=["-M", "-m", 64])
    node.set("small", b"1")
    fill(node, 700_000)
    replies = batch(socket_client, node, "set big " + "x" * 700_000, "set huge " + "x" * 2_000_000,
                    "set bad!:prefix v", "set sticky v --sticky",
                    "lop insert list 0 " + "x" * 20_000 + " --create", "get small")
    assert statuses(replies) == ["server_no_memory", "too_large", "bad_prefix", "server_no_memory",
                                 "too_large", "ok"]


class Twemproxy(Server):
    """In front of two nodes. Keys with the tag {a} and with {b} go to different ones."""

    def __init__(self, topology, directory, nodes):
        if (program := shutil.which("nutcracker")) is None:
            raise Unavailable("needs nutcracker: `./run setup` installs it")
        host, port = topology.server(), topology.unused_tcp_port()
        (path := directory / "nutcracker.yml").write_text(
            f"pool:\n  listen: {host.address}:{port}\n  distribution: modula\n  hash: fnv1a_32\n"
            "  hash_tag: '{}'\n  timeout: 1000\n  servers:\n"
            + "".join(f"   - {node.name}:1 node{i}\n" for i, node in enumerate(nodes)))
        super().__init__(host, port, [program, "-c", path, "-a", host.address,
                                      "-s", topology.unused_tcp_port()], None)

    def _serving(self):
        with self.connect() as connection:
            connection.sendall(b"version\r\n")
            return connection.recv(100).startswith(b"VERSION")


@pytest.mark.parametrize("fault", ["stopped", "dead"])
def test_twemproxy_with_a_failed_backend(network, socket_client, start_node, tmp_path, fault):
    nodes = [start_node(), start_node()]
    with Twemproxy(network, tmp_path, nodes) as proxy, contextlib.ExitStack() as stack:
        before = [node.stats()["cmd_set"] for node in nodes]
        assert statuses(batch(socket_client, proxy, "set {a} 1", "set {b} 1")) == ["ok"] * 2
        assert [node.stats()["cmd_set"] for node in nodes] == [count + 1 for count in before]
        # The proxy passes `version` on to its first node, which therefore stays.
        good, bad = ("{a}", "{b}") if nodes[0].get("{a}") else ("{b}", "{a}")
        if fault == "dead":
            nodes[1].kill()
        else:
            stack.enter_context(nodes[1].paused())
        replies = batch(socket_client, proxy, f"set {bad} 2", f"set {good} 2", f"get {bad}",
                        f"incr {good}", f"get {bad}", f"get {bad}2", f"incr {good}")
    assert statuses(replies) == ["server_error", "ok", "server_error", "ok", "server_error",
                                 "server_error", "ok"]
    assert replies[-1]["number"] == "4"
    assert replies[0].get("outcome_unknown") or fault == "dead"
