"""What a suite may assume of any topology."""

import itertools
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass

from .host import Host, Unavailable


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

    Asking for more than there is raises Unavailable.
    """

    client: Host
    build: str | None = None  # The build directory on the client host, if it is not ours.

    def __init__(self) -> None:
        self.arcus_prefix = os.environ.get("ARCUS_PREFIX")
        self._tcp_ports = itertools.count(21211)

    def start(self) -> None:
        """Does what is slow, such as booting a guest. Call it once, before anything runs."""

    @abstractmethod
    def port(self, index: int = 0) -> Port:
        ...

    @abstractmethod
    def server(self, index: int = 0) -> Host:
        """A host for cache nodes and scripted peers."""

    @abstractmethod
    def zookeeper_host(self, index: int = 0) -> Host:
        ...

    def unused_tcp_port(self) -> int:
        """A port number that this run has not handed out before."""
        return next(self._tcp_ports)
