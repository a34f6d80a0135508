"""The arcline command: its arguments, output and exit statuses; and the basic example."""

import base64
import json
import re
import shlex

import pytest

from dts.framework import ROOT, Client

COMMANDS = [
    *"get gets mget mgets set add replace append prepend cas delete incr decr touch".split(),
    *(f"lop {verb}" for verb in "create insert delete get".split()),
    *(f"sop {verb}" for verb in "create insert delete exist get".split()),
    *(f"mop {verb}" for verb in "create insert upsert update delete get".split()),
    *(f"bop {verb}" for verb in "create insert upsert update delete get count incr decr position "
                                "gbp pwg mget smget".split()),
    *"getattr setattr version stats flush_all flush_prefix".split(), "scan key", "scan prefix",
    "batch", "locate", "nodes", "region list", "region put", "region delete", "doctor",
]


@pytest.fixture
def plain(topology):
    """arcline with no arguments added."""
    return lambda *args, **options: Client(topology).run("arcline", *args, **options)


@pytest.fixture
def cluster(node):
    return ["--servers", node.name, "--timeout", "30s"]


def command_line(client, *args):
    return shlex.join(map(str, client.argv("arcline", *args)))


def test_help_and_version(plain):
    overview = plain("--help").check().text
    assert plain("-h").check().text == plain("help").check().text == overview
    assert re.findall(r"^  (?!arcline)([a-z_]+(?: [a-z]+)?)\s", overview, re.MULTILINE) == COMMANDS
    assert re.search(r"--timeout DURATION[^-]*Default:\s+700ms", overview)
    assert max(map(len, overview.splitlines())) <= 100
    for command in COMMANDS:
        assert plain(*command.split(), "--help").check().text.startswith(
            f"Usage: arcline [OPTION...] {command}")
    assert "bop smget RANGE KEY..." in plain("bop", "--help").check().text
    assert "--sticky" in plain("help", "set").check().text
    assert re.fullmatch(r"arcline \d+\.\d+\.\d+\n", plain("--version").check().text)


BAD_USAGE = {
    "": "no command",
    "fetch k": "unknown command 'fetch'",
    "docter": "did you mean 'doctor'?",
    "bop smgt": "did you mean 'bop smget'?",
    "get k --timeuot 1s": "did you mean '--timeout'?",
    "set k v --tll=5": "did you mean '--ttl'?",
    "--stiky set k v": "did you mean '--sticky'?",
    "get k --confg a.ini": "did you mean '--config'?",
    "get k --driver sockets": "did you mean 'socket'?",
    "lop create k --overflow head-trim": "did you mean 'head_trim'?",
    "scan key --type btree": "did you mean 'b+tree'?",
    "get": "KEY is missing",
    "set k": "VALUE is missing",
    "cas k v": "TOKEN is missing",
    "set k two words": "unexpected argument 'words'",
    "get k --colour": "unknown option '--colour'",
    "get k --ttl 5": "get does not take --ttl",
    "get k --timeout soon": "soon",
    "set k v --ttl": "--ttl needs a value",
    "set k v --sticky=no": "--sticky takes no value",
    "set k v --ttl 0": "--ttl must be",
    "set k v --ttl 500ms": "--ttl must be",
    "set k v --ttl 213503982334602d": "--ttl must be",
    "set k v --ttl 5 --sticky": "--ttl and --sticky exclude each other",
    "set k v --expire-at 2147483648": "--expire-at must be",
    "set k v --flags 4294967296": "--flags must be",
    "set k v --flags=": "--flags must be",
    "incr k -1": "DELTA must be",
    "incr k 18446744073709551616": "DELTA must be",
    "cas k v 0x10": "TOKEN must be",
    "touch k": "touch needs",
}


@pytest.mark.parametrize("line", BAD_USAGE)
def test_bad_usage_names_its_cause(plain, topology, line):
    result = plain("--servers", topology.server().address, *line.split()).check(2)
    assert result.stdout == b""
    assert BAD_USAGE[line] in result.stderr


def test_a_cluster_must_be_named(plain):
    assert "servers" in plain("get", "k").check(2).stderr


def test_options_stand_anywhere_before_the_double_dash(plain, cluster, node):
    plain("--flags", 1, "set", *cluster, "a", "--ttl=1h", "-h").check()
    plain(*cluster, "set", "--", "--timeout", "--help").check()
    assert node.ask(b"get a") == b"VALUE a 1 2"
    assert (node.get("a"), node.get("--timeout")) == (b"-h", b"--help")


def test_options_for_many_workers_do_no_harm(client, cluster, node):
    node.set("k", b"v")
    result = client.run("arcline", *cluster, "--workers", 4, "--sharding", "owner", "get", "k")
    assert result.check().stdout == b"v"


def test_several_keys_print_one_line_each(plain, cluster, node):
    node.set("a", b"tab\there\\\r\n\0")
    node.set("b", b"")
    result = plain(*cluster, "get", "b", "absent", "a", "b").check(1)
    assert result.stdout == b"b\t\na\ttab\\there\\\\\\r\\n\\x00\nb\t\n"
    assert "absent" in result.stderr


