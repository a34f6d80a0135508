"""The values that each option takes, as a flag and in a file."""

import re
from collections.abc import Iterator

from .rig import Rig

Setting = tuple[str, str]
# By its section in a file, the programs that take an option.
PROGRAMS = {
    "client": ["arcline", "arcline-gateway", "arcline-perf"],
    "region": ["arcline"],
    "gateway": ["arcline-gateway"],
    "perf": ["arcline-perf"],
}
_NUMBERS = ["0", "1", "10", "100", "1000", "10000", "1000000", "1000000000"]
_DURATIONS = ["0", "1us", "1ms", "100ms", "1s", "1min", "1h", "24h"]
# By the form of an option's argument, ascending values among which its range is looked for.
LADDERS = {"N": _NUMBERS, "ID": _NUMBERS, "PERCENT": _NUMBERS, "DURATION": _DURATIONS,
           "SECONDS": _DURATIONS, "BYTES": ["0", "1", "1KiB", "64KiB", "1MiB", "64MiB", "1GiB"]}


def _takes(rig: Rig, program: str, section: str, settings: list[Setting], in_file: bool) -> bool:
    """A program checks every option before it answers --version."""
    if not in_file:
        args = [f"--{name}={value}" for name, value in settings]
    else:
        # An option may stand only once in a section of a file.
        files: list[dict[str, str]] = []
        for name, value in settings:
            if all(name in file for file in files):
                files.append({})
            next(file for file in files if name not in file)[name] = value
        args = []
        for number, file in enumerate(files):
            path = rig.scratch / f"{number}.ini"
            path.write_text(f"[{'region r' if section == 'region' else section}]\n"
                            + "".join(f'{name} = "{value}"\n' for name, value in file.items()))
            args.append(f"--config={path}")
    return rig.client().run(program, *args, "--version").status == 0


def refused(rig: Rig, program: str, section: str, settings: list[Setting],
            in_file: bool) -> list[Setting]:
    if _takes(rig, program, section, settings, in_file):
        return []
    if (half := len(settings) // 2) == 0:
        return settings
    return [setting for part in (settings[:half], settings[half:])
            for setting in refused(rig, program, section, part, in_file)]


def _declared(rig: Rig) -> Iterator[tuple[str, str, str, str]]:
    """Each option's section, name, argument and default."""
    library = [row.split("\t") for row in rig.probe("options").text.splitlines()]
    yield from ((section, name, argument, default) for section, name, argument, default in library)
    shared = {name for section, name, _, _ in library if section == "client"}
    for section in ("gateway", "perf"):
        text = rig.client().run(PROGRAMS[section][0], "--help").check().text
        for name, argument, rest in re.findall(r"^  --(\S+)(?: (\S+))?(.*(?:\n   .*)*)", text,
                                               re.MULTILINE):
            if name not in shared | {"help", "version", "config"} and "." not in name:
                default = re.findall(r"Default:\s+(\S+)\.$", rest)
                yield section, name, argument or "on|off", "".join(default)
            elif f"--client.{name} " in text:
                yield section, name, argument, ""


def discover(rig: Rig) -> dict[str, dict[str, list[str]]]:
    """By section and option: its default, its choices, and the ends of its range on the ladder."""
    found: dict[str, dict[str, list[str]]] = {section: {} for section in PROGRAMS}
    for section, name, argument, default in _declared(rig):
        def taken(value: str) -> bool:
            return _takes(rig, PROGRAMS[section][0], section, [(name, value)], in_file=True)

        choices = argument.split("|") if re.fullmatch(r"[a-z0-9:|-]+", argument) else []
        ladder = LADDERS.get(argument, [])
        values = [default] if default or not (choices or ladder) else []
        values += choices + [next(filter(taken, end)) for end in (ladder, ladder[::-1]) if end]
        found[section][name] = list(dict.fromkeys(values))
    return found
