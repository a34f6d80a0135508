"""The programs of tests/failures/, and what they report."""

import contextlib
import itertools
import json
import operator
import signal
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any, Self

from dts.framework import ROOT, CacheNode, Client, Peer, wait_until
from dts.framework.host import Argument

Record = dict[str, Any]
_INDEX = operator.itemgetter("index")
ANSWERS = {"ok", "not_found", "not_stored", "lost"}
# Debian 12's sanitizers can crash at start under the address randomisation of new kernels.
_LAUNCHER = ("env", f"LSAN_OPTIONS=suppressions={ROOT}/tests/discovery/libzookeeper.lsan",
             "UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1", "setarch", "-R")


def servers(*nodes: CacheNode | Peer) -> str:
    return ",".join(node.name for node in nodes)


def keys_by_node(client: Client, *source: Argument) -> dict[str, list[str]]:
    """Some keys of each node."""
    keys = [f"key{i}" for i in range(200)]
    result = Client(client.topology, "socket").run("arcline", *source, "locate",
                                                   stdin="\n".join(keys).encode())
    owned: dict[str, list[str]] = {}
    for key, line in zip(keys, result.check().text.splitlines(), strict=True):
        owned.setdefault(line.split()[-1], []).append(key)
    return owned


class CheckedProgram:
    """Runs for the length of its `with` block, whose end checks that nothing was lost or leaked."""

    def __init__(self, client: Client, program: str, *args: Argument) -> None:
        self.process = client.topology.client.start(
            *_LAUNCHER, *client.argv(program, "--idle-sleep", "500us", *args))
        self.counters: Counter[str] = Counter()
        self._port = client.topology.port(client.port) if client.driver == "dpdk" else None
        self._records: list[Record] = []
        self._read = 0

    def records(self, kind: str = "", since: float = 0, **fields: object) -> list[Record]:
        text = self.process.stdout
        end = text.rfind(b"\n") + 1
        self._records += map(json.loads, text[self._read:end].splitlines())
        self._read = end
        return [record for record in self._records
                if kind in ("", record["type"]) and record["at"] >= since
                and fields.items() <= record.items()]

    def expect(self, kind: str, count: int = 1, since: float = 0, **fields: object) -> list[Record]:
        def arrived() -> list[Record] | None:
            running = self.process.running
            found = self.records(kind, since, **fields)
            assert running or len(found) >= count, self.process.stderr
            return found if len(found) >= count else None

        return wait_until(arrived, f"{count} of {kind} {fields}")

    def close(self) -> None:
        if self.counters:
            return
        self.process.stdin.close()
        self.process.wait().check()
        closed, = self.records("closed")
        self.counters = Counter(closed["counters"])
        assert self.counters["requests_accepted"] == self.counters["requests_completed"], closed
        # A NIC keeps mbufs in its rings for as long as it is open. An interface keeps none.
        if self._port and not self._port.eal:
            assert closed["mbufs_in_use"] == [0], closed["mbufs_in_use"]
        assert not any(closed["mbufs_leaked"]), closed["mbufs_leaked"]
        self._check()

    def _check(self) -> None:
        raise NotImplementedError

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *rest: object) -> None:
        with self.process:
            try:
                if failure is None:
                    self.close()
            finally:
                story = [record for record in self.records()
                         if record["type"] not in ("tally", "call", "closed")]
                print(*story[-30:], self.process.stderr[-4000:], sep="\n")


class Console(CheckedProgram):
    """Requests one by one: see tests/failures/console.c."""

    def __init__(self, client: Client, *args: Argument) -> None:
        super().__init__(client, "failure-console", *args)
        self._tags = itertools.count(1)

    def send(self, *lines: str) -> list[Record]:
        """Submits the lines between two polls, and returns what the calls said."""
        tagged = {next(self._tags): line for line in lines}
        self.process.stdin.write("".join(f"{t} {line}\n" for t, line in tagged.items()).encode())
        return [self.expect("call", tag=tag)[0] for tag in tagged]

    def replies(self, *calls: Record) -> list[Record]:
        """In the order of the requests. A call that was refused stands for its own reply."""
        return [reply for call in calls for reply in (
            sorted(self.expect("reply", call["replies"], tag=call["tag"]), key=_INDEX)
            if call["replies"] else [call])]

    def ask(self, *lines: str) -> list[str]:
        return outcomes(self.replies(*self.send(*lines)))

    def connected(self) -> Self:
        assert self.ask("wait 50000") == ["ok"]
        return self

    def _check(self) -> None:
        promised = Counter({call["tag"]: call["replies"] for call in self.records("call")})
        assert Counter(reply["tag"] for reply in self.records("reply")) == promised


def outcomes(replies: list[Record]) -> list[str]:
    """A hit's value, or the status, with "?" if the write may have been applied."""
    return [reply.get("value") or reply["status"] + "?" * reply.get("unknown", 0)
            for reply in replies]


class Load(CheckedProgram):
    """Checked traffic from several workers: see tests/failures/ledger.h."""

    WORKERS = 3

    def __init__(self, client: Client, *args: Argument, seed: int = 1,
                 strict: bool = False) -> None:
        super().__init__(client, "failure-load", "--workers", self.WORKERS, "--queue-limit", 8192,
                         "--queue-bytes", "32M", *args, seed, *["strict"] * strict)
        self._tallies = 0

    def tally(self) -> Record:
        self.process.stdin.write(b"\n")
        self._tallies += 1
        return self.expect("tally", self._tallies)[-1]

    def stand_still(self, seconds: float) -> None:
        self.process.signal(signal.SIGSTOP)
        time.sleep(seconds)
        self.process.signal(signal.SIGCONT)

    def by_node(self) -> dict[str, Counter[str]]:
        return {node: Counter(row) for node, row in self.tally()["nodes"].items()}

    def await_replies(self, *nodes: CacheNode, status: str = "ok", count: int = 100) -> None:
        """Waits for so many more replies with this status from each node."""
        def counts() -> list[int]:
            rows = self.by_node()
            return [rows.get(node.name, Counter())[status] for node in nodes]

        before = counts()
        wait_until(lambda: all(now >= then + count for now, then in zip(counts(), before)),
                   f"{status} from {servers(*nodes)}")

    @contextlib.contextmanager
    def undisturbed(self, *nodes: CacheNode) -> Iterator[None]:
        """These nodes serve before and after the block, and fail or lose nothing in between."""
        def troubles() -> list[dict[str, int]]:
            self.await_replies(*nodes)
            rows = self.by_node()
            return [{status: count for status, count in rows.get(name, {}).items()
                     if status == "lost" or status not in ANSWERS}
                    for name in ["", *(node.name for node in nodes)]]

        before = troubles()
        yield
        assert (after := troubles()) == before, (before, after)

    def _check(self) -> None:
        tally = self.records("tally")[-1]
        print(tally)
        assert not self.records("violation"), self.records("violation")[:5]
        assert tally["accepted"] == tally["completed"], tally
        assert tally["hits"] > 0 and tally["increments"] > 0
        for room in self.expect("room", self.WORKERS):
            assert all(0 < then <= now for then, now in zip(room["before"], room["after"])), room
