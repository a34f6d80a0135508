"""A machine or a network namespace, and the processes on it."""

import ctypes
import json
import os
import shlex
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import IO, Any, Self, TypeVar

# Bounds a wait that should end at once. It is long because machines under test are busy.
PATIENCE_S = 60.0
_CLONE_NEWNET = 0x40000000
# Reports the process ID, and kills the process group once the harness's end of stdin closes.
_LIFELINE = "echo $$ >&2; exec 3<&0 </dev/null; (read -r _ <&3; kill -KILL 0) >/dev/null 2>&1 & "

Argument = str | bytes | int | float | os.PathLike[str]
T = TypeVar("T")


class Unavailable(Exception):
    """The machine or the topology lacks something. A test that meets this is skipped."""


def wait_until(condition: Callable[[], T | None], what: str, timeout: float = PATIENCE_S) -> T:
    """Returns the first true result of condition."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout:g} s for {what}")
        time.sleep(0.01)
    return result


@dataclass(frozen=True)
class Result:
    status: int
    stdout: bytes
    stderr: str

    @property
    def text(self) -> str:
        return self.stdout.decode()

    def json(self) -> Any:
        return json.loads(self.stdout)

    def check(self, status: int = 0) -> Self:
        """Fails, showing the output, unless the program ended with this status."""
        if self.status != status:
            raise AssertionError(f"exit status {self.status}, not {status}\n{self.stderr}"
                                 f"{self.stdout[-2000:].decode(errors='replace')}")
        return self


@dataclass(frozen=True)
class Host:
    name: str
    address: str
    prefix: Sequence[str] = ("sh", "-c")  # Takes one shell command, as ssh does.
    namespace: str | None = None  # Set if the framework made the host.

    def command(self, argv: Sequence[Argument], cpus: str | None = None,
                preamble: str = "") -> list[str]:
        """The local command that runs argv on this host, pinned to cpus if given."""
        words = [os.fsdecode(word) if isinstance(word, bytes) else str(word) for word in argv]
        pin = ["taskset", "-c", cpus] if cpus else []
        return [*self.prefix, f"{preamble}exec {shlex.join(pin + words)}"]

    def run(self, *argv: Argument, stdin: bytes = b"", timeout: float = PATIENCE_S,
            cpus: str | None = None) -> Result:
        done = subprocess.run(self.command(argv, cpus), input=stdin, capture_output=True,
                              timeout=timeout, start_new_session=True)
        return Result(done.returncode, done.stdout, done.stderr.decode(errors="replace"))

    def shell(self, script: str) -> str:
        """Runs a script that must succeed, and returns its output."""
        return self.run("sh", "-ec", script).check().text

    def start(self, *argv: Argument, cpus: str | None = None) -> "Process":
        return Process(self, argv, cpus)

    def socket(self, family: int = socket.AF_INET, kind: int = socket.SOCK_STREAM,
               protocol: int = 0) -> socket.socket:
        """A socket of this process that belongs to the host's network."""
        if self.namespace is None:
            raise Unavailable(f"cannot open a socket on {self.name}, a host from a topology file")

        def create() -> socket.socket:
            with open(f"/run/netns/{self.namespace}") as handle:
                if ctypes.CDLL(None, use_errno=True).setns(handle.fileno(), _CLONE_NEWNET) != 0:
                    raise OSError(ctypes.get_errno(), f"cannot enter {self.namespace}")
            return socket.socket(family, kind, protocol)

        # setns() moves only the calling thread.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(create).result()


def _contents(file: IO[bytes]) -> bytes:
    return os.pread(file.fileno(), os.fstat(file.fileno()).st_size, 0)


class Process:
    """A program in the background. Leaving its `with` block kills it."""

    def __init__(self, host: Host, argv: Sequence[Argument], cpus: str | None) -> None:
        self._host = host
        # No sandbox encloses a host from a topology file, so a lifeline ends its processes.
        self._remote = host.namespace is None
        self._stdout = tempfile.TemporaryFile()
        self._stderr = tempfile.TemporaryFile()
        self._child = subprocess.Popen(
            host.command(argv, cpus, _LIFELINE if self._remote else ""), bufsize=0,
            stdin=subprocess.PIPE, stdout=self._stdout, stderr=self._stderr,
            start_new_session=True)
        self.pid = self._remote_pid() if self._remote else self._child.pid

    def _remote_pid(self) -> int:
        def reported() -> int | None:
            running = self.running
            lines = _contents(self._stderr).split(b"\n")[:-1]
            pid = next((int(line) for line in lines if line.isdigit()), None)
            if pid is None and not running:
                raise RuntimeError(f"cannot reach {self._host.name}: {b' '.join(lines)!r}")
            return pid

        return wait_until(reported, f"a process on {self._host.name}")

    @property
    def running(self) -> bool:
        return self._child.poll() is None

    @property
    def stdout(self) -> bytes:
        """What it has written so far."""
        return _contents(self._stdout)

    @property
    def stderr(self) -> str:
        text = _contents(self._stderr).decode(errors="replace")
        return text.replace(f"{self.pid}\n", "", 1) if self._remote else text

    @property
    def stdin(self) -> IO[bytes]:
        if self._remote or self._child.stdin is None:
            raise Unavailable("a background program on a host from a topology file has no stdin")
        return self._child.stdin

    def signal(self, number: signal.Signals) -> None:
        if not self._remote:
            self._child.send_signal(number)
        elif self.running:
            self._host.run("sh", "-c", f"kill -{number.value} {self.pid}")
        if number == signal.SIGSTOP:
            wait_until(self._has_stopped, f"process {self.pid} to stop")

    def _has_stopped(self) -> bool:
        """Its threads go on serving until each has been scheduled to take the signal."""
        states = self._host.run("sh", "-c", f"grep -h ^State: /proc/{self.pid}/task/*/status").text
        return all(line.split()[1] in "TtZX" for line in states.splitlines())

    def wait(self, timeout: float = PATIENCE_S) -> Result:
        return Result(self._child.wait(timeout), self.stdout, self.stderr)

    def kill(self) -> None:
        self.signal(signal.SIGKILL)
        if self._child.stdin is not None:
            self._child.stdin.close()
        self._child.wait(PATIENCE_S)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.kill()
