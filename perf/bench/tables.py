"""Results as text or Markdown. It works from the results file's contents alone."""

from collections.abc import Sequence
from typing import Any

from .judge import Entry, Verdict

_HEADINGS = {
    "longest_poll_us": "longest poll µs",
    "ops_per_sec": "requests/s", "p50": "p50 µs", "p99": "p99 µs", "p999": "p99.9 µs",
    "ns_per_op": "ns each", "responder_ns": "responder's ns", "views_adopted": "rings",
    "allocations_per_million": "allocations a million", "rss_growth": "peak RSS to first",
    "connection_kb": "KB a connection", "sick_failures": "failures of the fourth node",
}


def _number(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}" if value >= 10 else f"{value:.3g}"


def _table(title: str, rows: Sequence[Sequence[str]], numeric: range, markdown: bool) -> str:
    """The first row is the heading. Columns with nothing in them are left out."""
    columns = [i for i in range(len(rows[0])) if any(row[i] for row in rows[1:])]
    if markdown:
        rule = ["--:" if i in numeric else "---" for i in range(len(rows[0]))]
        lines = ["| " + " | ".join(row[i] for i in columns) + " |"
                 for row in (rows[0], rule, *rows[1:])]
        return "\n".join([f"### {title}", "", *lines, ""])
    widths = {i: max(len(row[i]) for row in rows) for i in columns}
    lines = ["  " + "  ".join((row[i].rjust if i in numeric else row[i].ljust)(widths[i])
                              for i in columns).rstrip() for row in rows]
    return "\n".join([title, *lines, ""])


def _remarks(entry: Entry) -> str:
    remarks = [f"{count:,} {name}" for name, count in entry.faults().items()]
    if entry.is_disturbed():
        remarks.append("disturbed")
    if entry.failures:
        remarks.append(f"{len(entry.failures)} failed to run")
    return ", ".join(remarks)


def scenario_table(scenario: dict[str, Any], markdown: bool) -> str:
    title = f"{scenario['title']} ({scenario['name']})"
    entries = {name: Entry(**entry) for name, entry in scenario["contestants"].items()
               if entry["runs"] or entry["failures"]}
    if not entries:
        return f"{title}: not run\n"
    first, *rest = scenario["metrics"]
    baseline = entries.get(scenario["baseline"], Entry())
    rows = [["", _HEADINGS[first], "spread", "ratio", *(_HEADINGS[name] for name in rest),
             "remarks"]]
    for name, entry in entries.items():
        median, spread = entry.median(first), entry.spread(first)
        rows.append([name, _number(median), "" if spread is None else f"{spread:.0%}",
                     _number(entry.ratio(baseline, first)),
                     *(_number(entry.median(other)) for other in rest), _remarks(entry)])
    return _table(title, rows, range(1, len(rows[0]) - 1), markdown)


def target_table(scenarios: Sequence[dict[str, Any]], markdown: bool) -> str:
    rows = [["", "bound", "measured", "", "contestants", "beside it"]]
    for verdict in (Verdict(**fields) for scenario in scenarios for fields in scenario["targets"]):
        others = (f"{name} {_number(value)}" for name, value in verdict.others.items())
        rows.append([verdict.target, verdict.bound, _number(verdict.value),
                     verdict.outcome + (", disturbed" if verdict.disturbed else ""),
                     " / ".join(filter(None, (verdict.subject, verdict.reference))),
                     ", ".join(others)])
    return _table("Targets", rows, range(1, 3), markdown) if len(rows) > 1 else ""
