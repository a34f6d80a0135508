"""Speaks the ASCII protocol to a gateway or a server, byte for byte."""

import socket
from typing import Self

from dts.framework import Process

END = b"END\r\n"
# A busy machine must not pass for a failed node.
PATIENT = ("--timeout", "30s", "--stall-timeout", "30s", "--connect-timeout", "30s")


def store(key: bytes, value: bytes, verb: bytes = b"set", flags: int = 0, exptime: int = 0,
          tail: bytes = b"") -> bytes:
    return b"%b %b %d %d %d%b\r\n%b\r\n" % (verb, key, flags, exptime, len(value), tail, value)


def hit(key: bytes, value: bytes, flags: int = 0) -> bytes:
    return b"VALUE %b %d %d\r\n%b\r\n" % (key, flags, len(value), value)


class Session:
    """A connection that stays open between commands."""

    def __init__(self, connection: socket.socket) -> None:
        self.socket = connection
        self.replies = connection.makefile("rb")

    def send(self, data: bytes) -> None:
        self.socket.sendall(data)

    def ask(self, commands: bytes) -> bytes:
        """Returns the next line."""
        self.send(commands)
        return self.replies.readline()

    def expect(self, commands: bytes, replies: bytes) -> None:
        self.send(commands)
        if (actual := self.replies.read(len(replies))) != replies:
            raise AssertionError(f"{commands[:200]!r} got {actual[:200]!r}, not {replies[:200]!r}")

    def close(self) -> None:
        self.replies.close()
        self.socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def peak_memory(process: Process) -> int:
    """The most bytes that it has had resident."""
    words = (process.proc / "status").read_text().split()
    return 1024 * int(words[words.index("VmHWM:") + 1])


def cpu_seconds(process: Process) -> float:
    return sum(int(path.read_text().split()[0])
               for path in process.proc.glob("task/*/schedstat")) / 1e9
