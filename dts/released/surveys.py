"""Each survey uses a part of a build's interface, and lists what it finds as one-line facts.

A later build must give all the facts that a release gave, and may give more.
"""

import contextlib
import http.client
import json
import os
import re
import shlex
import socket
import string
from collections.abc import Callable, Iterator
from typing import Any

from dts.framework import CacheNode, Connection, Gateway, Peer, Service, ZooKeeper
from dts.framework.host import PATIENCE_S
from dts.helpers.traffic import PATIENT

from .rig import Rig

Facts = Iterator[str]
# Of these members, only the type is promised: words for people, and whichever counters are not 0.
OPAQUE = {"detail", "fix", "counters"}
# Of these, the value is promised even where other values vary.
NAMES = {"check", "verdict", "state", "status"}
JSON_TYPES = {dict: "object", list: "array", str: "string", bool: "boolean", int: "number",
              float: "number", type(None): "null"}


def json_facts(path: str, value: Any, exact: bool) -> Facts:
    """Every member, with its value if exact and else with its type."""
    name = path.rpartition(".")[2]
    if name in OPAQUE or not (exact or name in NAMES):
        yield f"{path}: {JSON_TYPES[type(value)]}"
    elif not (isinstance(value, dict | list) and value):
        yield f"{path} = {json.dumps(value)}"
    if isinstance(value, dict) and name not in OPAQUE:
        for key, member in value.items():
            yield from json_facts(f"{path}.{key}", member, exact)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from json_facts(f"{path}[{index if exact else ''}]", item, exact)


def anonymous(fact: str, variables: dict[str, str]) -> str:
    for name, value in variables.items():
        fact = re.sub(rf"{re.escape(value)}\b", f"${name}", fact)
    return fact


def command_lines(rig: Rig, name: str) -> list[str]:
    lines = (rig.release.folder / f"commands/{name}.txt").read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def run_commands(rig: Rig, name: str, cluster: list[str], **variables: str) -> Facts:
    """tests/released/README.md describes the file."""
    for number, line in enumerate(command_lines(rig, name), 1):
        exact = not line.startswith("~")
        command, _, stdin = string.Template(line.lstrip("~")).substitute(variables).partition("<<<")
        program, *args = shlex.split(command)
        result = rig.client().run(program, *cluster, *PATIENT, *args,
                                  stdin="\n".join(shlex.split(stdin)).encode("latin-1"))
        facts = [f"exit status {result.status}"]
        if "--json" in args:
            text = result.text if program == "arcline" else result.text.replace("\n", "")
            objects = [json.loads(row) for row in text.splitlines()]
            facts += json_facts("json", objects, exact)
        elif exact:
            facts.append(f"stdout = {result.stdout!r}")
        yield from (f"{number} {line} => {anonymous(fact, variables)}" for fact in facts)


def memcached(rig: Rig, _: ZooKeeper) -> Facts:
    def hang_up(connection: Connection) -> None:
        connection.command()

    host, port = rig.topology.server(), rig.topology.unused_tcp_port
    with CacheNode(rig.topology) as node, Peer(host, port(), hang_up) as rude:
        yield from run_commands(rig, "memcached", ["--servers", node.name], NODE=node.name,
                                DOWN=f"{host.address}:{port()}", RUDE=rude.name)


def arcus(rig: Rig, _: ZooKeeper) -> Facts:
    with rig.arcus("commands") as node:
        yield from run_commands(rig, "arcus", ["--servers", node], NODE=node)


def regions(rig: Rig, zookeeper: ZooKeeper) -> Facts:
    service = Service(zookeeper, f"commands-{rig.release.version}")
    yield from run_commands(rig, "regions", service.arguments)


def library(rig: Rig, _: ZooKeeper) -> Facts:
    """Its options, counters, names and Java encodings."""
    yield from rig.probe("describe").text.splitlines()


def configuration(rig: Rig, _: ZooKeeper) -> Facts:
    for path in sorted((rig.release.folder / "config").iterdir()):
        yield from (f"{path.name}: {line}" for line in rig.probe("load", path).text.splitlines())
        for program in ("arcline", "arcline-gateway", "arcline-perf"):
            result = rig.client().run(program, "--config", path, "--version")
            yield f"{path.name}: {program} exits with {result.status}"


