/* Frames reach the worker that owns them, whichever queue they arrive on. */
#include <atomic>
#include <thread>

#include "support.h"

namespace
{

using Steering = Wire;

TEST_F(Steering, ArpAndHandshakesOnTheWrongQueueReachTheirWorker)
{
	open_port({{"workers", "2"}});
	open_links(2);
	Events *events[] = {&connect(0), &connect(1)};

	resolve_peer(0);
	EXPECT_EQ(counter(1, ARC_COUNTER_port_arp_shared), 1U);
	for (unsigned int id : {0, 1}) {
		TcpFrame syn = sent_with(id, RTE_TCP_SYN_FLAG).at(0);

		EXPECT_EQ((ntohs(syn.tcp.src_port) - 20000) / 500, id);
		arrive(1 - id, syn_ack(syn));
		poll_all();
		EXPECT_TRUE(events[id]->connected);
		EXPECT_EQ(counter(1 - id, ARC_COUNTER_port_rx_forwarded), 1U);
	}
	EXPECT_EQ(counter(0, ARC_COUNTER_port_rx_adopted), 0U);
}

TEST_F(Steering, OneWorkerAnswersAnArpRequest)
{
	open_port({{"workers", "3"}});
	open_links(3);
	arrive(2, arp(RTE_ARP_OP_REQUEST));
	poll_all();
	EXPECT_EQ(arps_sent(RTE_ARP_OP_REPLY, PEER_IP), 1U);
}

TEST_F(Steering, AnArpFrameThatCannotBeCopiedIsCounted)
{
	std::vector<rte_mbuf *> hoard;

	open_port({{"workers", "2"}});
	open_links(2);
	while (rte_mbuf *mbuf = rte_pktmbuf_alloc(port->device.pool))
		hoard.push_back(mbuf);
	arrive(0, arp(RTE_ARP_OP_REPLY));
	poll_all();
	EXPECT_EQ(counter(1, ARC_COUNTER_port_drop_arp_no_mbuf), 1U);
	rte_pktmbuf_free_bulk(hoard.data(), hoard.size());
}

TEST_F(Steering, WorkersWithoutAQueueConnect)
{
	open_port({{"workers", "3"}, {"queues", "1"}});
	open_links(3);
	for (unsigned int id : {0, 1, 2})
		connect(id);
	resolve_peer(0);
	for (const TcpFrame &syn : sent_with(0, RTE_TCP_SYN_FLAG))
		arrive(0, syn_ack(syn));
	poll_all();
	for (const Events &events : streams)
		EXPECT_TRUE(events.connected);
}

TEST_F(Steering, TheQueueOfAnUnopenedClosedOrStuckWorkerIsRead)
{
	open_port({{"workers", "4"}});
	open_links(3);
	close_link(2);
	for (unsigned int queue : {1, 2, 3}) {
		now += 5 * ARC_MS;
		arrive(queue, arp(RTE_ARP_OP_REQUEST));
		poll(0);
		EXPECT_EQ(arps_sent(RTE_ARP_OP_REPLY, PEER_IP), queue);
	}
	EXPECT_EQ(counter(0, ARC_COUNTER_port_rx_adopted), 3U);

	/* A worker that polls again gets its queue back. */
	now += ARC_MS;
	poll(1);
	arrive(1, arp(RTE_ARP_OP_REQUEST));
	poll(0);
	EXPECT_EQ(queues[1].arriving.size(), 1U);
}

TEST_F(Steering, EachDropIsCountedAndNoneIsReset)
{
	open_port({{"workers", "3"}, {"rx-descriptors", "64"}});
	open_links(2);
	for (uint16_t local_port : {19999, 20999, 21000, 20998})
		arrive(0, segment(local_port, RTE_TCP_ACK_FLAG));
	for (int i = 0; i < 130; i++)
		arrive(0, segment(20333, RTE_TCP_ACK_FLAG));
	while (!queues[0].arriving.empty())
		poll(0);
	EXPECT_EQ(counter(0, ARC_COUNTER_port_drop_foreign), 3U);
	EXPECT_EQ(counter(1, ARC_COUNTER_port_drop_ring_full), 2U);
	EXPECT_EQ(counter(2, ARC_COUNTER_port_drop_worker_closed), 1U);
	EXPECT_TRUE(sent_with(0, RTE_TCP_RST_FLAG).empty());
}

TEST_F(Steering, LocalPortsSuitTheDevicesKeyAndTable)
{
	rte_eth_rss_reta_entry64 groups[2] = {{UINT64_MAX, {}}, {UINT64_MAX, {}}};
	arc_rss device = {{}, {}, 128};
	rte_eth_rss_conf key{};

	key.rss_key = device.key;
	key.rss_key_len = 40;
	key.rss_hf = RTE_ETH_RSS_TCP;

	for (unsigned int i = 0; i < 128; i++) {
		device.key[i] = i * 37 + 11;
		device.table[i] = groups[i / 64].reta[i % 64] = i * i / 7 % 3;
	}
	/* net_null takes these only while it is configured for RSS, and then keeps them. */
	open_port({{"workers", "3"}});
	ASSERT_EQ(rte_eth_dev_rss_reta_update(port_id, groups, 128), 0);
	ASSERT_EQ(rte_eth_dev_rss_hash_update(port_id, &key), 0);
	close_port();

	open_port();
	open_links(3);
	for (unsigned int i = 0; i < 60; i++)
		connect(i % 3);
	resolve_peer(0);
	for (unsigned int id : {0, 1, 2}) {
		EXPECT_EQ(sent_with(id, RTE_TCP_SYN_FLAG).size(), 20U);
		for (const TcpFrame &syn : sent_with(id, RTE_TCP_SYN_FLAG))
			EXPECT_EQ(arc_rss_queue(&device, {PEER_IP, PEER_PORT},
			                        {OUR_IP, ntohs(syn.tcp.src_port)}),
			          id);
	}
}

/* Three threads contend for two queue pairs, and every frame reaches the stack of its port. */
TEST_F(Steering, ThreadsShareQueuesWithoutLosingAFrame)
{
	constexpr unsigned int WORKERS = 3;
	constexpr unsigned int EACH = 200;
	std::atomic<unsigned int> opened = 0;
	std::vector<std::thread> threads;

	open_port({{"workers", "3"}, {"queues", "2"}});
	for (unsigned int i = 0; i < WORKERS * EACH; i++)
		arrive(i % 2, segment(20000 + i % WORKERS * 333, RTE_TCP_ACK_FLAG));
	for (unsigned int id = 0; id < WORKERS; id++) {
		threads.emplace_back([&, id] {
			uint64_t deadline = driver->ops->now(driver) + 60 * ARC_SECOND;
			arc_link *link;

			ASSERT_EQ(driver->ops->open_link(driver, id, &link, nullptr), ARC_OK);
			for (opened++; opened < WORKERS;)
				std::this_thread::yield();
			for (uint64_t time = 0;
			     counter(id, ARC_COUNTER_tcp_segments_in) < EACH && time < deadline;) {
				time = driver->ops->now(driver);
				link->ops->receive(link, time);
				link->ops->transmit(link, time);
			}
			driver->ops->close_link(driver, link);
		});
	}
	for (unsigned int id = 0; id < WORKERS; id++) {
		threads[id].join();
		EXPECT_EQ(counter(id, ARC_COUNTER_tcp_segments_in), EACH);
	}
}

} // namespace
