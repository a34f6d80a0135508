"""One configuration file, through each program."""

import pytest

from dts.framework import Client


@pytest.fixture
def ini(network, tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "arcline.ini"
        path.write_bytes(text.encode(encoding))
        return path
    return write


@pytest.fixture
def run(network):
    return Client(network).run


def test_one_file_from_windows_serves_every_program(network, run, ini, node, service):
    service.register(node)
    port = network.port()
    path = ini(f"""
        [Client]
        zk = {service.arguments[1]}
        service = "{service.code}"
        iface = {port.iface}
        ip =\u00a0{port.ip}
        timeout = 30s   ; a busy machine

        [region profiles]
        prefix = person

        [app profiles]
        key = 1906

        [perf]
        requests = 40
        ratio = 1:0
        key-prefix = load-
        key-maximum = 1
        json = yes
        """.replace("\n", "\r\n"), "utf-16")
    run("arcline", "set", "k", "v", "--config", path).check()
    assert node.get("k") == b"v"
    assert run("example-basic", "--config", path).check().text == f"hello, from {node.name}\n"
    assert "loading 1906" in run("example-get-or-load", f"--config={path}").check().text
    assert node.get("person:1906") is not None
    before = node.stats()["cmd_set"]
    assert run("arcline-perf", "--requests", 7, "--config", path).check().json()["errors"] == 0
    assert node.stats()["cmd_set"] - before == 7
    assert node.get("load-1") is not None


def test_a_flag_names_another_cluster(run, ini, node):
    path = ini("zk = 10.77.0.199\nservice = absent\n")
    assert run("arcline", "--servers", node.name, "--config", path, "locate", "k").check().text == (
        f"k\t{node.name}\n")


@pytest.mark.parametrize("text, flags, size", [
    ("data-size = 9", ["--preset", "arcus-set"], 50),
    ("preset = arcus-set", ["--data-size", 9], 9),
    ("data-size = 9\npreset = arcus-set", [], 9),
])
def test_a_preset_ranks_as_what_gave_it(run, ini, node, text, flags, size):
    run("arcline-perf", "--config", ini(f"[perf]\n{text}"), *flags, "--servers", node.name,
        "--timeout", "30s", "--requests", 1, "--key-maximum", 1).check()
    assert len(node.get("memtier-1")) == size


@pytest.mark.parametrize("separator", [",", " ", " , ", " \\\n  "])
def test_lists_take_commas_or_spaces(run, ini, zookeeper, service, node, separator):
    service.register(node)
    hosts = separator.join(["10.77.0.101:1", "10.77.0.102:1"])
    members = separator.join([zookeeper.address] * 2)
    path = ini(f"zk = {members}\nservice = {service.code}\ndns-servers = {hosts}\n"
               f"standby = servers={hosts}; zk={members}\n")
    assert run("arcline", "--config", path, "locate", "k").check().text == f"k\t{node.name}\n"
    owners = run("arcline", "--config", ini(f"servers = {hosts}"), "locate", *range(50)).check()
    assert set(owners.text.split()[1::2]) == {"10.77.0.101:1", "10.77.0.102:1"}


@pytest.mark.parametrize("program", ["arcline", "arcline-perf", "example-basic",
                                     "example-get-or-load", "example-recent-history",
                                     "example-shared-port"])
def test_every_program_names_a_mistake(run, ini, program):
    path = ini("[client]\n\n[regoin a]\n")
    result = run(program, "--config", path).check(2)
    assert f"{path}:3: unknown section [regoin a]; did you mean [region NAME]?" in result.stderr
    assert "did you mean '--servers'?" in run(program, "--sevrers", "a").check(2).stderr


def test_a_program_checks_its_own_section(run, ini, node):
    path = ini(f"servers = {node.name}\n[perf]\npiepline = 4\n[region profils]\n")
    run("arcline", "--config", path, "locate", "k").check()
    assert f"{path}:3: unknown option 'piepline' in [perf]; did you mean 'pipeline'?" in run(
        "arcline-perf", "--config", path).check(2).stderr
    assert f"{path}:4: section [region profils]: did you mean [region profiles]?" in run(
        "example-get-or-load", "--config", path).check(2).stderr


@pytest.mark.parametrize("text, cause", [
    ("servers = 10.77.0.100;10.77.0.101", "servers: "),
    ("ip = 10.77.0.10\niface = dpdk0\nservers = 10.77.0.100", "option 'ip' needs"),
])
def test_a_value_refused_on_opening_names_its_line(run, ini, text, cause):
    path = ini(f"[client]\n{text}")
    assert f"{path}:2: {cause}" in run("arcline", "--config", path, "get", "k").check(2).stderr
    assert f"{path}:2: {cause}" in run("arcline", "--config", path, "doctor").check(2).text