def test_json_keeps_every_byte(plain, cluster, node):
    binary = {f"k{size}": bytes(range(256 - size, 256)) for size in (1, 2, 3, 256)}
    for key, value in {**binary, "text": '"한\0\n'.encode()}.items():
        node.set(key, value)
    lines = plain(*cluster, "--json", "get", *binary, "text", b"\xff").check(1).stdout.splitlines()
    *encoded, text, miss = map(json.loads, lines)
    assert [reply["value_base64"].encode() for reply in encoded] == [
        base64.b64encode(value) for value in binary.values()]
    assert text == {"key": "text", "status": "ok", "node": node.name, "flags": 0,
                    "value": '"한\0\n'}
    assert miss == {"key_base64": "/w==", "status": "not_found", "node": node.name}


def test_a_terminal_gets_a_newline(socket_client, topology, cluster, node):
    node.set("k", b"v")
    line = command_line(socket_client, *cluster, "get", "k")
    on_a_terminal = "import pty, sys; pty.spawn(['sh', '-c', sys.argv[1]])"
    assert topology.client.run("/usr/bin/python3", "-c", on_a_terminal, line).stdout == b"v\r\n"


@pytest.mark.parametrize("size", [1, 500_000])
@pytest.mark.parametrize("redirection, cause", [(">/dev/full", "No space"), (">&-", "Bad file")])
def test_a_failed_write_is_an_error(client, topology, cluster, node, size, redirection, cause):
    node.set("k", bytes(size))
    line = command_line(client, *cluster, "get", "k")
    result = topology.client.run("sh", "-c", f"{line} {redirection}").check(3)
    assert f"cannot write to stdout: {cause}" in result.stderr


@pytest.mark.parametrize("redirection", ["</", "<&-"])
def test_unreadable_stdin_stores_nothing(socket_client, topology, cluster, node, redirection):
    line = command_line(socket_client, *cluster, "set", "k", "-")
    result = topology.client.run("sh", "-c", f"{line} {redirection}").check(2)
    assert "cannot read stdin" in result.stderr
    assert node.get("k") is None


@pytest.mark.usefixtures("network")  # On a real port, the EAL may have something to say.
def test_success_is_silent(client, cluster):
    result = client.run("arcline", *cluster, "set", "k", "v").check()
    assert (result.stdout, result.stderr) == (b"", "")


def test_the_log_goes_to_stderr(client, cluster, node):
    node.set("k", b"v")
    result = client.run("arcline", *cluster, "--log-level", "debug", "get", "k").check()
    assert result.stdout == b"v"
    assert "arcline: info: " in result.stderr


def test_a_dead_node_is_named_with_the_cause(client, cluster, node):
    node.kill()
    message = client.run("arcline", *cluster, "get", "k").check(3).stderr
    assert re.search(f"k on {node.name}: the node is down: .*refused", message)


def test_nodes_lists_each_state(client, start_node):
    up, down = sorted((start_node(), start_node()), key=lambda node: node.name)
    version = up.ask(b"version").split()[1].decode()
    down.kill()
    arguments = ["arcline", "--servers", f"{down.name},{up.name}", "--connect-timeout", "30s"]
    first, second = client.run(*arguments, "nodes").check().text.splitlines()
    assert first == f"{up.name}\tup\t{version}"
    assert re.fullmatch(f"{down.name}\tdown\t.*refused.*", second)
    lines = client.run(*arguments, "nodes", "--json").check().text.splitlines()
    assert json.loads(lines[0]) == {"node": up.name, "state": "up", "version": version}


def test_nodes_ends_when_a_node_never_answers(client, start_peer):
    peer = start_peer(version=None)
    result = client.run("arcline", "--servers", peer.name, "--connect-timeout", "200ms",
                        "--reconnect-delay", "1ms", "nodes")
    assert result.check().text.startswith(f"{peer.name}\tdown\t")


@pytest.mark.parametrize("name", ["three", "twenty-five", "collision"])
def test_locate_agrees_with_the_java_client(plain, name):
    header, _, rows = (ROOT / f"tests/data/ring/{name}.tsv").read_bytes().partition(b"\n")
    keys = b"".join(row.partition(b"\t")[0] + b"\n" for row in rows.splitlines())
    assert keys
    assert plain("--servers", header.split()[2], "locate", stdin=keys).check().stdout == rows


def test_locate_starts_no_port_and_connects_to_no_node(plain, start_peer):
    peer = start_peer()
    result = plain("--servers", peer.name, "--driver", "dpdk", "--iface", "absent0", "--ip",
                   "10.77.0.99/24", "locate", "--json", stdin=b"k\n")
    assert result.check().json() == {"key": "k", "node": peer.name}
    assert peer.connections == []


def test_locate_reads_files_from_any_editor(plain, topology):
    def locate(keys):
        return plain("--servers", topology.server().address, "locate", stdin=keys)

    clean = locate(b"a\nb\n").check().text
    assert clean == "".join(f"{key}\t{topology.server().address}:11211\n" for key in "ab")
    assert locate(b"\xef\xbb\xbfa\r\nb").check().text == clean
    assert locate(b"").check().text == ""
    assert "UTF-16" in locate("a\nb\n".encode("utf-16")).check(2).stderr

    result = locate(b"a\n\nx y\nnul\0\n" + b"k" * 5000 + b"\nb\n").check(2)
    assert result.text == clean
    assert re.findall(r"line (\d): the key (is empty|holds|is too long)", result.stderr) == [
        ("2", "is empty"), ("3", "holds"), ("4", "holds"), ("5", "is too long")]


def test_the_basic_example(client, cluster, node):
    assert client.run("example-basic", *cluster).check().text == f"hello, from {node.name}\n"
    assert node.get("greeting") == b"hello"
    node.kill()
    assert "down" in client.run("example-basic", *cluster).check(3).stderr
