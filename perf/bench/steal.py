"""How much of the CPU time that a virtual machine wanted went to other guests."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from .model import FAULTS, Run

TOLERATED = 0.03


class CpuTime(NamedTuple):
    busy: int
    stolen: int


def cpu_time(stat: Path = Path("/proc/stat")) -> CpuTime:
    user, nice, system, _idle, _iowait, irq, softirq, steal = map(
        int, stat.read_text().split()[1:9])
    return CpuTime(user + nice + system + irq + softirq, steal)


def stolen_share(before: CpuTime, after: CpuTime) -> float:
    stolen = after.stolen - before.stolen
    return stolen / max(after.busy - before.busy + stolen, 1)


def least_stolen(run: Callable[[], Run], retries: int,
                 clock: Callable[[], CpuTime] = cpu_time) -> Run:
    """Repeats a run that the hypervisor disturbed. One with a fault is never discarded."""
    attempts: list[Run] = []
    for _ in range(retries + 1):
        before = clock()
        result: Run = {**run(), "stolen": stolen_share(before, clock())}
        if result["stolen"] <= TOLERATED or any(result.get(fault) for fault in FAULTS):
            return result
        attempts.append(result)
    return min(attempts, key=lambda attempt: float(attempt["stolen"]))
