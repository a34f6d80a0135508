"""The rules of docs/failures.md, against real servers on both drivers."""

import contextlib
import ctypes
import os
import time
from pathlib import Path

import pytest

from dts.framework import Unavailable, wait_until
from dts.helpers.failure_programs import Console, keys_by_node, outcomes, servers

PATIENT = ("--connect-timeout", "30s", "--stall-timeout", "30s", "--timeout", "30s")
PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 0x4206, 0x4207
WAIT_FOR_THREADS = 0x40000000


@pytest.fixture
def console(client, cleanup):
    return lambda *args: cleanup.enter_context(Console(client, *args)).connected()


@pytest.fixture
def pair(topology, start_node):
    return [start_node(topology.server(i)) for i in range(2)]


def wakings(node):
    """How often each of memcached's worker threads has slept."""
    tasks = Path(f"/proc/{node.process.pid}/task").iterdir()
    return {int(task.name): int((task / "status").read_text().partition(
        "\nvoluntary_ctxt_switches:")[2].split()[0])
        for task in tasks if (task / "comm").read_text() == "mc-worker\n"}


@contextlib.contextmanager
def serving_thread_held(node, program):
    """Stops the one thread that serves the program, as a debugger or a stuck disk would."""
    if node.host.namespace is None:
        raise Unavailable("needs the server on this machine, to stop one of its threads")
    before = wakings(node)
    for _ in range(20):
        program.ask("get probe")
    after = wakings(node)
    thread = max(after, key=lambda each: after[each] - before[each])
    ptrace = ctypes.CDLL(None, use_errno=True).ptrace
    if ptrace(PTRACE_SEIZE, thread, None, None) != 0:
        raise Unavailable(f"may not stop a thread: {os.strerror(ctypes.get_errno())}")
    try:
        assert ptrace(PTRACE_INTERRUPT, thread, None, None) == 0
        os.waitpid(thread, WAIT_FOR_THREADS)
        yield
    finally:
        ptrace(PTRACE_DETACH, thread, None, None)


@pytest.mark.parametrize("fence, survivor", [("60s", b"new"), ("0", b"old")])
def test_a_write_on_a_held_thread_does_not_undo_a_later_one(console, start_node, fence, survivor):
    """Without the fence it does, which shows that the test sets the trap."""
    node = start_node(args=["-t", 8])
    program = console("--servers", node.name, "--timeout", "1500ms", "--stall-timeout", "100ms",
                      "--connect-timeout", "30s", "--fence-timeout", fence)
    with serving_thread_held(node, program):
        assert program.ask("set k old") == ["timeout?"]
        wait_until(lambda: program.ask("get other") == ["not_found"], "a new connection")
        assert program.ask("set k new") == ["ok" if fence == "0" else "timeout"]
    wait_until(lambda: node.get("k") == b"old", "the held write")
    if fence != "0":
        wait_until(lambda: program.ask("set k new") == ["ok"], "the fence to lift", timeout=30)
    assert node.get("k") == survivor


def test_a_pause_behind_a_large_multi_get_is_held_against_no_node(console, pair):
    program = console("--servers", servers(*pair), "--timeout", "30s", "--stall-timeout", "1s")
    many, _ = program.send("many 16000", "pause 1500")
    assert set(outcomes(program.replies(many))) == {"not_found"}
    program.close()
    assert program.counters["connections_failed"] == program.counters["requests_shed"] == 0


def test_a_pause_beyond_every_deadline_resets_nothing(console, node):
    program = console("--servers", node.name, "--timeout", "2s", "--stall-timeout", "2s")
    with node.paused():
        calls = program.send(*(f"delete k{i}" for i in range(20)), "pause 2100")
        assert set(outcomes(program.replies(*calls[:-1]))) == {"timeout?"}
    assert program.ask("get k") == ["not_found"]
    program.close()
    assert program.counters["connections_failed"] == 0


def test_a_program_that_polls_only_for_its_requests_finds_its_node_again(console, node):
    program = console("--servers", node.name, *PATIENT, "--reconnect-delay", "400ms")

    def get_after_a_pause():
        time.sleep(0.45)
        return program.ask("get k")[0]

    program.ask("lazy on")
    node.kill()
    wait_until(lambda: get_after_a_pause() == "node_down", "the node to be down")
    node.start()
    node.set("k", b"back")
    assert "back" in (get_after_a_pause() for _ in range(6))


def test_a_stopped_node_leaves_queue_bytes_for_the_other(console, client, pair):
    stopped, healthy = pair
    owned = keys_by_node(client, "--servers", servers(*pair))
    program = console("--servers", servers(*pair), *PATIENT, "--queue-bytes", "8M")
    with stopped.paused():
        flood, = program.send(f"flood {owned[stopped.name][0]}")
        assert flood["status"] == "queue_full"
        assert program.ask(f"set {owned[healthy.name][0]} {'v' * 50000}") == ["ok"]
    assert set(outcomes(program.replies(flood))) == {"ok"}


def test_large_sets_that_are_handed_over_meet_back_pressure_and_do_not_fail(client, pair):
    result = client.run("arcline-perf", "--servers", servers(*pair), *PATIENT, "--workers", 4,
                        "--sharding", "owner", "--idle-sleep", "200us", "--ratio", "1:0",
                        "--data-size", 500000, "--key-maximum", 50, "--pipeline", 50,
                        "--requests", 400, "--json").check().json()
    assert (result["stored"], result["errors"]) == (400, 0)
