"""Owners, compared with those of Debian's spymemcached and libmemcached."""

import ctypes
import subprocess

import pytest

from dts.framework import ROOT

HOSTS = {"cache-a.test": "127.0.0.2", "cache-b.test": "127.0.0.3"}
# Two nodes that share a point on the MD5 rings, and keys that fall on it.
_HEADER, *_ROWS = (ROOT / "tests/data/ring/collision.tsv").read_text().splitlines()
COLLIDING = _HEADER.split()[2].split(",")[:2]
KEYS = [*(row.split("\t")[0].encode() for row in _ROWS),
        *(f"{'é' * (number % 3)}{'k' * (number % 61)}{number}".encode() for number in range(3000))]
LISTS = [
    ["127.0.0.1:11211", "127.0.0.1:11212", "cache-a.test:11211", "cache-b.test:11212"],
    COLLIDING,
    COLLIDING[::-1],
    # At 25 and 47 nodes, libmemcached's rounding gives each fewer points.
    *([f"127.0.1.{number}:11211" for number in range(1, count + 1)] for count in (24, 25, 47, 100)),
]
# From libmemcached's memcached_behavior_t and memcached_hash_t.
HASH, KETAMA, KETAMA_WEIGHTED = 2, 3, 16
MD5, JENKINS = 1, 9


@pytest.fixture(autouse=True)
def known_hosts(names):
    names.set(HOSTS)


def resolved(server):
    host, port = server.split(":")
    return f"{HOSTS.get(host, host)}:{port}"


def libmemcached_owners(servers, behaviors):
    library = ctypes.CDLL("libmemcached.so.11")
    library.memcached_create.restype = ctypes.c_void_p
    client = ctypes.c_void_p(library.memcached_create(None))
    for behavior, value in behaviors.items():
        assert library.memcached_behavior_set(client, behavior, ctypes.c_uint64(value)) == 0
    for host, port in (server.split(":") for server in servers):
        assert library.memcached_server_add(client, host.encode(), int(port)) == 0
    owners = [library.memcached_generate_hash(client, key, ctypes.c_size_t(len(key)))
              for key in KEYS]
    library.memcached_free(client)
    return [resolved(servers[owner]) for owner in owners]


@pytest.mark.parametrize("options, behaviors", [
    ("--ring libmemcached", {KETAMA: 1}),
    ("--ring libmemcached --key-hash md5", {KETAMA: 1, HASH: MD5}),
    ("--ring libmemcached --key-hash jenkins", {KETAMA: 1, HASH: JENKINS}),
    ("--ring libmemcached-weighted", {KETAMA_WEIGHTED: 1}),
    ("--ring libmemcached-weighted --key-hash jenkins", {KETAMA_WEIGHTED: 1, HASH: JENKINS}),
])
def test_libmemcached_agrees(locate, options, behaviors):
    for servers in LISTS:
        ours = locate(KEYS, "--servers", ",".join(servers), *options.split())
        theirs = libmemcached_owners(servers, behaviors)
        assert sum(a != b for a, b in zip(ours, theirs, strict=True)) == 0, servers


def test_spymemcached_agrees(locate, tmp_path):
    lists = [",".join(servers) for servers in LISTS]
    answer = subprocess.run(
        ["java", f"-Djdk.net.hosts.file={tmp_path}/hosts", "-XX:TieredStopAtLevel=1", "-cp",
         "/usr/share/java/spymemcached.jar", ROOT / "tests/ring/Owners.java", *lists],
        input=b"\n".join(KEYS), stdout=subprocess.PIPE, check=True).stdout.decode()
    for servers, theirs in zip(lists, answer.splitlines(), strict=True):
        ours = locate(KEYS, "--servers", servers, "--ring", "spymemcached")
        assert sum(a != b for a, b in zip(ours, theirs.split(), strict=True)) == 0, servers


def test_arcus_hashes_the_address_or_on_request_the_name(locate, names):
    named = ["--servers", "cache-a.test:11211,cache-b.test:11212"]
    by_address = locate(KEYS, "--servers", "127.0.0.2:11211,127.0.0.3:11212")
    literal = locate(KEYS, *named, "--ring-names", "literal")
    assert locate(KEYS, *named) == by_address != literal
    names.set({})
    assert [resolved(owner) for owner in locate(KEYS, *named)] == literal
