"""Records what a client and a real server say to each other, and plays the server's part back.

Playback understands only `version`. It requires the recorded bytes, and returns the recorded ones.
"""

import contextlib
import json
import lzma
import threading
from dataclasses import dataclass, field
from pathlib import Path

from dts.framework import CacheNode, Connection

_GREETING = b"version\r\n"


@dataclass
class Track:
    """One node's turns, each a request and its reply, over connections that take turns too.

    The greeting is kept apart, since a short program may end before it has greeted every node.
    """

    version: bytes = b""
    turns: list[list[bytes]] = field(default_factory=list)
    played: int = 0
    lock: threading.Lock = field(default_factory=threading.Lock)

    def _greet(self, connection: Connection) -> None:
        if (first := connection.read(len(_GREETING))) != _GREETING:
            raise AssertionError(f"a connection began with {first!r}")
        connection.send(self.version + b"\r\n")

    def record(self, node: CacheNode, connection: Connection) -> None:
        def pass_replies() -> None:
            with contextlib.suppress(OSError):
                while data := server.recv(1 << 16):
                    with self.lock:
                        self.turns[-1][1] += data
                    connection.send(data)

        self.version = node.ask(_GREETING.strip())
        self._greet(connection)
        with node.connect() as server:
            threading.Thread(target=pass_replies, daemon=True).start()
            while data := connection.socket.recv(1 << 16):
                with self.lock:
                    if not self.turns or self.turns[-1][1]:
                        self.turns.append([b"", b""])
                    self.turns[-1][0] += data
                server.sendall(data)

    def _is_nudge(self, pending: bytes) -> bool:
        """On DPDK, a client asks for the version when a reply's segments arrive out of order."""
        expected = self.turns[self.played][0] if self.played < len(self.turns) else b""
        return pending.startswith(_GREETING) and not expected.startswith(_GREETING)

    def play(self, connection: Connection) -> None:
        self._greet(connection)
        pending = b""
        while data := connection.socket.recv(1 << 16):
            pending += data
            with self.lock:
                while pending:
                    if self._is_nudge(pending):
                        pending = pending.removeprefix(_GREETING)
                        connection.send(self.version + b"\r\n")
                        continue
                    if self.played == len(self.turns):
                        raise AssertionError(f"{pending[:200]!r} is past the recording's end")
                    request, reply = self.turns[self.played]
                    _require_same_start(pending, request)
                    if len(pending) < len(request):
                        break
                    self.played += 1
                    pending = pending[len(request):]
                    connection.send(reply)


def _require_same_start(sent: bytes, recorded: bytes) -> None:
    if sent[:len(recorded)] != recorded[:len(sent)]:
        at = next(i for i, (a, b) in enumerate(zip(sent, recorded)) if a != b)
        near = slice(max(at - 60, 0), at + 60)
        raise AssertionError(f"sent {sent[near]!r}, but the recording has {recorded[near]!r}")


def save(path: Path, tracks: list[Track]) -> None:
    text = json.dumps([{"version": track.version, "turns": track.turns} for track in tracks],
                      default=lambda data: data.decode("latin-1"), indent=0)
    path.write_bytes(lzma.compress(text.encode(), preset=4))


def load(path: Path) -> list[Track]:
    return [Track(node["version"].encode(),
                  [[side.encode("latin-1") for side in turn] for turn in node["turns"]])
            for node in json.loads(lzma.decompress(path.read_bytes()))]
