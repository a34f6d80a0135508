"""A real ZooKeeper, alone or as an ensemble, with Arcus's tree in it."""

import contextlib
import logging
from collections.abc import Sequence
from typing import Self

from kazoo.client import KazooClient

from .cache import CacheNode
from .host import PATIENCE_S, Host
from .server import Server
from .topology import Topology

_JAVA = [
    "java", "-Xmx128m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData",
    "-cp", "/usr/share/java/zookeeper.jar:/usr/share/java/slf4j-nop.jar",
    "org.apache.zookeeper.server.quorum.QuorumPeerMain",
]
# The short tick allows sessions from 400 ms, so that tests of expiry are quick.
_SETTINGS = """\
tickTime=200
maxSessionTimeout=120000
initLimit=100
syncLimit=25
maxClientCnxns=0
forceSync=no
preAllocSize=1024
admin.enableServer=false
4lw.commands.whitelist=*
"""

# Tests break ZooKeeper on purpose, and kazoo warns of each reconnection.
logging.getLogger("kazoo").setLevel(logging.ERROR)


class Member(Server):
    """One JVM. Its data outlasts kill() and start(), until wipe()."""

    def __init__(self, host: Host, port: int, number: int, quorum: str, cpus: str | None) -> None:
        self._directory = host.shell("mktemp -d").strip()
        settings = (f"{_SETTINGS}{quorum}dataDir={self._directory}\n"
                    f"clientPortAddress={host.address}\nclientPort={port}\n")
        for name, text in (("zoo.cfg", settings), ("myid", str(number))):
            host.run("tee", f"{self._directory}/{name}", stdin=text.encode()).check()
        super().__init__(host, port, [*_JAVA, f"{self._directory}/zoo.cfg"], cpus)

    def ask(self, word: str) -> str:
        """The answer to a four-letter command, such as `srvr` or `cons`."""
        # A server that is starting may accept a connection and never answer it.
        with self.connect(timeout=2) as connection, connection.makefile("r") as answer:
            connection.sendall(word.encode())
            return answer.read()

    def _serving(self) -> bool:
        return "Mode: " in self.ask("srvr")

    def wipe(self) -> None:
        self.host.run("rm", "-rf", f"{self._directory}/version-2").check()

    def remove(self) -> None:
        self.kill()
        self.host.run("rm", "-rf", self._directory).check()


class ZooKeeper:
    """A member on each host. It runs for the length of its `with` block."""

    def __init__(self, topology: Topology, hosts: Sequence[Host] = (),
                 cpus: str | None = None, client_port: int | None = None) -> None:
        hosts = hosts or [topology.zookeeper_host()]
        port = topology.unused_tcp_port
        quorum = "".join(f"server.{number}={host.address}:{port()}:{port()}\n"
                         for number, host in enumerate(hosts, 1) if len(hosts) > 1)
        self.members = [Member(host, client_port or port(), number, quorum, cpus)
                        for number, host in enumerate(hosts, 1)]
        self.address = ",".join(member.name for member in self.members)
        self.kazoo = KazooClient(self.address, timeout=PATIENCE_S,
                                 connection_retry={"max_tries": -1, "max_delay": 0.2})
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as cleanup:
            for member in self.members:
                cleanup.callback(member.remove)
                member.start(wait=False)
            for member in self.members:
                member.wait_ready()
            cleanup.callback(self.kazoo.close)
            cleanup.callback(self.kazoo.stop)
            self.kazoo.start(PATIENCE_S)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()


class Service:
    """A service code: its list of cache nodes and its list of clients."""

    def __init__(self, zookeeper: ZooKeeper, code: str, root: str = "/arcus") -> None:
        self.code = code
        self.kazoo = zookeeper.kazoo
        self.arguments = ["--zk", zookeeper.address, "--service", code]
        self.cache_list = f"{root}/cache_list/{code}"
        self.client_list = f"{root}/client_list/{code}"
        self.kazoo.ensure_path(self.cache_list)
        self.kazoo.ensure_path(self.client_list)

    def znode(self, node: CacheNode | str) -> str:
        name = node if isinstance(node, str) else f"{node.name}-{node.host.name}"
        return f"{self.cache_list}/{name}"

    def register(self, *nodes: CacheNode | str) -> None:
        """Adds ephemeral `ip:port-hostname` znodes, as Arcus does. A string is the whole name."""
        for node in nodes:
            self.kazoo.create(self.znode(node), ephemeral=True)

    def unregister(self, *nodes: CacheNode | str) -> None:
        for node in nodes:
            self.kazoo.delete(self.znode(node))

    def clients(self) -> list[str]:
        return sorted(self.kazoo.get_children(self.client_list))
