"""From runs to medians, and from medians to verdicts."""

import statistics
from collections.abc import Mapping
from dataclasses import dataclass, field

from .model import FAULTS, Run, Target
from .steal import TOLERATED

MET, MISSED, NOT_MEASURED = "met", "MISSED", "not measured"


def metric(run: Run, name: str) -> float | None:
    for place in (run, run.get("latency_us", {}), run.get("counters", {})):
        if name in place:
            return float(place[name])
    return 1e9 / run["ops_per_sec"] if name == "ns_per_op" and run.get("ops_per_sec") else None


@dataclass
class Entry:
    """All that one contestant did in a scenario."""

    runs: list[Run] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # Why a run gave no result.
    skipped: str | None = None

    def values(self, name: str) -> list[float]:
        return [value for run in self.runs if (value := metric(run, name)) is not None]

    def median(self, name: str) -> float | None:
        values = self.values(name)
        return statistics.median(values) if values else None

    def ratio(self, other: "Entry", name: str) -> float | None:
        """The median of each round's ratio, which the machine's drift between rounds spares."""
        ours, theirs = self.values(name), other.values(name)
        if not ours or not theirs or not all(theirs):
            return None
        if self.failures or other.failures or len(ours) != len(theirs):
            return statistics.median(ours) / statistics.median(theirs)
        return statistics.median(mine / reference for mine, reference in zip(ours, theirs))

    def spread(self, name: str) -> float | None:
        """The range, as a share of the median."""
        values, median = self.values(name), self.median(name)
        return (max(values) - min(values)) / median if median and len(values) > 1 else None

    def is_disturbed(self) -> bool:
        """Whether the hypervisor took CPU time from most of the runs."""
        return (self.median("stolen") or 0) > TOLERATED

    def faults(self) -> dict[str, int]:
        totals = {name: int(sum(self.values(name))) for name in FAULTS}
        return {name: total for name, total in totals.items() if total}


@dataclass
class Verdict:
    target: str
    bound: str
    outcome: str = NOT_MEASURED
    value: float | None = None
    subject: str = ""
    reference: str = ""
    others: dict[str, float] = field(default_factory=dict)
    disturbed: bool = False


def _compare(target: Target, variant: str,
             entries: Mapping[str, Entry]) -> tuple[float, str] | None:
    """The ratio for one variant, and the name of the reference that was hardest to beat."""
    subject = entries[target.subject.format(variant)]
    value = subject.median(target.metric)
    if value is None or not target.references:
        return None if value is None else (value, "")
    ratios = [(ratio, name)
              for name in (reference.format(variant) for reference in target.references)
              if (ratio := subject.ratio(entries[name], target.metric)) is not None
              and not entries[name].faults()]
    return (min if target.at_most is None else max)(ratios, default=None)


def _within(target: Target, value: float) -> bool:
    return ((target.at_least is None or value >= target.at_least) and
            (target.at_most is None or value <= target.at_most))


def judge(target: Target, entries: Mapping[str, Entry]) -> Verdict:
    """A subject with an error, a miss or a wrong value meets no target."""
    bound = f">= {target.at_least:g}" if target.at_most is None else f"<= {target.at_most:g}"
    found = {variant: comparison for variant in (*target.variants, *target.beside)
             if (comparison := _compare(target, variant, entries))}
    judged = [variant for variant in target.variants if variant in found]
    if not judged:
        return Verdict(target.text, bound)

    def faulty(variant: str) -> bool:
        return bool(entries[target.subject.format(variant)].faults())

    sign = -1 if target.at_most is None else 1
    best = min(judged, key=lambda variant: (faulty(variant), sign * found[variant][0]))
    value, reference = found.pop(best)
    outcome = MET if _within(target, value) and not faulty(best) else MISSED
    subject = target.subject.format(best)
    return Verdict(target.text, bound, outcome, value, subject, reference,
                   {variant: ratio for variant, (ratio, _) in found.items()},
                   any(entries[name].is_disturbed() for name in (subject, reference) if name))
