"""A machine or a network namespace, and the processes on it."""

import contextlib
import ctypes
import io
import json
import os
import re
import shlex
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Self, TypeVar

# Bounds a wait that should end at once. It is long because machines under test are busy.
PATIENCE_S = 60.0
_CLONE_NEWNET = 0x40000000
_REPORT_PID = "echo $$ >&2; "
_PID_LINE = re.compile(rb"^(\d+)\n", re.MULTILINE)
# No sandbox encloses a remote host, so this kills the process group once the harness's end of stdin
# closes. Until then each line is input for the program, escaped; an empty line ends that input.
_LIFELINE = """fifo=${TMPDIR:-/tmp}/arcline-stdin-$$; mkfifo -m 600 "$fifo" || exit; exec 3<&0
(trap '' PIPE; while IFS= read -r line && [ -n "$line" ]; do printf %b "$line"; done >"$fifo"
 while read -r line; do :; done; kill -KILL 0) <&3 >/dev/null 2>&1 &
exec <"$fifo" 3<&-; rm "$fifo"; """

Argument = str | bytes | int | float | os.PathLike[str]
T = TypeVar("T")


class Unavailable(Exception):
    """The machine or the topology lacks something. A test that meets this is skipped."""


def wait_until(condition: Callable[[], T | None], what: str, timeout: float = PATIENCE_S,
               interval: float = 0.01) -> T:
    """Returns the first true result of condition."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout:g} s for {what}")
        time.sleep(interval)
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
    user: str | None = None  # Set to run as someone else, with no privileges.
    is_harness: bool = False  # Its network is that of this process.

    @property
    def remote(self) -> bool:
        """Its processes are not ours, and it shares neither our clock nor our environment."""
        return self.namespace is None

    def command(self, argv: Sequence[Argument], cpus: str | None = None,
                preamble: str = "") -> list[str]:
        """The local command that runs argv on this host, pinned to cpus if given."""
        words = [os.fsdecode(word) if isinstance(word, bytes) else str(word) for word in argv]
        if cpus:
            words = ["taskset", "-c", cpus, *words]
        if self.user:
            words = ["setpriv", f"--reuid={self.user}", "--regid=nogroup", "--clear-groups", *words]
        return [*self.prefix, f"{preamble}exec {shlex.join(words)}"]

    def run(self, *argv: Argument, stdin: bytes = b"", timeout: float = PATIENCE_S,
            cpus: str | None = None) -> Result:
        try:
            done = subprocess.run(self.command(argv, cpus, _REPORT_PID if self.remote else ""),
                                  input=stdin, capture_output=True, timeout=timeout,
                                  start_new_session=True)
        except subprocess.TimeoutExpired as expired:
            if self.remote and (pid := _PID_LINE.search(expired.stderr or b"")):
                subprocess.run(self.command(["sh", "-c", b"kill -KILL " + pid[1]]),
                               stdin=subprocess.DEVNULL, capture_output=True, timeout=PATIENCE_S)
            raise
        return Result(done.returncode, done.stdout, _program_stderr(self, done.stderr))

    def shell(self, script: str) -> str:
        """Runs a script that must succeed, and returns its output."""
        return self.run("sh", "-ec", script).check().text

    def start(self, *argv: Argument, cpus: str | None = None) -> "Process":
        return Process(self, argv, cpus)

    def monotonic(self) -> float:
        """The time that its programs read from CLOCK_MONOTONIC, or up to 10 ms less."""
        return float(self.run("cat", "/proc/uptime").text.split()[0]) if self.remote else (
            time.monotonic())

    def socket(self, family: int = socket.AF_INET, kind: int = socket.SOCK_STREAM,
               protocol: int = 0) -> socket.socket:
        """A socket of this process that belongs to the host's network."""
        if self.is_harness:
            return socket.socket(family, kind, protocol)
        if self.remote:
            raise Unavailable(f"cannot open a socket on {self.name}, which is another machine")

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


def _program_stderr(host: Host, stderr: bytes) -> str:
    return (_PID_LINE.sub(b"", stderr, 1) if host.remote else stderr).decode(errors="replace")


class _LifelineInput(io.RawIOBase):
    """The stdin of a remote program: see _LIFELINE."""

    def __init__(self, lifeline: IO[bytes]) -> None:
        self._lifeline = lifeline

    def write(self, data: Any) -> int:
        if data:
            escaped = re.sub(rb"[^ -~]|\\", lambda byte: b"\\0%03o" % byte[0][0], data)
            self._lifeline.write(escaped + b"\n")
        return len(data)

    def close(self) -> None:
        if not self.closed and not self._lifeline.closed:
            with contextlib.suppress(BrokenPipeError):
                self._lifeline.write(b"\n")
        super().close()


class Process:
    """A program in the background. Leaving its `with` block kills it."""

    def __init__(self, host: Host, argv: Sequence[Argument], cpus: str | None) -> None:
        self._host = host
        self._stdout = tempfile.TemporaryFile()
        self._stderr = tempfile.TemporaryFile()
        self._child = subprocess.Popen(
            host.command(argv, cpus, _LIFELINE + _REPORT_PID if host.remote else ""), bufsize=0,
            stdin=subprocess.PIPE, stdout=self._stdout, stderr=self._stderr,
            start_new_session=True)
        assert self._child.stdin is not None
        self._pipe = self._child.stdin
        self.stdin: IO[bytes] | _LifelineInput = (
            _LifelineInput(self._pipe) if host.remote else self._pipe)
        self.pid = self._remote_pid() if host.remote else self._child.pid

    def _remote_pid(self) -> int:
        def reported() -> re.Match[bytes] | None:
            running = self.running
            if not (pid := _PID_LINE.search(_contents(self._stderr))) and not running:
                raise RuntimeError(f"cannot reach {self._host.name}: {self.stderr}")
            return pid

        return int(wait_until(reported, f"a process on {self._host.name}")[1])

    @property
    def proc(self) -> Path:
        """Its folder in /proc."""
        if self._host.remote:
            raise Unavailable(f"cannot read /proc on {self._host.name}, which is another machine")
        return Path(f"/proc/{self.pid}")

    @property
    def running(self) -> bool:
        return self._child.poll() is None

    @property
    def stdout(self) -> bytes:
        """What it has written so far."""
        return _contents(self._stdout)

    @property
    def stderr(self) -> str:
        return _program_stderr(self._host, _contents(self._stderr))

    def signal(self, number: signal.Signals) -> None:
        if not self._host.remote:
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
        self._pipe.close()
        self._child.wait(PATIENCE_S)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.kill()
