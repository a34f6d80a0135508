"""Live regions against a real ZooKeeper: a running worker, and `arcline region`."""

import json
import signal

import pytest
from kazoo.security import make_acl

from dts.framework import Client, wait_until
from dts.helpers.discovery_probe import Output

ROOT_PATH = "/arcus_apps/cache_target_list"


def setting(seconds=60, target="t", **members):
    return json.dumps({"target": target, "prefix": "P", "expireTime": seconds,
                       "keyParams": ["id"], **members})


def on(seconds):
    return f"on {seconds} P:t,id=7"


class Worker(Output):
    """Drives tests/discovery/live_probe.c."""

    def history(self, target="t"):
        return [line.split(" ", 2)[2] for line in self.lines(f"region {target} ")]

    def wait(self, state, target="t"):
        wait_until(lambda: self.history(target)[-1:] == [state] or self._died(), state)
        return self


class Regions:
    def __init__(self, topology, service):
        self.client = Client(topology)
        self.service = service
        self.kazoo = service.kazoo
        self.parent = f"{ROOT_PATH}/{service.code}"

    def create(self, text, target="t", **options):
        return self.kazoo.create(f"{self.parent}/{target}-", text.encode(), sequence=True,
                                 makepath=True, **options)

    def children(self):
        return sorted(self.kazoo.get_children(self.parent))

    def run(self, *args, stdin=b""):
        return self.client.run("arcline", *self.service.arguments, "--startup-timeout", "30s",
                               "region", *args, stdin=stdin)


@pytest.fixture
def regions(topology, service):
    return Regions(topology, service)


@pytest.fixture
def start(socket_client, service, cleanup):
    def start(*args, client=socket_client):
        return cleanup.enter_context(Worker(client.start(
            "live-probe", *service.arguments, "--live-regions", "on", "--log-level", "info",
            "--startup-timeout", "60s", "--timeout", "30s", *args, "t", "t-1", "u")))

    return start


def test_changes_reach_a_busy_worker_and_leave_its_connection_alone(client, start, regions,
                                                                    service, node):
    service.register(node)
    regions.run("put", setting(1)).check()
    worker = start(client=client).wait(on(1))
    worker.wait_log("event node_up")
    regions.run("put", setting("2", enable=False)).check()
    worker.wait("off 2 P:t,id=7")
    regions.run("put", setting(3.0, keyAutoGeneration=True, keyDate="KEY_DATE_DAY")).check()
    worker.wait("on 3 P:t,id=7,page=2@20231114")
    assert regions.children() == ["t-0000000002"]
    regions.run("delete", "t").check()
    worker.wait("none")
    assert len(worker.history()) == 4
    assert worker.lines("event") == ["event node_up"]
    assert worker.lines("reply") == []
    worker.stop()


def test_settings_outlast_changes_of_the_ring(start, regions, service, node):
    worker = start().wait("none")
    regions.create(setting(1))
    worker.wait(on(1))
    service.register(node)
    worker.wait_log("event node_up")
    regions.create(setting(2))
    worker.wait(on(2))
    assert worker.history() == ["none", on(1), on(2)]
    assert worker.count("event ring_changed") == 1
    worker.stop()


def test_the_highest_sequence_wins(start, regions):
    for name, text in (("t-9", setting(9)), ("t-10", setting(10)), ("t", setting(1)),
                       ("t-1-11", setting(11, "t-1")), ("t-12x", setting(12))):
        regions.kazoo.create(f"{regions.parent}/{name}", text.encode(), makepath=True)
    worker = start().wait(on(10)).wait("on 11 P:t-1,id=7", "t-1")
    worker.wait_log("ignoring t-12x: its name is not TARGET-SEQUENCE")
    regions.kazoo.set(f"{regions.parent}/t-10", setting(20, recachingType="SUS").encode())
    worker.wait(on(20))
    regions.kazoo.delete(f"{regions.parent}/t-10")
    worker.wait(on(9))
    regions.kazoo.delete(regions.parent, recursive=True)
    worker.wait("none", "t-1")
    assert worker.history() == [on(10), on(20), on(9), "none"]
    worker.stop()


def test_a_bad_setting_is_logged_and_the_last_good_one_stays(start, regions):
    regions.create(setting(1))
    good = regions.create(setting(2))
    worker = start().wait(on(2))
    regions.kazoo.set(good, b'{"target": ')
    worker.wait_log("warning live-regions: ignoring t-0000000001: bad JSON at line 1")
    regions.create(setting(3, "other"))
    regions.create("")
    regions.create(setting(4), acl=[make_acl("world", "anyone", admin=True)])
    regions.create(setting(5, "u"), "u")
    worker.wait("on 5 P:u,id=7", "u")
    for cause in ("is another, 'other'", "the setting is empty", "ACL forbids"):
        assert worker.count(cause) > 0
    assert worker.history() == [on(2)]
    start().wait(on(1)).stop()

    regions.run("put", setting(6)).check()
    assert worker.wait(on(6)).history() == [on(2), on(6)]
    assert regions.children() == ["t-0000000006", "u-0000000005"]
    worker.stop()


def test_a_target_never_lacks_a_setting_while_it_is_replaced(start, regions):
    old = regions.create(setting(0))
    worker = start()
    seconds = 0
    while len(worker.history()) < 3 and seconds < 2000 or seconds < 100:
        seconds += 1
        new = regions.create(setting(seconds))
        regions.kazoo.delete(old)
        old = new
    seen = [int(state.split()[1]) for state in worker.wait(on(seconds)).history()]
    assert seen == sorted(seen)
    worker.stop()


