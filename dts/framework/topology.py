"""What a suite may assume of any topology."""

import contextlib
import itertools
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from .host import Host, Unavailable

FIRST_TCP_PORT = 21211

Fault = contextlib.AbstractContextManager[None]


def nft_set(*addresses: str) -> str:
    return "{ " + ", ".join(sorted(set(addresses))) + " }"


@dataclass(frozen=True)
class Port:
    """A DPDK port of the client host. One process at a time may use it."""

    ip: str  # ADDRESS/LEN
    interface: str | None = None
    eal: str | None = None
    router: str | None = None

    @property
    def address(self) -> str:
        return self.ip.partition("/")[0]

    @property
    def iface(self) -> str:
        """The interface, for a test that cannot do without one."""
        if self.interface is None:
            raise Unavailable("needs a port that is a Linux interface")
        return self.interface

    def arguments(self) -> list[str]:
        options = {"--eal": self.eal, "--iface": None if self.eal else self.interface,
                   "--ip": self.ip, "--router": self.router}
        return [word for name, value in options.items() if value for word in (name, value)]


class Topology(ABC):
    """A client host with DPDK ports, and hosts for servers, which this process can reach too.

    Asking for more than there is raises Unavailable. Each fault is a context manager, and is mended
    when its block ends.
    """

    client: Host
    build: str | None = None  # The build directory on the client host, if it is not ours.

    def __init__(self) -> None:
        self.arcus_prefix = os.environ.get("ARCUS_PREFIX")
        self._tcp_ports = itertools.count(FIRST_TCP_PORT)

    def start(self) -> None:
        """Does what is slow, such as booting a guest. Call it before anything runs."""

    @abstractmethod
    def port(self, index: int = 0) -> Port:
        ...

    @abstractmethod
    def server(self, index: int = 0) -> Host:
        """A host for cache nodes and scripted peers."""

    @abstractmethod
    def zookeeper_host(self, index: int = 0) -> Host:
        ...

    def peer_host(self, host: Host) -> Host:
        """Where a scripted peer listens that stands for a server on this host."""
        return host

    @abstractmethod
    def drop(self, *matches: str) -> Fault:
        """Drops packets that fit any nftables match, in such a way that no sender can tell."""

    @abstractmethod
    def _client_addresses(self) -> str:
        """Those of its kernel and of its ports, as nftables matches them."""

    @contextlib.contextmanager
    def loss(self, host: Host, requests: float = 0, replies: float = 0) -> Iterator[None]:
        """Loses a share (0 to 1) of the packets from the client to host, and of those back."""
        client = self._client_addresses()
        directions = {f"ip saddr {client} ip daddr {host.address}": requests,
                      f"ip saddr {host.address} ip daddr {client}": replies}
        with self.drop(*(f"{match} numgen random mod 1000000 < {round(share * 1000000)}"
                         if share < 1 else match
                         for match, share in directions.items() if share > 0)):
            yield

    @abstractmethod
    def partition(self, *hosts: Host) -> Fault:
        """Cuts these hosts off from all others. They still reach each other and the harness."""

    def _cut_off(self, hosts: tuple[Host, ...], *spared: str) -> Fault:
        inside = [host.address for host in hosts]
        return self.drop(*(f"ip {near} {nft_set(*inside)} ip {far} != {nft_set(*inside, *spared)}"
                           for near, far in (("saddr", "daddr"), ("daddr", "saddr"))))

    def unused_tcp_port(self) -> int:
        """A port number that this run has not handed out before."""
        return next(self._tcp_ports)
