"""What cache nodes and ZooKeeper members have in common."""

import contextlib
import signal
import socket
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Self

from .host import PATIENCE_S, Argument, Host, Process, wait_until


class Server(ABC):
    """A server on a TCP port. It runs for the length of its `with` block."""

    def __init__(self, host: Host, port: int, argv: Sequence[Argument], cpus: str | None) -> None:
        self.host = host
        self.port = port
        self.name = f"{host.address}:{port}"
        self._argv = argv
        self._cpus = cpus
        self._process: Process | None = None

    @abstractmethod
    def _serving(self) -> bool:
        ...

    @property
    def process(self) -> Process:
        if self._process is None:
            raise RuntimeError(f"{self.name} was never started")
        return self._process

    def connect(self, timeout: float = PATIENCE_S) -> socket.socket:
        """A connection from the harness, which loss and partitions spare."""
        return socket.create_connection((self.host.address, self.port), timeout)

    def start(self, wait: bool = True) -> None:
        self._process = self.host.start(*self._argv, cpus=self._cpus)
        if wait:
            self.wait_ready()

    def wait_ready(self) -> None:
        def ready() -> bool:
            if not self.process.running:
                raise RuntimeError(f"{self._argv[0]!r} on {self.name} ended: {self.process.stderr}")
            try:
                return self._serving()
            except OSError:
                return False

        wait_until(ready, f"{self.name} to serve")

    def kill(self) -> None:
        if self._process is not None:
            self._process.kill()

    def restart(self) -> None:
        self.kill()
        self.start()

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Stops the process. Its kernel still accepts connections and acknowledges data."""
        self.process.signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.signal(signal.SIGCONT)

    @contextlib.contextmanager
    def slowed(self, pause: float) -> Iterator[None]:
        """Lets the process run only for a moment after each pause of so many seconds."""
        done = threading.Event()

        def stutter() -> None:
            while not done.is_set():
                with self.paused():
                    done.wait(pause)
                time.sleep(0.002)

        thread = threading.Thread(target=stutter)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.kill()
