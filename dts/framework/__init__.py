"""Hosts, servers and faults for the suites, the demo and the benchmarks. It needs no pytest."""

from .cache import CacheNode
from .choice import open_topology
from .client import DRIVERS, ROOT, Client, build_directory, program_path, sanitized_build
from .gateway import Gateway
from .guest import NICS, GuestTopology
from .host import Host, Process, Result, Unavailable, wait_until
from .namespaces import NamespaceTopology
from .peer import Connection, Peer
from .slow_link import SlowLink
from .topology import Port, Topology
from .topology_file import FileTopology
from .zookeeper import Service, ZooKeeper

__all__ = [
    "CacheNode", "Client", "Connection", "DRIVERS", "FileTopology", "Gateway", "GuestTopology",
    "Host", "NICS", "NamespaceTopology", "Peer", "Port", "Process", "ROOT", "Result", "Service",
    "SlowLink", "Topology", "Unavailable", "ZooKeeper", "build_directory", "open_topology",
    "program_path", "sanitized_build", "wait_until",
]
