"""The gateway in front of three Arcus nodes answers as one Arcus server does.

With ARCUS_PREFIX all four servers are real, and otherwise they are replayed. To record again:
ARCUS_PREFIX=... ARCLINE_RECORD=1 ./run test dts gateway_arcus

Remaining lifetimes, the random choice of `sop get`, and the b+tree attributes that Arcus makes up
for other items are not compared.
"""

import contextlib
import functools
import os
import re
import socket
import threading

import pytest

from dts.framework import ROOT, Peer
from dts.framework.host import PATIENCE_S
from dts.helpers import recording
from dts.helpers.arcus_commands import Generator
from dts.helpers.text_protocol import END, Session

# The ring hashes a node's name, so a recording holds only for this port.
PORT = 11211
REAL = bool(os.environ.get("ARCUS_PREFIX"))
MODE = "replay" if not REAL else "record" if os.environ.get("ARCLINE_RECORD") else "real"
SEED = int(os.environ.get("ARCLINE_SEED", 1)) if MODE == "real" else 1
STEPS = int(os.environ.get("ARCLINE_STEPS", 1000)) if MODE == "real" else 1000
RECORDING = ROOT / "dts/recordings/gateway_arcus.json.xz"
PATIENT = ["--timeout", "30s", "--connect-timeout", "30s", "--stall-timeout", "30s",
           "--idle-sleep", "100us"]


def exchange(server, data):
    with server.connect() as connection, connection.makefile("rb") as replies:
        connection.sendall(data)
        connection.shutdown(socket.SHUT_WR)
        return replies.read()


def settled(step, reply):
    """Removes what depends on the clock, or on the order in which a server visits keys."""
    reply = re.sub(rb"(?<=ATTR expiretime=)\d{5,}", b"far", reply)
    if b"smget" in step.data:
        reply = re.sub(rb"(?m)^(TYPE_MISMATCH|BKEY_MISMATCH|OUT_OF_RANGE)\r", b"REFUSED\r", reply)
    return re.sub(rb"(?m)(^t:\w+ (\w+)\r\n)(^t:\w+ \2\r\n)+",
                  lambda tie: b"".join(sorted(tie[0].splitlines(True))), reply)


def agree(step, expected, reply):
    expected, reply = settled(step, expected), settled(step, reply)
    is_answered = reply or b"noreply\r\n" in step.data
    return expected == reply or (step.has_doubtful_block and is_answered
                                 and expected == reply + b"ERROR unknown command\r\n")


@pytest.fixture
def before(start_gateway):
    return lambda servers, **options: start_gateway("--servers", servers, *PATIENT, **options)


@pytest.fixture(params=[MODE])
def arcus(request, topology, cleanup, start_node):
    """The names of three nodes, and a function that gives a lone server's reply."""
    hosts = [topology.server(i) for i in range(3)]
    names = ",".join(f"{host.address}:{PORT}" for host in hosts)
    if MODE == "replay":
        request.getfixturevalue("network")
        *tracks, lone = recording.load(RECORDING)
        for host, track in zip(hosts, tracks):
            cleanup.enter_context(Peer(host, PORT, track.play))
        yield names, functools.partial(replay_turn, iter(lone.turns))
        assert [track.played for track in tracks] == [len(track.turns) for track in tracks]
        return

    def ask(data):
        try:
            lone.turns.append([data, exchange(server, data)])
        except ConnectionRefusedError:
            pytest.fail(f"Arcus ended after {lone.turns[-1]}: {server.process.stderr[-300:]}")
        return lone.turns[-1][1]

    server, lone = start_node(arcus=True), recording.Track()
    nodes = [start_node(host, port=PORT if MODE == "real" else None, arcus=True) for host in hosts]
    if MODE == "record":
        tracks = [recording.Track() for _ in nodes]
        cleanup.callback(recording.save, RECORDING, [*tracks, lone])
        for host, node, track in zip(hosts, nodes, tracks):
            cleanup.enter_context(Peer(host, PORT, functools.partial(track.record, node)))
    yield names, ask


