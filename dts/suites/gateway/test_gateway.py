"""arcline-gateway answers as one server would: to other people's clients, and beside memcached."""

import gzip
import itertools
import random
import re
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from pymemcache.client.base import Client as Pymemcache
from pymemcache.exceptions import MemcacheClientError, MemcacheServerError

from dts.framework import ROOT, Client, wait_until
from dts.helpers.text_protocol import END, PATIENT, Session, hit, store


@pytest.fixture
def servers(start_node):
    return ",".join(start_node().name for _ in range(3))


def test_memccapable(topology, client, start_gateway, servers):
    gateway = start_gateway("--servers", servers, *PATIENT, "--workers", 2, driver=client.driver)
    host, port = gateway.address
    result = topology.client.run("memccapable", "-a", "-t", 30, "-h", host, "-p", port).check()
    assert result.text.count("[pass]") >= 27 and "All tests passed" in result.text
    gateway.stop().check()


def test_pymemcache(start_gateway, servers, tmp_path):
    start_gateway("--servers", servers, *PATIENT, listen=f"unix:{tmp_path}/s")
    cache = Pymemcache(f"{tmp_path}/s", timeout=60)
    values = {f"key{i}": bytes([i % 256]) * i for i in range(1000)}
    assert cache.set_many(values) == []
    assert cache.get_many([*values, "absent"]) == values
    assert cache.get_many([*(f"{i:0100}" for i in range(10000)), "key1"]) == {"key1": b"\1"}
    assert not cache.add("key1", b"x", noreply=False)
    assert cache.replace("key1", b"1", noreply=False)
    cache.append("key1", b"0")
    cache.prepend("key1", b"2")
    assert (cache.incr("key1", 5), cache.decr("key1", 15)) == (215, 200)
    value, token = cache.gets("key1")
    assert value == b"200"
    assert [cache.cas("key1", b"v", token) for _ in range(2)] == [True, False]
    assert cache.touch("key1", 100, noreply=False)
    assert [cache.delete("key1", noreply=False) for _ in range(2)] == [True, False]
    assert cache.version().startswith(b"1.6.")
    assert cache.stats()[b"get_misses"] == 10001
    assert cache.stats("settings")[b"item_size_max"] == 1 << 20
    with pytest.raises(MemcacheClientError, match="non-numeric"):
        cache.incr("key2", 1)
    with pytest.raises(MemcacheServerError, match="too large"):
        cache.set("big", bytes(2 << 20), noreply=False)
    assert cache.flush_all(noreply=False)
    assert cache.get_many(values) == {}
    cache.close()


def test_spymemcached(topology, start_gateway, servers):
    gateway = start_gateway("--servers", servers, *PATIENT)
    result = topology.client.run(
        "java", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData",
        "-cp", "/usr/share/java/spymemcached.jar", ROOT / "tests/gateway/SpyCheck.java",
        *gateway.address)
    assert result.check().text == "passed\n"


def random_command(rng):
    def key():
        return rng.choice([b"k%d" % rng.randrange(12), b"k%d" % rng.randrange(12), b"L" * 250,
                           b"noreply", "é".encode(), b"arcline.1:x"])

    noreply = rng.choice([b"", b"", b" noreply"])
    exptime = rng.choice([0, 0, 0, 1000, 2592000, 2592001, -1, -7, int(time.time()) + 1000])
    value = rng.choice([b"", b"%d" % rng.randrange(100), b"END\r\n",
                        b"\r\nflush_all\r\n", rng.randbytes(rng.choice([10, 300, 20000]))])
    flags = rng.choice([0, 2, 2**32 - 1])
    return rng.choices([
        b"get %b\r\n" % key(),
        b"%b  %b \r\n" % (rng.choice([b"get", b"gets"]),
                          b" ".join(key() for _ in range(rng.randrange(1, 40)))),
        store(key(), value, rng.choice([b"set", b"set", b"add", b"replace", b"append", b"prepend"]),
              flags, exptime, noreply),
        store(key(), value, b"cas", tail=b" %d%b" % (2**64 - 1, noreply)),
        b"delete %b%b%b\n" % (b"k%d" % rng.randrange(12), rng.choice([b"", b" 0"]), noreply),
        # These only grow: whether memcached pads a counter that shrinks depends on timing.
        rng.choice([store(b"n", b"%d" % rng.randrange(2**63)), store(b"n", b"x"), b"get n\r\n",
                    b"incr n %d%b\r\n" % (rng.randrange(1000), noreply), b"decr n 0\r\n"]),
        b"touch %b %d%b\r\n" % (key(), exptime, noreply),
        b"flush_all%b\r\n" % noreply,
        rng.choice([b"\r\n", b"bogus\r\n", b"get\r\n", b"GET k1\r\n", b"delete\r\n",
                    b"delete k1 5\r\n", b"delete a b c d e\r\n", b"incr k1 x\r\n",
                    b"incr k1 18446744073709551616\r\n", b"incr k1 x noreply\r\n", b"incr k1\r\n",
                    b"touch k1 soon\r\n", b"touch k1\r\n", b"flush_all soon\r\n", b"verbosity\r\n",
                    b"verbosity 0\r\n", b"verbosity 0 noreply\r\n", b"stats nonsense\r\n",
                    b"delete %b\r\n" % (b"L" * 251), b"decr absent 1\r\n", b"decr k1 -1\r\n"]),
    ], [20, 10, 30, 2, 4, 15, 4, 0.5, 6])[0]


