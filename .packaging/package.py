"""Usage: ./run package [FOLDER]

Makes libarcline0, libarcline-dev and arcline from the build in build/, and leaves them in FOLDER,
by default build/packages/. It needs no root. DEBFULLNAME and DEBEMAIL name the maintainer.
"""

import email.utils
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
BUILD = Path(os.environ.get("ARCLINE_BUILD", ROOT / "build")).resolve()
# The settings that would make a package slow, incomplete, or unfit for another machine.
FIT: dict[str, Callable[[Any], object]] = {
    "b_coverage": lambda value: not value,
    "b_sanitize": lambda value: value == "none",
    "c_args": lambda value: not any(word.endswith("=native") for word in value),
    "optimization": lambda value: value in ("2", "3"),
    "programs": lambda value: value != "false",
}


class Refusal(Exception):
    pass


def output(*argv: str | Path, **options: Any) -> str:
    done = subprocess.run(argv, text=True, capture_output=True, **options)
    if done.returncode != 0:
        raise Refusal(f"{argv[0]} failed:\n{done.stdout}{done.stderr}".rstrip())
    return str(done.stdout).strip()


def introspect(what: str) -> Any:
    return json.loads((BUILD / f"meson-info/intro-{what}.json").read_text())


def check_build(options: dict[str, Any]) -> None:
    for name, is_fit in FIT.items():
        if not is_fit(options[name]):
            raise Refusal(f"{BUILD} is configured with {name}={options[name]}, which does not suit "
                          "a package. Change that, or remove the folder.")


def build_what_is_installed() -> None:
    targets = [os.path.relpath(file, BUILD) for target in introspect("targets")
               if target["installed"] for file in target["filename"]]
    if subprocess.call(["ninja", f"-j{len(os.sched_getaffinity(0))}", *targets],
                       cwd=BUILD, stdout=sys.stderr) != 0:
        raise Refusal("the build failed")


def maintainer() -> str:
    name = os.environ.get("DEBFULLNAME") or "Arcline"
    address = os.environ.get("DEBEMAIL") or "arcline@arcline.invalid"
    text = address if "<" in address else f"{name} <{address}>"
    if not (text.isprintable() and re.fullmatch(r"[^<>]+ <[^<>@\s]+@[^<>@\s]+>", text)):
        raise Refusal(f"DEBFULLNAME and DEBEMAIL give {text!r}, not 'Name <user@host>'")
    return text


def source_date() -> int:
    """The last commit's time, so that one build always gives the same packages."""
    if given := os.environ.get("SOURCE_DATE_EPOCH"):
        if not given.isdecimal():
            raise Refusal(f"SOURCE_DATE_EPOCH is {given!r}, not a number of seconds")
        return int(given)
    try:
        return int(output("git", "-C", ROOT, "log", "-1", "--format=%ct"))
    except (Refusal, FileNotFoundError):
        return int((ROOT / "meson.build").stat().st_mtime)


def stage(root: Path, options: dict[str, Any]) -> Path:
    """Installs the build as if its prefix were /usr, which only arcline.pc records."""
    raw = root.with_name("installed")
    output("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", raw)
    triplet = output("dpkg-architecture", "-qDEB_HOST_MULTIARCH")
    for option, folder in (("bindir", "bin"), ("includedir", "include"),
                           ("libdir", f"lib/{triplet}")):
        (root / "usr" / folder).parent.mkdir(parents=True, exist_ok=True)
        (raw / Path(options["prefix"], options[option]).relative_to("/")).rename(
            root / "usr" / folder)
    description = root / f"usr/lib/{triplet}/pkgconfig/arcline.pc"
    description.write_text(
        f"prefix=/usr\nincludedir=${{prefix}}/include\nlibdir=${{prefix}}/lib/{triplet}\n\n"
        + description.read_text().partition("\n\n")[2])
    return description


def development_packages(description: Path) -> str:
    """The packages with the modules and the libraries that arcline.pc names."""
    required = output("pkg-config", "--print-requires", "--print-requires-private", description)
    # It has DPDK's flags, rather than the name of its module.
    modules = ["libdpdk", *(line.split()[0] for line in required.splitlines())]
    covered = ["-larcline", *output("pkg-config", "--static", "--libs", "libdpdk").split()]
    files = [output("pkg-config", "--path", module) for module in modules]
    files += [output("cc", f"-print-file-name=lib{flag[2:]}.so")
              for flag in description.read_text().split()
              if flag.startswith("-l") and flag not in covered]
    # dpkg lists the C library's files under /usr/lib, wherever the compiler says that they are.
    owners = output("dpkg-query", "--search", *(f"*/{Path(file).parent.resolve().name}/"
                                                f"{Path(file).name}" for file in files))
    return ", ".join(sorted({line.partition(":")[0] for line in owners.splitlines()}))


def xxhash_notice() -> str:
    """Its licence asks that a binary come with this. The header has the one for what was built."""
    header = Path(output("pkg-config", "--variable=includedir", "libxxhash"), "xxhash.h")
    for comment in re.findall(r"/\*(.*?)\*/", header.read_text(), re.DOTALL):
        if "Copyright" in comment and "binary form" in comment:
            return re.sub(r"(?m)^ \* ?", "", comment).strip()
    raise Refusal(f"{header} has no notice of its licence")


def make(work: Path) -> None:
    options = {option["name"]: option["value"] for option in introspect("buildoptions")}
    check_build(options)
    who, date = maintainer(), source_date()
    build_what_is_installed()
    debian = shutil.copytree(HERE / "debian", work / "source/debian")
    control = debian / "control"
    control.write_text(control.read_text().replace("@MAINTAINER@", who))
    notices = debian / "copyright"
    notices.write_text(notices.read_text().replace("@XXHASH_NOTICE@", xxhash_notice()))
    (debian / "changelog").write_text(
        f"arcline ({introspect('projectinfo')['version']}) unstable; urgency=medium\n\n"
        f"  * Built from the source tree.\n\n -- {who}  {email.utils.formatdate(date)}\n")
    description = stage(debian / "tmp", options)
    output("debian/rules", "binary", cwd=debian.parent, umask=0o022, env={
        **os.environ, "SOURCE_DATE_EPOCH": str(date), "DEB_RULES_REQUIRES_ROOT": "no",
        "ARCLINE_SOURCE": str(ROOT), "ARCLINE_DEV_DEPENDS": development_packages(description)})


def main(arguments: list[str]) -> int:
    asked = bool({"-h", "--help"} & set(arguments))
    if asked or len(arguments) > 1 or any(word.startswith("-") for word in arguments):
        print(__doc__, end="", file=sys.stdout if asked else sys.stderr)
        return 0 if asked else 2
    folder = Path(arguments[0]) if arguments else BUILD / "packages"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="arcline-package-") as work:
            make(Path(work))
            for package in sorted(Path(work).glob("*.deb")):
                print(shutil.move(package, folder / package.name))
    except (Refusal, OSError) as error:
        print(f"package: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
