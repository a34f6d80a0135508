"""No argument of the EAL ends the process, and what is known of huge pages before it starts."""

import fcntl
import re
import shlex
import shutil
import subprocess

import pytest

from dts.framework import Client, program_path

# With no port to find, a run that starts the EAL says so and ends with status 3.
STARTED = "dpdk-devbind.py"
QUIET = "--no-pci --no-shconf --no-telemetry"
SMALL = f"{QUIET} --no-huge -m 64"
POOL = "hugepages-2048kB"


def dpdk_release():
    text = subprocess.check_output(["readelf", "-d", program_path("arcline-perf")], text=True)
    return int(re.search(r"librte_eal\.so\.(\d+)", text)[1]) - 1


@pytest.fixture
def start(network):
    """Returns the error. The shell script `first` runs before, in a mount namespace of its own."""
    def run(eal, status=3, first="true"):
        argv = Client(network).argv("arcline", "--eal", eal, "--ip", "10.77.0.10/24",
                                    "--servers", "10.77.0.100", "get", "key")
        result = network.client.run("unshare", "--mount", "sh", "-ec",
                                    f"{first}; exec {shlex.join(map(str, argv))}")
        assert result.check(status).stdout == b""
        return result.stderr.splitlines()[-1]
    return run


@pytest.mark.parametrize("more", [
    "-m 64 -m 64 --no-huge",
    "--memory-size=64 --memory-channels 2 --coremask=1 --version",
    "--syslog local0 --log-color --log-timestamp=iso",
    "--syslog",
    "-b0000:ff:1f.7,x=1",
    "--lcores 0@0,9@0 --main-lcore 9",
    "-d librte_mempool_ring.so",
])
def test_arguments_of_any_release_start_the_eal(start, more):
    assert STARTED in start(f"{SMALL} {more}")


def test_remapped_lcores(start):
    if dpdk_release() >= 25:
        assert STARTED in start(f"{SMALL} -R7 -l 0 --main-lcore 7")
    else:
        assert "does not have -R7" in start(f"{SMALL} -R7", 2)


def test_a_service_core_must_be_an_lcore(start):
    assert "-S 1 names a service core that is not" in start(f"{SMALL} -l 0 -S 1", 2)


@pytest.mark.parametrize("name", ["absent", "cn10k_mempool_ops"])
def test_a_mempool_driver_that_cannot_work_is_named(start, name):
    error = start(f"{SMALL} -m 256 --vdev net_null0,no-rx=1 --mbuf-pool-ops-name {name}")
    assert f"the mempool driver '{name}' is not installed, or lacks its device" in error


@pytest.mark.parametrize("level", ["", "--log-level=emergency", "--log-level=lib.*:2"])
def test_a_panic_is_an_error(start, level):
    error = start(f"{SMALL} --lcores (0-99)@0 {level}", first="ulimit -n 100")
    assert re.search("EAL did not start.*Cannot create pipe", error)


def test_a_driver_that_panics_as_it_loads_is_refused(start, tmp_path):
    loaded = subprocess.check_output(["ldd", program_path("arcline")], text=True)
    shutil.copy(re.search(r"=> (\S+/librte_ring\.so\S*)", loaded)[1], tmp_path / "libcopy.so")
    error = start(f"{SMALL} -d libcopy.so", 2,
                  f"export LD_LIBRARY_PATH={tmp_path}${{LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}}")
    assert re.search("the drivers of -d would end the process.*already registered", error)


@pytest.mark.parametrize("ending", ["exit(0)", "abort()", "*(volatile int *)0 = 0"])
def test_a_driver_that_ends_the_process_is_refused(start, tmp_path, ending):
    subprocess.run(["cc", "-shared", "-xc", "-", "-o", tmp_path / "libend.so"], check=True,
                   text=True, input="#include <stdlib.h>\n"
                   f"__attribute__((constructor)) static void end(void) {{ {ending}; }}")
    error = start(f"{SMALL} -d libend.so", 2,
                  f"export LD_LIBRARY_PATH={tmp_path}${{LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}}")
    assert "the drivers of -d would end the process" in error


@pytest.fixture
def machine(tmp_path):
    """Returns a script that shows sysfs with (reserved, free) pages on each NUMA node.

    CPU 0 is on node 0. The pages do not exist, so an EAL that is tried does not start.
    """
    def show(*nodes):
        pools = {f"node/node{i}/hugepages/{POOL}": counts for i, counts in enumerate(nodes)}
        pools[f"pools/{POOL}"] = map(sum, zip(*nodes))
        for folder, counts in pools.items():
            (tmp_path / folder).mkdir(parents=True)
            for name, count in zip(("nr_hugepages", "free_hugepages"), counts):
                (tmp_path / folder / name).write_text(f"{count}\n")
        for folder in ("cpu/node0", "cpu/topology", "node/node0/cpu0"):
            (tmp_path / folder).mkdir(parents=True)
        (tmp_path / "cpu/topology/core_id").write_text("0\n")
        return (f"mount --bind {tmp_path}/pools /sys/kernel/mm/hugepages; "
                f"mount --bind {tmp_path}/node /sys/devices/system/node; "
                f"mount --bind {tmp_path}/cpu /sys/devices/system/cpu/cpu0")
    return show


def test_pages_that_an_ended_process_left_are_not_in_use(start, machine, tmp_path):
    first = machine((1, 0))
    eal = f"{QUIET} -l 0 --socket-mem 2 --huge-dir {tmp_path}"
    with open(tmp_path / "rtemap_0", "wb", buffering=0) as page:
        page.write(bytes(2 << 20))
        fcntl.flock(page, fcntl.LOCK_SH)
        assert "no huge pages are free" in start(eal, first=first)
    assert "EAL did not start" in start(eal, first=first)


def test_a_secondary_process_needs_no_free_pages(start, machine):
    assert "EAL did not start" in start("-l 0 --proc-type=secondary", first=machine((1, 0)))


@pytest.mark.parametrize("pages, more, status, expected", [
    (((0, 0), (64, 64)), "", 3, "no huge pages are free on NUMA node 0, where the main lcore"),
    (((64, 64), (64, 64)), "--legacy-mem --numa-mem 0,64", 2, "must give memory to NUMA node 0"),
])
def test_the_main_lcore_needs_pages_on_its_node(start, machine, pages, more, status, expected):
    if dpdk_release() >= 25:
        status, expected = 3, "EAL did not start"
    assert expected in start(f"{QUIET} -l 0 {more}", status, machine(*pages))
