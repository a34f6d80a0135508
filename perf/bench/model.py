"""What a scenario is made of."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from dts.framework import Topology

# What one run printed: arcline-perf's JSON, or a part of it, with any figures added to it.
Run = dict[str, Any]
# A miss is one too: every key is there, and a miss is cheaper than a hit.
FAULTS = ("errors", "mismatches", "misses")


@dataclass(frozen=True)
class Rig:
    """Where and for how long things run."""

    topology: Topology
    duration: float
    client_cpu: str
    server_cpu: str
    helper_cpu: str  # Control threads, ZooKeeper and this program.


@dataclass(frozen=True)
class Stage:
    """The servers of a scenario, while they run."""

    rig: Rig
    arguments: Sequence[str] = ()  # Lead a client to them.


Runner = Callable[[Stage, Sequence[str]], Run]
Setting = Callable[[Rig], AbstractContextManager[Stage]]


@dataclass(frozen=True)
class Contestant:
    name: str
    runner: Runner
    arguments: str = ""
    # An open loop at this multiple of what an earlier contestant reached in the same round.
    rate: tuple[float, str] | None = None


@dataclass(frozen=True)
class Target:
    """A bound on subject's ratio to the best of references, or without any on its median.

    Each of `variants` takes the place of `{}` in the names, and the best one is judged. Those in
    `beside` are only shown.
    """

    text: str
    metric: str
    subject: str
    references: Sequence[str] = ()
    at_least: float | None = None
    at_most: float | None = None
    variants: Sequence[str] = ("",)
    beside: Sequence[str] = ()


@dataclass(frozen=True)
class Scenario:
    name: str
    title: str
    setting: Setting
    arguments: str  # For every contestant, before its own.
    contestants: Sequence[Contestant]
    targets: Sequence[Target] = ()
    # The columns. The first also gets a spread, and a ratio to baseline.
    metrics: Sequence[str] = ("ops_per_sec", "p50", "p99", "p999")
    baseline: str | None = None
    time_factor: float = 1
    repeated: bool = True
