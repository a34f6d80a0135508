"""The library inside someone else's process: opened with dlopen(), and under the host's malloc."""

import json
import re
import subprocess
import sys

import pytest

from dts.framework import build_directory, program_path

LIBRARY = build_directory() / "lib/libarcline.so"
MODULE = build_directory() / "tests/host/libhost-module.so"
# With one automatic arena, any other is the library's.
JEMALLOC_REPORT = ("MALLOC_CONF=narenas:1,oversize_threshold:0,"
                   "stats_print:true,stats_print_opts:Jgblxe")
# An interpreter is a host that was not written for Arcline.
PYTHON_HOST = """
import ctypes, sys
argv = (ctypes.c_char_p * len(sys.argv))(*map(str.encode, sys.argv[1:]))
steps = (ctypes.c_void_p * 4).in_dll(ctypes.CDLL(sys.argv[1]), "module")
ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_void_p)(steps[0])(len(argv) - 1, argv)
print([ctypes.CFUNCTYPE(ctypes.c_uint)(step)() for step in steps[1:]][1])
"""


def output(*argv):
    return subprocess.check_output(argv, text=True)


def allocations_in_own_arena(stderr):
    report = json.JSONDecoder().raw_decode(stderr, stderr.index('{"jemalloc"'))[0]
    return report["jemalloc"]["stats.arenas"]["1"]["small"]["nmalloc"]


@pytest.fixture
def options(client, node):
    return [*client.arguments(), "--servers", node.name, "--timeout", "30s"]


def test_a_module_works_and_allocates_only_to_open(network, options, node):
    result = network.client.run(program_path("host-loader"), MODULE, *options)
    report = result.check().json()
    assert report["values"] == 6 and len(node.get("k")) == 100_000
    assert report["allocations_to_open"] > 0 and report["allocations_to_work"] == 0


def test_a_module_has_an_arena_in_a_host_with_jemalloc(network, options):
    result = network.client.run("env", "LD_PRELOAD=libjemalloc.so.2", JEMALLOC_REPORT,
                                sys.executable, "-c", PYTHON_HOST, MODULE, *options)
    assert result.check().stdout == b"6\n"
    assert allocations_in_own_arena(result.stderr) > 0


def test_the_library_itself_can_be_opened():
    script = (f"import ctypes; version = ctypes.CDLL('{LIBRARY}').arc_version; "
              "version.restype = ctypes.c_char_p; print(version().decode())")
    assert output(sys.executable, "-c", script).split() == output(
        program_path("arcline"), "--version").split()[1:]


def test_static_thread_local_storage_fits_what_the_loader_keeps_spare():
    """glibc sets 144 bytes aside for it in each namespace, however many modules came before."""
    needed = re.findall(r"=> (\S+)", output("ldd", MODULE))
    sizes = {}
    for path in (path for path in needed if "/libc.so" not in path):
        headers = output("readelf", "--wide", "--segments", "--dynamic", path)
        # libm has the flag only for the C library's errno.
        if "STATIC_TLS" in headers and (row := re.search(r"(?m)^ +TLS .*", headers)):
            sizes[path] = int(row[0].split()[5], 16)
    assert 0 < sum(sizes.values()) <= 144, sizes


def test_linking_the_library_leaves_malloc_alone(network, node):
    result = network.client.run("env", "LD_DEBUG=bindings", program_path("example-basic"),
                                "--servers", node.name, "--timeout", "30s").check()
    providers = re.findall(r" to \S*/(\S+) \[0\]: normal symbol `(?:malloc|free)'", result.stderr)
    assert set(providers) == {"libc.so.6"}


@pytest.mark.parametrize("program", ["arcline", "arcline-gateway", "arcline-perf"])
def test_our_programs_give_the_library_an_arena(network, program):
    result = network.client.run("env", JEMALLOC_REPORT, program_path(program), "--timeout", "x")
    assert allocations_in_own_arena(result.check(2).stderr) > 0