def converse(connection, pieces):
    def send():
        for piece in pieces:
            connection.sendall(piece)
        connection.shutdown(socket.SHUT_WR)

    with connection, connection.makefile("rb") as replies, ThreadPoolExecutor(1) as thread:
        sending = thread.submit(send)
        text = replies.read()
        sending.result()
    # CAS tokens are each node's own.
    text = re.sub(rb"(VALUE \S+ \d+ \d+) \d+\r\n", rb"\1 TOKEN\r\n", text)
    return text.split(b"\r\n")


@pytest.mark.parametrize("seed, options", enumerate([
    [],
    ["--front-cache", "on", "--front-lifetime", "1min", "--connections-per-node", 3],
    ["--client-buffer", 4096, "--queue-limit", 12],
    ["--workers", 3, "--sharding", "owner"],
    ["chain"],
]))
def test_random_commands_in_random_pieces_get_memcacheds_replies(start_gateway, servers, node, seed,
                                                                 options):
    rng = random.Random(seed)
    script = b"".join(random_command(rng) for _ in range(2000))
    cuts = sorted({*rng.sample(range(len(script)), 3000), *range(2000), len(script)})
    if options == ["chain"]:
        servers, options = start_gateway("--servers", servers, *PATIENT).name, []
    gateway = start_gateway("--servers", servers, *PATIENT, *options)
    expected = converse(node.connect(), [script, b"quit\r\n"])
    actual = converse(gateway.connect(), [script[a:b] for a, b in zip(cuts, cuts[1:])])
    assert expected.count(b"STORED") > 100 and expected.count(b"END") > 500
    first = next((i for i, pair in enumerate(zip(actual, expected)) if pair[0] != pair[1]), -3)
    assert actual[first - 3:first + 3] == expected[first - 3:first + 3]
    assert len(actual) == len(expected)
    gateway.stop().check()


def test_clients_on_several_workers_get_their_own_replies_from_shared_batches(start_gateway, node):
    gateway = start_gateway("--servers", node.name, *PATIENT, "--workers", 2)

    def use(number):
        keys = [b"%d:%d" % (number, i) for i in range(300)]
        replies = gateway.exchange(b"".join(store(key, key, tail=b" noreply") for key in keys) +
                                   b"".join(b"get %b\r\n" % key for key in keys) * 5)
        return replies == b"".join(hit(key, key) + END for key in keys) * 5

    with ThreadPoolExecutor(8) as threads:
        assert all(threads.map(use, range(16)))
    stats = gateway.stats()
    assert stats["get_hits"] == 16 * 1500
    assert stats["arcline:commands_sent"] - stats["cmd_set"] < stats["get_hits"] / 4


def test_lifetimes_reach_the_server(gateway, node):
    later = int(time.time()) + 5000
    gateway.exchange(store(b"relative", b"v", exptime=1000) + store(b"never", b"v") +
                     store(b"absolute", b"v", exptime=later) + store(b"touched", b"v") +
                     b"touch touched 2592000\r\n")
    for key, seconds in (b"relative", 1000), (b"absolute", 5000), (b"touched", 2592000):
        assert abs(int(node.ask(b"mg %b t" % key).split(b" t")[1]) - seconds) < 100
    assert node.ask(b"mg never t") == b"HD t-1"
    assert gateway.exchange(b"flush_all %d\r\nflush_all 1000\r\nget never\r\n" % later) == (
        b"OK\r\nOK\r\n" + hit(b"never", b"v") + END)
    assert gateway.exchange(b"flush_all %d\r\n" % (later + 2592000)) == (
        b"CLIENT_ERROR the delay is over 30 days\r\n")


