"""The log, the wire trace, DPDK telemetry and packet capture, as an operator meets them."""

import json
import re
import shutil
import stat
from signal import SIGSEGV, SIGTERM

import pytest

from dts.framework import Client, Unavailable, wait_until
from dts.helpers.traffic import PATIENT, own_eal, under_load, verify


def tool(name):
    if (path := shutil.which(name)) is None:
        raise Unavailable(f"needs {name}: `./run setup` installs it")
    return path


def tshark(network, path, node, *fields, only="frame"):
    """A row of fields for each frame. Names are not resolved."""
    result = network.client.run(
        tool("tshark"), "-n", "-r", path, "-d", f"tcp.port=={node.port},memcache", "-Y", only,
        "-T", "fields", *(word for field in fields for word in ("-e", field)))
    return [line.split("\t") for line in result.check().text.splitlines()]


@pytest.fixture
def telemetry(network, tmp_path_factory, monkeypatch):
    """Asks through dpdk-telemetry.py. The sockets of this test's programs are kept apart."""
    script = tool("dpdk-telemetry.py")
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path_factory.mktemp("run")))

    def ask(*commands, name="arcline"):
        result = network.client.run(script, "-f", name, stdin="\n".join(commands).encode()).check()
        return [json.loads(line).popitem()[1] for line in result.text.splitlines()]

    return ask


def obeying(process):
    """The result has dts-operated obey lines, and returns its answers."""
    def obey(*lines):
        done = process.stdout.count(b"\n")
        process.stdin.write("".join(f"{line}\n" for line in lines).encode())
        wait_until(lambda: process.stdout.count(b"\n") == done + len(lines), lines[-1])
        return [line.strip() for line in process.stdout.decode().splitlines()[done:]]

    return obey


@pytest.fixture
def operate(cleanup):
    return lambda client, *args: obeying(cleanup.enter_context(
        client.start("dts-operated", *PATIENT, "--idle-sleep", "1ms", *args)))


def test_the_trace_goes_to_stderr(client, node):
    node.set("key", b"\x00\x1b[2J" + b"v" * 5000)
    result = client.run("arcline", "--servers", node.name, *PATIENT, "--trace", "get",
                        "--trace-bytes", 24, "get", "key").check()
    assert len(result.stdout) == 5005
    assert re.sub(r"after \d+ us", "after N us", result.stderr).splitlines() == [
        rf'arcline: info: trace: worker 0: {node.name} > get, 9 bytes: "get key\r\n"',
        rf'arcline: info: trace: worker 0: {node.name} < get, 5030 bytes after N us: '
        r'"VALUE key 0 5005\r\n\x00\x1b[2Jv"...']


def test_a_long_trace_line_is_whole(socket_client, node):
    result = socket_client.run("arcline-perf", "--servers", node.name, *PATIENT, "--requests", 1,
                               "--ratio", "1:0", "--data-size", 3000, "--trace",
                               "set", "--trace-bytes", 4096).check()
    assert re.search(r'> set, \d+ bytes: "set .{3000,}\\r\\n"$', result.stderr, re.MULTILINE)


def test_an_outage_is_logged_while_the_program_runs(socket_client, node):
    with under_load(socket_client, node, "--rate", 2000, "--idle-sleep", "1ms",
                    may_fail=True) as outcome:
        node.kill()
        outcome.await_log(f"node: worker 0: {node.name} is down: ")
        node.start()
        outcome.await_log(f"node: worker 0: {node.name} is up again, version 1.")


def test_zookeeper_has_its_own_level_and_its_library_logs_there(socket_client, service, node):
    service.register(node)
    result = socket_client.run("arcline", *service.arguments, *PATIENT, "--log-level",
                               "error,zookeeper=debug", "set", "key", "value").check()
    assert {line.split(": ")[2] for line in result.stderr.splitlines()} == {
        "zookeeper", "libzookeeper"}


@pytest.mark.parametrize("driver, options, cause", [
    ("socket", ["--log-level", "nod=debug"], "did you mean 'node'?"),
    ("socket", ["--trace", "get,bop-insret"], "did you mean 'bop-insert'?"),
    ("socket", ["--capture", "unused"], "tcpdump sees the socket driver's traffic"),
    ("socket", ["--telemetry", "on"], "needs DPDK's EAL"),
    ("dpdk", ["--telemetry", "on", "--telemetry-name", "a --no-huge"], "letters, digits"),
    ("dpdk", ["--capture", "missing/file"], "missing/file': No such file or directory"),
])
def test_a_bad_option_is_refused_with_its_cause(network, node, tmp_path, monkeypatch, driver,
                                                options, cause):
    monkeypatch.chdir(tmp_path)
    result = Client(network, driver).run("arcline", "--servers", node.name, *options, "get", "k")
    assert cause in result.check(2).stderr
    assert not list(tmp_path.iterdir())


