/* A port that the application owns. */
#include <thread>

#include <dlfcn.h>

#include "capture_file.h"

/* net_null offers no MBUF_FAST_FREE, so these two stand before ethdev's and can report it. */
static uint64_t extra_port_offloads;
static uint64_t second_queue_offloads;

int
rte_eth_dev_conf_get(uint16_t port_id, rte_eth_conf *conf)
{
	int code = reinterpret_cast<int (*)(uint16_t, rte_eth_conf *)>(dlsym(RTLD_NEXT, __func__))(
		port_id, conf);

	conf->txmode.offloads |= extra_port_offloads;
	return code;
}

int
rte_eth_tx_queue_info_get(uint16_t, uint16_t queue_id, rte_eth_txq_info *qinfo)
{
	*qinfo = {};
	qinfo->conf.offloads = second_queue_offloads;
	return queue_id == 1 ? 0 : -ENOTSUP;
}

namespace
{

/* The test is the application: it starts the device, with two transmit queues. */
class Attached : public Wire
{
protected:
	void SetUp() override
	{
		ASSERT_NO_FATAL_FAILURE(Wire::SetUp());
		start(port_id);
	}

	static void start(uint16_t id, uint32_t mtu = RTE_ETHER_MTU)
	{
		rte_eth_conf conf{};

		conf.rxmode.mtu = mtu;
		ASSERT_EQ(rte_eth_dev_configure(id, 1, 2, &conf), 0);
		ASSERT_EQ(rte_eth_rx_queue_setup(id, 0, 64, SOCKET_ID_ANY, nullptr, peer_pool), 0);
		for (uint16_t queue : {0, 1})
			ASSERT_EQ(rte_eth_tx_queue_setup(id, queue, 64, SOCKET_ID_ANY, nullptr), 0);
		ASSERT_EQ(rte_eth_dev_start(id), 0);
	}

	void attach(arc_port_attachment attachment = {})
	{
		attachment.port_id = port_id;
		ASSERT_EQ(arc_port_attach(config.config, &attachment, &port, &error), ARC_OK)
			<< error.message;
		use_port();
	}

	/* Returns the frames that the application gets back. */
	std::vector<Bytes> hand_in(const std::vector<Bytes> &burst)
	{
		std::vector<rte_mbuf *> frames;
		std::vector<Bytes> returned;

		frames.reserve(burst.size());
		for (const Bytes &bytes : burst)
			frames.push_back(mbuf_of(bytes));
		frames.resize(arc_port_input(port, frames.data(), frames.size()));
		for (rte_mbuf *frame : frames) {
			auto *start = rte_pktmbuf_mtod(frame, uint8_t *);

			returned.emplace_back(start, start + frame->data_len);
			rte_pktmbuf_free(frame);
		}
		return returned;
	}