def test_arcus_keeps_its_dialect_through_a_chain(start_gateway, start_node):
    node = start_node(arcus=True, args=["-g", 10])
    gateway = start_gateway("--servers", start_gateway("--servers", node.name, *PATIENT).name,
                            *PATIENT)
    key = b"k" * 4000
    script = (store(key, b"v", exptime=-1) + store(b"gone", b"v", exptime=-2) +
              b"getattr %b expiretime\r\nmget 4005 2\r\n%b gone\r\n" % (key, key) +
              b"incr n 1 7 0 41\r\nincr n 1 7 0 41\r\nget n\r\n" +
              b"lop insert l 0 1 create 0 0 0\r\nx\r\n" +
              store(b"l", b"v") + store(b"-bad:x", b"v") + b"bogus\r\nflush_all\r\nquit\r\n")
    expected = converse(node.connect(), [script])
    assert b"ATTR expiretime=-1" in expected and b"TYPE_MISMATCH" in expected
    assert converse(gateway.connect(), [script]) == expected
    assert gateway.exchange(b"version\r\n").split()[1] == node.ask(b"version").split()[1]


def test_mget_is_served_and_gat_is_refused(gateway):
    assert gateway.exchange(store(b"a", b"1") + b"mget 5 3\r\na b a\r\nmget 3 3\r\na b\r\n"
                            b"gat 0 a\r\n").splitlines() == [
        b"STORED", *(hit(b"a", b"1") * 2).splitlines(), b"END", b"CLIENT_ERROR bad data chunk",
        b"SERVER_ERROR arcline: gat and gats are not served: use get and touch"]


@pytest.mark.parametrize("chained", [False, True])
def test_a_failure_is_never_a_miss(start_gateway, start_node, chained):
    good, bad = start_node(), start_node()
    gateway = start_gateway("--servers", f"{good.name},{bad.name}", *PATIENT)
    if chained:
        gateway = start_gateway("--servers", gateway.name, *PATIENT)
    keys = [b"key%d" % i for i in range(40)]
    gateway.exchange(b"".join(store(key, key) for key in keys))
    lost = [key for key in keys if good.get(key.decode()) is None]
    bad.kill()
    error = b"SERVER_ERROR arcline: %b: " % bad.name.encode()
    with Session(gateway.connect()) as session:
        session.expect(b"get %b\r\n" % b" ".join(keys),
                       b"".join(hit(key, key) for key in keys if key not in lost))
        assert session.replies.readline().startswith(error)
        for command in b"get %b\r\n", b"delete %b\r\n", b"set %b 0 0 1\r\nx\r\n":
            assert session.ask(command % lost[0]).startswith(error)
        assert session.ask(b"flush_all\r\n").startswith(error)
        assert session.ask(b"delete %b noreply\r\nverbosity 0\r\n" % lost[0]) == b"OK\r\n"
        if chained:
            assert gateway.stats()["arcline:connections_opened"] == 1
        bad.start()
        wait_until(lambda: session.ask(b"get %b\r\n" % lost[0]) == END, "the node's return")


def test_a_timeout_is_an_error_and_its_late_reply_goes_to_nobody(start_gateway, node):
    gateway = start_gateway("--servers", node.name, *PATIENT, "--timeout", "100ms")
    node.set("a", b"1")
    node.set("b", b"7")
    with Session(gateway.connect()) as session:
        with node.paused():
            for command in b"get a\r\n", b"incr a 1\r\n":
                line = session.ask(command)
                assert line.startswith(b"SERVER_ERROR arcline: ")
                assert (b"may have been applied" in line) == command.startswith(b"incr")
        lines = iter(lambda: session.ask(b"incr b 0\r\n"), None)
        assert next(line for line in itertools.islice(lines, 500)
                    if not line.startswith(b"SERVER_ERROR")) == b"7\r\n"


