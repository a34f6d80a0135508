"""A command of any size has one timeout at arcline-gateway. Counts of requests show it."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from dts.framework import Client, SlowLink, wait_until
from dts.helpers.failure_programs import keys_by_node
from dts.helpers.text_protocol import END, PATIENT, Session, hit, store

ERROR = b"SERVER_ERROR arcline: "
KEYS = [b"key%d" % i for i in range(2000)]
WINDOW = 256
# A node stays up whatever it does, so that nothing but a deadline ends a request.
TIMEOUT = (*PATIENT, "--timeout-limit", 0, "--timeout", "1s")


def fill(topology, gateway, servers):
    """Returns the owner of each key."""
    gateway.exchange(b"".join(store(key, key) for key in KEYS))
    located = Client(topology, "socket").run("arcline", "--servers", servers, "locate",
                                             stdin=b"\n".join(KEYS)).check().stdout
    return {key: node.decode() for key, node in map(bytes.split, located.splitlines())}


@pytest.mark.parametrize("options", [[], ["--front-cache", "on"]], ids=["plain", "front"])
def test_a_long_get_waits_for_hung_nodes_once(topology, start_gateway, start_node, options):
    healthy, *hung = (start_node() for _ in range(3))
    servers = ",".join(node.name for node in (healthy, *hung))
    gateway = start_gateway("--servers", servers, *TIMEOUT, *options)
    owners = fill(topology, gateway, servers)
    with hung[0].paused(), hung[1].paused(), Session(gateway.connect()) as session:
        session.expect(b"get %b\r\n" % b" ".join(KEYS),
                       b"".join(hit(key, key) for key in KEYS if owners[key] == healthy.name))
        assert session.replies.readline().startswith(ERROR)
        stats = gateway.stats()
    assert stats["cmd_failed"] == sum(owner != healthy.name for owner in owners.values())
    sent = sum(stats[f"node:{node.name}:0:requests_timed_out"] for node in hung)
    assert 0 < sent <= 2 * WINDOW


def test_a_long_get_leaves_a_slow_node_out_once_its_time_is_up(topology, start_gateway, start_node,
                                                               start_peer):
    """No request times out, but its eight windows would take two timeouts."""
    healthy, link = start_node(), SlowLink(start_node())
    servers = f"{healthy.name},{start_peer(link).name}"
    gateway = start_gateway("--servers", servers, *TIMEOUT)
    owners = fill(topology, gateway, servers)
    link.delay = 0.22
    *lines, last = gateway.exchange(b"get %b\r\n" % b" ".join(KEYS)).splitlines()
    assert last.startswith(ERROR) and b"timed out" in last
    assert set(lines) >= {key for key in KEYS if owners[key] == healthy.name}


def test_a_wait_for_room_ends_at_the_deadline(start_gateway, node):
    gateway = start_gateway("--servers", node.name, *TIMEOUT, "--timeout", "200ms",
                            "--queue-limit", 2)
    with node.paused():
        replies = gateway.exchange(store(b"k", b"v") * 500 + b"lop get k 0\r\n").splitlines()
    assert len(replies) == 501 and all(line.startswith(ERROR) for line in replies)
    assert sum(b"may have been applied" in line for line in replies) <= 2


def test_a_pipeline_of_gets_does_not_wait_for_a_hung_node_one_by_one(start_gateway, node):
    """If it did, this would outlast the client's patience."""
    gateway = start_gateway("--servers", node.name, *TIMEOUT, "--timeout", "300ms",
                            "--stall-timeout", "1h", "--client-requests", 1000)
    with node.paused():
        replies = gateway.exchange(b"get k\r\n" * 1000).splitlines()
    assert len(replies) == 1000 and all(line.startswith(ERROR) for line in replies)


def test_a_pipe_has_one_deadline(start_gateway, start_peer):
    def script(connection):
        while connection.command():
            time.sleep(0.05)
            connection.send(b"DELETED\r\n")

    peer = start_peer(script, version=b"1.15.0")
    gateway = start_gateway("--servers", peer.name, *TIMEOUT, "--timeout", "300ms")
    pipe = b"".join(b"lop delete k%d 0 pipe\r\n" % i for i in range(99)) + b"lop delete k 0\r\n"
    head, *lines, failure, last = gateway.exchange(pipe).splitlines()
    assert head == b"RESPONSE %d" % (len(lines) + 1) and set(lines) <= {b"DELETED"}
    assert b"timed out" in failure and last == b"PIPE_ERROR bad error"
    assert peer.received.count(b"lop delete") <= 10


def test_time_in_which_a_client_does_not_read_is_its_own(start_gateway, node, tmp_path):
    value = bytes(200_000)
    node.set("k", value)
    gateway = start_gateway("--servers", node.name, *TIMEOUT, listen=f"unix:{tmp_path}/socket")
    with Session(gateway.connect()) as slow:
        slow.send(b"get" + b" k" * 30 + b"\r\n")
        wait_until(lambda: gateway.stats()["get_hits"] > 3, "the first values")
        time.sleep(1.6)
        assert gateway.stats()["cmd_get"] < 30
        slow.expect(b"", hit(b"k", value) * 30 + END)


def test_dropped_values_are_read_again_together(start_gateway, start_node, start_peer,
                                                socket_client):
    """They arrive while an earlier key is unanswered, so most of them find no room."""
    late, link, value = start_node(), SlowLink(start_node()), bytes(1000)
    peer = start_peer(link)
    source = "--servers", f"{late.name},{peer.name}"
    owned = keys_by_node(socket_client, *source)
    absent, key = owned[late.name][0].encode(), owned[peer.name][0].encode()
    gateway = start_gateway(*source, *PATIENT, "--client-buffer", "64KiB")
    with Session(gateway.connect()) as session:
        session.expect(store(key, value), b"STORED\r\n")
        session.expect(b"get%b\r\n" % ((b" " + absent) * 200), END)
        link.delay, before = 0.02, link.bursts
        with late.paused():
            session.send(b"get %b%b\r\n" % (absent, (b" " + key) * 200))
            wait_until(lambda: gateway.stats()["get_hits"] > 50, "the room to fill")
        session.expect(b"", hit(key, value) * 200 + END)
    assert gateway.stats()["get_repeats"] > 100
    assert link.bursts - before < 40


def test_a_node_that_is_back_is_waited_for(start_gateway, node):
    """These sets exceed its window, and come right after a timeout."""
    gateway = start_gateway("--servers", node.name, *TIMEOUT, "--timeout", "2s")
    with node.paused():
        assert gateway.exchange(b"get k\r\n").startswith(ERROR)
    assert gateway.exchange(b"get k\r\n") == END
    with ThreadPoolExecutor(1) as thread:
        with node.paused():
            replies = thread.submit(gateway.exchange, store(b"k", bytes(50_000)) * 10)
            wait_until(lambda: (stats := gateway.stats())["queue_waits"] or stats["cmd_set"] == 10,
                       "the window to fill")
        assert replies.result() == b"STORED\r\n" * 10
