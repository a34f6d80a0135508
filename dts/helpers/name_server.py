"""A stub name server on the client's loopback, which knows A records and nothing else."""

import socket
import struct
import threading
from typing import Self

from dts.framework import Topology

_HEADER_SIZE = 12
_ANSWERED, _NO_SUCH_NAME = 0x8180, 0x8183


class NameServer:
    """Answers from `records`, ignores the names in `silent`, and loses the next `lose` queries."""

    def __init__(self, topology: Topology) -> None:
        self.records: dict[str, list[str]] = {}
        self.silent: set[str] = set()
        self.lose = 0
        self.asked: list[str] = []
        self._socket = topology.client.socket(kind=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.05)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self.arguments = ["--dns-servers", f"127.0.0.1:{self._socket.getsockname()[1]}"]

    def _answer(self, query: bytes) -> bytes | None:
        labels, at = [], _HEADER_SIZE
        while size := query[at]:
            labels.append(query[at + 1:at + 1 + size].decode())
            at += 1 + size
        name = ".".join(labels)
        addresses = self.records.get(name)
        self.asked.append(name)
        self.lose -= 1
        if name in self.silent or self.lose >= 0:
            return None
        records = [struct.pack("!HHHIH", 0xc000 | _HEADER_SIZE, 1, 1, 60, 4) + socket.inet_aton(ip)
                   for ip in addresses or []]
        flags = _NO_SUCH_NAME if addresses is None else _ANSWERED
        return b"".join([query[:2], struct.pack("!5H", flags, 1, len(records), 0, 0),
                         query[_HEADER_SIZE:at + 5], *records])

    def _serve(self) -> None:
        while not self._stopping.is_set():
            try:
                query, asker = self._socket.recvfrom(512)
            except TimeoutError:
                continue
            if answer := self._answer(query):
                self._socket.sendto(answer, asker)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopping.set()
        self._thread.join()
        self._socket.close()
