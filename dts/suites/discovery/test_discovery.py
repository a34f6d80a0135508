"""Discovery by itself: names, ZooKeeper's lists, and ZooKeeper's faults."""

import contextlib
import itertools
import re
import signal
import socket
import time

import pytest
from kazoo.security import make_digest_acl

from dts.framework import ROOT, Service, ZooKeeper, sanitized_build, wait_until
from dts.framework.host import PATIENCE_S
from dts.helpers.discovery_probe import Names

# Discovery never connects to a node, so these need not exist.
A, B, C = (f"127.0.0.1:{port}" for port in (1001, 1002, 1003))
SHORT_SESSION = ("--zk-session-timeout", "1s")


@pytest.fixture
def silent_dns(network, names, tmp_path, cleanup):
    """Names that are not in the hosts file go to a server that never answers."""
    server = cleanup.enter_context(network.client.socket(kind=socket.SOCK_DGRAM))
    server.bind(("127.0.0.1", 53))
    Names(tmp_path, dns=True)


def test_names_are_resolved_and_repeats_folded(start_probe, names):
    names.set({"cache-0.my-svc.test": "127.0.0.5"})
    probe = start_probe("--servers",
                        "cache-0.my-svc.test,127.0.0.5:11211,cache-0.my-svc.test:11212")
    probe.wait_view(["127.0.0.5:11211", "127.0.0.5:11212"])
    assert len(probe.views()) == 1
    probe.stop()


def test_more_names_than_are_looked_up_at_once_make_one_view(start_probe, names):
    hosts = {f"cache-{number}.test": f"127.0.1.{number}" for number in range(1, 101)}
    names.set(hosts)
    probe = start_probe("--servers", ",".join(hosts), "--dns-timeout", "60s")
    probe.wait_view(f"{address}:11211" for address in hosts.values())
    assert len(probe.views()) == 1
    probe.stop()


def test_an_unresolvable_name_stands_for_itself_until_it_resolves(start_probe, names):
    names.set({"six.test": "::1"})
    probe = start_probe("--servers", f"{A},late.test,six.test")
    probe.wait_view([A, "late.test:11211", "six.test:11211"])
    names.set({"late.test": "127.0.0.6"})
    probe.wait_view([A, "127.0.0.6:11211", "six.test:11211"])
    assert probe.count("cannot resolve late.test") == 1
    assert probe.count("cannot resolve six.test") == 1
    probe.stop()


def test_a_hung_look_up_holds_up_neither_other_names_nor_stopping(start_probe, names, silent_dns):
    names.set({"quick.test": "127.0.0.7"})
    probe = start_probe("--servers", "hung.test,quick.test", "--dns-timeout", "500ms")
    probe.wait_view(["127.0.0.7:11211", "hung.test:11211"])
    assert probe.count("no answer within dns-timeout") == 1
    assert probe.stop() < 20


@pytest.mark.parametrize("cluster", ["--servers hung.test", "--zk hung.test --service s"])
def test_a_hung_look_up_does_not_outlast_the_startup_timeout(start_probe, silent_dns, cluster):
    probe = start_probe(*cluster.split(), "--startup-timeout", "200ms", "--dns-timeout", "60s")
    assert re.search("startup-timeout.*look-up.*has not finished", probe.failure())


def test_views_follow_the_list_and_only_when_it_differs(start_probe, service):
    probe = start_probe(*service.arguments)
    probe.wait_view([])
    service.register(f"{A}-one")
    probe.wait_view([A])
    service.register(f"{A}-restarted", "junk")
    probe.wait_log("skipping 'junk'")
    service.register(f"{B}-two")
    probe.wait_view([A, B])
    service.unregister(f"{A}-one", f"{A}-restarted")
    probe.wait_view([B])
    assert probe.views() == [[], [A], [A, B], [B]]
    probe.stop()


