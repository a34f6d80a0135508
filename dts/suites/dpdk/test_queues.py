"""Several workers on devices that spread frames with no regard for them."""

import pytest

from dts.framework import Client
from dts.helpers.traffic import EAL, MIXED, verify

# So many connections that some are sure to be hashed to the wrong queue.
MANY = ("--connections-per-node", 16)


def test_two_workers_on_two_queues_without_rss(network, node):
    port = network.port()
    device = f"{EAL} --vdev net_af_packet0,iface={port.iface},qpairs=2"
    outcome = verify(Client(network), [node], "--eal", device, "--ip", port.ip, "--workers", 2,
                     *MANY, *MIXED)
    assert outcome.counters["port_rx_forwarded"] > 0
    assert outcome.counters["connections_opened"] == 32


@pytest.mark.parametrize("workers, queues", [(2, 0), (2, 1), (3, 2)])
def test_workers_and_queues(dpdk_client, start_node, topology, workers, queues):
    nodes = [start_node(topology.server(i)) for i in range(2)]
    outcome = verify(dpdk_client, nodes, "--workers", workers, "--queues", queues,
                     "--idle-sleep", "100us", *MIXED)
    assert outcome.counters["connections_opened"] == 2 * workers


def test_two_workers_with_loss(topology, dpdk_client, node):
    with topology.loss(node.host, requests=0.01, replies=0.01):
        outcome = verify(dpdk_client, [node], "--workers", 2, "--connections-per-node", 4,
                         "--idle-sleep", "100us", *MIXED)
    assert outcome.counters["tcp_retransmits"] > 0


def test_only_one_of_four_workers_is_open(dpdk_client, node):
    result = dpdk_client.run("example-basic", "--servers", node.name, "--workers", 4, *MANY,
                             "--timeout", "30s", "--connect-timeout", "30s")
    assert result.check().text == f"hello, from {node.name}\n"
