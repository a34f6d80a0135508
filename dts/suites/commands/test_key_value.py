"""Every key-value command, on both drivers, against real memcached and real Arcus."""

import base64
import json
import random
import time

import pytest

DAY = 86400
U32_MAX = 2**32 - 1
U64_MAX = 2**64 - 1
# Servers count in whole seconds, and the machine may be busy.
CLOCK_SLACK = 120


@pytest.fixture(params=["memcached", "arcus"])
def start_server(request, start_node):
    arcus = request.param == "arcus"
    sticky_share = ["-g", "10"] if arcus else []
    return lambda host=None: start_node(host, arcus=arcus, args=sticky_share)


@pytest.fixture
def node(start_server):
    return start_server()


@pytest.fixture
def arcline(client, node):
    return lambda *args, **options: client.run(
        "arcline", "--servers", node.name, "--timeout", "30s", *args, **options)


def time_left(node, key):
    """The server's own view: seconds, "never" or "sticky"."""
    if node.arcus:
        left = int(node.ask(b"getattr %b expiretime" % key.encode()).partition(b"=")[2])
        return {0: "never", -1: "sticky"}.get(left, left)
    left = int(node.ask(b"mg %b t" % key.encode()).partition(b" t")[2])
    return "never" if left == -1 else left


def test_set_get_delete(arcline, node):
    assert arcline("get", "k").check(1).stdout == b""
    assert arcline("set", "k", "value").check().stdout == b""
    assert node.get("k") == b"value"
    assert arcline("get", "k").check().stdout == b"value"
    arcline("delete", "k").check()
    assert node.get("k") is None
    assert f"k on {node.name}: not found" in arcline("delete", "k").check(1).stderr


def test_conditional_stores(arcline, node):
    for command in ("replace", "append", "prepend"):
        assert "not stored" in arcline(command, "k", "x").check(1).stderr
    arcline("add", "k", "first").check()
    arcline("add", "k", "second").check(1)
    assert node.get("k") == b"first"
    arcline("replace", "k", "middle").check()
    arcline("append", "k", ">").check()
    arcline("prepend", "k", "<").check()
    assert node.get("k") == b"<middle>"


def test_cas_stores_only_over_the_value_that_was_read(arcline, node):
    assert "not found" in arcline("cas", "k", "x", 1).check(1).stderr
    node.set("k", b"old")
    key, token, value = arcline("gets", "k").check().text.split()
    assert (key, token, value) == ("k", node.ask(b"gets k").split()[4].decode(), "old")
    arcline("cas", "k", "new", token).check()
    assert "changed" in arcline("cas", "k", "newer", token).check(1).stderr
    assert node.get("k") == b"new"


def test_counters_hold_64_bits(arcline, node):
    arcline("incr", "n").check(1)
    node.set("n", b"0")
    assert arcline("incr", "n", U64_MAX).check().text == f"{U64_MAX}\n"
    assert arcline("decr", "n", "--json").check().json()["number"] == str(U64_MAX - 1)
    assert arcline("incr", "n", 7).check().text == "5\n"
    assert arcline("decr", "n", U64_MAX).check().text == "0\n"
    node.set("n", b"text")
    assert "not a decimal number" in arcline("incr", "n").check(1).stderr


def test_flags_hold_32_bits(arcline, node):
    arcline("set", "k", "v", "--flags", U32_MAX).check()
    assert node.ask(b"get k") == b"VALUE k %d 1" % U32_MAX
    assert arcline("get", "k", "--json").check().json()["flags"] == U32_MAX


@pytest.mark.parametrize("size", [0, 1, 1448, 4097, 65536, 1_000_000])
def test_a_value_of_any_size_round_trips(arcline, node, size):
    value = random.Random(size).randbytes(size)
    arcline("set", "k", "-", stdin=value).check()
    assert node.get("k") == value
    assert arcline("get", "k").check().stdout == value


def test_a_value_over_the_limit_is_refused_and_never_run_as_commands(arcline, node):
    node.set("bystander", b"v")
    result = arcline("set", "k", "-", stdin=b"\r\nflush_all\r\n" * 100_000).check(2)
    assert "too large" in result.stderr
    assert (node.get("k"), node.get("bystander")) == (None, b"v")


