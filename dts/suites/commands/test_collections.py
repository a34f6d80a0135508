"""Arcus's collections: on three real servers if ARCUS_PREFIX is set, and otherwise in replay.

To record again: ARCUS_PREFIX=... ARCLINE_RECORD=1 ./run test dts collections
"""

import base64
import functools
import json
import os
import random
from dataclasses import dataclass

import pytest

from dts.framework import ROOT, Client, Peer
from dts.helpers import recording

# The ring hashes a node's name, so a recording holds only for this port.
PORT = 11211
REAL = bool(os.environ.get("ARCUS_PREFIX"))
MODE = "replay" if not REAL else "record" if os.environ.get("ARCLINE_RECORD") else "real"
ROUNDS = int(os.environ.get("ARCLINE_ROUNDS", 6)) if MODE == "real" else 6
PATIENT = ["--timeout", "30s", "--connect-timeout", "30s", "--startup-timeout", "60s",
           "--idle-sleep", "200us"]


@dataclass
class Cluster:
    client: Client
    names: list
    arguments: list
    nodes: list  # Empty in replay.

    def run(self, *args, program="arcline", stdin=b"", alone=False):
        cluster = ["--servers", self.names[0]] if alone else self.arguments
        return self.client.run(program, *cluster, *PATIENT, *args, stdin=stdin)

    def batch(self, lines, *args, alone=False):
        result = self.run("batch", "--json", *args, stdin="\n".join(lines).encode(), alone=alone)
        assert result.stdout, result.stderr
        return objects(result)

    def check(self, script, *args):
        """Runs lines of `COMMAND => REPLY; REPLY...`, with each reply as summary() gives it."""
        steps = [line.strip().split(" => ") for line in script.strip().splitlines()]
        replies = self.batch([command for command, _ in steps], *args)
        assert [[command, "; ".join(summary(reply) for reply in replies if reply["line"] == line)]
                for line, (command, _) in enumerate(steps, 1)] == steps


