"""Real ports and hosts, described in TOML. docs/testing.md gives the format."""

import contextlib
import re
import secrets
import socket
import tomllib
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from .host import Host, Unavailable, wait_until
from .topology import FIRST_TCP_PORT, Fault, Port, Topology, nft_set

T = TypeVar("T")

_TEST_PORTS = f"{FIRST_TCP_PORT}-32767"  # Linux's ephemeral ports come after these.
# Linux tells a sender that its own firewall dropped a packet, and TCP then does not count it as
# sent. So an outgoing packet is turned to this loopback address, and dropped as it comes in.
_SINK = "127.77.0.1"


class FileTopology(Topology):
    def __init__(self, path: str) -> None:
        super().__init__()
        self._path = path
        try:
            with open(path, encoding="utf-8-sig") as file:
                self._load(tomllib.loads(file.read()))
        except (OSError, ValueError) as error:
            raise ValueError(f"{path}: {error}") from None

    def _load(self, document: dict[str, Any]) -> None:
        _check(document, "the top level", {"client": dict},
               {"port": list, "server": list, "zookeeper": list, "build": str, "arcus_prefix": str,
                "peer_address": str})
        self._peer_address = document.get("peer_address")
        self.build = document.get("build")
        self.arcus_prefix = document.get("arcus_prefix")
        self._faults_allowed: set[str] = set()
        self.client = self._host("client", document["client"], {})
        self._ports = [_port(table) for table in document.get("port", [])]
        self._servers, self._zookeepers = (
            [self._host(f"{kind}{i}", table, {"faults": bool})
             for i, table in enumerate(document.get(kind, []))] for kind in ("server", "zookeeper"))

    def _host(self, name: str, table: Any, optional: dict[str, type]) -> Host:
        _check(table, name, {"address": str}, {"prefix": list, **optional})
        if table.pop("faults", False):
            self._faults_allowed.add(name)
        return Host(name, **table)

    def _pick(self, items: Sequence[T], index: int, table: str) -> T:
        if index >= len(items):
            raise Unavailable(f"needs {index + 1} [[{table}]]; {self._path} has {len(items)}")
        return items[index]

    def port(self, index: int = 0) -> Port:
        return self._pick(self._ports, index, "port")

    def server(self, index: int = 0) -> Host:
        return self._pick(self._servers, index, "server")

    def zookeeper_host(self, index: int = 0) -> Host:
        return self._pick(self._zookeepers, index, "zookeeper")

    def peer_host(self, host: Host) -> Host:
        if not self._peer_address:
            raise Unavailable(f"needs scripted peers; {self._path} has no peer_address")
        return Host("harness", self._peer_address, is_harness=True)

    def _client_addresses(self) -> str:
        return nft_set(self.client.address, *(port.address for port in self._ports))

    def partition(self, *hosts: Host) -> Fault:
        addresses = {host.address for host in hosts}
        for other in self._servers:
            if other not in hosts and other.address in addresses:
                raise Unavailable(f"cannot cut off a server alone: {other.name} has its address")
        for host in hosts:
            if host in self._zookeepers and _own_address_towards(host) == self.client.address:
                raise Unavailable("cannot cut ZooKeeper off from the client: pytest runs there")
        return self._cut_off(hosts)

    @contextlib.contextmanager
    def drop(self, *matches: str) -> Iterator[None]:
        """The rules are on each server that the matches name, or on all if they name none."""
        hosts = [*self._servers, *self._zookeepers]
        named = set(re.findall(r"[\d.]+", " ".join(matches)))
        # A machine that is in the file twice gets the rules once, if its first entry allows them.
        machines = {host.address: host for host in reversed(hosts)}
        chosen = [host for host in machines.values() if host.address in named]
        chosen = chosen or list(machines.values())
        for host in chosen:
            if host.name not in self._faults_allowed:
                raise Unavailable(f"needs faults = true for {host.name} in {self._path}")
            if _own_address_towards(host) in machines:
                raise Unavailable("cannot spare the harness from a fault: pytest runs on a server")
        everyone = {self.client.address, *machines, *(port.address for port in self._ports)}
        with contextlib.ExitStack() as stack:
            for host in chosen:
                stack.enter_context(
                    _firewall(host, nft_set(*everyone - {_own_address_towards(host)}), matches))
            yield


def _own_address_towards(host: Host) -> str:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect((host.address, FIRST_TCP_PORT))  # This sends nothing.
        return str(probe.getsockname()[0])


@contextlib.contextmanager
def _firewall(host: Host, addresses: str, matches: Sequence[str]) -> Iterator[None]:
    """Touches only TCP between these addresses, on the ports of test servers.

    The table belongs to the process that made it, so the kernel removes it however the run ends.
    """
    def chain(name: str, kind: str, first: str, verdict: str) -> str:
        return (f"chain {name} {{ type {kind} hook {name} priority 0; {first}"
                f"ip saddr != {addresses} accept; ip daddr != {addresses} accept; "
                f"ip protocol != tcp accept; "
                f"tcp sport != {_TEST_PORTS} tcp dport != {_TEST_PORTS} accept; "
                + "".join(f"{match} {verdict}; " for match in matches) + "}; ")

    def in_force() -> bool:
        return host.run("nft", "list", "table", "ip", table).status == 0

    table = f"arcline_{secrets.token_hex(4)}"
    chains = (chain("input", "filter", f"ip daddr {_SINK} drop; ", "drop")
              + chain("output", "route", "", f"ip daddr set {_SINK} accept"))
    with host.start("nft", "--interactive") as nft:
        nft.stdin.write(f"add table ip {table} {{ flags owner; {chains}}}\n".encode())
        wait_until(lambda: in_force() or not nft.running or nft.stderr, f"nft on {host.name}")
        if not in_force():
            raise RuntimeError(f"nft on {host.name} refused a fault: {nft.stderr}")
        yield
    wait_until(lambda: not in_force(), f"the fault on {host.name} to end")


def _check(table: Any, where: str, required: dict[str, type], optional: dict[str, type]) -> None:
    if not isinstance(table, dict):
        raise ValueError(f"{where} must be a table")
    types = required | optional
    for key, value in table.items():
        if key not in types:
            raise ValueError(f"{where} has the unknown key '{key}'; it takes {', '.join(types)}")
        if not isinstance(value, types[key]):
            raise ValueError(f"'{key}' in {where} must be a {types[key].__name__}")
    for key in required.keys() - table.keys():
        raise ValueError(f"{where} lacks '{key}'")


def _port(table: Any) -> Port:
    _check(table, "a port", {"ip": str}, {"eal": str, "iface": str, "router": str})
    if "eal" not in table and "iface" not in table:
        raise ValueError("a port needs 'eal' or 'iface'")
    return Port(table["ip"], table.get("iface"), table.get("eal"), table.get("router"))
