"""The run script, how `./run test` counts, and the checks in .ci/: no fault may pass."""

import importlib
import re
import shutil
import subprocess

import pytest

from dts.framework import ROOT, build_directory

PASS = "[ RUN      ] A.One\n[       OK ] A.One (0 ms)\n"
FAIL = "[ RUN      ] A.Two\n[  FAILED  ] A.Two, where GetParam() = 1 (3 ms)\n"
SKIP = "[ RUN      ] A.Six\n[  SKIPPED ] A.Six (0 ms)\n"
END = "[==========] 3 tests from 1 test suite ran. (3 ms total)\n"

OUTPUTS = {
    "clean": (PASS + PASS + END, 0, "2 passed, 0 failed"),
    "mixed": (PASS + FAIL + SKIP + END + "[  FAILED  ] A.Two\n", 1,
              "1 passed, 1 failed, 1 skipped"),
    "crash": (PASS + "[ RUN      ] A.Two\n", -11, "1 passed, 1 failed"),
    "early exit": (PASS + "[ RUN      ] A.Two\n", 0, "1 passed, 1 failed"),
    "leak": (PASS + END + "==1==ERROR: LeakSanitizer: detected", 1, "1 passed, 1 failed"),
    "tolerated report": ("a.c:1:2: runtime error: shift\n" + PASS + END, 0, "1 passed, 1 failed"),
    "no cases": (END, 0, "0 passed, 1 failed"),
}


@pytest.fixture
def ci_module(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / ".ci")
    return importlib.import_module


@pytest.mark.parametrize("name", OUTPUTS)
def test_counting(ci_module, name):
    driver = ci_module("run_tests")
    output, status, line = OUTPUTS[name]
    assert driver.summary(driver.tally_program(output, status, gtest=True)) == line


@pytest.mark.parametrize("script, line", [
    ("echo 2 passed, 1 failed, 3 skipped; exit 1", "2 passed, 1 failed, 3 skipped"),
    ("echo 2 passed, 0 failed; exit 1", "2 passed, 1 failed"),
    ("echo done", "1 passed, 0 failed"),
    ("exit 2", "0 passed, 1 failed"),
])
def test_the_matrix_counts_each_command(ci_module, monkeypatch, tmp_path, script, line):
    driver = ci_module("run_tests")
    (tmp_path / "run").write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / "run").chmod(0o755)
    monkeypatch.setattr(driver, "ROOT", tmp_path)
    assert driver.summary(driver.run_command("demo")) == line