def test_idle_and_stuck_workers_delay_no_update_and_old_views_are_freed(start_probe, service):
    nodes = [f"127.0.1.{number}:11211" for number in range(1, 201)]
    service.register(*nodes)
    probe = start_probe(*service.arguments, "--workers", 3)

    def resident_kb_after(updates):
        for _ in range(updates // 2):
            service.register(A)
            probe.wait_view([*nodes, A])
            service.unregister(A)
            probe.wait_view(nodes)
        status = (probe.process.proc / "status").read_text()
        return int(re.search(r"RssAnon:\s*(\d+)", status)[1])

    settled = resident_kb_after(20)
    assert resident_kb_after(60) - settled < 6000  # Sixty of these views take 14,000.
    probe.stop()


def test_members_and_nodes_may_have_hyphenated_names(start_probe, names, zookeeper, service):
    member = zookeeper.members[0]
    names.set({"zk-0.my-svc.test": member.host.address, "cache-0.my-svc.test": "127.0.0.5"})
    service.register("cache-0.my-svc.test:11211-cache-0", "gone-1.test:11211-gone-1")
    probe = start_probe("--zk", f"gone.test,zk-0.my-svc.test:{member.port}", "--service",
                        service.code)
    probe.wait_view(["127.0.0.5:11211", "gone-1.test:11211"])
    probe.stop()


def test_a_list_of_only_malformed_children_is_empty(start_probe, service):
    service.register(f"{A}-a", "no-port", "::1:11211-six")
    probe = start_probe(*service.arguments)
    probe.wait_view([A])
    assert probe.count("IPv6 is not supported") == 1
    service.unregister(f"{A}-a")
    probe.wait_view([])
    assert probe.count("error zookeeper: service") == 1
    probe.stop()


def test_a_deleted_list_keeps_the_ring_and_is_found_again(start_probe, service):
    service.register(A)
    probe = start_probe(*service.arguments)
    probe.wait_view([A])
    together = service.kazoo.transaction()
    together.delete(f"{service.cache_list}/{A}")
    together.delete(service.cache_list)
    assert together.commit() == [True, True]
    probe.wait_log("the last ring stays in use")
    assert probe.views() == [[A]]
    service.kazoo.ensure_path(service.cache_list)
    service.register(B)
    probe.wait_view([B])
    service.register(C)
    probe.wait_view([B, C])
    probe.stop()


def test_the_client_is_registered_while_it_runs(start_probe, service, network):
    probe = start_probe(*service.arguments, "--workers", 3)
    probe.wait_view([])
    [name] = wait_until(service.clients, "a registration")
    session = service.kazoo.exists(f"{service.client_list}/{name}").ephemeralOwner
    address = re.escape(network.client.address)
    assert re.fullmatch(rf"[^_]{{1,50}}_{address}_3_c_arcline-[\d.]+_\d{{14}}_{session:x}", name)
    probe.stop()
    wait_until(lambda: not service.clients(), "the registration to go", timeout=10)


@pytest.mark.parametrize("obstacle", ["missing", "forbidden"])
def test_start_up_needs_no_registration(start_probe, service, obstacle):
    if obstacle == "missing":
        service.kazoo.delete(service.client_list)
    else:
        service.kazoo.set_acls(service.client_list, [make_digest_acl("a", "b", all=True)])
    probe = start_probe(*service.arguments)
    probe.wait_view([])
    probe.wait_log("cannot register")
    probe.stop()


def test_a_list_that_may_not_be_read_is_an_error(start_probe, service):
    service.kazoo.set_acls(service.cache_list, [make_digest_acl("a", "b", all=True)])
    failure = start_probe(*service.arguments).failure()
    assert failure.startswith(f"discovery_failed: cannot read {service.cache_list}")


def test_an_unknown_service_code_is_named(start_probe, zookeeper):
    failure = start_probe("--zk", zookeeper.address, "--service", "no-such-%s").failure()
    assert failure.startswith("unknown_service: unknown service code 'no-such-%s'")


@pytest.mark.parametrize("members, cause", [
    ("127.0.0.1:1", "Connection refused"),
    ("gone.test", "no member's name can be resolved"),
])
def test_an_unreachable_ensemble_is_an_error(start_probe, members, cause):
    failure = start_probe("--zk", members, "--service", "s", "--startup-timeout", "800ms").failure()
    assert re.match(f"discovery_failed: .*startup-timeout.* at {members}.*{cause}", failure)


def test_an_even_number_of_members_are_all_tried_without_spinning(start_probe):
    probe = start_probe("--zk", f"{A},{B}", "--service", "s")
    for member in (A, B):
        probe.wait_log(f"Socket {member} ", times=3)
    assert probe.count("Connection refused") < 10 * probe.count("Delaying connection")


def test_a_hung_ensemble_delays_neither_an_error_nor_stopping(start_probe, zookeeper, service):
    probe = start_probe(*service.arguments)
    probe.wait_view([])
    with zookeeper.members[0].paused():
        probe.stop()
        assert probe.count("Timed out") == 0, "it sat out libzookeeper's wait for the server"
        failure = start_probe(*service.arguments, "--startup-timeout", "300ms").failure()
    assert "no answer" in failure


def test_a_session_survives_a_short_loss_of_its_connection(start_probe, service, network,
                                                           zookeeper):
    service.register(A)
    probe = start_probe(*service.arguments, "--zk-session-timeout", "60s")
    probe.wait_view([A])
    registered = wait_until(service.clients, "a registration")
    reset = (f"nft 'table ip cut {{ chain out {{ type filter hook output priority 0; "
             f"tcp dport {zookeeper.members[0].port} reject with tcp reset; }}; }}'")
    with network.change(network.client, reset, "nft delete table ip cut"):
        service.register(B)  # The client's acknowledgement of this event draws the reset.
        probe.wait_log("lost the connection")
        service.register(C)
    probe.wait_view([A, B, C])
    assert service.clients() == registered
    probe.stop()


def test_an_expired_session_is_replaced(start_probe, service):
    service.register(A)
    probe = start_probe(*service.arguments, *SHORT_SESSION)
    probe.wait_view([A])
    wait_until(service.clients, "a registration")
    probe.process.signal(signal.SIGSTOP)
    wait_until(lambda: not service.clients(), "the session to expire")
    probe.process.signal(signal.SIGCONT)
    wait_until(service.clients, "a new registration")
    service.register(B)
    probe.wait_view([A, B])
    assert probe.views() == [[A], [A, B]]
    probe.stop()


def test_stopping_between_failed_reconnections(start_probe, service, network, zookeeper):
    probe = start_probe(*service.arguments, *SHORT_SESSION)
    probe.wait_view([])
    with network.partition(zookeeper.members[0].host):
        probe.wait_log("opening another")
        probe.stop()


def test_an_ensemble_that_lost_its_data_is_joined_again(start_probe, network, cleanup):
    zookeeper = cleanup.enter_context(ZooKeeper(network))
    service = Service(zookeeper, "wiped")
    service.register(A)
    for _ in range(100):  # Puts the client far ahead of the next server's transactions.
        service.kazoo.set(service.cache_list, b"")
    probe = start_probe(*service.arguments, *SHORT_SESSION)
    probe.wait_view([A])

    zookeeper.kazoo.stop()
    zookeeper.members[0].kill()
    zookeeper.members[0].wipe()
    zookeeper.members[0].start()
    probe.wait_log("cannot read")
    zookeeper.kazoo.last_zxid = 0
    zookeeper.kazoo.start(PATIENCE_S)
    service.kazoo.ensure_path(service.client_list)
    service.kazoo.ensure_path(service.cache_list)
    service.register(B)
    probe.wait_view([B])
    wait_until(service.clients, "a new registration")
    probe.stop()


def zookeeper_threads(process):
    """The status text of each control thread and each thread of libzookeeper."""
    statuses = []
    for path in process.proc.glob("task/*/status"):
        with contextlib.suppress(OSError):  # It has just ended.
            statuses.append(path.read_text())
    return [status for status in statuses if status.startswith("Name:\tarc-zk-")]


def test_our_threads_and_libzookeepers_block_signals(start_probe, service):
    probe = start_probe(*service.arguments)
    probe.wait_view([])
    threads = zookeeper_threads(probe.process)
    assert len(threads) >= 3
    for status in threads:
        blocked = int(re.search(r"SigBlk:\s*(\w+)", status)[1], 16)
        for number in (signal.SIGPIPE, signal.SIGINT, signal.SIGALRM):
            assert blocked >> (number - 1) & 1


def sanitized_probe(sanitizer):
    target = "tests/discovery/discovery-probe"
    return sanitized_build(sanitizer, target) / target


@pytest.mark.parametrize("sanitizer", ["ASAN", "TSAN"])
def test_open_and_close_while_the_list_changes_and_sessions_expire(network, service, cleanup,
                                                                   sanitizer):
    suppressions = f"suppressions={ROOT}/tests/discovery/libzookeeper"
    # Debian 12's sanitizers can crash at start under the address randomisation of new kernels.
    process = cleanup.enter_context(network.client.start(
        "env", f"TSAN_OPTIONS={suppressions}.tsan",
        f"LSAN_OPTIONS={suppressions}.lsan:print_suppressions=0",
        "setarch", "-R", sanitized_probe(sanitizer), *service.arguments, "--log-level", "debug",
        "--zk-session-timeout", "400ms", "--startup-timeout", "60s", "churn", 200))
    deadline = time.monotonic() + 3 * PATIENCE_S
    for step in itertools.count(1):
        if not process.running or b"\nopened " in process.stdout or time.monotonic() > deadline:
            break
        service.register(f"127.0.0.1:{step}")
        if step > 3:
            service.unregister(f"127.0.0.1:{step - 3}")
        if step % 40 == 0 and process.stdout.count(b"has expired; opening") < 4:
            process.signal(signal.SIGSTOP)
            time.sleep(0.8)
            process.signal(signal.SIGCONT)
        time.sleep(0.005)

    wait_until(lambda: not zookeeper_threads(process), "every handle to be closed")
    process.stdin.close()
    result = process.wait().check()
    assert result.stderr == ""
    assert "opened 200" in result.text
    assert "has expired; opening" in result.text
    # Each of the four clients hears of its own sessions alone, from libzookeeper's own thread.
    opened = set(re.findall(r"log (\w) .*establishment complete.*sessionId=(0x\w+)", result.text))
    closed = set(re.findall(r"log (\w) .*Closing zookeeper sessionId=(0x\w+)", result.text))
    assert closed and closed <= opened
