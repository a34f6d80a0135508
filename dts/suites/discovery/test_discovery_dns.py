"""Names that move, rotate, hang and fail, against a stub name server."""

import select

import pytest

from dts.framework import wait_until
from dts.framework.peer import Peer


def test_a_node_that_moved_is_found_after_a_failure_and_not_before(start_probe, dns):
    dns.records = {"cache.test": ["127.0.0.2"], "slow.test": ["127.0.0.9"]}
    probe = start_probe("--servers", "cache.test,slow.test", *dns.arguments)
    probe.wait_view(["127.0.0.2:11211", "127.0.0.9:11211"])
    dns.records["cache.test"] = ["127.0.0.3"]
    dns.silent.add("slow.test")
    assert dns.asked.count("cache.test") == 1
    for _ in range(1000):
        probe.report_failure()
    probe.wait_view(["127.0.0.3:11211", "127.0.0.9:11211"])
    assert dns.asked.count("cache.test") < 20
    probe.stop()


def test_neither_a_rotated_nor_a_failed_answer_moves_a_node(start_probe, dns):
    dns.records = {"many.test": ["127.0.0.2", "127.0.0.3"], "gone.test": ["127.0.0.4"],
                   "last.test": ["127.0.0.5"]}
    probe = start_probe("--servers", ",".join(dns.records), *dns.arguments)
    probe.wait_view(f"127.0.0.{number}:11211" for number in (2, 4, 5))
    dns.records = {"many.test": ["127.0.0.7", "127.0.0.3", "127.0.0.2"], "last.test": ["127.0.0.6"]}
    probe.report_failure()
    wait_until(lambda: dns.asked.count("many.test") == 2, "a second look-up")
    probe.wait_view(f"127.0.0.{number}:11211" for number in (2, 4, 6))
    probe.stop()
    assert len(probe.views()) == 2


def test_a_lost_query_is_repeated_within_the_timeout(start_probe, dns):
    dns.records, dns.lose = {"cache.test": ["127.0.0.2"]}, 1
    probe = start_probe("--servers", "cache.test", *dns.arguments)
    probe.wait_view(["127.0.0.2:11211"])
    assert len(probe.views()) == 1
    probe.stop()


def test_each_kind_of_failure_is_named(start_probe, dns):
    dns.records, dns.silent = {"six.test": []}, {"hung.test"}
    probe = start_probe("--servers", "gone.test,hung.test,six.test", "--dns-timeout", "1s",
                        *dns.arguments)
    probe.wait_view(["gone.test:11211", "hung.test:11211", "six.test:11211"])
    for name, cause in [("gone", "Domain name not found"), ("hung", "no answer within dns-timeout"),
                        ("six", "it has no IPv4 address")]:
        assert probe.count(f"{name}.test, and will keep trying: {cause}") == 1
    probe.stop()


def test_members_that_fail_or_hang_do_not_hold_up_the_one_that_resolves(start_probe, dns,
                                                                        zookeeper, service):
    member = zookeeper.members[0]
    dns.records, dns.silent = {"zk-2.test": [member.host.address]}, {"zk-1.test"}
    probe = start_probe("--zk", f"zk-0.test,zk-1.test,zk-2.test:{member.port}", "--service",
                        service.code, "--dns-timeout", "600s", *dns.arguments)
    probe.wait_view([])
    probe.stop()


def test_a_member_that_moved_is_found_without_waiting_for_expiry(start_probe, network, dns,
                                                                 zookeeper, service):
    member, old_host = zookeeper.members[0], network.server()

    def relay(connection):
        with member.connect() as server:
            other = {connection.socket: server, server: connection.socket}
            while data := (ready := select.select(other, [], [])[0][0]).recv(1 << 16):
                other[ready].sendall(data)

    dns.records = {"zk.test": [old_host.address]}
    with Peer(old_host, member.port, relay):
        probe = start_probe("--zk", f"zk.test:{member.port}", "--service", service.code,
                            "--zk-session-timeout", "600s", *dns.arguments)
        probe.wait_view([])
        dns.records = {"zk.test": [member.host.address]}
    service.register("127.0.0.1:1")
    probe.wait_view(["127.0.0.1:1"])
    probe.stop()


@pytest.mark.parametrize("count", [2, 12])
def test_every_process_picks_the_same_of_a_names_addresses(socket_client, dns, count):
    addresses = [f"127.0.0.{number}" for number in range(9, 9 + count)]
    for turn in (0, 1, count - 1):
        dns.records = {"many.test": addresses[turn:] + addresses[:turn]}
        result = socket_client.run("arcline", "--servers", "many.test", *dns.arguments,
                                   "--dns-timeout", "30s", "--startup-timeout", "30s",
                                   "locate", "k").check()
        assert result.text == "k\t127.0.0.9:11211\n"
        assert result.stderr.count("many.test has several addresses, and only 127.0.0.9 is") == 1


def test_an_address_that_is_given_twice_is_one(socket_client, dns):
    dns.records = {"twice.test": ["127.0.0.2", "127.0.0.2"]}
    result = socket_client.run("arcline", "--servers", "twice.test", *dns.arguments, "locate", "k")
    assert (result.check().text, result.stderr) == ("k\t127.0.0.2:11211\n", "")