def objects(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def summary(reply):
    words = [reply.get("answer", reply["status"]), reply.get("number"), reply.get("value")]
    for name, mark in (("rows", ""), ("missed_keys", "?"), ("trimmed_keys", "~")):
        words += [mark + ":".join(str(value) for member, value in row.items() if member != "flags")
                  for row in reply.get(name, [])]
    return " ".join(word for word in words if word is not None)


@pytest.fixture(scope="module", autouse=True, params=[MODE])
def mode(pytestconfig):
    """Puts the mode into every test's name, and into the output."""
    told = "replaying recordings" if MODE == "replay" else "running against real Arcus servers"
    with pytestconfig.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
        print(f"\ncollections: {told}")


@pytest.fixture
def open_cluster(request, topology, cleanup, start_node):
    """Takes a client. The cases of one test share a recording, unless each names its own."""
    def start(client, name=request.node.originalname.removeprefix("test_"), args=()):
        path = ROOT / "dts/recordings" / f"{name}.json.xz"
        hosts = [topology.server(i) for i in range(3)]
        names = [f"{host.address}:{PORT}" for host in hosts]
        nodes = [start_node(host, port=PORT if MODE == "real" else None, arcus=True, args=args)
                 for host in hosts if REAL]
        if MODE == "record":
            tracks = [recording.Track() for _ in nodes]
            cleanup.callback(recording.save, path, tracks)
            for host, node, track in zip(hosts, nodes, tracks):
                cleanup.enter_context(Peer(host, PORT, functools.partial(track.record, node)))
        if REAL:
            service = request.getfixturevalue("service")
            service.register(*(f"{name}-arcus" for name in names))
            return Cluster(client, names, service.arguments, nodes)
        request.getfixturevalue("network")
        tracks = recording.load(path)
        cleanup.callback(require_played, tracks)
        for host, track in zip(hosts, tracks):
            cleanup.enter_context(Peer(host, PORT, track.play))
        return Cluster(client, names, ["--servers", ",".join(names)], [])

    return start


def require_played(tracks):
    assert [track.played for track in tracks] == [len(track.turns) for track in tracks]


@pytest.fixture
def arcus(open_cluster, socket_client):
    return open_cluster(socket_client)


SCRIPTS = sorted((ROOT / "dts/suites/commands/collections").glob("*.txt"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_script(open_cluster, client, script):
    open_cluster(client, script.stem).check(script.read_text())


def test_tables_and_exit_statuses(arcus):
    def run(line, status=0):
        return arcus.run(*line.split()).check(status)

    assert run("bop insert t 1 a\x1b --create --max-count 2 --eflag 0x0a").text == ""
    assert run("bop insert t 2 b 2 c 3 d", 1).text == (
        "1\tt\tstored\n2\tt\telement_exists\n3\tt\tstored\n")
    assert run("bop upsert t 4 e\x1b --eflag 0x0a --get-trimmed").text == "2\t-\tb\n"
    result = run("bop get t 0..9")
    assert result.text == "3\t-\td\n4\t0x0A\te\\x1b\n" and "trimmed" in result.stderr
    assert run("bop pwg t 4 --count 1").text == "0\t3\t-\td\n1\t4\t0x0A\te\\x1b\n"
    assert run("bop count t 0..9").text == "2\n"
    assert run("bop mget 3 t absent", 1).text == "t\t3\t-\td\n"
    result = run("bop smget 3 t absent")
    assert result.text == "t\t3\t-\td\n" and "absent: missed: not found" in result.stderr
    assert run("getattr t type count").text == "type\tb+tree\ncount\t2\n"
    assert run("scan key").text == "t\tb+tree\t0\n"
    run("mop insert m \u009bf \u009b\u00a3 --create")
    assert run("mop get m").text == "\\xc2\\x9bf\t\\xc2\\x9b\u00a3\n"
    assert "another type" in run("lop get t 0", 1).stderr
    assert arcus.run("batch", stdin=b"# a note\nbop get t 3\nincr n --initial 7\nget x").check(
        1).text == "2\tt\tend\n\t3\t-\td\n3\tn\tnumber\t7\n4\tx\tnot_found\n"


def test_binary_values(arcus):
    value = bytes(range(256)) + b"\r\nEND\r\n"
    arcus.run("lop", "insert", "l", 0, "-", "--create", stdin=value).check()
    escaped = arcus.run("lop", "get", "l", 0).check().stdout.rstrip(b"\n")
    arcus.run("batch", stdin=b'\xef\xbb\xbflop insert l -1 "%b" "" -\r\n'
              % escaped.replace(b'"', b'\\"')).check()
    assert arcus.run("lop", "get", "l", "0..-1", "--json").check().json()["rows"] == [
        *[{"value_base64": base64.b64encode(value).decode()}] * 2, {"value": ""}, {"value": "-"}]


def test_every_node(arcus):
    keys = [f"{prefix}:{i}" for prefix in "ab" for i in range(60)]
    replies = arcus.batch([f"set {key} {key}" for key in keys] + ["sop create c:s"])
    assert {reply["node"] for reply in replies} == set(arcus.names)

    def ask(*args):
        return objects(arcus.run("--json", *args).check())

    def scan(*args):
        return sorted(row["key"] for page in ask("scan", "key", *args)
                      for row in page.get("rows", []))

    assert [reply["value"] for reply in ask("mget", *keys)] == keys
    assert all(int(reply["cas"]) > 0 for reply in ask("mgets", *keys[:9]))
    assert [(reply["key"], reply["version"][:2]) for reply in ask("version")] == [
        (name, "1.") for name in arcus.names]
    assert sum(int(row["value"]) for reply in ask("stats") for row in reply["rows"]
               if row["name"] == "curr_items") == 121
    for group in ("settings", "items", "slabs"):
        [reply] = ask("stats", group, "--node", arcus.names[1])
        assert reply["key"] == arcus.names[1] and reply["rows"]
    assert scan("--count", 7) == sorted([*keys, "c:s"])
    assert scan("--match", "a:?") == keys[:10]
    assert scan("--type", "set") == ["c:s"]
    assert sum(int(row["items"]) for page in ask("scan", "prefix", "--match", "b")
               for row in page.get("rows", [])) == 60
    ask("flush_prefix", "a")
    assert scan() == sorted([*keys[60:], "c:s"])
    # Only one node has this prefix.
    assert sorted(map(summary, ask("flush_prefix", "c"))) == ["not_found", "not_found", "ok"]
    assert [reply["status"] for reply in ask("delete", *keys[60:90])] == ["ok"] * 30
    assert len(ask("flush_all")) == 3
    assert scan() == []


def test_pipes(open_cluster, client):
    arcus = open_cluster(client)
    sizes = (1, 2, 500, 501, 2600)
    replies = arcus.batch(f"sop insert s{size} --create " + " ".join(map(str, range(size)))
                          for size in sizes)
    assert list(map(summary, replies)) == [
        word for size in sizes for word in ["created_stored"] + ["stored"] * (size - 1)]

    # A refusal leaves its pipe running. An error ends it, and the next pipe still runs.
    values = ["v"] * 2600
    values[700] = "x" * 17000
    replies = arcus.batch(["bop insert t --create " + " ".join(
        f"{i if i != 5 else 4} {value}" for i, value in enumerate(values)), "bop count t 0..9999"])
    assert list(map(summary, replies)) == [
        "created_stored", *["stored"] * 4, "element_exists", *["stored"] * 694, "too_large",
        *["not_run"] * 299, *["stored"] * 1600, "count 2299"]


def test_bulk_beyond_the_queue(arcus):
    lines = [f"{verb} k{i} {rest}" for verb, rest in (
        ("set", "v"), ("delete", ""), ("lop insert", "0 v --create")) for i in range(250)]
    replies = arcus.batch(lines, "--queue-limit", 64)
    assert [(reply["line"], reply["status"]) for reply in replies] == [
        (line, "ok") for line in range(1, 751)]


def test_too_many_fields_fail_only_their_request(arcus):
    arcus.check(f"""mop insert m a 1 --create => created_stored
                    mop get m{' a' * 50001} => client_error
                    mop get m a => end a:1""")


def test_an_unanswered_pipe_is_unknown(client, start_peer):
    peer = start_peer(lambda connection: connection.command(), version=b"1.15.0")
    result = client.run("arcline", "--servers", peer.name, *PATIENT, "sop", "insert", "s", 1, 2)
    assert result.check(3).text == "1\ts\tunknown\n2\ts\tunknown\n"


def test_a_full_server(open_cluster, socket_client):
    arcus = open_cluster(socket_client, args=["-m", 2, "-M"])
    replies = arcus.batch(["lop insert l -1 --create" + (" " + "x" * 16000) * 400, "version"])
    statuses = [reply["status"] for reply in replies]
    stored = statuses.index("server_no_memory")
    assert statuses == [*["ok"] * stored, "server_no_memory", *["not_run"] * (399 - stored),
                        *["ok"] * 3]


@pytest.mark.parametrize("way", ["cursor", "stream", "future"])
@pytest.mark.parametrize("sharding", ["mesh", "owner"])
def test_large_replies(open_cluster, client, way, sharding):
    arcus = open_cluster(client)
    keys = [f"tree{i}" for i in range(5)]
    sizes = [0, 1, 90, 1447, 3000, 16382, 7]
    rows = [(key, bkey, (f"{key}\r\n{bkey} END\r\n" * 1200)[:sizes[bkey % 7]] if bkey else "first")
            for key in keys for bkey in range(60)]
    replies = arcus.batch(f"bop insert {key} {bkey} {json.dumps(value)} --create"
                          for key, bkey, value in rows if bkey)
    assert len({reply["node"] for reply in replies}) > 1
    result = arcus.run("--workers", 1 if sharding == "mesh" else 2, "--sharding", sharding, way,
                       *keys, program="collection-driver").check()
    stores, gets, mget, smget, _ = (part.splitlines() for part in result.text.split("--\n"))

    def require(lines, expected, count):
        assert sorted(line for line in lines if line[0] == "=") == [
            f"= {i} ok {count}" for i in range(5)]
        assert sorted((line for line in lines if line[0] != "="), key=lambda line: line[:5]) == (
            text(expected))

    def text(expected):
        return [f"{key} {bkey} {value.encode().hex()}" for key, bkey, value in expected]

    require(stores, [], 0)
    require(gets, rows, 60)
    require(mget, [row for row in rows if row[1] < 50], 50)
    assert smget == [*text(sorted(rows, key=lambda row: row[1])), "= 0 ok 300"]


def test_shard_keys(arcus):
    lines = [f"sop insert user:{{42}}:{i} v --create" for i in range(20)]
    assert len({reply["node"] for reply in arcus.batch(lines)}) == 3
    owner = arcus.run("locate", "42").check().text.split()[1]
    assert {reply["node"] for reply in arcus.batch(lines, "--shard-keys", "on")} == {owner}
    arcus.check("sop insert {42}:a v --create => bad_prefix", "--shard-keys", "on")


def test_recent_history(open_cluster, client):
    arcus = open_cluster(client)
    for _ in range(2):
        assert arcus.run(program="example-recent-history").check().text == "".join(
            f"2026-01-{day:02} /page/{day}\n" for day in range(14, 8, -1))


def random_round(seed):
    """The commands that build some trees, their keys, and reads with the protocol's words."""
    rng = random.Random(seed)

    def bkey(number):
        return f"0x{number // 2:02X}{'00' * (number % 2)}" if seed % 2 else str(number)

    keys = [f"r{seed}:{'k' * rng.randint(1, 3)}{i}" for i in range(rng.randint(2, 12))]
    setup = []
    for key in rng.sample(keys, len(keys) - rng.randint(0, 2)):
        overflow = rng.choice(["smallest_trim", "largest_trim", "smallest_silent_trim"])
        setup.append(f"bop create {key} --max-count {rng.choice([3, 6, 50])} --overflow {overflow}"
                     f" --flags {rng.randrange(9)}" + " --unreadable" * (rng.random() < 0.1))
        setup += [f"bop insert {key} {bkey(number)} v{number}"
                  + rng.choice(["", f" --eflag 0x0{rng.randrange(4)}"])
                  for number in rng.sample(range(30), rng.randint(0, 10))]
    reads = [(f"{bkey(rng.randrange(32))}..{bkey(rng.randrange(32))}",
              rng.choice(["", "", "0 NE 0x01", "0 & 0x01 EQ 0x00", "0 EQ 0x01,0x02", "0 GT 0x00"]),
              rng.choice([1, 2, 3, 5, 8, 50]), rng.choice(["unique", "duplicate"]))
             for _ in range(12)]
    return setup, rng.sample(keys, len(keys)), reads


def servers_own_smget(node, keys, span, test, count, repeats):
    """What summary() should give, from one server with no Arcline in between."""
    names = " ".join(keys)
    words, mark = [], ""
    with node.connect() as connection, connection.makefile("r") as lines:
        connection.sendall(f"bop smget {len(names)} {len(keys)} {span} {test} {count} {repeats}"
                           f"\r\n{names}\r\n".encode())
        while len(row := lines.readline().split()) > 1:
            if row[0].isupper():
                mark = {"ELEMENTS": "", "MISSED_KEYS": "?", "TRIMMED_KEYS": "~"}[row[0]]
            elif mark:
                words.append(f"{mark}{row[0]}:{row[1].lower() if mark == '?' else row[1]}")
            else:
                words.append(":".join([row[0], *row[2:-2], row[-1]]))
    return " ".join([row[0].lower(), *words])


def in_order(text):
    """Missed and trimmed keys are sets."""
    words = text.split()
    return [word for word in words if word[0] not in "?~"], sorted(
        word for word in words if word[0] in "?~")


def test_many_nodes_read_as_one(arcus):
    rounds = [random_round(seed) for seed in range(ROUNDS)]
    lines = [line for setup, _, _ in rounds for line in setup]
    smgets = {}
    for _, keys, reads in rounds:
        for read in reads:
            span, test, count, repeats = read
            rest = f"{span} {' '.join(keys)} --count {count}" + f" --filter '{test}'" * bool(test)
            lines += [f"bop mget {rest} --offset {count % 2}",
                      f"bop smget {rest}" + " --unique" * (repeats == "unique")]
            smgets[len(lines)] = (keys, *read)

    one = arcus.batch(lines, alone=True)
    merged = [reply for reply in one if reply["line"] in smgets]
    for reply in merged if arcus.nodes else []:
        own = servers_own_smget(arcus.nodes[0], *smgets[reply["line"]])
        assert in_order(summary(reply)) == in_order(own), lines[reply["line"] - 1]
    arcus.batch([f"delete {' '.join(keys)}" for _, keys, _ in rounds], alone=True)
    many = arcus.batch(lines)

    assert {reply.get("node") for reply in many} >= set(arcus.names)
    assert len(many) == len(one)
    for spread, single in zip(many, one):
        assert in_order(summary(spread)) == in_order(summary(single)), lines[single["line"] - 1]
    assert {"end", "duplicated"} == {reply["answer"] for reply in merged}
    assert all(any(name in reply for reply in merged) for name in ("missed_keys", "trimmed_keys"))


def test_memcached_is_sent_nothing_that_it_lacks(client, node):
    lines = [line.split(" => ")[0] for script in SCRIPTS for line in script.read_text().splitlines()
             if line[1:4] == "op " or line.startswith(("getattr", "setattr", "mget"))]
    lines += ["incr n --initial 1", "flush_prefix a", "scan key", "scan prefix", "mgets a b"]
    before = node.stats()["bytes_read"]
    result = client.run("arcline", "--servers", node.name, *PATIENT, "batch", "--json",
                        stdin="\n".join(lines).encode()).check(2)
    assert {(reply["line"], reply["status"]) for reply in objects(result)} == {
        (line, "unsupported") for line in range(1, len(lines) + 1)}
    assert node.stats()["bytes_read"] - before == len(b"version\r\nstats\r\n")


def test_replay_fails_on_another_request(socket_client, topology, network):
    track = recording.Track(b"VERSION 1.15.0", [[b"bop count t 1\r\n", b"COUNT=1\r\n"]])
    with pytest.raises(AssertionError, match="but the recording has"):
        with Peer(topology.server(), topology.unused_tcp_port(), track.play) as peer:
            socket_client.run("arcline", "--servers", peer.name, *PATIENT, "bop", "count", "t", 2)


BAD_LINES = {
    "bop": "needs a second word",
    "bop fetch t": "unknown command 'bop fetch'",
    "bop get t 0x1": "RANGE must be",
    "bop get t 1..": "RANGE must be",
    "bop get t 18446744073709551616": "RANGE must be",
    "bop get t 1..0x02": "both ends of a range",
    "bop get t 1 --filter 'EQ 0x01'": "--filter must be",
    "bop get t 1 --filter '0 EQ 0x01,'": "--filter must be",
    "bop get t 1 --filter '0 LT 0x01,0x02'": "a filter takes one value",
    "bop get t 1 --filter '31 EQ 0x01'": "run past",
    "bop update t 1 --eflag 5": "--eflag must be",
    "bop insert t 1 a 2": "the last VALUE is missing",
    "bop insert t x a": "BKEY must be",
    f"bop insert t 0x{'00' * 32} a": "BKEY must be",
    "bop insert t 1 a --ttl 5": "need --create",
    "bop mget 1 a b --count 51": "from 1 to 50",
    "bop smget 1 a a": "smget",
    "lop get l 2147483648": "RANGE must be",
    "sop create s --overflow head_trim": "no such overflow action",
    "mop delete m": "name one field",
    "mop insert m 'a b' v": "a field must",
    "incr n --ttl 5": "need --initial",
    "getattr k colour": "cannot be 'colour'",
    "setattr k": "name some of",
    "stats reset": "the group must be",
    "set k \\q": "a backslash must",
    "set k 'open": "not closed",
    "set k 'a'b": "must end its word",
    "nodes": "only requests",
}


def test_a_bad_line_is_explained_before_connecting(topology, start_peer):
    peer = start_peer()
    for line, cause in BAD_LINES.items():
        result = Client(topology).run("arcline", "--servers", peer.name, "batch",
                                      stdin=f"set k v\n\n{line}\n".encode()).check(2)
        assert result.stderr.startswith("arcline: line 3: ") and cause in result.stderr, line
    assert not peer.connections
