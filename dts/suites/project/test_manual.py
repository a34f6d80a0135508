"""Everything that README.md and docs/ show is tried. A fence's language says how:

  c            compiled against the public headers, as a program or as statements and functions
  sh, console  run in order against real servers, and what a console block shows is compared.
               dts/helpers/manual/commands.py says which commands are only parsed, and why.
               The mark `arcus` allows memcached to refuse them when no Arcus is at hand
  ini, toml, python, meson, json   loaded
  text         a drawing or a sample, which must hold no command and no call

With the mark `from=PATH`, a block in any language must instead be an excerpt of that file.
"""

import ast
import configparser
import json
import re
import tomllib
from xml.etree import ElementTree

import pytest

from dts.framework import Client
from dts.framework.client import ROOT, build_directory
from dts.helpers.manual import pages
from dts.helpers.manual.commands import Command, matches
from dts.helpers.manual.snippets import compile_errors
from dts.helpers.manual.terminal import Terminal, example_network

SHELLS = ("sh", "console")
# Its blocks are the headers' own declarations, and test_run.py checks that it is current.
API = ROOT / "docs/api.md"


def each(some_pages):
    return pytest.mark.parametrize("page", some_pages,
                                   ids=lambda page: str(page.relative_to(ROOT)))


def check_c(block, client, folder):
    assert not (errors := compile_errors(block)), errors


def check_ini(block, client, folder):
    if re.search(r"(?m)^\[(Unit|Service|wrap-git)\]", block.text):  # systemd's and Meson's
        configparser.ConfigParser(strict=False).read_string(block.text)
        return
    (folder / "example.ini").write_text(block.text)
    for program in ("arcline", "arcline-gateway", "arcline-perf"):
        client.run(program, "--config", folder / "example.ini", "--help").check()


def check_meson(block, client, folder):
    pytest.importorskip("mesonbuild.mparser").Parser(block.text, str(block)).parse()


def check_text(block, client, folder):
    assert not re.search(r"(?m)^\$ |^(arcline[\w-]*|\./run|sudo) |\barc_\w+\(.*\);", block.text), (
        f"{block} holds a command or a call: name its language, so that it is tried")


CHECKS = {
    "c": check_c, "ini": check_ini, "meson": check_meson, "text": check_text, "": check_text,
    "python": lambda block, *_: ast.parse(block.text, str(block)),
    "toml": lambda block, *_: tomllib.loads(block.text),
    "json": lambda block, *_: json.loads(block.text),
}


def check_block(block, client, folder):
    assert all(mark == "arcus" or mark.startswith("from=") for mark in block.marks), str(block)
    if block.source:
        assert pages.is_excerpt(block.text, block.source), f"{block} is not in {block.source}"
    elif block.language not in SHELLS:
        assert block.language in CHECKS, f"{block}: nothing here tries {block.language}"
        CHECKS[block.language](block, client, folder)


@pytest.fixture(scope="module")
def node_hosts(network):
    with example_network(network) as hosts:
        yield hosts


@pytest.fixture
def follow(network, node_hosts, tmp_path):
    def follow(page):
        blocks = [block for block in pages.blocks(page) if not block.source]
        arcus = bool(network.arcus_prefix) and any("arcus" in block.marks for block in blocks)
        with Terminal(network, node_hosts, tmp_path, arcus) as terminal:
            for block in blocks:
                if block.language == "ini":
                    terminal.latest_ini = block.text
                elif block.language in SHELLS:
                    terminal.type(block)
    return follow


@each(pages.all_pages())
def test_links_and_paths_lead_somewhere(page):
    assert pages.broken_links(page) == []
    assert pages.missing_paths(page) == []
    assert pages.misplaced_names(page) == []
    assert "```" not in pages.prose(page), "a fence is not closed"


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert set(pages.all_pages()[1:]) <= {file for file, _ in pages.links(ROOT / "README.md")}
    linked = {file for page in pages.all_pages() for file, _ in pages.links(page)}
    assert set((ROOT / "docs").iterdir()) <= linked
    for picture in (ROOT / "docs").glob("*.svg"):
        assert ElementTree.parse(picture).find("{*}title").text


def test_the_program_reference_is_current(monkeypatch):
    for folder in (".ci", ".packaging"):
        monkeypatch.syspath_prepend(ROOT / folder)
    import program_reference
    page = program_reference.render(build_directory())
    assert all(f"| `{name}" in page for name in ("bop smget", "listen", "cmd_get", "ratio"))
    assert program_reference.PAGE.read_text() == page, "it is out of date: run ./run docs"


@each([page for page in pages.all_pages() if page != API and any(
    block.source or block.language not in SHELLS for block in pages.blocks(page))])
def test_snippets_compile_and_files_load(page, network, tmp_path):
    for block in pages.blocks(page):
        check_block(block, Client(network), tmp_path)


@each([page for page in pages.all_pages()
       if any(block.language in SHELLS for block in pages.blocks(page))])
def test_commands_do_what_is_shown(page, follow):
    follow(page)


@pytest.mark.parametrize("fence, text, complaint", [
    ("c", "arc_gett(worker, key, key_len, on_reply, context);", "arc_gett"),
    ("c", "arc_get(client, key, key_len, on_reply, context);", "incompatible pointer"),
    ("c from=lib/core/counters/client.def", "ARC_COUNTER(absent, ", "is not in"),
    ("ini", "[gateway]\nlisen = 1", "lisen"),
    ("", "arcline nodes", "name its language"),
    ("rust", "", "nothing here tries"),
    ("sh", "arcline --zk zk1 --service absent nodes", "exit status"),
    ("sh", "arcline --eal '-l 2' --servrs 10.0.0.5 nodes", "servrs"),
    ("sh", "./run biuld", "no command biuld"),
    ("sh", "echo 'open", "cannot parse"),
    ("sh", "arclin nodes", "NOT_RUN"),
    ("console", "$ arcline --servers 10.0.0.5 nodes\n10.0.0.5:11211 down ...", "\tup\t"),
])
def test_a_faulty_block_is_noticed(fence, text, complaint, network, follow, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```{fence}\n{text}\n```\n")
    with pytest.raises((AssertionError, SyntaxError, LookupError), match=complaint):
        check_block(*pages.blocks(page), Client(network), tmp_path)
        follow(page)


def test_a_faulty_link_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `ring`\n[a](#the-ring) [b](#ring) [c](gone.md) `lib/gone.c` `lib/core`")
    assert pages.broken_links(page) == ["page.md#ring", "gone.md"]
    assert pages.missing_paths(page) == ["lib/gone.c"]
    page.write_text("`struct arc_moved` in `lib/core/util.h`, `ARC_DIM()` in `lib/core/util.h`")
    assert pages.misplaced_names(page) == ["arc_moved in lib/core/util.h"]


def test_what_would_change_the_host_is_never_run():
    for text in ("echo 1 >/proc/sys/vm/nr_hugepages", "echo x >>~/.profile", "echo $(id)",
                 "echo x | sudo tee y", "A=1 ./run build", "arcline --eal=-l0 nodes"):
        assert Command(text).why_not_run(), text
    assert not Command("echo k | arcline --servers a locate 2>/dev/null  # sudo").why_not_run()


def test_only_numbers_and_dots_are_wild():
    assert matches("a 12 us\n...\nz", "a 7 us\nb\nc\nz\n")
    assert not matches("a 12 us", "a 12 us\nb") and not matches("a 12", "a b")
