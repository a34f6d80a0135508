"""Starting, watching and stopping arcline-gateway."""

import contextlib
import http.client
import signal
import socket
import stat
import time

import pytest
from prometheus_client.parser import text_string_to_metric_families

from dts.framework import ROOT, Client, wait_until
from dts.helpers.text_protocol import END, PATIENT, Session, hit, store


@pytest.fixture
def run(topology):
    return lambda *args: Client(topology).run("arcline-gateway", *args)


def test_help_and_the_manual_name_every_option(run):
    text = run("--help").check().text
    own = text[text.index("--listen ", text.index("Gateway options")):text.index("--config")]
    names = [line.split()[0] for line in own.splitlines() if line.lstrip().startswith("--")]
    manual = (ROOT / "docs/program-reference.md").read_text()
    assert len(names) > 15 and [name for name in names if f"`{name[2:]}" not in manual] == []
    assert "--servers" in text
    assert run("--version").check().text.startswith("arcline-gateway 0.")


def test_bad_usage_names_its_cause(run, node):
    for arguments, cause in [
            (["--listn", "1"], "--listen"), (["stray"], "stray"), (["--listen", "65536"], "65535"),
            (["--listen", "::1:5"], "[IPV6]:PORT"), (["--listen", "unix:" + "p" * 108], "107"),
            (["--socket-mode", "8"], "octal"), (["--cpus", "0,0"], "each of 1 workers"),
            (["--max-clients", "0"], "max-clients"), (["--front-bytes", "1M"], "--front-cache on"),
            (["--front-cache", "on", "--front-lifetime", "soon"], "front-lifetime")]:
        result = run("--servers", node.name, "--listen", 0, *arguments)
        assert cause in result.check(2).stderr and result.stdout == b""
    assert "servers" in run("--listen", 0).check(2).stderr


def test_a_port_alone_is_on_loopback(topology, run, start_gateway, node):
    gateway = start_gateway("--servers", node.name, "--metrics", 0, listen="0")
    assert gateway.address[0] == "127.0.0.1"
    assert gateway.announced("serving /metrics on").startswith("127.0.0.1:")
    assert "in use" in run("--servers", node.name, "--listen", gateway.name).check(3).stderr
    Client(topology).run("arcline", "--servers", gateway.name, *PATIENT, "set", "k", "v").check()
    assert node.get("k") == b"v"


def test_options_come_from_the_file(run, start_gateway, node, tmp_path):
    file = tmp_path / "arcline.conf"
    file.write_text(f"[client]\nservers = {node.name}\n[gateway]\nmax-item-size = 2KiB\n"
                    "max-clients = 7\n")
    settings = start_gateway("--config", file, "--max-clients", 9).exchange(b"stats settings\r\n")
    assert b"item_size_max 2048\r\n" in settings and b"maxconns 9\r\n" in settings
    file.write_text("[gateway]\nmax-clents = 7\n")
    assert "max-clients" in run("--config", file).check(2).stderr
    file.write_text(f"[client]\nservers = {node.name}\n[gateway]\ninvalidation = remove\n")
    assert "--front-cache on" in run("--config", file, "--listen", 0).check(2).stderr
    start_gateway("--config", file, "--front-cache", "off").stop().check()
    file.write_text("[region gateway]\nfront-lifetime = 1s\n")
    assert "in [gateway]" in run("--config", file).check(2).stderr


def test_only_a_stale_unix_socket_is_removed(run, start_gateway, node, tmp_path):
    path = tmp_path / "socket"
    arguments = ("--servers", node.name, "--listen", f"unix:{path}")
    path.write_text("precious")
    assert "not a socket" in run(*arguments).check(3).stderr
    assert path.read_text() == "precious"
    path.unlink()

    first = start_gateway("--servers", node.name, listen=f"unix:{path}")
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert "another process is listening" in run(*arguments).check(3).stderr
    assert first.exchange(b"verbosity 0\r\n") == b"OK\r\n"
    first.process.kill()

    second = start_gateway("--servers", node.name, "--socket-mode", 660, listen=f"unix:{path}")
    assert stat.S_IMODE(path.stat().st_mode) == 0o660
    path.unlink()
    third = start_gateway("--servers", node.name, listen=f"unix:{path}")
    second.stop().check()
    assert third.exchange(b"verbosity 0\r\n") == b"OK\r\n"
    third.stop().check()
    assert not path.exists()


def is_refusing(gateway):
    with contextlib.suppress(ConnectionError), gateway.connect():
        return False
    return True


