"""Bad keys and bad replies, on both drivers, against scripted peers."""

import json
import time

import pytest

U64_MAX = 2**64 - 1


@pytest.fixture
def arcline(client):
    return lambda peer, *args: client.run(
        "arcline", "--servers", peer.name, "--timeout", "30s", "--stall-timeout", "30s", *args)


def answering(reply):
    def script(connection):
        connection.command()
        connection.send(reply)
        connection.drain()

    return script


BAD_KEYS = {
    "": "empty",
    "a b": "space or a control byte",
    "a\tb": "space or a control byte",
    "a\x7f": "space or a control byte",
    "a\r\nflush_all": "space or a control byte",
    "\x1b[2J": "space or a control byte",
    "k" * 4001: "too long",
}


@pytest.mark.parametrize("command", ["get ok {}", "gets {}", "set {} v", "cas {} v 1", "delete {}",
                                     "incr {}", "touch {} --ttl 1"])
def test_a_bad_key_is_refused_before_connecting(arcline, start_peer, command):
    peer = start_peer()
    for key, cause in BAD_KEYS.items():
        message = arcline(peer, *(word.format(key) for word in command.split())).check(2).stderr
        assert cause in message
        assert message[:-1].isprintable()
    assert peer.connections == []


def test_a_key_too_long_for_memcached_is_not_sent(arcline, start_peer):
    peer = start_peer()
    assert "too long" in arcline(peer, "set", "k" * 251, "flush_all").check(2).stderr
    assert peer.received == b"version\r\n"


MALFORMED = {
    "another protocol": b"HTTP/1.1 400 Bad Request\r\n\r\n",
    "another command's reply": b"STORED\r\n",
    "another key": b"VALUE other 0 6\r\nsecret\r\nEND\r\n",
    "a huge key": b"VALUE %b 0 1\r\nx\r\nEND\r\n" % (b"k" * 20_000),
    "an endless line": b"V" * 200_000,
    "a negative length": b"VALUE k 0 -1\r\nx\r\nEND\r\n",
    "a length of 2^63": b"VALUE k 0 %d\r\n" % 2**63,
    "a length that wraps": b"VALUE k 0 %d\r\nx\r\nEND\r\n" % (2**64 + 1),
    "flags that wrap": b"VALUE k %d 1\r\nx\r\nEND\r\n" % 2**32,
    "more data than declared": b"VALUE k 0 2\r\nvalue\r\nEND\r\n",
}


@pytest.mark.parametrize("reply", MALFORMED)
def test_a_malformed_reply_yields_no_value(arcline, start_peer, reply):
    peer = start_peer(answering(MALFORMED[reply]))
    result = arcline(peer, "get", "k").check(3)
    assert result.stdout == b""
    assert f"k on {peer.name}: protocol error" in result.stderr


def test_a_value_over_our_limit_fails(arcline, node):
    node.set("k", bytes(2000))
    result = arcline(node, "--max-value-size", "1999", "get", "k")
    assert (result.status, result.stdout) == (3, b"")
    assert "max-value-size" in result.stderr
    assert arcline(node, "--max-value-size", "2000", "get", "k").check().stdout == bytes(2000)


@pytest.mark.parametrize("ending", ["close", "reset"])
@pytest.mark.parametrize("reply", [b"", b"VALUE k 0", b"VALUE k 0 10\r\nhalf"])
def test_a_cut_off_reply_yields_no_value(arcline, start_peer, reply, ending):
    def script(connection):
        connection.command()
        connection.send(reply)
        if ending == "reset":
            connection.reset()

    result = arcline(start_peer(script), "get", "k").check(3)
    assert result.stdout == b""
    assert "connection was lost" in result.stderr


def test_an_unanswered_write_may_have_been_applied(arcline, start_peer):
    peer = start_peer(lambda connection: connection.command())
    result = arcline(peer, "incr", "n", "--json").check(3)
    assert result.json()["outcome_unknown"] is True
    assert "may have been applied" in result.stderr
    assert peer.received.count(b"incr") == 1


def test_a_silent_server_times_out(arcline, start_peer):
    assert "timed out" in arcline(start_peer(), "--timeout", "200ms", "get", "k").check(3).stderr


def test_a_server_error_is_quoted_harmlessly(arcline, start_peer):
    peer = start_peer(answering(b"SERVER_ERROR disk \x1b[2J on \xff fire\r\n"))
    result = arcline(peer, "get", "k", "--json").check(3)
    assert "disk" in result.stderr and "fire" in result.stderr and "\x1b" not in result.stderr
    assert result.json()["status"] == "server_error"


def test_a_reply_may_come_a_byte_at_a_time(arcline, start_peer):
    def script(connection):
        connection.command()
        for byte in b"VALUE a 7 5 %d\r\nEND\r\n\r\nVALUE b 0 0 1\r\n\r\nEND\r\n" % U64_MAX:
            connection.send(bytes([byte]))
            time.sleep(0.002)

    lines = arcline(start_peer(script), "gets", "a", "b", "--json").check().stdout.splitlines()
    assert [(reply["value"], reply["cas"]) for reply in map(json.loads, lines)] == [
        ("END\r\n", str(U64_MAX)), ("", "1")]


def test_the_largest_numbers_reach_the_wire_whole(arcline, start_peer):
    peer = start_peer(answering(b"STORED\r\n"))
    arcline(peer, "cas", "k", "v", U64_MAX, "--flags", 2**32 - 1, "--expire-at", 2**31 - 1).check()
    assert b"cas k 4294967295 2147483647 1 18446744073709551615\r\n" in peer.received
