"""Real ports and hosts, described in TOML. docs/testing.md gives the format."""

import tomllib
from collections.abc import Sequence
from typing import Any, TypeVar

from .host import Host, Unavailable
from .topology import Port, Topology

T = TypeVar("T")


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
               {"port": list, "server": list, "zookeeper": list, "build": str, "arcus_prefix": str})
        self.build = document.get("build")
        self.arcus_prefix = document.get("arcus_prefix")
        self.client = _host("client", document["client"])
        self._ports = [_port(table) for table in document.get("port", [])]
        self._servers, self._zookeepers = (
            [_host(f"{kind}{i}", table) for i, table in enumerate(document.get(kind, []))]
            for kind in ("server", "zookeeper"))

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


def _host(name: str, table: Any) -> Host:
    _check(table, name, {"address": str}, {"prefix": list})
    return Host(name, **table)


def _port(table: Any) -> Port:
    _check(table, "a port", {"ip": str}, {"eal": str, "iface": str, "router": str})
    if "eal" not in table and "iface" not in table:
        raise ValueError("a port needs 'eal' or 'iface'")
    return Port(table["ip"], table.get("iface"), table.get("eal"), table.get("router"))