def replay_turn(turns, data):
    request, reply = next(turns)
    assert data == request, "the commands have changed: record again"
    return reply


def compare(gateway, ask):
    words = set()
    for number, step in enumerate(Generator(SEED).steps(STEPS)):
        expected, reply = ask(step.data), gateway.exchange(step.data)
        assert agree(step, expected, reply), \
            f"step {number}: {step.data[:900]}\n server: {expected[:900]}\ngateway: {reply[:900]}"
        words.update(expected.split())
    assert words >= set(b"""CREATED_STORED DELETED_DROPPED REPLACED UPDATED OVERFLOWED TRIMMED
        ELEMENT ELEMENTS DUPLICATED UNREADABLE ATTR ATTR_ERROR CLIENT_ERROR ERROR RESPONSE
        PIPE_ERROR""".split())


def test_three_nodes_answer_as_one(arcus, before):
    names, ask = arcus
    compare(before(names, driver="dpdk"), ask)


def test_so_do_two_gateways_in_a_chain(arcus, before):
    names, ask = arcus
    compare(before(before(names).name), ask)


def test_memcached_gives_a_clear_error_and_no_block_runs(node, before):
    node.set("k", b"v")
    replies = before(node.name).exchange(
        b"lop insert l 0 8\r\ndelete k\r\nlop insert l x 8\r\ndelete k\r\nget k\r\n"
        b"lop insert my key 0 10\r\n\r\ndelete k\r\n").splitlines()
    assert re.fullmatch(rb"SERVER_ERROR .*needs Arcus.*the server is memcached .*", replies[0])
    refusal = b"CLIENT_ERROR bad command line format"
    assert replies[1:] == [refusal, b"VALUE k 0 1", b"v", b"END", refusal]
    assert node.get("k") == b"v"


def test_a_command_with_many_keys_waits_for_room_and_holds_up_nobody(start_peer, start_gateway):
    def script(connection):
        assert connection.command() == b"lop get first 0"
        holding.set()
        assert connection.command() == b"lop get later 0"
        connection.send(b"NOT_FOUND\r\n" * 2)
        assert connection.command().startswith(b"bop mget 7 4 ")
        connection.command()
        connection.send(rows)
        connection.drain()

    def send(command):
        session = sessions.enter_context(Session(gateway.connect()))
        session.send(b"verbosity 0\r\n" + command)
        assert session.replies.readline() == b"OK\r\n"
        return session

    holding = threading.Event()
    rows = b"".join(b"VALUE %c NOT_FOUND\r\n" % key for key in b"abcd") + END
    gateway = start_gateway("--servers", start_peer(script, version=b"1.15.0").name, *PATIENT,
                            "--queue-limit", 4)
    with contextlib.ExitStack() as sessions:
        send(b"lop get first 0\r\n")
        assert holding.wait(PATIENCE_S)
        many, later = send(b"bop mget 7 4 0..9 5\r\na b c d\r\n"), send(b"lop get later 0\r\n")
        many.expect(b"", rows)
        later.expect(b"", b"NOT_FOUND\r\n")


def test_a_waiting_pipe_holds_up_only_its_client(start_peer, before):
    def script(connection):
        assert connection.command() == b"lop delete a 0"
        waiting.set()
        assert connection.command() == b"lop get other 0"
        connection.send(b"DELETED\r\nNOT_FOUND\r\n")
        assert connection.command() == b"lop delete b 0"
        connection.send(b"NOT_FOUND_ELEMENT\r\n")
        connection.drain()

    waiting = threading.Event()
    gateway = before(start_peer(script, version=b"1.15.0").name)
    with gateway.connect() as piping, piping.makefile("rb") as replies:
        piping.sendall(b"lop delete a 0 pipe\r\nlop delete b 0\r\nquit\r\n")
        assert waiting.wait(PATIENCE_S)
        assert gateway.exchange(b"lop get other 0\r\n") == b"NOT_FOUND\r\n"
        assert replies.read() == b"RESPONSE 2\r\nDELETED\r\nNOT_FOUND_ELEMENT\r\nEND\r\n"
