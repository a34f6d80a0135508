"""Checks that no large group of the library's source files all call each other."""

import os
import re

from layers import REFERENCE, Tree

LARGEST_GROUP = 8
# An inline function belongs to the header that defines it.
ANY_DEFINITION = re.compile(r"^(arc_\w+)\(|^(?:const )?\w[\w ]* \**(arc_\w+)(?:\[\w*\])* =",
                            re.MULTILINE)
DECLARATION = re.compile(r"^\w[^;{}()]*\barc_\w+\([^;{}]*\);|^extern [^;]*;", re.MULTILINE)


def module(file: str) -> str:
    """A source file counts as one with its header."""
    return os.path.splitext(file)[0]


def calls(tree: Tree) -> dict[str, set[str]]:
    """For each module, those whose functions and data it names."""
    library = {file: DECLARATION.sub("", code) for file, code in tree.code.items()
               if file.startswith(("lib/", "drivers/"))}
    homes = {function or data: module(file) for file, code in library.items()
             for function, data in ANY_DEFINITION.findall(code)}
    graph: dict[str, set[str]] = {module(file): set() for file in library}
    for file, code in library.items():
        graph[module(file)] |= {homes[name] for name in REFERENCE.findall(code) if name in homes}
    return graph


def reachable(graph: dict[str, set[str]], start: str) -> set[str]:
    seen, frontier = {start}, [start]
    while frontier:
        new = graph[frontier.pop()] - seen
        seen |= new
        frontier += new
    return seen


def groups(tree: Tree) -> list[list[str]]:
    """The strongly connected components."""
    graph = calls(tree)
    reach = {name: reachable(graph, name) for name in graph}
    found = {frozenset(other for other in reach[name] if name in reach[other]) for name in graph}
    return sorted(sorted(group) for group in found)


def violations(tree: Tree) -> list[str]:
    return [f"{group[0]}.c: {len(group)} files all call each other, and at most {LARGEST_GROUP} "
            f"may: {', '.join(group)}" for group in groups(tree) if len(group) > LARGEST_GROUP]
