"""A scripted ElastiCache configuration endpoint, written from AWS's published format."""

from collections.abc import Callable

from dts.framework.peer import Connection, Peer


class Endpoint:
    """Gives the `queued` replies first, and then the published list. Before that, it has none."""

    def __init__(self, start_peer: Callable[[Callable[[Connection], None]], Peer]) -> None:
        self.legacy = False
        self.queued: list[bytes] = []
        self.requests: list[bytes] = []
        self._body = b""
        self.peer = start_peer(self._serve)
        self.name = self.peer.name

    def publish(self, version: int, *entries: str) -> None:
        self._body = f"{version}\n{' '.join(entries)}\n".encode()

    def _reply(self, request: bytes) -> bytes:
        known, header = ((b"get AmazonElastiCache:cluster", b"VALUE AmazonElastiCache:cluster")
                         if self.legacy else (b"config get cluster", b"CONFIG cluster"))
        if request != known:
            return b"ERROR\r\n"
        if not (body := self._body):
            return b"END\r\n"
        return b"%b 0 %d\r\n%b\r\nEND\r\n" % (header, len(body), body)

    def _serve(self, connection: Connection) -> None:
        while True:
            request = connection.command()
            reply = self.queued.pop(0) if self.queued else self._reply(request)
            self.requests.append(request)
            connection.send(reply)
