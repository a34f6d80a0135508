"""arcline-gateway as a server under test."""

import re
import signal
import socket
from collections.abc import Sequence
from typing import Self

from .client import Client
from .host import PATIENCE_S, Argument, Result, wait_until


class Gateway:
    """Runs on the client host for the length of its `with` block, from when it is listening."""

    def __init__(self, client: Client, *args: Argument, listen: str | None = None,
                 prefix: Sequence[Argument] = ()) -> None:
        """By default it listens where the harness and other hosts reach it."""
        host = client.topology.client
        self.name = listen or f"{host.address}:{client.topology.unused_tcp_port()}"
        self.process = host.start(
            *prefix, *client.argv("arcline-gateway", "--listen", self.name, *args),
            cpus=client.cpus)

    def announced(self, what: str) -> str:
        """The rest of the line on stderr that begins so."""
        def line() -> re.Match[str] | None:
            running = self.process.running
            match = re.search(f"^arcline-gateway: {what} (.*)\n", self.process.stderr, re.MULTILINE)
            if not match and not running:
                raise RuntimeError(f"the gateway ended: {self.process.stderr}")
            return match

        return wait_until(line, f"the gateway to say '{what}'")[1]

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.name.rpartition(":")
        return host, int(port)

    def connect(self, timeout: float = PATIENCE_S) -> socket.socket:
        if not self.name.startswith("unix:"):
            connection = socket.create_connection(self.address, timeout)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return connection
        connection = socket.socket(socket.AF_UNIX)
        connection.settimeout(timeout)
        connection.connect(self.name.removeprefix("unix:"))
        return connection

    def exchange(self, commands: bytes) -> bytes:
        """Sends on a new connection, half-closes it, and returns all the replies."""
        with self.connect() as connection, connection.makefile("rb") as replies:
            connection.sendall(commands)
            connection.shutdown(socket.SHUT_WR)
            return replies.read()

    def stats(self) -> dict[str, int]:
        """The whole numbers among its statistics."""
        rows = (line.split() for line in self.exchange(b"stats\r\n").decode().splitlines())
        return {row[1]: int(row[2]) for row in rows if row[-1].isdigit()}

    def stop(self) -> Result:
        self.process.signal(signal.SIGTERM)
        return self.process.wait()

    def __enter__(self) -> Self:
        try:
            self.name = self.announced("listening on")
        except BaseException:
            self.process.kill()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.process.kill()
