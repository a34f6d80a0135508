"""Compiles a C snippet against the public headers."""

import functools
import os
import re
import subprocess
import tempfile
from pathlib import Path

from dts.framework.client import ROOT

from .pages import Block

_CONTEXT = Path(__file__).with_name("snippet_context.h")
_DPDK_HEADERS = ["rte_config.h", "rte_eal.h", "rte_ethdev.h", "rte_launch.h", "arcline/dpdk.h"]
# A snippet shows neither who uses its results nor what its function returns.
_WARNINGS = ["-Wall", "-Werror", "-Wno-unused", "-Wno-return-type", "-Wno-return-mismatch"]
_UNTYPED = ["-Wno-int-conversion", "-Wno-incompatible-pointer-types", "-Wno-format"]
_INCLUDE = re.compile(r"^#include .*", re.MULTILINE)
_THE_READERS = r"'(?!arc_|ARC_|rte_|RTE_)(\w+)'"


@functools.cache
def _compiler() -> list[str]:
    dpdk = subprocess.check_output(["pkg-config", "--cflags", "libdpdk"], text=True).split()
    # A header that is included ahead of a precompiled one makes GCC ignore that.
    return ["gcc", "-std=gnu11", f"-I{ROOT}/lib/include",
            *(flag for flag in dpdk if flag not in ("-include", "rte_config.h"))]


@functools.cache
def _dpdk_prelude() -> "tempfile.TemporaryDirectory[str]":
    """DPDK's headers take seconds to parse, so they are precompiled, once."""
    folder = tempfile.TemporaryDirectory()
    prelude = Path(folder.name) / "dpdk.h"
    prelude.write_text("".join(f"#include <{header}>\n" for header in _DPDK_HEADERS))
    subprocess.run([*_compiler(), prelude], check=True)
    return folder


def _gcc(source: str, *flags: str) -> str:
    done = subprocess.run([*_compiler(), "-fsyntax-only", *_WARNINGS, *flags, "-xc", "-"],
                          input=source, capture_output=True, text=True,
                          env={**os.environ, "LC_ALL": "C"})
    return done.stderr if done.returncode != 0 else ""


def _in_a_function(block: Block, declarations: list[str]) -> str:
    """GCC lets functions nest, if they are not static, so a snippet may mix them and statements."""
    uses_dpdk = re.search(r"rte_|RTE_|_port\b|_port_", block.text)
    body = re.sub(r"(?m)^static (?=[^;={}]*\)\s*\{)", "", _INCLUDE.sub("", block.text))
    return "\n".join([f'#include "{_dpdk_prelude().name}/dpdk.h"' if uses_dpdk else "",
                      *_INCLUDE.findall(block.text), f'#include "{_CONTEXT}"', *declarations,
                      "void snippet(void) {", f'#line {block.line} "{block.page}"', body, "}"])


def compile_errors(block: Block) -> str:
    """The compiler's complaints, or "". An unknown name without our prefix is the reader's own."""
    if re.search(r"^(int )?main\(", block.text, re.MULTILINE):
        return _gcc(f'#line {block.line} "{block.page}"\n{block.text}')
    errors = _gcc(_in_a_function(block, []))
    functions = re.findall(f"implicit declaration of function {_THE_READERS}", errors)
    variables = re.findall(f"{_THE_READERS} undeclared", errors)
    if not functions and not variables:
        return errors
    declarations = [f"long {name}();" for name in functions] + [
        f"enum {{ {name} = 1 }};" if name.isupper() else f"extern void *{name};"
        for name in set(variables)]
    return _gcc(_in_a_function(block, declarations),
                *([] if all(map(str.isupper, variables)) else _UNTYPED))
