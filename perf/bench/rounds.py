"""Runs a scenario: every contestant once a round, so that drift affects them all alike."""

import dataclasses
import subprocess
import sys
from typing import Any

from dts.framework import Unavailable

from .judge import Entry, judge
from .model import Contestant, Rig, Scenario, Stage
from .steal import least_stolen

# The framework's check() raises AssertionError.
_FAILURES = (AssertionError, OSError, RuntimeError, ValueError, subprocess.TimeoutExpired)
_said: set[str] = set()


def _say_once(message: str) -> None:
    if message not in _said:
        _said.add(message)
        print(message, file=sys.stderr)


def _run_once(scenario: Scenario, contestant: Contestant, stage: Stage,
              entries: dict[str, Entry], retries: int) -> None:
    entry = entries[contestant.name]
    arguments = f"{scenario.arguments} {contestant.arguments}".split()
    try:
        if contestant.rate:
            factor, source = contestant.rate
            if not entries[source].runs:
                raise Unavailable(entries[source].skipped or f"needs a result from {source}")
            rate = factor * entries[source].runs[-1]["ops_per_sec"]
            arguments += ["--rate", str(max(round(rate), 1))]
        entry.runs.append(least_stolen(lambda: contestant.runner(stage, arguments), retries))
    except Unavailable as reason:
        entry.skipped = str(reason)
        _say_once(f"Skipping {contestant.name.partition(',')[0]}: {reason}")
    except _FAILURES as error:
        entry.failures.append(str(error))
        print(f"{scenario.name}: {contestant.name}: {error}", file=sys.stderr)


def run_scenario(scenario: Scenario, rig: Rig, repeats: int, retries: int) -> dict[str, Any]:
    """Returns its part of the results file."""
    rig = dataclasses.replace(rig, duration=rig.duration * scenario.time_factor)
    entries = {contestant.name: Entry() for contestant in scenario.contestants}
    try:
        with scenario.setting(rig) as stage:
            for _ in range(repeats if scenario.repeated else 1):
                for contestant in scenario.contestants:
                    if not entries[contestant.name].skipped:
                        _run_once(scenario, contestant, stage, entries, retries)
    except Unavailable as reason:
        entries = {name: Entry(skipped=str(reason)) for name in entries}
        _say_once(f"Skipping {scenario.name}: {reason}")
    except _FAILURES as error:
        entries = {name: Entry(failures=[str(error)]) for name in entries}
        print(f"{scenario.name}: {error}", file=sys.stderr)
    return {"name": scenario.name, "title": scenario.title, "metrics": scenario.metrics,
            "baseline": scenario.baseline, "seconds": rig.duration,
            "contestants": {name: dataclasses.asdict(entry) for name, entry in entries.items()},
            "targets": [dataclasses.asdict(judge(target, entries)) for target in scenario.targets]}
