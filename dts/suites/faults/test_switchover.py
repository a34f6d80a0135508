"""Replication groups. The open Arcus server cannot replicate, so the members are scripted."""

import pytest

from dts.helpers.failure_programs import Console


class Member:
    """Serves get, incr and list inserts from its group's data, and refuses writes as a replica."""

    def __init__(self, data):
        self.data = data
        self.writes_left = 0
        self.refusal = b"REPL_SLAVE"
        self.applied = 0
        self.reads = 0

    def _write(self, change):
        if self.writes_left == 0:
            return None
        self.writes_left -= 1
        self.applied += 1
        self.data.append(change)
        return True

    def _pipe(self, connection, words):
        elements = []
        while True:
            elements.append(connection.read(int(words[4]) + 2)[:-2])
            if words[-1] != b"pipe":
                break
            words = connection.command().split()
        lines = []
        for element in elements:
            lines.append(b"STORED" if self._write(element) else self.refusal)
            if lines[-1] != b"STORED":
                break
        if len(elements) == 1:
            return lines
        end = b"END" if lines[-1] == b"STORED" else b"PIPE_ERROR bad error"
        return [b"RESPONSE %d" % len(lines), *lines, end]

    def __call__(self, connection):
        while True:
            words = connection.command().split()
            count = b"%d" % len(self.data)
            if words[0] == b"lop":
                lines = self._pipe(connection, words)
            elif words[0] == b"incr":
                lines = [b"%d" % len(self.data) if self._write(b"+") else self.refusal]
            else:
                assert words[0] == b"get", words
                self.reads += 1
                lines = [line for key in words[1:]
                         for line in (b"VALUE %b 0 %d" % (key, len(count)), count)] + [b"END"]
            connection.send(b"".join(line + b"\r\n" for line in lines))


class Group:
    def __init__(self, zookeeper, code, members):
        self.kazoo, self.members = zookeeper.kazoo, members
        self.path = f"/arcus_repl/cache_list/{code}"
        self.arguments = ["--zk", zookeeper.address, "--service", code, "--timeout", "30s",
                          "--startup-timeout", "60s", "--connect-timeout", "30s"]
        self.kazoo.ensure_path(self.path)
        self.elect(members[0])

    def elect(self, master):
        change = self.kazoo.transaction()
        for child in self.kazoo.get_children(self.path):
            change.delete(f"{self.path}/{child}")
        for member in self.members:
            change.create(f"{self.path}/g0^{'M' if member is master else 'S'}^{member.name}-host")
        assert not any(isinstance(result, Exception) for result in change.commit())


@pytest.fixture
def group_of(topology, zookeeper, start_peer):
    def start(size):
        data = []
        members = [Member(data) for _ in range(size)]
        for i, member in enumerate(members):
            member.name = start_peer(member, topology.server(i), version=b"1.15.0-E").name
        members[0].writes_left = 1000
        return Group(zookeeper, f"group{topology.unused_tcp_port()}", members)

    return start


@pytest.mark.parametrize("read_from, reads", [
    ("master", [6, 0, 0]), ("replica", [0, 3, 3]), ("any", [2, 2, 2])])
def test_members_take_turns_at_reads_and_the_master_writes(dpdk_client, group_of, read_from, reads):
    group = group_of(3)
    with Console(dpdk_client, *group.arguments, "--read-from", read_from) as client:
        assert client.connected().ask("incr k") == ["ok"]
        assert [client.ask("get k") for _ in range(6)] == [["1"]] * 6
    assert [member.reads for member in group.members] == reads
    assert [member.applied for member in group.members] == [1, 0, 0]


@pytest.mark.parametrize("word, size", [("SWITCHOVER", 2), ("REPL_SLAVE", 2), ("SWITCHOVER", 3)])
def test_only_refused_writes_follow_the_new_master(dpdk_client, group_of, word, size):
    group = group_of(size)
    old, new = group.members[0], group.members[-1]
    old.writes_left, new.writes_left = 2, 1000
    old.refusal = (word if size == 2 else f"{word} {new.name}").encode()
    with Console(dpdk_client, *group.arguments) as client:
        assert client.connected().ask(*["incr k"] * 5, "get k") == ["ok"] * 5 + ["5"]
        client.expect("switchover", node=old.name, detail=new.name)
        assert client.ask("incr k") == ["ok"]
        changes = len(client.records("ring_changed"))
        group.elect(new)
        client.expect("ring_changed", changes + 1)
        assert client.ask("incr k", "get k") == ["ok", "7"]
    assert (old.applied, new.applied) == (2, 5)


@pytest.mark.parametrize("applied", [0, 2, 4])
def test_a_pipe_goes_on_from_the_refused_element(dpdk_client, group_of, applied):
    group = group_of(2)
    old, new = group.members
    old.writes_left, old.refusal, new.writes_left = applied, b"SWITCHOVER", 1000
    with Console(dpdk_client, *group.arguments) as client:
        assert client.connected().ask("push k a b c d e", "get k") == ["ok"] * 5 + ["5"]
    assert (b"".join(new.data), old.applied) == (b"abcde", applied)


@pytest.mark.parametrize("size", [2, 3], ids=["both-refuse", "no-successor-named"])
def test_a_write_that_no_member_takes_is_known_not_to_be_applied(dpdk_client, group_of, size):
    group = group_of(size)
    group.members[0].writes_left = 0
    with Console(dpdk_client, *group.arguments) as client:
        assert client.connected().ask("incr k", "get k") == ["not_master", "0"]
