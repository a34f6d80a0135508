"""arcline-gateway under the sanitizers, with clients that come, go and misbehave at random."""

import contextlib
import random
import socket
import struct
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest

from dts.framework import Client, Gateway, sanitized_build
from dts.helpers.text_protocol import END, PATIENT, Session, hit, store

SECONDS = 1.5
# On memcached the library refuses these unsent, but they take the same way through the gateway.
ARCUS = [b"lop insert l 0 1 pipe\r\nx\r\n" * 30, b"lop insert l 0 1\r\nx\r\n",
         b"bop get b 0..9\r\n", b"setattr a expiretime=5\r\n",
         b"bop smget 3 2 0..9 5 unique\r\na b\r\n"]


def misbehave(gateway, rng):
    commands = [b"get" + b" a b c" * 50 + b"\r\n", store(b"a", bytes(9000)), b"stats\r\n",
                store(b"b", bytes(70000)), store(b"c", b"1"), b"version\r\n", b"incr c 1\r\n",
                b"set a 0 0 x\r\n", b"quit\r\n", *ARCUS]
    script = b"".join(rng.choices(commands, [9, 9, 1, 2, 9, 1, 5, 0.2, 0.2, 2, 2, 2, 1, 1], k=30))
    with gateway.connect(timeout=0.05) as connection, contextlib.suppress(OSError):
        if rng.random() < 0.5:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        connection.sendall(script[:rng.randrange(len(script))])
        for _ in range(rng.randrange(4)):
            connection.recv(1 << 16)


def behave(gateway, rng):
    key, value = b"%d" % rng.getrandbits(64), rng.randbytes(rng.choice([10, 9000]))
    with Session(gateway.connect()) as session:
        session.expect(store(key, value) + b"get %b absent\r\n" % key * 40 + b"delete %b\r\n" % key,
                       b"STORED\r\n" + (hit(key, value) + END) * 40 + b"DELETED\r\n")


@pytest.mark.parametrize("sanitizer", ["ASAN", "TSAN"])
def test_rude_clients_leave_no_fault_and_disturb_nobody(topology, network, start_node, cleanup,
                                                        sanitizer):
    build = sanitized_build(sanitizer, "apps/gateway/arcline-gateway")
    gateway = cleanup.enter_context(Gateway(
        Client(topology, "socket", build=build), *PATIENT, "--workers", 2, "--front-cache", "on",
        "--servers", f"{start_node().name},{start_node().name}", "--queue-limit", 64,
        "--client-buffer", "16KiB", "--max-item-size", "64KiB", "--stop-timeout", "200ms",
        "--metrics", f"{topology.client.address}:0", prefix=["setarch", "-R"]))
    metrics = f"http://{gateway.announced('serving /metrics on')}/metrics"
    scraper = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    until = time.monotonic() + SECONDS

    def repeat(seed, action):
        rng = random.Random(seed)
        action(gateway, rng)
        while time.monotonic() < until:
            action(gateway, rng)

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(repeat, range(8), [misbehave] * 5 + [behave] * 2 +
                         [lambda *_: scraper.open(metrics).read()]))
    with gateway.connect() as deaf:
        deaf.sendall(store(b"a", bytes(60000)) + b"get a\r\n" * 1000)
        result = gateway.stop().check()
    assert "Sanitizer" not in result.stderr and "runtime error" not in result.stderr