@pytest.mark.parametrize("arguments, status", [([], 2), (["biuld"], 2), (["--help"], 0)])
def test_usage(tmp_path, arguments, status):
    done = subprocess.run([ROOT / "run", *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == status
    assert "Usage: ./run" in (done.stderr if status else done.stdout)


def test_a_system_without_apt_is_told_what_to_install(tmp_path):
    for tool in ("dirname", "fmt", "readlink"):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    done = subprocess.run([ROOT / "run", "setup"], env={"PATH": str(tmp_path)}, text=True,
                          capture_output=True, check=True)
    assert re.search(r"no apt.*DPDK.*ZooKeeper.*libdpdk-dev.*memcached", done.stderr, re.DOTALL)


@pytest.mark.parametrize("arguments, cause", [
    ([], "give a command"),
    (["--release"], "needs a code name"),
    (["--release=../..", "true"], "needs a code name"),
    (["--frsh", "true"], "unknown option '--frsh'"),
])
def test_chroot_refuses_bad_usage(arguments, cause):
    done = subprocess.run([ROOT / ".ci/chroot", *arguments], capture_output=True, text=True)
    assert done.returncode == 2 and cause in done.stderr


def test_the_api_reference_is_current_and_whole(ci_module):
    reference = ci_module("api_reference")
    headers = reference.read_headers()
    page = reference.PAGE.read_text()
    assert reference.undocumented(headers) == []
    is_current = page == reference.render(headers)
    assert is_current, "docs/api.md is out of date: run ./run docs"

    anchors = [heading.replace(".", "") for heading in re.findall(r"(?m)^###? (.*)", page)]
    assert len(set(anchors)) == len(anchors)
    assert set(re.findall(r"\]\(#(\w+)\)", page)) <= set(anchors)
    exported = subprocess.check_output(
        ["nm", "--dynamic", "--defined-only", build_directory() / "lib/libarcline.so"], text=True)
    assert set(re.findall(r" T (\w+)", exported)) == {
        item.name for header in headers for item in header.declarations if item.kind == "function"}


def test_a_function_without_a_comment_is_found(ci_module, tmp_path):
    reference = ci_module("api_reference")
    (tmp_path / "a.h").write_text("/** @file A. */\n/** One; <b>*x*. */\nint arc_one(void);\n"
                                  "int arc_two(void);\n/* Plain. */\nint *arc_three(int a);\n")
    headers = reference.read_headers(tmp_path)
    assert reference.undocumented(headers) == ["a.h: arc_two()", "a.h: arc_three()"]
    assert r"One; \<b>\*x\*." in reference.render(headers)


SOUND_TREE = {
    "lib/include/arcline/client.h": "int arc_poll(void);",
    "lib/client/worker.c": "int\narc_poll(void) {}\nint\narc_hidden(void) {}",
    "lib/client/worker.h": "",
    "lib/core/clock.h": "#include <time.h>",
    "lib/core/util.h": "#include <stdio.h>",
    "lib/tcp/tcp.h": '#include "core/util.h"\n/* arc_poll(); time(0) */ s->send("time(0)");',
    "drivers/socket/link.h": "",
    "apps/a/own.h": '#include <arcline/client.h>\n#include "own.h"\narc_poll();',
}
BREACHES = [
    ("lib/core/x.c", '#include "client/worker.h"', "not below lib/core"),
    ("lib/core/x.c", '#include "../client/worker.h"', "not below lib/core"),
    ("lib/core/x.c", "f(arc_poll);", "not below lib/core"),
    ("lib/client/request/x.c", '#include "client/worker.h"', "not below lib/client/request"),
    ("lib/net/x.c", "#include <tcp/tcp.h>", "not below lib/net"),
    ("drivers/dpdk/x.c", '#include "socket/link.h"', "not below drivers/dpdk"),
    ("apps/a/x.c", '#include "core/util.h"', "not public"),
    ("apps/a/x.c", '#include "../../lib/core/util.h"', "not public"),
    ("apps/a/x.c", "int arc_hidden(void);", "not public"),
    ("lib/proto/x.c", "#include <unistd.h>", "<unistd.h>"),
    ("lib/ring/x.c", '#include "core/clock.h"', "<time.h>"),
    ("lib/tcp/x.c", "now = rte_rdtsc();", "rte_rdtsc()"),
    ("lib/net/x.c", 'fprintf(stderr, "x");', "fprintf()"),
    ("lib/new/x.c", "", "not in the table"),
]


@pytest.mark.parametrize("file, text, cause", BREACHES)
def test_lint_finds_a_breach_of_the_layers(ci_module, tmp_path, file, text, cause):
    layers = ci_module("layers")
    tree = {**SOUND_TREE, layers.TABLE: (ROOT / layers.TABLE).read_text(), file: text}
    for name, contents in tree.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(contents)
    [found] = layers.violations(tmp_path)
    assert found.startswith(file + ":") and cause in found


@pytest.mark.parametrize("size, complaints", [(8, 0), (9, 1)])
def test_lint_finds_too_many_files_that_call_each_other(ci_module, tmp_path, size, complaints):
    layers = ci_module("layers")
    tree = {layers.TABLE: (ROOT / layers.TABLE).read_text()}
    for i in range(size):
        # Half of the calls are made by inline functions. A declaration is no call.
        tree[f"lib/core/f{i}.{'ch'[i % 2]}"] = (
            f"int arc_outside(void);\nint\narc_f{i}(void)\n{{ arc_f{(i + 1) % size}(); }}")
    tree["lib/core/outside.c"] = "int\narc_outside(void)\n{ arc_f0(); }"
    for name, contents in tree.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(contents)
    assert len(ci_module("cycles").violations(layers.Tree(tmp_path))) == complaints
