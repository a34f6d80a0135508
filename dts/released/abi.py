"""Compares the ABI of two sets of public headers with libabigail, and lists a library's symbols.

Each set is compiled into a stub, which has a variable for everything that the older one declares.
So no private type takes part, no dump ties the check to one compiler or CPU, and the types that no
function mentions are covered too.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from .release import CommandFailed, output

# Only the library allocates these, and it hands them out by pointer. They may grow at their end.
HANDED_OUT = {
    "arc_counter_info", "arc_event", "arc_finding", "arc_latency", "arc_live_entry",
    "arc_load_request", "arc_node_info", "arc_node_stats", "arc_region_reply", "arc_reply",
    "arc_store_params", "arc_worker_stats",
}
SPARE_MEMBER = "reserved"


def symbols(library: Path) -> list[str]:
    """Each as NAME@NODE."""
    rows = map(str.split, output("nm", "--dynamic", "--defined-only", library).splitlines())
    return sorted(name.replace("@@", "@") for _, kind, name in rows if kind != "A")


def soname(library: Path) -> str:
    return "".join(re.findall(r"SONAME\s+(\S+)", output("objdump", "-p", library)))


def _compile(headers: Path, lines: list[str], stub: Path) -> Path:
    # <arcline/dpdk.h> only points to mbufs. DPDK's own types are DPDK's to keep.
    (stub.parent / "rte_mbuf.h").write_text("#include <stdint.h>\nstruct rte_mbuf;\n")
    includes = [f"#include <arcline/{path.name}>" for path in sorted(headers.glob("arcline/*.h"))]
    source = stub.with_suffix(".c")
    source.write_text("\n".join([*includes, *lines, ""]))
    output("cc", "-g", "-shared", "-fPIC", f"-I{headers}", f"-I{stub.parent}", source, "-o", stub)
    return stub


def _members(stub: Path) -> dict[str, list[str]]:
    return {struct.attrib["name"]: [member.attrib["name"] for member in struct.iter("var-decl")]
            for struct in ElementTree.fromstring(output("abidw", stub)).iter("class-decl")
            if struct.attrib["name"].startswith("arc_") and len(struct) > 0}


def _layout(struct: str, members: list[str]) -> Iterator[str]:
    """abidiff can only ignore a struct whole. These hold it to the changes that it may make."""
    if struct not in HANDED_OUT:
        yield f"char size_of_{struct}[sizeof(struct {struct})];"
    yield f"char alignment_of_{struct}[_Alignof(struct {struct})];"
    for member in members:
        if member != SPARE_MEMBER:
            old, new = (f"__typeof__(((struct {age}{struct} *)0)->{member})"
                        for age in ("old_", ""))
            yield f"extern {old} *type_of_{struct}__{member}; {new} *type_of_{struct}__{member};"
            yield f"char offset_of_{struct}__{member}[offsetof(struct {struct}, {member}) + 1];"


def differences(old: Path, new: Path, functions: list[str], scratch: Path) -> str:
    """What would break a program that was built with the old headers, or "" if nothing would."""
    text = "".join(path.read_text() for path in sorted(old.glob("arcline/*.h")))
    text = re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)
    # The compiler refuses an old prototype that names another struct than the new one.
    lines = ["#include <stddef.h>",
             *re.findall(r"^[a-z][^;{}#]*\([^;{}]*\);", text, re.MULTILINE),
             *(f"struct old_{body}" for body in re.findall(r"^struct (arc_\w+ \{.*?^\};)", text,
                                                           re.MULTILINE | re.DOTALL))]
    lines += [f"__typeof__({name}) *function_{name};" for name in functions]
    lines += [f"{kind} {name} *{kind}_{name};"
              for kind, name in re.findall(r"^(struct|enum) (arc_\w+) \{", text, re.MULTILINE)]
    structs = _members(_compile(old, lines, scratch / "types.so"))
    lines += [line for struct, members in structs.items() for line in _layout(struct, members)]
    lines += [f'_Static_assert({name} == ({value}), "{name} has changed");'
              for name, value in re.findall(r"^#define (ARC_\w+) (.+)", text, re.MULTILINE)]

    suppressions = scratch / "growth.abignore"
    suppressions.write_text("".join(
        f"[suppress_type]\ntype_kind = struct\nname = {struct}\n"
        for struct, members in structs.items() if struct in HANDED_OUT or SPARE_MEMBER in members))
    try:
        output("abidiff", "--no-default-suppression", "--suppressions", suppressions,
               _compile(old, lines, scratch / "old.so"), _compile(new, lines, scratch / "new.so"))
    except CommandFailed as failure:
        return str(failure)
    return ""
