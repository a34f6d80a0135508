"""What one client of arcline-gateway can do to itself, to the others and to the backends."""

import contextlib
import os
import resource
import socket
import struct
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from dts.framework import wait_until
from dts.helpers.text_protocol import END, PATIENT, Session, cpu_seconds, hit, peak_memory, store

BAD_FORMAT = b"CLIENT_ERROR bad command line format\r\n"
TOO_MANY = b"SERVER_ERROR arcline: too many open connections\r\n"
COMMANDS = b"flush_all\r\ndelete victim"


def test_malformed_commands_reach_no_backend(start_gateway, start_peer):
    peer = start_peer()
    gateway = start_gateway("--servers", peer.name, *PATIENT)
    with Session(gateway.connect()) as session:
        for command in (store(b"k" * 251, COMMANDS), store(b"a\tb", COMMANDS), b"get a b\0c\r\n",
                        store(b"k", COMMANDS, flags=2**32), store(b"k", COMMANDS, exptime=2**31),
                        store(b"k", COMMANDS, b"cas", tail=b" x"), b"get a %b\r\n" % (b"k" * 251),
                        b"delete a\rb\r\n", b"mget %d x\r\n%b\r\n" % (len(COMMANDS), COMMANDS)):
            assert session.ask(command) == BAD_FORMAT
        # After these, data cannot be told from commands, so the connection ends.
        for command, reply in [
                (b"set k 0 0 x\r\n", BAD_FORMAT), (b"set k 0 0 -1\r\n", BAD_FORMAT),
                (store(b"a 0", COMMANDS), BAD_FORMAT), (store(b"", COMMANDS), BAD_FORMAT),
                (store(b"", b"\r\n" + COMMANDS, b"cas", tail=b" 0 noreply"), BAD_FORMAT),
                (b"set k 0 0 99999999999 noreply\r\n", BAD_FORMAT),
                (b"set k 0 0 1\r\nabc", b"CLIENT_ERROR bad data chunk\r\n"),
                (b"set k x 0 1\r\nabc", BAD_FORMAT), (b"ms k 24\r\n", b"ERROR\r\n"),
                (b"delete " + b"k" * 16384, b"CLIENT_ERROR line too long\r\n"),
                (b"get" + b" k" * (4 << 20), b"CLIENT_ERROR line too long\r\n"),
                (b"\x80\x0b" + bytes(22), b"CLIENT_ERROR only the ASCII protocol is served\r\n"),
                (b"POST / HTTP/1.1\r\n", b"CLIENT_ERROR this port does not speak HTTP\r\n")]:
            assert gateway.exchange(command + COMMANDS + b"\r\n") == reply
        assert gateway.exchange(b"set k 0 0 10\r\nhalf") == gateway.exchange(b"delete k") == b""
        assert session.ask(b"verbosity 0\r\n") == b"OK\r\n"
    gateway.stop().check()
    assert peer.received == b"version\r\n"


def test_a_large_value_is_refused_at_once_and_swallowed(start_gateway, node):
    gateway = start_gateway("--servers", node.name, *PATIENT, "--max-item-size", "1KiB")
    too_large = b"SERVER_ERROR object too large for cache\r\n"
    body = (COMMANDS + b"\r\n") * (1 << 20)
    with Session(gateway.connect()) as session:
        session.expect(store(b"victim", b"v") + store(b"k", bytes(1024)), b"STORED\r\n" * 2)
        before = peak_memory(gateway.process)
        assert session.ask(b"append k 0 0 %d\r\n" % len(body)) == too_large
        session.expect(body + b"\r\nget k\r\n", hit(b"k", bytes(1024)) + END)
        assert peak_memory(gateway.process) - before < len(body) / 4
        session.expect(store(b"k", bytes(1025)) + b"get victim k\r\n",
                       too_large + hit(b"victim", b"v") + END)


def test_a_set_that_the_library_refuses_deletes_the_old_value_too(start_gateway, node):
    gateway = start_gateway("--servers", node.name, *PATIENT, "--max-value-size", "4KiB")
    stored, refusal, *rest = gateway.exchange(
        store(b"k", b"old") + store(b"k", bytes(5000)) + b"get k\r\n").splitlines(True)
    assert (stored, rest) == (b"STORED\r\n", [END]) and b"too large" in refusal


def test_a_slow_reader_of_large_values_takes_bounded_memory(gateway, node):
    large = os.urandom(500_000)
    node.set("large", large)
    with Session(gateway.connect()) as slow, Session(gateway.connect()) as other:
        other.expect(b"get large\r\n", hit(b"large", large) + END)
        # After many small replies it is trusted with a full window.
        slow.expect(b"get absent\r\n" * 200, END * 200)
        before = peak_memory(gateway.process)
        slow.send(b"get" + b" large" * 200 + b"\r\n" + store(b"large", b"new") + b"get large\r\n")
        wait_until(lambda: node.stats()["get_hits"] > 200, "the reads")
        other.expect(b"get large\r\n", hit(b"large", large) + END)
        for _ in range(200):
            slow.expect(b"", hit(b"large", large))
        slow.expect(b"", END + b"STORED\r\n" + hit(b"large", b"new") + END)
    assert peak_memory(gateway.process) - before < 12 << 20
    assert gateway.stats()["get_repeats"] > 0


