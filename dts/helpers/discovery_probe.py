"""Drives tests/discovery/probe.c, which runs discovery alone and prints each view."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from dts.framework import Client, Topology, wait_until
from dts.framework.host import Argument, Process


class Names:
    """Private resolver files, so that no look-up leaves the client's namespace."""

    def __init__(self, directory: Path, dns: bool = False) -> None:
        """With dns, a name that is not among the hosts goes to port 53 of the client's loopback."""
        self._directory = directory
        (directory / "nsswitch.conf").write_text(f"hosts: files{' dns' if dns else ''}\n")
        (directory / "resolv.conf").write_text("nameserver 127.0.0.1\noptions timeout:30\n")
        self.set({})

    def set(self, hosts: dict[str, str]) -> None:
        lines = [f"{address} {name}\n" for name, address in hosts.items()]
        (self._directory / "hosts").write_text("".join(lines))

    def prefix(self) -> list[Argument]:
        script = ('for f in hosts nsswitch.conf resolv.conf; do mount --bind "$0/$f" "/etc/$f"; '
                  'done; exec "$@"')
        return ["unshare", "--mount", "sh", "-ec", script, self._directory]


class Output:
    """A running program that prints lines until its stdin ends. Its `with` block kills it."""

    def __init__(self, process: Process) -> None:
        self.process = process

    def lines(self, start: str = "") -> list[str]:
        whole_lines = self.process.stdout.decode().split("\n")[:-1]
        return [line for line in whole_lines if line.startswith(start)]

    def count(self, text: str) -> int:
        return sum(text in line for line in self.lines())

    def wait_log(self, text: str, times: int = 1) -> None:
        wait_until(lambda: self.count(text) >= times or self._died(), f"'{text}' in the log")

    def _died(self) -> bool:
        if not self.process.running:
            raise AssertionError(f"the probe ended: {self.process.wait()}")
        return False

    def failure(self) -> str:
        """Why start-up failed."""
        assert self.process.wait().check(1).stderr == ""
        return self.lines("failed ")[0].removeprefix("failed ")

    def stop(self) -> float:
        """Checks for a clean end and a silent stderr, and returns the seconds that it took."""
        started = time.monotonic()
        self.process.stdin.close()
        assert self.process.wait().check().stderr == ""
        return time.monotonic() - started

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        print(*self.lines()[-100:], self.process.stderr, sep="\n")  # pytest shows it on failure.
        self.process.kill()


class Probe(Output):
    """A running `discovery-probe watch`."""

    def __init__(self, topology: Topology, names: Names, *args: Argument) -> None:
        super().__init__(topology.client.start(
            *names.prefix(), *Client(topology).argv("discovery-probe"), "--log-level", "debug",
            "--startup-timeout", "60s", *args, "watch"))

    def views(self) -> list[list[str]]:
        return [line.split()[1:] for line in self.lines("view")]

    def wait_view(self, nodes: Iterable[str]) -> None:
        expected = sorted(nodes)
        wait_until(lambda: self.views()[-1:] == [expected] or self._died(), f"the view {expected}")

    def wait_clusters(self, *clusters: str) -> None:
        """Each is its masters in name order, with `+REPLICA` for their replicas."""
        line = f"clusters {'|'.join(clusters)}"
        wait_until(lambda: self.lines("clusters")[-1:] == [line] or self._died(), line)

    def report_failure(self) -> None:
        self.process.stdin.write(b"!")
        self.process.stdin.flush()