def test_the_front_cache_keeps_bytes_and_flags_and_follows_every_write(start_gateway, node):
    gateway = start_gateway("--servers", node.name, *PATIENT, "--workers", 2, "--front-cache", "on",
                            "--front-lifetime", "10min")
    with Session(gateway.connect()) as reader, Session(gateway.connect()) as writer:
        for value in gzip.compress(bytes(50000)), b"not gzip", bytes(50000):
            writer.expect(store(b"k", value, flags=2), b"STORED\r\n")
            before = node.stats()["cmd_get"]
            for _ in range(3):
                reader.expect(b"get k\r\n", hit(b"k", value, 2) + END)
            assert node.stats()["cmd_get"] == before + 1
            assert node.get("k") == value
        for write, after in [
                (store(b"k", b"6", b"replace"), b"6"), (store(b"k", b"0", b"append"), b"50"),
                (store(b"k", b"1", b"prepend"), b"15"), (b"incr k 1\r\n", b"6"),
                (b"decr k 1\r\n", b"4"), (b"cas k 0 0 1 %b\r\n7\r\n", b"7"),
                (b"delete k\r\n", None), (b"touch k -1\r\n", None), (b"flush_all\r\n", None),
                (store(b"k", bytes(2 << 20)) + b"incr k 0\r\n", None)]:
            writer.expect(store(b"k", b"5"), b"STORED\r\n")
            reader.expect(b"get k\r\n", hit(b"k", b"5") + END)
            gateway.exchange(write.replace(b"%b", node.ask(b"gets k").split()[-1]))
            for session in reader, writer:
                session.expect(b"get k\r\n", (hit(b"k", after) if after else b"") + END)


def test_gateways_invalidate_each_others_front_caches(start_gateway, node):
    one, other = (start_gateway("--servers", node.name, *PATIENT, "--front-cache", "on",
                                "--front-lifetime", "10min", "--invalidation", "remove",
                                "--invalidation-bound", "500ms") for _ in range(2))
    node.set("k", b"old")
    wait_until(lambda: one.exchange(b"get k\r\n") and one.stats()["arcline:front_hits"], "a hit")
    other.exchange(store(b"k", b"new"))
    wait_until(lambda: one.exchange(b"get k\r\n") == hit(b"k", b"new") + END, "the new value")


def test_deep_chains_and_loops_are_refused_at_start(topology, start_gateway, gateway):
    second = start_gateway("--servers", gateway.name, *PATIENT)
    own = f"{topology.client.address}:{topology.unused_tcp_port()}"
    for backend, message in (second.name, "only one hop deep"), (own, "this gateway itself"):
        result = Client(topology).run("arcline-gateway", "--listen", own, "--servers", backend,
                                      "--connect-timeout", "30s")
        assert f"node {backend} is " in result.check(2).stderr and message in result.stderr


def test_a_loop_that_closes_later_is_refused_until_it_is_broken(topology, start_gateway, node):
    later = f"{topology.client.address}:{topology.unused_tcp_port()}"
    first = start_gateway("--servers", later, "--reconnect-delay", "50ms", *PATIENT)
    assert first.exchange(b"get k\r\n").startswith(b"SERVER_ERROR ")
    # Or the second might see the loop while it starts.
    first.process.signal(signal.SIGSTOP)
    second = start_gateway("--servers", first.name, "--connect-timeout", "500ms",
                           "--reconnect-delay", "50ms", listen=later)
    first.process.signal(signal.SIGCONT)
    for gateway in first, second:
        assert "only one hop deep" in gateway.announced("error: refusing every request:")
        wait_until(lambda: b"only one hop deep" in gateway.exchange(b"get k\r\n"), "a refusal")
    replies = first.exchange(b"lop delete l 0 noreply\r\nverbosity 0\r\n").splitlines()
    assert len(replies) == 1 and replies[0].startswith(b"SERVER_ERROR ")
    second.stop().check()
    start_gateway("--servers", node.name, *PATIENT, listen=later)
    wait_until(lambda: first.exchange(b"get k\r\n") == END, "the first to serve")


def test_a_client_that_was_told_a_guess_is_made_to_ask_again(topology, start_gateway, start_peer):
    answers = []
    peer = start_peer(lambda connection: answers and connection.drain(), version=b"1.15.0")
    gateway = start_gateway("--servers", peer.name, "--reconnect-delay", "50ms")
    with Session(gateway.connect()) as told, Session(gateway.connect()) as other:
        assert told.ask(b"version\r\n").startswith(b"VERSION 1.6.0 arcline-gateway hop=1 ")
        answers.append(True)
        assert told.replies.read() == b""
        assert other.ask(b"version\r\n").startswith(b"VERSION 1.15.0 arcline-gateway hop=1 ")