def test_the_watch_recovers_from_an_expired_session(start, regions, service, zookeeper):
    regions.create(setting(1))
    worker = start("--zk-session-timeout", "1s").wait(on(1))
    worker.process.signal(signal.SIGSTOP)
    wait_until(lambda: f"/{service.code}" not in zookeeper.members[0].ask("wchp"),
               "both sessions to expire")
    regions.create(setting(2))
    worker.process.signal(signal.SIGCONT)
    worker.wait(on(2)).wait_log("opening another", times=2)
    regions.create(setting(3))
    assert worker.wait(on(3)).history() == [on(1), on(2), on(3)]
    worker.stop()


def test_a_forbidden_parent_is_reported_and_tried_again(start, regions):
    regions.create(setting(1))
    regions.kazoo.set_acls(regions.parent, [make_acl("world", "anyone", admin=True)])
    worker = start().wait("none")
    worker.wait_log(f"starting without live regions: cannot read {regions.parent}")
    assert f"cannot read {regions.parent}" in regions.run("list").check(3).stderr
    regions.kazoo.set_acls(regions.parent, [make_acl("world", "anyone", all=True)])
    worker.wait(on(1)).stop()


def test_the_path_is_an_option_and_the_watch_can_be_off(start, regions):
    path = ("--live-regions-path", "/some/other place")
    regions.create(setting(1))
    regions.run("put", setting(2), *path).check()
    start(*path).wait(on(2)).stop()
    start("--live-regions", "off").wait("none").stop()


def test_list_shows_every_znode_and_what_can_be_put_back(regions):
    assert regions.run("list").check().text == ""
    regions.create(setting(1))
    regions.create(setting(2))
    regions.create("\x1b[2J")
    korean = {"target": "게시판", "enable": False, "keyParams": ['a"\\\t\x9b']}
    text = "\ufeff" + json.dumps(korean, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    regions.run("put", "-", stdin=text.encode()).check()

    listing = regions.run("list").check().text
    rows = [line.split("\t") for line in listing.splitlines()]
    assert [row[:2] for row in rows] == [
        ["t-0000000002", "invalid"], ["t-0000000001", "enabled"], ["t-0000000000", "superseded"],
        ["게시판-0000000003", "disabled"]]
    assert "bad JSON" in rows[0][2] and "\x1b" not in listing and "\x9b" not in listing
    regions.run("put", rows[3][2]).check()
    assert json.loads(regions.run("list", "--json").check().text.splitlines()[3]) == {
        "znode": "게시판-0000000004", "state": "disabled", "setting": korean}

    regions.run("delete", "t").check()
    assert "has no setting" in regions.run("delete", "t").check(1).stderr
    assert regions.children() == ["게시판-0000000004"]


@pytest.mark.parametrize("text, cause", [
    ("", "is empty"),
    ('{"target": "t",\n}', "line 2"),
    (f"[{setting()}]", "one JSON object"),
    (setting() + setting(), "end of file expected"),
    ('{"target": "t", "enable": false, "enable": true}', "duplicate"),
    (setting().encode("utf-16"), "UTF-16"),
    ('{"target": "é"}'.encode("latin-1"), "UTF-8"),
    (" " * 65536 + setting(), "over 65536 bytes"),
    (setting(enabled=False), '"enabled" is not one of'),
    (setting(enable="false"), '"enable" is true or false'),
    (setting(target=None), '"target" is required'),
    (setting(target="../x"), "'/'"),
    (setting(target="t" * 256), "not 256"),
    (setting(prefix="a\r\nflush_all"), '"prefix"'),
    (setting(prefix="-a"), '"prefix"'),
    (setting(None), '"expireTime" is required'),
    *((setting(seconds), "whole number of seconds") for seconds in (-1, 1.5, "1m", 2**32 + 1)),
    (setting(keyParams="id"), "array of names"),
    (setting(keyParams=["id", 1]), "item 2"),
    (setting(keyParams=None, keyAutoGeneration=False), '"keyParams" is required'),
    (setting(keyDate="DAY"), "KEY_DATE_NONE"),
], ids=lambda value: ascii(value)[-30:])
def test_put_refuses_a_bad_setting_and_names_the_cause(regions, text, cause):
    stdin = text.encode() if isinstance(text, str) else text
    assert cause in regions.run("put", "-", stdin=stdin).check(2).stderr
    assert not regions.kazoo.exists(regions.parent)


def test_a_command_that_cannot_work_says_why_and_stores_nothing(regions, topology):
    def put(status, *args):
        return regions.run("put", setting(), *args).check(status).stderr

    nobody = f"{topology.zookeeper_host().address}:{topology.unused_tcp_port()}"
    assert "unknown service code 'tpyo'" in put(3, "--service", "tpyo")
    assert "cannot reach ZooKeeper" in put(3, "--zk", nobody, "--startup-timeout", "200ms")
    assert "set zk and service" in put(2, "--zk", "")
    assert "live-regions-path" in put(2, "--live-regions-path", "/a/../b")
    assert "read-only" in put(2, "--read-only", "on")
    assert not regions.kazoo.exists(regions.parent)
    assert not regions.kazoo.exists(f"{ROOT_PATH}/tpyo")
