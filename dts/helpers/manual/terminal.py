"""The network that the manual's examples assume, and a reader who types them into it.

It has no route to anywhere else, and names come only from its own hosts file.
"""

import contextlib
import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path, PurePath

from dts.framework import CacheNode, Host, NamespaceTopology, Service, ZooKeeper
from dts.framework.client import ROOT, build_directory, program_path
from dts.framework.host import Argument, Process, wait_until
from dts.helpers.discovery_probe import Names

from .commands import OUR_PROGRAM, Command, commands, matches
from .pages import Block, is_missing_path

NODES = ("10.0.0.5", "10.0.0.6", "10.0.0.7")
ZOOKEEPER = "10.0.0.9"
NAMES = {"zk1": ZOOKEEPER, "zk2": ZOOKEEPER, "zk3": ZOOKEEPER, "cache-3": NODES[2],
         "localhost": "127.0.0.1"}
SERVICES = ("shop", "test")
# The machine may be busy. A page's own flags come later, and win.
_PATIENT = "--timeout 30s --stall-timeout 30s --connect-timeout 30s --startup-timeout 30s"
_WRAPPERS = {
    "arcline": f'{_PATIENT} "$@"',
    "arcline-gateway": f'{_PATIENT} "$@"',
    "arcline-perf": f'{_PATIENT} "$@" --key-maximum 100 --requests 200 --warmup 0',
}
_NEEDS_ARCUS = re.compile(r"needs Arcus|does not support|\bunsupported\b")


@contextlib.contextmanager
def example_network(network: NamespaceTopology) -> Iterator[list[Host]]:
    """Lays 10.0.0.0/24 over the topology, with ZooKeeper. Gives the hosts of the nodes."""
    def readdressed(host: Host, address: str, device: str = "eth0") -> Host:
        stack.enter_context(network.change(host, *(f"ip address {verb} {address}/24 dev {device}"
                                                   for verb in ("add", "delete"))))
        return dataclasses.replace(host, address=address)

    with contextlib.ExitStack() as stack:
        readdressed(network.switch, "10.0.0.254", "br0")
        readdressed(network.client, "10.0.0.100")
        stack.enter_context(network.change(network.switch, """
            ip link add manual type veth peer name eth1 netns client
            ip link set manual addrgenmode none master br0 up
            ethtool -K manual tx off tso off gso off
            ip -n client link set eth1 address 02:00:00:00:00:02 addrgenmode none arp off up
            """, "ip link delete manual"))
        zookeeper = stack.enter_context(ZooKeeper(
            network, [readdressed(network.zookeeper_host(), ZOOKEEPER)], client_port=2181))
        for code in SERVICES:
            Service(zookeeper, code).register(*(f"{node}:11211-cache" for node in NODES[:2]))
        yield [readdressed(network.server(i), address) for i, address in enumerate(NODES)]


def check_arguments(host: Host, argv: list[str]) -> None:
    """All that can be known of a program's arguments without letting it act on them."""
    argv = argv[1:] if argv[0] == "sudo" else argv
    if argv[0] == "ninja":
        for target in filter(is_missing_path, argv):
            assert f"\nbuild {target}:" in (build_directory() / "build.ninja").read_text(), target
        return
    assert not any(map(is_missing_path, argv)), f"a path is not in the source tree: {argv}"
    if OUR_PROGRAM.fullmatch(name := PurePath(argv[0]).name) and not name.startswith("example-"):
        sample = str(ROOT / ".packaging/debian/arcline.conf")
        host.run(program_path(name), *(word.replace("/etc/arcline/arcline.conf", sample)
                                       for word in argv[1:]), "--help").check()
    elif argv[0] == "./run":
        assert re.search(rf"(?m)^{re.escape(argv[1])}\b.*\)$", (ROOT / "run").read_text()), (
            f"./run has no command {argv[1]}")


