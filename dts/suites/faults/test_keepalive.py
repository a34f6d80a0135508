"""Idle connections are probed, on both drivers."""

import pytest

from dts.framework import wait_until
from dts.helpers.traffic import PATIENT


@pytest.fixture
def idle(start_gateway, node):
    """A gateway that has connected to the node, and has nothing to ask."""
    def start(driver, *options):
        gateway = start_gateway("--servers", node.name, *PATIENT, *options, driver=driver)
        assert gateway.exchange(b"get k\r\n") == b"END\r\n"
        return gateway

    return start


@pytest.mark.parametrize("driver", ["socket", "dpdk"])
def test_a_forgotten_connection_is_replaced_before_a_request_needs_it(network, node, idle, driver):
    gateway = idle(driver, "--tcp-keepalive", "500ms", "--tcp-timeout", "1s")
    (row,) = node.host.shell(f"ss -Htn state established sport = :{node.port}").splitlines()
    port = row.split()[3].rpartition(":")[2]
    with network.drop(f"tcp sport {port} tcp dport {node.port}"):
        wait_until(lambda: gateway.stats()["arcline:connections_opened"] > 1, "a new connection",
                   timeout=20)
        assert gateway.exchange(b"get k\r\n") == b"END\r\n"


@pytest.mark.parametrize("options, probed", [
    ([], True),
    (["--tcp-keepalive", "0"], False),
    (["--tcp-keepalive", "24h", "--tcp-timeout", "1h"], True),  # Beyond what Linux takes.
], ids=["default", "off", "longest"])
def test_the_kernel_follows_the_option(network, node, idle, options, probed):
    idle("socket", *options)

    def timers():
        row = network.client.shell(f"ss -Htno state established dport = :{node.port}")
        return "timer:(on" not in row and row

    assert ("keepalive" in wait_until(timers, "the last acknowledgement")) == probed