def test_telemetry_follows_clients_as_they_open_and_close(dpdk_client, node, telemetry, operate):
    node.set("hit", b"1")
    obey = operate(dpdk_client, "--servers", node.name, "--telemetry", "on", "--workers", 2)
    assert obey("open", "get hit", "get miss") == ["ok"] * 3
    clients, info, total, idle, latency, nodes, later_nodes, one, *errors = telemetry(
        "/arcline/list", "/arcline/info", "/arcline/counters", "/arcline/counters,1,1",
        "/arcline/latency,,0", "/arcline/nodes,1", "/arcline/nodes,1,1",
        f"/arcline/node,1,{node.name}", "/arcline/info,2", "/arcline/info,1,1",
        "/arcline/counters,1,2", "/arcline/latency,-1", "/arcline/nodes,1,x", "/arcline/node")
    assert clients == [1]
    assert info.items() >= {"driver": "dpdk", "source": node.name, "workers": 2, "workers_open": 1,
                            "nodes": 1, "nodes_down": 0}.items()
    assert (total["requests_completed"], idle["requests_completed"]) == (2, 0)
    assert total["port_tx_packets"] > 2
    assert latency["latency_count"] == latency["latency_cumulative"][-1] == 2
    assert latency["latency_p99_ns"] in latency["latency_bounds_ns"]
    assert nodes == {"names": [node.name], "states": ["up"], "total": 1}
    assert later_nodes == {"names": [], "states": [], "total": 1}
    assert one.items() >= {"state": "up", "keys_sent": 2, "get_misses": 1, **latency}.items()
    assert [list(error) for error in errors] == [["error"]] * 6

    assert obey("close") == ["ok"]
    assert telemetry("/arcline/list", "/arcline/counters,1") == [
        [], {"error": "there is no such client: see /arcline/list"}]
    assert obey("open") == ["ok"]
    assert telemetry("/arcline/list") == [[2]]


def test_telemetry_without_a_directory_names_it(dpdk_client, node, tmp_path, monkeypatch):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path / "missing"))
    result = dpdk_client.run("arcline", "--servers", node.name, "--telemetry", "on", "get", "k")
    assert f"{tmp_path}/missing" in result.check(3).stderr.splitlines()[-1]


def test_telemetry_in_an_eal_that_the_application_owns(network, node, telemetry, cleanup):
    arguments = [word for word in own_eal(network, node, 1) if word != "--no-telemetry"]
    application = cleanup.enter_context(Client(network).start("example-app-port", *arguments))
    wait_until(lambda: b"serving" in application.stdout or not application.running, "the port")
    assert telemetry("/arcline/nodes", name="rte")[0]["names"] == [node.name]


def test_tshark_decodes_a_capture_of_every_queue(network, dpdk_client, node, tmp_path):
    path = tmp_path / "all.pcapng"
    outcome = verify(dpdk_client, [node], "--capture", path, "--workers", 2, "--requests", 200,
                     "--connections-per-node", 4, "--idle-sleep", "100us")
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    frames = tshark(network, path, node, "frame.packet_flags_direction", "frame.interface_queue",
                    "memcache.command", "memcache.response", "memcache.flags")
    ways = [(int(frame[0], 16), frame[1]) for frame in frames]
    assert {way for way in ways if way[0] == 2} == {(2, "0"), (2, "1")}
    assert sum(way[0] == 1 for way in ways) >= outcome.counters["port_rx_packets"] > 0
    assert sum(way[0] == 2 for way in ways) >= outcome.counters["port_tx_packets"] > 0
    assert {"get", "set"} <= {word for frame in frames for word in frame[2].split(",")}
    assert any("STORED" in frame[3] for frame in frames)
    assert any(frame[4] for frame in frames if int(frame[0], 16) == 1)


def test_a_capture_starts_and_stops_at_run_time(network, dpdk_client, node, tmp_path, operate):
    path = tmp_path / "part.pcapng"
    obey = operate(dpdk_client, "--servers", node.name)
    assert obey("open", "get before", f"start {path}", "get during", "stop", "get after",
                "stop") == ["ok"] * 7
    assert tshark(network, path, node, "memcache.key", only="memcache.command") == [["during"]]


def test_a_watched_worker_makes_no_system_call(network, dpdk_client, node, tmp_path, cleanup):
    """Only the main thread is traced: it is the worker's, and reads one line for each step."""
    calls = tmp_path / "calls"
    process = cleanup.enter_context(network.client.start(
        tool("strace"), "-o", calls, *dpdk_client.argv(
            "dts-operated", *PATIENT, "--servers", node.name, "--log-level", "debug", "--trace",
            "all", "--capture", tmp_path / "frames", "--idle-sleep", 0)))
    obey = obeying(process)
    assert obey("open") + obey("get first") == ["ok"] * 2
    node.kill()
    node.start()
    obey("get second")
    assert obey("get third") + obey("close") == ["ok"] * 2
    wait_until(lambda: '"close' in calls.read_text(), "strace's output")
    polling = calls.read_text().split('"get first')[1].split('"close')[0].splitlines()[1:]
    names = {line.split("(")[0] for line in polling if not line.startswith(("read(0", "write(1"))}
    # af_packet sends so. A host without a usable vDSO also shows its clock.
    assert names - {"clock_gettime"} == {"sendto"}
    for line in "< get", "lost a connection|is down", "'.*frames' is complete":
        wait_until(lambda: re.search(line, process.stderr), line)


def test_threads_are_named_and_take_only_their_own_faults(client, node, cleanup):
    process = cleanup.enter_context(client.start("dts-operated", *PATIENT, "--servers", node.name))
    assert obeying(process)("open") == ["ok"]

    def masks():
        found = (re.search(r"Name:\s+(\S+).*SigBlk:\s+(\w+)", path.read_text(), re.DOTALL)
                 for path in process.proc.glob("task/*/status"))
        return {match[1]: int(match[2], 16) for match in found if match[1].startswith("arc-")}

    wait_until(lambda: masks().keys() >= {"arc-control", "arc-log"}, "the threads' names")
    assert {(mask >> SIGTERM - 1 & 1, mask >> SIGSEGV - 1 & 1)
            for mask in masks().values()} == {(1, 0)}


def test_the_socket_driver_refuses_to_capture(socket_client, node, tmp_path, operate):
    _, answer = operate(socket_client, "--servers", node.name)("open", f"start {tmp_path}/file")
    assert answer.startswith("unsupported packet capture is for the DPDK driver")
    assert not list(tmp_path.iterdir())