def test_a_client_that_never_reads_is_read_no_further(gateway):
    before = peak_memory(gateway.process)
    with gateway.connect(timeout=0.5) as deaf, contextlib.suppress(TimeoutError):
        for _ in range(1000):
            deaf.sendall(b"version\r\n" * 10000)
        raise AssertionError("90 MB of commands were taken")
    assert peak_memory(gateway.process) - before < 8 << 20
    wait_until(lambda: gateway.stats()["curr_connections"] == 1, "its session to end")


def test_a_full_queue_is_shared_and_is_no_error(start_gateway, node):
    gateway = start_gateway("--servers", node.name, *PATIENT, "--queue-limit", 8,
                            "--queue-bytes", "128KiB")
    done = threading.Event()

    def be_greedy(number):
        key, value = b"%d" % number, bytes(20000)
        with Session(gateway.connect()) as session:
            while not done.is_set():
                session.expect((store(key, value) + b"get a b c d\r\n") * 20,
                               (b"STORED\r\n" + END) * 20)

    with ThreadPoolExecutor(8) as threads:
        greedy = [threads.submit(be_greedy, number) for number in range(8)]
        try:
            wait_until(lambda: gateway.stats()["queue_waits"] > 0, "a full queue")
            with Session(gateway.connect()) as session:
                for _ in range(20):
                    session.expect(store(b"k", bytes(120_000)), b"STORED\r\n")
        finally:
            done.set()
        for future in greedy:
            future.result()
    assert gateway.stats()["cmd_failed"] == 0


def test_clients_that_vanish_harm_nobody(gateway, node):
    node.set("k", b"v")
    with Session(gateway.connect()) as stayer:
        with node.paused():
            for number in range(20):
                with gateway.connect() as leaver:
                    leaver.sendall(b"get k k\r\n" * number * 20 + b"incr n 1\r\nset x 0 0 9\r\nha")
                    wait_until(lambda: gateway.stats()["total_connections"] > number, "it")
                    if number % 2:
                        leaver.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER,
                                          struct.pack("ii", 1, 0))
            with gateway.connect() as writer:
                writer.sendall(b"".join(store(b"w%d" % i, b"v", tail=b" noreply")
                                        for i in range(1000)))
            stayer.send(b"get k x\r\n")
        stayer.expect(b"", hit(b"k", b"v") + END)
        wait_until(lambda: gateway.stats()["curr_connections"] == 2, "their sessions to end")
    assert node.stats()["curr_items"] == 1001
    gateway.stop().check()


def test_a_client_beyond_the_limit_is_told_so(start_gateway, node):
    gateway = start_gateway("--servers", node.name, "--max-clients", 2, "--workers", 2,
                            "--evict-after", "1h")
    with Session(gateway.connect()) as first, Session(gateway.connect()) as second:
        with Session(gateway.connect()) as third:
            assert third.replies.read() == TOO_MANY
        assert first.ask(b"verbosity 0\r\n") == second.ask(b"verbosity 0\r\n") == b"OK\r\n"
        assert "max-clients" in gateway.announced("warning: turning clients away:")

    def admitted():
        with contextlib.suppress(OSError):
            return gateway.exchange(b"verbosity 0\r\n") == b"OK\r\n"

    wait_until(admitted, "room")


def test_without_descriptors_it_refuses_and_does_not_spin(gateway):
    pid, descriptors = gateway.process.pid, gateway.process.proc / "fd"
    limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    with Session(gateway.connect()) as served:
        served.expect(b"get k\r\n", END)
        used = {int(name) for name in os.listdir(descriptors)}
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (min({*range(999)} - used), limits[1]))
        for _ in range(3):
            with Session(gateway.connect()) as refused:
                assert refused.replies.read() == TOO_MANY
        # Now not even the spare one is of use.
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, limits[1]))
        with Session(gateway.connect()) as waiting:
            before = cpu_seconds(gateway.process)
            time.sleep(1)
            assert cpu_seconds(gateway.process) - before < 0.25
            served.expect(b"get k\r\n", END)
            resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
            waiting.expect(b"get k\r\n", END)
    assert gateway.process.stderr.count("turning clients away") == 1


def test_max_clients_leaves_descriptors_for_the_cluster(start_gateway, node):
    gateway = start_gateway("--servers", node.name, prefix=["prlimit", "--nofile=64:200"])
    assert gateway.announced("warning: max-clients is lowered to").startswith("100,")
