"""What a region stores in the cluster: how to make a build store it, and how to put it back."""

import contextlib
import gzip
import re
import time
import urllib.parse
from dataclasses import dataclass, replace

from dts.framework import CacheNode, wait_until
from dts.helpers.traffic import PATIENT

from .rig import Rig

OWN_PREFIX = "arcline."
VALUE = "abc" * 60
FLAG_GZIP = 2
DAY_MS = 86_400_000
# By what is stored, the region's options. Each stores the key `k`.
ENCODINGS = {
    "prefix": ["prefix=p"],
    "gzip": ["gzip-threshold=16"],
    "md5": ["prefix=p", "key-digest=md5", "key-case=upper"],
    **{digest: [f"key-digest={digest}"] for digest in ("sha256", "xxhash", "jenkins")},
}
REGIONS = {
    **{name: [*options, "lifetime=1h"] for name, options in ENCODINGS.items()},
    "stale note": ["lifetime=1s", "serve-stale=on", "stale-lifetime=1h"],
    "refresh note": ["lifetime=1h", "refresh=sus", "refresh-beta=10000"],
    "lease": ["lease=10min"],
    "record": ["front=f", "front-lifetime=10min", "invalidation=remove", "invalidation-bound=1min"],
}


class RegionProcess:
    """The release's region driver, running on the library of a rig's build."""

    def __init__(self, rig: Rig, stack: contextlib.ExitStack, node: CacheNode,
                 options: list[str]) -> None:
        self.node = node
        self.process = stack.enter_context(rig.topology.client.start(
            rig.program(rig.release.folder / "region_driver.c"), "--servers", node.name, *PATIENT,
            "load-timeout=60s", *options))
        wait_until(lambda: self.lines("ready"), "the region driver")

    def lines(self, kind: str) -> list[str]:
        if not self.process.running:
            raise AssertionError(f"the region driver ended: {self.process.stderr}")
        whole = self.process.stdout.decode().split("\n")[:-1]
        return [line.partition(" ")[2] for line in whole if line.startswith(kind)]

    def tell(self, *commands: str) -> None:
        self.process.stdin.write("".join(f"{command}\n" for command in commands).encode())

    def ask(self, command: str) -> str:
        before = len(self.lines("answer"))
        self.tell(command)
        return wait_until(lambda: self.lines("answer")[before:], f"an answer to {command}")[0]

    def store(self, kind: str) -> None:
        """Returns once all the items of one of REGIONS are on the node."""
        def stored(part: str) -> None:
            wait_until(lambda: any(part in key for key in keys(self.node)), f"a key with {part}",
                       timeout=20)

        if kind == "lease":
            self.tell("loader 600000 never", "load k")
            wait_until(lambda: self.lines("loading"), "the load")
            return
        if kind == "record":
            stored(":seq.")
        if (answer := self.ask(f"set k {VALUE}")) != "ok":
            raise AssertionError(f"the set got {answer}")
        if kind not in ENCODINGS:
            stored(":log." if kind == "record" else ":note.")


def keys(node: CacheNode) -> list[str]:
    def dump() -> list[str] | None:
        with node.connect() as connection, connection.makefile("r") as replies:
            connection.sendall(b"lru_crawler metadump hash\r\n")
            lines = [replies.readline()]
            while lines[-1].startswith("key="):
                lines.append(replies.readline())
        return lines if lines[-1].startswith("END") else None

    return sorted(urllib.parse.unquote(line.split()[0].removeprefix("key="))
                  for line in wait_until(dump, "memcached's crawler")[:-1])


def now_ms() -> int:
    return int(time.time() * 1000)


@dataclass(frozen=True)
class Item:
    key: str
    flags: int
    value: str  # A character for each byte.
    read_at: int  # In Unix milliseconds.

    def _is_time(self, number: str) -> bool:
        return abs(int(number) - self.read_at) < DAY_MS

    def at(self, moment: int) -> "Item":
        """The item as if it had been stored at another time."""
        def shift(number: re.Match[str]) -> str:
            return str(int(number[0]) + (moment - self.read_at) * self._is_time(number[0]))

        value = re.sub(r"\d+", shift, self.value) if self.key.startswith(OWN_PREFIX) else self.value
        return replace(self, value=value, read_at=moment)

    def form(self) -> tuple[str, int, bytes]:
        """What stays the same from run to run. Times become tens of minutes from now."""
        def blur(number: re.Match[str]) -> str:
            if self._is_time(number[0]):
                return f"TIME{round((int(number[0]) - self.read_at) / 600_000):+}"
            return number[0] if ":note." in self.key else "NUMBER"

        data = self.value.encode("latin-1")
        if self.key.startswith(OWN_PREFIX):
            data = re.sub(r"\d+", blur, self.value).encode("latin-1")
        elif self.flags & FLAG_GZIP:
            data = gzip.decompress(data)
        return re.sub(r"(:log\..*\.)\d+$", r"\1NUMBER", self.key), self.flags, data

    def put(self, node: CacheNode) -> None:
        node.set(self.key, self.at(now_ms()).value.encode("latin-1"), self.flags)


def written_by(rig: Rig, kind: str) -> list[Item]:
    with CacheNode(rig.topology) as node, contextlib.ExitStack() as stack:
        RegionProcess(rig, stack, node, REGIONS[kind]).store(kind)
        items = [Item(key, int(node.ask(b"get " + key.encode()).split()[2]),
                      (node.get(key) or b"").decode("latin-1"), now_ms()) for key in keys(node)]
    return items