def znodes(rig: Rig, zookeeper: ZooKeeper) -> Facts:
    """What `region put` stores, and what the library makes of the znodes that the release did."""
    written, read = (Service(zookeeper, f"{side}-{rig.release.version}")
                     for side in ("written", "read"))
    parent = "/arcus_apps/cache_target_list"
    for setting in command_lines(rig, "settings"):
        rig.client().run("arcline", *written.arguments, "region", "put", setting).check()
    stored = {name: written.kazoo.get(f"{parent}/{written.code}/{name}")[0].decode()
              for name in sorted(written.kazoo.get_children(f"{parent}/{written.code}"))}
    for name, data in stored.items():
        yield from json_facts(f"stored {name}", json.loads(data), exact=True)

    if rig.recording:
        rig.release.save("znodes", stored)
    targets = []
    for name, data in rig.release.load("znodes").items():
        read.kazoo.create(f"{parent}/{read.code}/{name}", data.encode(), makepath=True)
        targets.append(name.rpartition("-")[0])
    with CacheNode(rig.topology) as node:
        read.register(node)
        yield from rig.probe("follow", *read.arguments, "--live-regions", "on",
                             "--startup-timeout", "60s", *targets).text.splitlines()


def stats_facts(gateway: Gateway) -> Facts:
    for command in ("stats", "stats settings"):
        for row in gateway.exchange(f"{command}\r\n".encode()).decode().splitlines()[:-1]:
            _, name, value = row.split(" ", 2)
            # Only the buckets that were hit are listed.
            name = re.sub(r"_le_[\d.e+]+us$", "_le_BOUNDus", name)
            yield f"{command}: {name} is {'a number' if value.isdigit() else 'a word'}"


def prometheus_facts(gateway: Gateway) -> Facts:
    address = gateway.announced("serving /metrics on")
    with contextlib.closing(http.client.HTTPConnection(address, timeout=PATIENCE_S)) as connection:
        connection.request("GET", "/metrics")
        lines = connection.getresponse().read().decode().splitlines()
    for line in lines:
        if line.startswith("# TYPE"):
            yield f"prometheus: {line[2:]}"
        elif sample := re.match(r"(\w+)(\{.*\})?", line):
            labels = sorted(re.findall(r'(\w+)="', sample[2] or ""))
            yield f"prometheus: {sample[1]} by {', '.join(labels) or 'nothing'}"


def telemetry_facts(path: str, node: str) -> Facts:
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as connection:
        connection.settimeout(PATIENCE_S)
        connection.connect(path)
        connection.recv(1 << 16)
        for command in ("list", "info", "counters", "counters,1,0", "latency", "latency,1,0",
                        "nodes", "nodes,1,0", f"node,1,{node}", f"node,1,{node},0", "info,2"):
            connection.send(f"/arcline/{command}".encode())
            (answer,) = json.loads(connection.recv(1 << 16)).values()
            yield from json_facts(f"telemetry: /arcline/{command} ", answer, exact=False)


def metrics(rig: Rig, _: ZooKeeper) -> Facts:
    """A gateway on DPDK, after a few commands: its stats, Prometheus text and telemetry."""
    run = rig.scratch / "run"
    run.mkdir(exist_ok=True)
    with CacheNode(rig.topology) as node, Gateway(
            rig.client("dpdk"), "--servers", node.name, *PATIENT, "--telemetry", "on",
            "--metrics", f"{rig.topology.client.address}:0",
            prefix=["env", f"RUNTIME_DIRECTORY={run}"]) as gateway:
        for command in (b"set k 0 0 1\r\nv", b"get k", b"get absent", b"incr k 1"):
            gateway.exchange(command + b"\r\n")
        facts = [*stats_facts(gateway), *prometheus_facts(gateway),
                 *telemetry_facts(os.fspath(run / "dpdk/arcline/dpdk_telemetry.v2"), node.name),
                 *(f"stats: {name} has counted" for name, value in gateway.stats().items()
                   if value > 0 and not re.search("uptime|latency_le|tcp_|net_|port_", name)),
                 f"exit status {gateway.stop().status} after SIGTERM"]
    yield from (anonymous(fact, {"NODE": node.name}) for fact in facts)


SURVEYS: dict[str, Callable[[Rig, ZooKeeper], Facts]] = {
    survey.__name__: survey
    for survey in (library, configuration, memcached, arcus, regions, znodes, metrics)}