def test_sigterm_answers_what_has_arrived(start_gateway, node):
    gateway = start_gateway("--servers", node.name, *PATIENT, "--workers", 2, "--sharding", "owner",
                            "--stop-timeout", "1min")
    node.set("k", b"v")
    with (Session(gateway.connect()) as idle, Session(gateway.connect()) as busy,
          Session(gateway.connect()) as writer):
        with node.paused():
            busy.send(b"get k\r\n" * 1000)
            writer.send(b"set w 0 0 4\r\nha")
            wait_until(lambda: gateway.stats()["bytes_read"] > 7015, "the commands")
            gateway.process.signal(signal.SIGTERM)
            wait_until(lambda: is_refusing(gateway), "the listener to close")
            assert idle.replies.read() == b""
        assert busy.replies.read() == (hit(b"k", b"v") + END) * 1000
        writer.send(b"lf\r\nget k\r\n")
        assert writer.replies.read() == b"STORED\r\n"
    gateway.process.wait().check()
    assert node.get("w") == b"half"


def test_sigterm_waits_for_replies_that_a_slow_reader_has_left_in_the_socket(start_gateway, node):
    gateway = start_gateway("--servers", node.name, *PATIENT, "--stop-timeout", "1min")
    value = bytes(20000)
    node.set("k", value)
    replies = (hit(b"k", value) + END) * 15
    with Session(gateway.connect()) as slow:
        slow.send(b"get k\r\n" * 15)
        wait_until(lambda: gateway.stats()["get_hits"] == 15, "the replies")
        gateway.process.signal(signal.SIGTERM)
        time.sleep(2.3)  # Longer than it lingers over a client that has its replies.
        # A closed socket would answer this with a reset.
        slow.expect(b"get k\r\n", replies)
        assert slow.replies.read() == b""
    gateway.process.wait().check()


@pytest.mark.parametrize("patience, signals", [("100ms", 1), ("1h", 2)])
def test_a_stuck_client_cannot_keep_it_running(start_gateway, node, patience, signals):
    gateway = start_gateway("--servers", node.name, "--stop-timeout", patience)
    with Session(gateway.connect()) as stuck:
        stuck.expect(b"verbosity 0\r\nset k 0 0 5\r\n", b"OK\r\n")
        for _ in range(signals):
            gateway.process.signal(signal.SIGINT)
            wait_until(lambda: is_refusing(gateway), "the listener to close")
        gateway.process.wait().check()


def test_the_librarys_log_goes_to_stderr(topology, start_gateway, node):
    absent = f"{node.host.address}:{topology.unused_tcp_port()}"
    gateway = start_gateway("--servers", f"{node.name},{absent}", "--startup-check", "on")
    assert absent in gateway.announced("warning:")
    assert gateway.process.stdout == b""


def fetch(address, method="GET", path="/metrics"):
    with contextlib.closing(http.client.HTTPConnection(address, timeout=60)) as connection:
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def samples_of(address):
    status, text = fetch(address)
    families = list(text_string_to_metric_families(text))
    assert status == 200 and len({family.name for family in families}) == len(families)
    assert all(family.type != "unknown" and family.documentation for family in families)
    return [sample for family in families for sample in family.samples]


def test_stats_and_metrics_agree_with_the_servers(topology, start_gateway, start_node, cleanup):
    nodes = [start_node(), start_node()]
    gateway = start_gateway("--servers", ",".join(node.name for node in nodes), *PATIENT,
                            "--workers", 2, "--metrics", f"{topology.client.address}:0")
    address = gateway.announced("serving /metrics on")
    host, port = address.split(":")
    for _ in range(20):
        cleanup.enter_context(socket.create_connection((host, port))).sendall(b"GET /met")
    gateway.exchange(b"".join(store(b"%d" % i, b"v") + b"get %d absent\r\n" % i for i in range(50)))
    gateway.exchange(b"bogus\r\n")
    stats, samples = gateway.stats(), samples_of(address)

    def total(name, **labels):
        return sum(sample.value for sample in samples
                   if sample.name == f"arcline_{name}" and labels.items() <= sample.labels.items())

    for name, count in {"cmd_set": 50, "cmd_get": 100, "get_hits": 50, "cmd_refused": 1}.items():
        assert stats[name] == total(f"gateway_{name}_total") == count
    assert stats["arcline:requests_accepted"] == total("requests_accepted_total") == 150
    for node in nodes:
        served = node.stats()["cmd_get"] + node.stats()["cmd_set"]
        assert total("node_keys_sent_total", node=node.name) == served
        assert sum(stats[f"node:{node.name}:{worker}:keys_sent"] for worker in (0, 1)) == served
        assert total("node_up", node=node.name) == 2
        assert (total("node_latency_seconds_bucket", node=node.name, le="+Inf") ==
                total("node_latency_seconds_count", node=node.name) ==
                total("node_commands_sent_total", node=node.name) > 0)
    assert stats["arcline:latency_count"] == total("latency_seconds_count")
    assert fetch(address, path="/metrics?x=1")[0] == 200
    assert fetch(address, "HEAD") == (200, "")
    assert (fetch(address, path="/")[0], fetch(address, "DELETE")[0]) == (404, 405)
    gateway.stop().check()
