"""A slow link in front of a real server. The kernel's traffic control is not always at hand."""

import contextlib
import socket
import threading
import time

from .peer import Connection
from .server import Server

_BURST_S = 0.005


class SlowLink:
    """A script for a Peer, whose name then stands for the server. Only replies are slowed.

    `rate` is in bytes a second, for each connection, and `delay` in seconds. Either may be changed
    at any time, and 0 is off. `bursts` counts the times that replies were passed on, so with a
    delay and no rate it counts round trips.
    """

    def __init__(self, server: Server, rate: float = 0, delay: float = 0) -> None:
        self.server = server
        self.rate = rate
        self.delay = delay
        self.bursts = 0

    def __call__(self, connection: Connection) -> None:
        with self.server.connect() as server:
            server.settimeout(None)
            server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            replies = threading.Thread(target=self._pass_replies, args=[server, connection.socket])
            replies.start()
            try:
                while requests := connection.socket.recv(1 << 16):
                    server.sendall(requests)
            finally:
                with contextlib.suppress(OSError):
                    server.shutdown(socket.SHUT_RDWR)
                replies.join()

    def _pass_replies(self, server: socket.socket, client: socket.socket) -> None:
        free_at = 0.0
        with contextlib.suppress(OSError):
            while server.recv(1, socket.MSG_PEEK):
                time.sleep(max(self.delay, free_at - time.monotonic()))
                rate = self.rate
                data = server.recv(int(rate * _BURST_S) + 1 if rate else 1 << 20)
                if rate:
                    # A late wake-up is made good, but idle time is not saved up.
                    free_at = max(free_at, time.monotonic() - 4 * _BURST_S) + len(data) / rate
                self.bursts += 1
                client.sendall(data)
        with contextlib.suppress(OSError):
            client.shutdown(socket.SHUT_RDWR)