class Terminal(contextlib.ExitStack):
    """One page's reader, with empty nodes and an empty folder. Servers run until it closes."""

    def __init__(self, network: NamespaceTopology, hosts: list[Host], folder: Path,
                 arcus: bool) -> None:
        super().__init__()
        self._host = network.client
        self._folder = folder
        self._arcus = arcus
        self._variables = ""
        self._gateways: list[tuple[Block, Process]] = []
        self.latest_ini = f"servers = {NODES[0]}"  # What a file named by --config holds.
        self._names = Names(folder)
        self._names.set(NAMES)
        (folder / "build").symlink_to(build_directory())
        (folder / "bin").mkdir()
        for name, arguments in _WRAPPERS.items():
            self._wrap(name, f"{program_path(name)} {arguments}")
        self._wrap("memcached", '/usr/bin/memcached -u root "$@"')
        with contextlib.ExitStack() as nodes:
            for host in hosts:
                nodes.enter_context(CacheNode(network, host, port=11211, arcus=arcus))
            self.enter_context(nodes.pop_all())

    def _wrap(self, name: str, line: str) -> None:
        (self._folder / "bin" / name).write_text(f"#!/bin/sh\nexec {line}\n")
        (self._folder / "bin" / name).chmod(0o755)

    def _shell(self, script: str) -> list[Argument]:
        return [*self._names.prefix(), "bash", "-o", "pipefail", "-c",
                f"cd {self._folder}; PATH=$PWD/bin:$PATH; exec 2>&1\n{self._variables}{script}"]

    def _serve(self, block: Block, command: Command) -> None:
        """A gateway replaces those of earlier blocks, whose address or port it may need."""
        is_gateway = command.programs == ["arcline-gateway"]
        for earlier, gateway in self._gateways:
            if is_gateway and earlier != block:
                gateway.kill()
        server = self.enter_context(self._host.start(
            *self._shell("exec " + re.sub(r"&\s*(#.*)?$", "", command.text))))
        wait_until(lambda: not server.running or (
            b"listening on" in server.stdout if is_gateway else
            f"pid={server.pid}," in self._host.shell("ss -Hltnp")), f"{block}: {command.text}")
        assert server.running, f"{block}: {command.text}\n{server.stdout.decode()}"
        if is_gateway:
            self._gateways.append((block, server))

    def _run(self, block: Block, command: Command) -> bool:
        """Returns whether a server refused it for not being Arcus."""
        for flag, file in zip(command.words, command.words[1:]):
            if flag == "--config" and not (self._folder / PurePath(file).name).exists():
                (self._folder / PurePath(file).name).write_text(self.latest_ini)
        result = self._host.run(*self._shell(command.text))
        report = f"{block}: {command.text}\nexit status {result.status}\n{result.text}"
        if "arcus" in block.marks and not self._arcus and _NEEDS_ARCUS.search(result.text):
            return True
        if command.shown:
            assert matches(command.shown, result.text), report
        else:
            # 1 is a miss, or a sweep in which a busy machine met no limit.
            may_decline = {"get", "--sweep-p99"} & set(command.words)
            assert result.status in ((0, 1) if may_decline else (0,)), report
        return False

    def type(self, block: Block) -> None:
        """After a command that cannot be run, the rest of its block lacks what that would do."""
        skipping = refused = False
        for command in commands(block):
            skipping |= command.why_not_run() is not None
            if skipping:
                for argv in command.calls:
                    check_arguments(self._host, argv)
            elif not command.calls:
                self._variables += command.text + "\n"
            elif command.words[0] == "cat" and len(command.words) == 2 and command.shown:
                (self._folder / PurePath(command.words[1]).name).write_text(command.shown)
            elif command.programs in (["arcline-gateway"], ["memcached"]) and (
                    "--help" not in command.words):
                self._serve(block, command)
            else:
                refused |= self._run(block, command)
        assert refused or self._arcus or "arcus" not in block.marks, (
            f"{block} is marked `arcus`, but works on memcached")
