/* Opening and closing a port, and its transmit path. */
#include <chrono>
#include <thread>

#include "support.h"

extern "C" {
#include "core/log.h"
#include "dpdk/eal_log.h"
}

namespace
{

using Port = Wire;

TEST_F(Port, AnnouncesOnceAndThenNeverTransmitsNothing)
{
	open_port({{"workers", "2"}});
	open_links(2);
	EXPECT_EQ(arps_sent(RTE_ARP_OP_REQUEST, OUR_IP), 1U);
	poll_all();
	EXPECT_EQ(queues[0].tx_calls + queues[1].tx_calls, 1U);
}

TEST_F(Port, ItsIdIsThatOfItsDevice)
{
	Config other_config({{"dpdk-port", "net_null_other"}, {"ip", "192.0.2.11/24"}});
	arc_port *other = nullptr;
	uint16_t other_id = port_id;

	ASSERT_EQ(rte_eal_hotplug_add("vdev", "net_null_other", "no-rx=1"), 0);
	ASSERT_EQ(rte_eth_dev_get_port_by_name("net_null_other", &other_id), 0);
	ASSERT_EQ(arc_port_open(other_config.config, &other, &error), ARC_OK) << error.message;
	open_port();
	EXPECT_EQ(arc_port_id(port), port_id);
	EXPECT_EQ(arc_port_id(other), other_id);
	arc_port_close(other);
	rte_eal_hotplug_remove("vdev", "net_null_other");
}

TEST_F(Port, OnlyAnAttachedOneCanBeSuspended)
{
	open_port();
	EXPECT_EQ(arc_port_suspend(port), ARC_INVALID_ARGUMENT);
	EXPECT_EQ(arc_port_resume(port, port_id, &error), ARC_INVALID_ARGUMENT);
}

TEST_F(Port, ALogCallbackThatWritesToDpdksLogHearsNoEcho)
{
	std::vector<std::string> lines;

	open_port();
	arc_config_set_log(
		port->config,
		[](void *context, arc_log_level, const char *, const char *message) {
			static_cast<std::vector<std::string> *>(context)->emplace_back(message);
			rte_log(RTE_LOG_CRIT, RTE_LOGTYPE_USER1, "echo: %s\n", message);
		},
		&lines);
	ASSERT_TRUE(arc_eal_log_capture());
	FILE *stream = rte_log_get_stream();

	arc_log(port->config, ARC_LOG_ERROR, ARC_LOG_PORT, "ours");
	rte_log(RTE_LOG_CRIT, RTE_LOGTYPE_USER1, "DPDK's\n");
	rte_openlog_stream(nullptr);
	fclose(stream);
	close_port();
	EXPECT_EQ(lines, (std::vector<std::string>{"ours", "DPDK's"}));
}

TEST_F(Port, AFullTransmitQueueLosesNothing)
{
	constexpr size_t COUNT = 3 * ARC_BURST;

	open_port();
	open_links(1);
	connect(0);
	resolve_peer(0);
	queues[0].tx_room = 0;
	for (size_t i = 1; i < COUNT; i++)
		connect(0);
	poll_all();
	EXPECT_EQ(sent_with(0, RTE_TCP_SYN_FLAG).size(), 1U);
	EXPECT_GT(counter(0, ARC_COUNTER_port_tx_deferred), 0U);
	EXPECT_PRED_FORMAT2(testing::IsSubstring, "queue is full",
	                    links[0]->ops->diagnose(links[0], streams[1].stream));

	for (size_t i = 0; i < COUNT; i++) {
		queues[0].tx_room = 5;
		poll(0);
	}
	EXPECT_EQ(sent_with(0, RTE_TCP_SYN_FLAG).size(), COUNT);
	EXPECT_EQ(counter(0, ARC_COUNTER_port_tx_packets), queues[0].sent.size());
}

TEST_F(Port, AFrameThatTheQueueNeverTakesIsGivenUp)
{
	open_port();
	queues[0].tx_room = 0;
	open_links(1);
	now += ARC_SECOND;
	poll(0);
	EXPECT_EQ(counter(0, ARC_COUNTER_port_drop_tx_stuck), 1U);
	queues[0].tx_room = SIZE_MAX;
	arrive(0, arp(RTE_ARP_OP_REQUEST));
	poll(0);
	EXPECT_EQ(arps_sent(RTE_ARP_OP_REPLY, PEER_IP), 1U);
	EXPECT_EQ(queues[0].sent.size(), 1U);
}

TEST_F(Port, OnlyTheFramesThatTheDriverWillNotPrepareAreDropped)
{
	static unsigned int seen;

	open_port();
	open_links(1);
	/* net_null has no offloads, so it is lent a tx_prepare that refuses every third frame. */
	seen = 0;
	port->channels[0].must_prepare = true;
	rte_eth_fp_ops[port_id].tx_pkt_prepare = [](void *, rte_mbuf **, uint16_t count) {
		uint16_t ready = 0;

		while (ready < count && seen++ % 3 != 0)
			ready++;
		return ready;
	};
	for (uint32_t ack = 0; ack < 7; ack++)
		arrive(0, segment(20000, RTE_TCP_ACK_FLAG, ack));
	poll(0);

	std::vector<uint32_t> answered;

	for (const TcpFrame &reset : sent_with(0, RTE_TCP_RST_FLAG))
		answered.push_back(ntohl(reset.tcp.sent_seq));
	EXPECT_EQ(answered, (std::vector<uint32_t>{1, 2, 4, 5}));
	EXPECT_EQ(counter(0, ARC_COUNTER_port_drop_tx_refused), 3U);
}

TEST_F(Port, ClosingIsBoundedWhenTheQueueStaysFull)
{
	open_port();
	queues[0].tx_room = 0;
	open_links(1);
	close_link(0);
	EXPECT_EQ(counter(0, ARC_COUNTER_port_drop_tx_closing), 1U);
}

TEST_F(Port, ClosingResetsAPeerThatDoesNotAnswerItsFin)
{
	open_port({{"close-timeout", "5ms"}});
	open_links(1);
	Events &events = connect(0);

	resolve_peer(0);
	arrive(0, syn_ack(sent_with(0, RTE_TCP_SYN_FLAG).at(0)));
	poll(0);
	ASSERT_TRUE(events.connected);
	close_link(0);
	EXPECT_FALSE(sent_with(0, RTE_TCP_FIN_FLAG).empty());
	EXPECT_EQ(sent_with(0, RTE_TCP_RST_FLAG).size(), 1U);
}

TEST_F(Port, OpensAgainAfterClosing)
{
	for (const char *workers : {"2", "1", "3"}) {
		open_port({{"workers", workers}});
		open_links(1);
		close_link(0);
		open_links(1);
		arrive(0, arp(RTE_ARP_OP_REQUEST));
		poll(0);
		close_port();
	}
	EXPECT_EQ(arps_sent(RTE_ARP_OP_REPLY, PEER_IP), 3U);
}

TEST_F(Port, ClientsShareAChannelOnOneThread)
{
	arc_driver *other;
	arc_link *link = nullptr;

	open_port();
	open_links(1);
	ASSERT_EQ(arc_dpdk_driver_open(config.config, &other, &error), ARC_OK);
	std::thread([&] {
		EXPECT_EQ(other->ops->open_link(other, 0, &link, &error), ARC_WRONG_CONTEXT);
	}).join();
	EXPECT_SAYS(error, "same thread");
	ASSERT_EQ(other->ops->open_link(other, 0, &link, &error), ARC_OK);
	EXPECT_EQ(link, links[0]);
	other->ops->close_link(other, link);
	other->ops->close(other);

	EXPECT_EQ(arc_port_close(port), ARC_WRONG_CONTEXT);
	arrive(0, arp(RTE_ARP_OP_REQUEST));
	poll(0);
	EXPECT_EQ(arps_sent(RTE_ARP_OP_REPLY, PEER_IP), 1U);
}

TEST_F(Port, AnOrdinaryThreadHasAnLcoreIdWhileItIsAWorker)
{
	open_port();
	std::thread([&] {
		open_link(0);
		EXPECT_NE(rte_lcore_id(), LCORE_ID_ANY);
		close_link(0);
		EXPECT_EQ(rte_lcore_id(), LCORE_ID_ANY);
	}).join();
}

TEST_F(Port, TheClockCountsNanoseconds)
{
	using Clock = std::chrono::steady_clock;

	open_port();
	Clock::time_point before = Clock::now();
	uint64_t start = driver->ops->now(driver);

	std::this_thread::sleep_for(std::chrono::milliseconds(20));
	uint64_t elapsed = driver->ops->now(driver) - start;

	EXPECT_GT(elapsed, 18 * ARC_MS);
	EXPECT_LT(elapsed, 1.1 * std::chrono::nanoseconds(Clock::now() - before).count());
}

TEST_F(Port, MistakesSayWhatToDo)
{
	const std::pair<Settings, const char *> mistakes[] = {
		{{{"dpdk-port", "net_null_test"}}, "arc_port_open()"},
		{{{"dpdk-port", "net_other"}}, "one of 0 (net_null_test)"},
		{{{"dpdk-port", "9"}}, "no DPDK port '9'"},
		{{{"eal", "--no-huge"}}, "already running"},
		{{{"iface", "a"}, {"eal", "--no-huge"}}, "set only one"},
		{{{"iface", "a,qpairs=9"}}, "letters, digits"},
	};
	arc_driver *other;

	open_port();
	for (const auto &[settings, advice] : mistakes) {
		Config mistaken(settings);

		mistaken.set({{"ip", "192.0.2.11/24"}});
		EXPECT_NE(arc_dpdk_driver_open(mistaken.config, &other, &error), ARC_OK);
		EXPECT_SAYS(error, advice);
	}
	config.set({{"workers", "2"}});
	EXPECT_EQ(arc_dpdk_driver_open(config.config, &other, &error), ARC_INVALID_ARGUMENT);
	EXPECT_SAYS(error, "its port only 1");
}

TEST_F(Port, TooLittleMemoryLeavesTheDeviceUsable)
{
	config.set({{"worker-mbufs", "1000000"}});
	EXPECT_EQ(arc_port_open(config.config, &port, &error), ARC_DRIVER_FAILED);
	EXPECT_SAYS(error, "worker-mbufs");
	open_port({{"worker-mbufs", "512"}});
}

} // namespace
