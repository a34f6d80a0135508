"""Runs Arcline and its peers side by side, and prints medians, spread, ratios and targets.

Exit status: 0 measured, whatever the targets say; 2 bad usage; 3 a run failed or a value was wrong.
"""

import argparse
import json
import os
import sys
from pathlib import Path
from typing import Any

from dts.framework import Unavailable, build_directory, open_topology

from .judge import Entry
from .model import Rig
from .rounds import run_scenario
from .scenarios import SCENARIOS
from .tables import scenario_table, target_table


def _parser() -> argparse.ArgumentParser:
    cpus = sorted(os.sched_getaffinity(0))
    listing = "\n".join(f"  {scenario.name:15}{scenario.title}" for scenario in SCENARIOS)
    parser = argparse.ArgumentParser("./run bench", description=__doc__,
                                     epilog=f"scenarios:\n{listing}",
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("scenarios", nargs="*", metavar="SCENARIO", help="by default all")
    add("--duration", type=float, default=0.5, metavar="SECONDS",
        help="of one run; some scenarios multiply it (%(default)s)")
    add("--repeats", type=int, default=3, metavar="N", help="rounds (%(default)s)")
    add("--retries", type=int, default=1, metavar="N",
        help="of a run whose CPU time the hypervisor took (%(default)s)")
    for position, role in enumerate(("client", "server", "helper")):
        add(f"--{role}-cpu", type=int, default=cpus[min(position, len(cpus) - 1)], metavar="N",
            help="for control threads and ZooKeeper (%(default)s)" if role == "helper"
            else f"for the {role} (%(default)s)")
    add("--topology", metavar="FILE", help="use the ports and hosts in this TOML file")
    add("--output", type=Path, default=build_directory() / "bench.json", metavar="FILE",
        help="where the results go (build/bench.json)")
    add("--markdown", action="store_true", help="print Markdown tables")
    add("--show", type=Path, metavar="FILE", help="print earlier results, and run nothing")
    return parser


def _describe(rig: Rig, options: argparse.Namespace) -> dict[str, Any]:
    client = rig.topology.client
    return {"cpu": client.shell("sed -n 's/^model name\\s*: //p;T;q' /proc/cpuinfo").strip(),
            "kernel": client.shell("uname -r").strip(),
            "topology": options.topology or "namespaces", "duration": rig.duration,
            "repeats": options.repeats, "client_cpu": rig.client_cpu, "server_cpu": rig.server_cpu,
            "helper_cpu": rig.helper_cpu}


def _measure(options: argparse.Namespace) -> list[dict[str, Any]]:
    rig = Rig(open_topology(options.topology), options.duration, str(options.client_cpu),
              str(options.server_cpu), str(options.helper_cpu))
    if options.client_cpu == options.server_cpu and not options.topology:
        print("The client and the server share a CPU: the figures mean little.", file=sys.stderr)
    if options.helper_cpu in os.sched_getaffinity(0):
        os.sched_setaffinity(0, {options.helper_cpu})
    results: list[dict[str, Any]] = []
    document = {"setup": _describe(rig, options), "scenarios": results}
    for scenario in SCENARIOS:
        if scenario.name in options.scenarios or not options.scenarios:
            results.append(run_scenario(scenario, rig, options.repeats, options.retries))
            # After each one, so that an interruption loses little.
            options.output.write_text(json.dumps(document) + "\n")
            print(scenario_table(results[-1], options.markdown), flush=True)
    print(f"Results are in {options.output}", file=sys.stderr)
    return results


def _show(options: argparse.Namespace) -> list[dict[str, Any]]:
    document = json.loads(options.show.read_text())
    if not isinstance(document, dict) or "scenarios" not in document:
        raise ValueError(f"{options.show} does not hold benchmark results")
    results = [result for result in document["scenarios"]
               if result["name"] in options.scenarios or not options.scenarios]
    for result in results:
        print(scenario_table(result, options.markdown))
    return results


def main() -> int:
    parser = _parser()
    options = parser.parse_intermixed_args()
    for name in set(options.scenarios) - {scenario.name for scenario in SCENARIOS}:
        parser.error(f"unknown scenario '{name}'; --help lists them")
    if not 0 < options.duration <= 3600 or options.repeats < 1 or options.retries < 0:
        parser.error("--duration must be above 0 and at most 3600, --repeats at least 1, and "
                     "--retries at least 0")
    if not options.show and not os.access(options.output.parent, os.W_OK):
        parser.error(f"cannot write {options.output}")
    try:
        results = _show(options) if options.show else _measure(options)
    except (OSError, Unavailable, ValueError) as error:
        parser.exit(2, f"bench: {error}\n")
    print(target_table(results, options.markdown), end="")
    entries = [Entry(**entry) for result in results for entry in result["contestants"].values()]
    return 3 if any(entry.failures or "mismatches" in entry.faults() for entry in entries) else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
