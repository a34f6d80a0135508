"""No greedy or stalled client of arcline-gateway, and no slow node, hurts the other clients."""

import contextlib
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from dts.framework import SlowLink, wait_until
from dts.helpers.failure_programs import keys_by_node
from dts.helpers.text_protocol import END, PATIENT, Session, hit, peak_memory, store

STORED = b"STORED\r\n"
TOO_MANY = b"SERVER_ERROR arcline: too many open connections\r\n"
MB = 1_000_000


def connect(gateway, cleanup):
    """It takes little that it does not read."""
    connection = cleanup.enter_context(socket.socket())
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
    connection.settimeout(60)
    connection.connect(gateway.address)
    return cleanup.enter_context(Session(connection))


@pytest.mark.parametrize("earlier", [0, 5], ids=["new", "after small gets"])
def test_large_values_that_nobody_reads_leave_the_link_to_others(start_gateway, start_peer, node,
                                                                 cleanup, earlier):
    """All that they ask for would fill the link for four timeouts."""
    node.set("large", bytes(MB // 2))
    node.set("small", b"v")
    link = start_peer(SlowLink(node, rate=20 * MB))
    gateway = start_gateway("--servers", link.name, *PATIENT, "--timeout", "2s")
    deaf = []
    for _ in range(10):
        deaf.append(connect(gateway, cleanup))
        for _ in range(earlier):
            deaf[-1].expect(b"get absent\r\n", END)
    for session in deaf:
        session.send(b"get" + b" large" * 40 + b"\r\n")
    wait_until(lambda: gateway.stats()["cmd_get"] >= 10 * (earlier + 1), "their requests")
    for _ in range(3):
        assert gateway.exchange(b"get small\r\n") == hit(b"small", b"v") + END


def test_greedy_pipelines_leave_a_slow_node_to_others(start_gateway, start_peer, node, cleanup):
    """It answers 4,000 gets a second, and their windows alone would take it two timeouts."""
    reply = hit(b"k", bytes(100)) + END
    node.set("k", bytes(100))
    link = start_peer(SlowLink(node, rate=4000 * len(reply)))
    gateway = start_gateway("--servers", link.name, *PATIENT, "--timeout", "2s")
    for _ in range(64):
        connect(gateway, cleanup).send(b"get k\r\n" * 2000)
    wait_until(lambda: gateway.stats()["get_hits"] > 500, "the flood")
    with Session(gateway.connect()) as modest:
        for _ in range(3):
            modest.expect(b"get k\r\n", reply)
    assert gateway.stats()["cmd_failed"] == 0


@pytest.mark.parametrize("options", [[], ["--front-cache", "on", "--front-lifetime", "1ms"]],
                         ids=["plain", "front"])
@pytest.mark.parametrize("greed", ["gets", "sets"])
def test_a_hung_node_holds_up_only_its_own_clients(start_gateway, start_node, socket_client,
                                                   cleanup, options, greed):
    """Nothing times out here, so whatever waited behind the hung node would wait for good."""
    healthy, hung = start_node(), start_node()
    source = "--servers", f"{healthy.name},{hung.name}"
    owned = keys_by_node(socket_client, *source)
    good, bad = ([key.encode() for key in owned[node.name]] for node in (healthy, hung))
    gateway = start_gateway(*source, *PATIENT, "--timeout", "1h", "--stall-timeout", "1h",
                            "--queue-bytes", "4MiB", *options)
    if greed == "gets":
        commands, replies = b"".join(b"get %b\r\n" % key for key in (bad * 9)[:256]), END * 256
    else:
        commands, replies = store(bad[0], bytes(20000)) * 3, STORED * 3
    greedy = [connect(gateway, cleanup) for _ in range(100)]
    for session in greedy:
        session.expect(b"get %b\r\n" % b" ".join((good * 9)[:256]), END)
    with hung.paused():
        for session in greedy:
            session.send(commands)
        wait_until(lambda: gateway.stats()["queue_waits"] > 0, "clients to wait")
        with Session(gateway.connect()) as other:
            other.expect(b"get %b\r\n" % b" ".join(good * 5), END)
            other.expect(store(good[0], bytes(MB // 2)), STORED)
    for session in greedy:
        session.expect(b"", replies)


def test_stalled_sets_give_way_to_one_that_is_sent(start_gateway, node, cleanup):
    gateway = start_gateway("--servers", node.name, *PATIENT, "--worker-memory", "8MiB",
                            "--evict-after", "50ms")
    before = peak_memory(gateway.process)
    stalled = [connect(gateway, cleanup) for _ in range(60)]

    def send_half(session):
        with contextlib.suppress(ConnectionError):
            session.send(store(b"half", bytes(MB))[:MB * 9 // 10])

    with ThreadPoolExecutor(len(stalled)) as threads:
        list(threads.map(send_half, stalled))
    wait_until(lambda: gateway.stats()["idle_kicks"] >= 50, "most of them to be closed")

    def is_stored():
        """On a busy machine this client may itself be slow enough to pass for stalled."""
        with contextlib.suppress(OSError):
            return gateway.exchange(store(b"whole", bytes(MB))) == STORED

    wait_until(is_stored, "a whole set")
    assert peak_memory(gateway.process) - before < 30 * MB
    assert node.get("half") is None


def test_unread_replies_share_the_memory_and_none_is_lost(start_gateway, node, cleanup, tmp_path):
    """A Unix socket holds little, so the replies stay in the gateway."""
    value = bytes(MB // 4)
    node.set("large", value)
    node.set("small", b"v")
    gateway = start_gateway("--servers", node.name, *PATIENT, "--worker-memory", "8MiB",
                            "--evict-after", 0, listen=f"unix:{tmp_path}/socket")
    before = peak_memory(gateway.process)
    deaf = [cleanup.enter_context(Session(gateway.connect())) for _ in range(60)]
    for session in deaf:
        session.send(b"get" + b" large" * 8 + b"\r\n")
    wait_until(lambda: gateway.stats()["get_hits"] >= 25, "the memory to fill")
    assert gateway.exchange(b"get small\r\n") == hit(b"small", b"v") + END
    with ThreadPoolExecutor(len(deaf)) as threads:
        list(threads.map(lambda one: one.expect(b"", hit(b"large", value) * 8 + END), deaf))
    assert peak_memory(gateway.process) - before < 40 * MB
    assert gateway.stats()["idle_kicks"] == 0


def test_a_reader_takes_the_memory_of_clients_that_do_not_read(start_gateway, node, cleanup,
                                                               tmp_path):
    value = bytes(MB)
    node.set("large", value)
    gateway = start_gateway("--servers", node.name, *PATIENT, "--worker-memory", "4MiB",
                            listen=f"unix:{tmp_path}/socket")
    for _ in range(8):
        cleanup.enter_context(gateway.connect()).sendall(b"get large large large\r\n")
    wait_until(lambda: gateway.stats()["cmd_get"] >= 8, "their requests")
    assert gateway.exchange(b"get large\r\n") == hit(b"large", value) + END
    assert gateway.stats()["idle_kicks"] > 0


def test_a_new_client_replaces_the_one_that_is_idle_longest(start_gateway, node, cleanup):
    gateway = start_gateway("--servers", node.name, *PATIENT, "--max-clients", 3,
                            "--evict-after", "1us")
    owed, idle, recent = (connect(gateway, cleanup) for _ in range(3))
    with node.paused():
        owed.expect(b"verbosity 0\r\nget k\r\n", b"OK\r\n")
        for session in idle, recent:
            session.expect(b"verbosity 0\r\n", b"OK\r\n")
        assert gateway.stats()["idle_kicks"] == 1
    assert idle.replies.read() == b""
    owed.expect(b"", END)
    recent.expect(b"get k\r\n", END)


def test_one_host_cannot_take_every_connection(topology, start_gateway, node, cleanup):
    gateway = start_gateway("--servers", node.name, *PATIENT, "--max-clients", 20,
                            "--evict-after", "1h")

    def greet(host):
        connection = cleanup.enter_context(host.socket())
        connection.settimeout(60)
        connection.connect(gateway.address)
        session = cleanup.enter_context(Session(connection))
        return session, session.ask(b"verbosity 0\r\n")

    # Alone it may, but not against a newcomer.
    greedy = [greet(topology.server(0)) for _ in range(21)]
    assert [reply for _, reply in greedy] == [b"OK\r\n"] * 20 + [TOO_MANY]
    assert greet(topology.server(1))[1] == b"OK\r\n"
    assert greedy[0][0].replies.read() == b""
    for session, _ in greedy[1:5]:
        session.send(b"quit\r\n")
        assert session.replies.read() == b""
    wait_until(lambda: gateway.stats()["curr_connections"] == 17, "them to leave")
    assert [greet(topology.server(0))[1] for _ in range(2)][-1] == TOO_MANY
    assert greet(topology.server(1))[1] == b"OK\r\n"


def test_a_write_waits_only_for_gets_of_its_own_key(start_gateway, start_peer, node):
    """These keys differ only in the middle."""
    link = SlowLink(node, delay=0.05)
    gateway = start_gateway("--servers", start_peer(link).name, *PATIENT)
    before = link.bursts
    assert gateway.exchange(b"".join(
        b"get session:%d:profile\r\n" % (100 + i) + store(b"session:%d:profile" % (200 + i), b"v")
        for i in range(50))) == (END + STORED) * 50
    assert link.bursts - before < 10


def test_a_waiter_is_not_retried_for_each_of_the_others(start_gateway, node, cleanup):
    """Each would otherwise be refused once for every request that goes ahead of it."""
    gateway = start_gateway("--servers", node.name, *PATIENT, "--queue-limit", 2)
    sessions = [connect(gateway, cleanup) for _ in range(500)]
    with node.paused():
        for session in sessions:
            session.send(b"get k\r\n")
        wait_until(lambda: gateway.stats()["queue_waits"] == 498, "them to wait")
        before = gateway.stats()["arcline:requests_refused_full"]
    for session in sessions:
        session.expect(b"", END)
    assert gateway.stats()["arcline:requests_refused_full"] - before < 20 * len(sessions)
