"""Runs `arcline doctor`, and reads its findings."""

import contextlib
import json
import re
import shlex
from collections.abc import Callable, Mapping
from pathlib import Path

from dts.framework import Client, Host, Result
from dts.framework.host import Argument

CHECKS = ["huge-pages", "port", "link", "arp", "ensemble", "service", "node", "transfer"]
PATIENT = ("--connect-timeout", "30s", "--startup-timeout", "30s")
IP = ("--ip", "10.77.0.10/24")
NIC = "0000:3b:00.0"


class Findings:
    def __init__(self, result: Result, status: int) -> None:
        self.all: list[dict[str, str]] = list(map(json.loads,
                                                  result.check(status).text.splitlines()))
        assert list(dict.fromkeys(finding["check"] for finding in self.all)) == CHECKS
        for finding in self.all:
            assert finding["detail"]
            assert ("fix" in finding) == (finding["verdict"] in ("failed", "warning"))

    def verdicts(self, check: str | None = None) -> str:
        return " ".join(f["verdict"] for f in self.all if check in (None, f["check"]))

    def detail(self, check: str) -> str:
        return next(f["detail"] for f in self.all if f["check"] == check)

    def first(self, verdict: str = "failed") -> str:
        """The first such finding, as one line."""
        finding = next(f for f in self.all if f["verdict"] == verdict)
        return "{check} {subject}: {detail} => {fix}".format_map({"subject": "", **finding})

    def advised_commands(self) -> list[str]:
        return re.findall(r"(?:run|and) '(\S+ [^']+)'", self.first().partition(" => ")[2])


def doctor_argv(client: Client, *args: Argument) -> list[Argument]:
    return client.argv("arcline", "doctor", "--json", *PATIENT, *args)


def doctor(client: Client, *args: Argument, status: int = 3) -> Findings:
    return Findings(client.topology.client.run(*doctor_argv(client, *args)), status)


def run_with_rising_timeout(check: Callable[[str], None]) -> None:
    """For a run that waits out a timeout, within which another exchange has to succeed."""
    for timeout in "500ms", "2s":
        with contextlib.suppress(AssertionError):
            check(timeout)
            return
    check("8s")


def pci_device(address: str, driver: str | None, group: int | None = None) -> dict[str, object]:
    """The files of a NIC in sysfs. One that starts with an arrow is a link."""
    own = {"class": "0x020000", "vendor": "0xfffe", "device": "0xfffe",
           "subsystem_vendor": "0x0", "subsystem_device": "0x0", "resource": "0x0 0x0 0x0\n" * 6}
    if driver:
        own["driver"] = f"->../../drivers/{driver}"
    if group:
        own["iommu_group"] = f"->../.groups/{group}"
    files: dict[str, object] = {f"{address}/{name}": content for name, content in own.items()}
    if group:
        files[f".groups/{group}/devices/{address}"] = f"->../../../{address}"
    return files


def with_sysfs(host: Host, scratch: Path, folder: str, files: Mapping[str, object],
               argv: list[Argument], prepare: str = "true") -> Result:
    """Runs a program with a folder of sysfs replaced, in a mount namespace of its own."""
    for name, content in files.items():
        path = scratch / "sys" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        if str(content).startswith("->"):
            path.symlink_to(str(content)[2:])
        else:
            path.write_text(f"{content}\n")
    script = (f"mount --bind {scratch}/sys {folder}; {prepare}; "
              f"{shlex.join(map(str, argv))} || exit")
    return host.run("unshare", "--mount", "sh", "-ec", script)