def test_values_that_look_like_protocol(arcline, node):
    values = [b"END\r\n", b"\r\n", b"OK", b"\r\nEND\r\nVALUE k1 0 1\r\nx\r\nEND\r\n",
              b"x\r\nflush_all\r\n", b"SERVER_ERROR no\r\n\0\xff"]
    keys = [f"k{i}" for i in range(len(values))]
    for key, value in zip(keys, values):
        arcline("set", key, "-", stdin=value).check()
    replies = map(json.loads, arcline("get", "--json", *keys).check().stdout.splitlines())
    assert [reply["value"].encode() if "value" in reply else base64.b64decode(reply["value_base64"])
            for reply in replies] == values


def test_the_longest_key_depends_on_the_server(arcline, node):
    key = "é" + "k" * ((4000 if node.arcus else 250) - 2)
    arcline("set", key, "v").check()
    assert node.get(key) == b"v"
    assert "too long" in arcline("set", key + "k", "v").check(2).stderr


def test_lifetimes_on_either_side_of_30_days(arcline, node):
    for text, seconds in (("10m", 600), ("30d", 30 * DAY), (30 * DAY + 1, 30 * DAY + 1),
                          ("5min", 300), ("365d", 365 * DAY)):
        arcline("set", "k", "v", "--ttl", text).check()
        assert time_left(node, "k") == pytest.approx(seconds, abs=CLOCK_SLACK)


def test_touch_and_absolute_times(arcline, node):
    arcline("touch", "k", "--ttl", "1h").check(1)
    arcline("set", "k", "v", "--expire-at", int(time.time()) + 3600).check()
    assert time_left(node, "k") == pytest.approx(3600, abs=CLOCK_SLACK)
    arcline("touch", "k", "--ttl", "31d").check()
    assert time_left(node, "k") == pytest.approx(31 * DAY, abs=CLOCK_SLACK)
    arcline("touch", "k", "--ttl", "never").check()
    assert time_left(node, "k") == "never"


def test_a_small_absolute_time_is_not_taken_for_a_lifetime(arcline, node):
    result = arcline("set", "k", "v", "--expire-at", 3600)
    assert result.status in (0, 2)
    assert node.get("k") is None


def test_sticky_is_for_arcus_only(arcline, node):
    node.set("k", b"old")
    result = arcline("set", "k", "new", "--sticky")
    if node.arcus:
        assert (result.status, node.get("k"), time_left(node, "k")) == (0, b"new", "sticky")
    else:
        assert "does not support" in result.check(2).stderr
        assert node.get("k") == b"old"


def test_a_multi_get_has_a_status_for_each_key(client, start_server):
    nodes = {node.name: node for node in (start_server() for _ in range(3))}
    cluster = ["--servers", ",".join(nodes), "--timeout", "30s"]
    keys = [f"key{i}" for i in range(90)]
    owners = dict(map(str.split,
                      client.run("arcline", *cluster, "locate", *keys).check().text.splitlines()))
    for key in keys[::2]:
        nodes[owners[key]].set(key, key.upper().encode())
    dead = owners[keys[0]]
    nodes[dead].kill()

    def expected(key):
        if owners[key] == dead:
            return key, dead, "node_down", None
        hit = key in keys[::2]
        return key, owners[key], "ok" if hit else "not_found", key.upper() if hit else None

    replies = client.run("arcline", *cluster, "get", "--json", *keys).check(3).stdout.splitlines()
    assert [(reply["key"], reply["node"], reply["status"], reply.get("value"))
            for reply in map(json.loads, replies)] == [expected(key) for key in keys]


def test_what_only_arcus_refuses(client, start_node):
    node = start_node(arcus=True)
    assert node.ask(b"lop create list 0 0 0") == b"CREATED"
    arguments = ["arcline", "--servers", node.name, "--timeout", "30s", "set"]
    assert "another type" in client.run(*arguments, "list", "v").check(1).stderr
    assert "prefix" in client.run(*arguments, "b@d:k", "v").check(2).stderr