	Bytes with_protocol(uint8_t protocol) const
	{
		Bytes bytes = segment(20000, 0);

		bytes[offsetof(TcpFrame, ip.next_proto_id)] = protocol;
		bytes[offsetof(TcpFrame, tcp)] = 8; /* as ICMP, an echo request */
		return bytes;
	}
};

TEST_F(Attached, TheApplicationKeepsItsFramesInOrder)
{
	const std::vector<Bytes> its_own = {arp(RTE_ARP_OP_REQUEST), segment(80, RTE_TCP_SYN_FLAG),
	                                    with_protocol(IPPROTO_UDP), with_protocol(IPPROTO_ICMP),
	                                    Bytes(3)};
	std::vector<Bytes> burst;

	attach();
	open_links(1);
	for (const Bytes &bytes : its_own) {
		burst.insert(burst.end(), ARC_BURST / 2, segment(20500, RTE_TCP_RST_FLAG));
		burst.push_back(bytes);
	}
	EXPECT_EQ(hand_in(burst), its_own);
	poll(0);
	EXPECT_TRUE(links[0]->has_backlog);
	poll_all();
	EXPECT_FALSE(links[0]->has_backlog);
	EXPECT_EQ(counter(0, ARC_COUNTER_port_rx_packets), its_own.size() * ARC_BURST / 2);
	EXPECT_TRUE(queues[0].sent.empty()) << "the address is the application's to speak for";
}

TEST_F(Attached, AReservedMemberMustBeZero)
{
	const arc_port_attachment attachment = {port_id, 0, 0, false, {0, 0, 0, 1}};

	EXPECT_EQ(arc_port_attach(config.config, &attachment, &port, &error), ARC_INVALID_ARGUMENT);
	EXPECT_SAYS(error, "reserved");
}

TEST_F(Attached, EventsWaitForThePollAndTheReceiveQueueIsLeftAlone)
{
	attach({0, 1, 0, false, {}});
	open_links(1);
	arrive(0, arp(RTE_ARP_OP_REPLY));
	Events &events = connect(0);

	poll(0);
	EXPECT_EQ(hand_in({arp(RTE_ARP_OP_REPLY)}).size(), 1U);
	poll(0);
	std::thread([&] {
		EXPECT_TRUE(hand_in({syn_ack(sent_with(1, RTE_TCP_SYN_FLAG).at(0))}).empty());
	}).join();
	EXPECT_FALSE(events.connected);
	poll(0);
	EXPECT_TRUE(events.connected);
	EXPECT_EQ(queues[0].arriving.size(), 1U);
	EXPECT_TRUE(queues[0].sent.empty());

	close_link(0);
	EXPECT_EQ(sent_with(1, RTE_TCP_RST_FLAG).size(), 1U);
}

TEST_F(Attached, ArclineSpeaksForAnAddressOfItsOwn)
{
	config.set({{"workers", "2"}});
	attach({0, 0, 0, true, {}});
	open_links(2);
	EXPECT_EQ(hand_in({arp(RTE_ARP_OP_REQUEST), with_protocol(IPPROTO_ICMP)}),
	          std::vector<Bytes>{arp(RTE_ARP_OP_REQUEST)});
	poll_all();
	EXPECT_EQ(arps_sent(RTE_ARP_OP_REPLY, PEER_IP), 1U);
	EXPECT_EQ(arps_sent(RTE_ARP_OP_REQUEST, OUR_IP), 1U);
}

TEST_F(Attached, ALinkThatReturnsIsAnnouncedAgain)
{
	attach({0, 0, 0, true, {}});
	open_links(1);
	arc_port_set_link(port, false);
	EXPECT_PRED_FORMAT2(testing::IsSubstring, "link is down",
	                    links[0]->ops->diagnose(links[0], connect(0).stream));
	for (int report = 0; report < 2; report++) {
		arc_port_set_link(port, true);
		now += ARC_MS;
		poll(0);
	}
	EXPECT_EQ(counter(0, ARC_COUNTER_port_link_restored), 1U);
	EXPECT_EQ(arps_sent(RTE_ARP_OP_REQUEST, OUR_IP), 2U);
}

TEST_F(Attached, ASuspendedPortSendsNothingAndResumesOnAnotherDevice)
{
	uint16_t other_id = 0;
	rte_eth_stats stats;

	attach({0, 0, 0, true, {}});
	open_links(1);
	EXPECT_EQ(arc_port_resume(port, port_id, &error), ARC_WRONG_CONTEXT);
	ASSERT_EQ(arc_port_suspend(port), ARC_OK);
	queues[0].sent.clear();
	connect(0);
	poll(0);
	EXPECT_PRED_FORMAT2(testing::IsSubstring, "suspended", links[0]->outage);

	ASSERT_EQ(rte_eal_hotplug_add("vdev", "net_null_other", "no-rx=1"), 0);
	ASSERT_EQ(rte_eth_dev_get_port_by_name("net_null_other", &other_id), 0);
	EXPECT_EQ(arc_port_resume(port, RTE_MAX_ETHPORTS - 1, &error), ARC_DRIVER_FAILED);
	start(other_id, 1000);
	EXPECT_EQ(arc_port_resume(port, other_id, &error), ARC_DRIVER_FAILED);
	EXPECT_SAYS(error, "lacks the MTU");
	rte_eth_dev_stop(other_id);
	start(other_id);
	ASSERT_EQ(arc_port_resume(port, other_id, &error), ARC_OK) << error.message;
	now += ARC_MS;
	poll(0);
	EXPECT_EQ(links[0]->outage, nullptr);
	EXPECT_EQ(arc_port_id(port), other_id);
	EXPECT_TRUE(queues[0].sent.empty());
	ASSERT_EQ(rte_eth_stats_get(other_id, &stats), 0);
	EXPECT_EQ(stats.opackets, 2U) << "the announcement, and the question for the peer";

	arc_port_suspend(port);
	rte_eth_dev_stop(other_id);
	rte_eal_hotplug_remove("vdev", "net_null_other");
}

TEST_F(Attached, FastFreeIsRefusedOnThePortOrOnAQueueOfOurs)
{
	const arc_port_attachment attachment = {port_id, 0, 0, false, {}};

	config.set({{"workers", "2"}});
	for (uint64_t *offloads : {&extra_port_offloads, &second_queue_offloads}) {
		*offloads = RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
		EXPECT_EQ(arc_port_attach(config.config, &attachment, &port, &error),
		          ARC_DRIVER_FAILED);
		EXPECT_SAYS(error, "without RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE");
		extra_port_offloads = 0;
	}
	attach({0, 0, 1, false, {}}); /* the second queue is now the application's alone */
	second_queue_offloads = 0;
}

TEST_F(Attached, MistakesSayWhatToDo)
{
	arc_port_attachment attachment = {port_id, 2, 0, false, {}};

	EXPECT_EQ(arc_port_open(config.config, &port, &error), ARC_DRIVER_FAILED);
	EXPECT_SAYS(error, "arc_port_attach()");
	EXPECT_EQ(arc_port_attach(config.config, &attachment, &port, &error), ARC_DRIVER_FAILED);
	EXPECT_SAYS(error, "too few queues");
	attachment = {9, 0, 0, false, {}};
	EXPECT_EQ(arc_port_attach(config.config, &attachment, &port, &error), ARC_DRIVER_FAILED);
	EXPECT_SAYS(error, "port 9 does not exist");
	config.set({{"local-ports", ""}});
	EXPECT_EQ(arc_port_attach(config.config, nullptr, &port, &error), ARC_INVALID_ARGUMENT);
	EXPECT_SAYS(error, "local-ports");
}

TEST_F(Attached, ACaptureLeavesOutTheApplicationsFrames)
{
	CaptureFile file;

	attach();
	open_links(1);
	ASSERT_EQ(arc_port_capture_start(port, file.path.c_str(), nullptr, &error), ARC_OK);
	hand_in({segment(80, RTE_TCP_RST_FLAG), segment(20000, RTE_TCP_RST_FLAG)});
	poll_all();
	close_port();
	ASSERT_EQ(file.frames().size(), 1U);
	EXPECT_EQ(file.frames()[0].bytes, segment(20000, RTE_TCP_RST_FLAG));
}

} // namespace
