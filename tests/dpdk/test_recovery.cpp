/* A device that resets, fails or vanishes, and drivers with traits, all played by net_null. */
#include <atomic>
#include <chrono>
#include <thread>

#include <dlfcn.h>

#include <rte_dev.h>
#include <rte_timer.h>

#include "support.h"

/* What drivers raise events with. DPDK exports them, but installs no header for them. */
extern "C" {
struct rte_eth_dev *rte_eth_dev_allocated(const char *name);
int rte_eth_dev_callback_process(struct rte_eth_dev *device, rte_eth_event_type event,
                                 void *detail);
}

/* These stand before ethdev's functions, so that the device can be told how to behave. */
static struct {
	std::atomic<const char *> driver_name;
	std::atomic<int> reset_result;
	std::atomic<unsigned int> resets;
	std::atomic<unsigned int> failing_starts;
	std::atomic<unsigned int> link_queries;
	std::atomic<bool> is_link_down;
	std::atomic<bool> cannot_stop;
	std::atomic<unsigned int> failing_removals;
	std::atomic<void (*)()> on_start;
} scripted;

#define REAL(function) reinterpret_cast<decltype(&(function))>(dlsym(RTLD_NEXT, #function))

int
rte_eth_dev_info_get(uint16_t port_id, rte_eth_dev_info *dev_info)
{
	int code = REAL(rte_eth_dev_info_get)(port_id, dev_info);

	if (scripted.driver_name != nullptr)
		dev_info->driver_name = scripted.driver_name;
	return code;
}

int
rte_eth_dev_reset(uint16_t port_id)
{
	rte_eth_dev_stop(port_id);
	scripted.resets++;
	return scripted.reset_result;
}

int
rte_eth_dev_start(uint16_t port_id)
{
	if (scripted.failing_starts > 0) {
		scripted.failing_starts--;
		return -EIO;
	}
	if (scripted.on_start != nullptr)
		scripted.on_start.load()();
	return REAL(rte_eth_dev_start)(port_id);
}

int
rte_eth_dev_stop(uint16_t port_id)
{
	return scripted.cannot_stop ? -EIO : REAL(rte_eth_dev_stop)(port_id);
}

int
rte_dev_remove(rte_device *dev)
{
	if (scripted.failing_removals == 0)
		return REAL(rte_dev_remove)(dev);
	scripted.failing_removals--;
	return -EAGAIN;
}

int
rte_eth_link_get_nowait(uint16_t port_id, rte_eth_link *link)
{
	int code = REAL(rte_eth_link_get_nowait)(port_id, link);

	scripted.link_queries++;
	if (scripted.is_link_down)
		link->link_status = RTE_ETH_LINK_DOWN;
	return code;
}

namespace
{

class Recovery : public Wire
{
protected:
	void TearDown() override
	{
		scripted.cannot_stop = false;
		scripted.failing_removals = 0;
		Wire::TearDown();
		scripted.driver_name = nullptr;
		scripted.on_start = nullptr;
		scripted.reset_result = 0;
		scripted.resets = scripted.link_queries = 0;
		scripted.is_link_down = false;
	}

	static void raise(rte_eth_event_type event)
	{
		rte_eth_dev_callback_process(rte_eth_dev_allocated("net_null_test"), event,
		                             nullptr);
	}

	static void sleep_ms(int count)
	{
		std::this_thread::sleep_for(std::chrono::milliseconds(count));
	}

	template <typename Condition> static bool eventually(Condition condition)
	{
		for (int i = 0; i < 30000 && !condition(); i++)
			sleep_ms(1);
		return condition();
	}

	std::string outage()
	{
		now += ARC_MS;
		poll(0);
		return links[0]->outage != nullptr ? links[0]->outage : "none";
	}

	bool reports(const char *words)
	{
		return eventually([&] { return outage().find(words) != std::string::npos; });
	}

	bool recovered(uint64_t times)
	{
		return eventually([&] {
			return counter(0, ARC_COUNTER_port_device_recoveries) == times &&
			       arc_port_has_link(port);
		});
	}

	Events &establish()
	{
		Events &events = connect(0);

		resolve_peer(0);
		arrive(0, syn_ack(sent_with(0, RTE_TCP_SYN_FLAG).back()));
		poll(0);
		EXPECT_TRUE(events.connected);
		return events;
	}

	void write_byte(const Events &events)
	{
		size_t room;

		*links[0]->ops->reserve(links[0], events.stream, &room) = 'x';
		links[0]->ops->commit(links[0], events.stream, 1);
		poll(0);
	}

	void offer_link_interrupt() const
	{
		rte_eth_dev_info info;

		ASSERT_EQ(rte_eth_dev_info_get(port_id, &info), 0);
		*const_cast<uint32_t *>(info.dev_flags) |= RTE_ETH_DEV_INTR_LSC;
	}

	rte_eth_conf configuration() const
	{
		auto read = reinterpret_cast<int (*)(uint16_t, rte_eth_conf *)>(
			dlsym(RTLD_DEFAULT, "rte_eth_dev_conf_get"));
		rte_eth_conf conf{};

		EXPECT_EQ(read(port_id, &conf), 0);
		return conf;
	}
};

TEST_F(Recovery, AResetIsReportedAndTheConnectionCarriesOn)
{
	open_port({{"tcp-timeout", "100ms"}});
	open_links(1);
	Events &events = establish();

	scripted.reset_result = -EAGAIN;
	raise(RTE_ETH_EVENT_INTR_RESET);
	ASSERT_TRUE(reports("being reset"));
	write_byte(events);
	arrive(0, arp(RTE_ARP_OP_REQUEST));
	for (int ms = 0; ms < 1000; ms++)
		outage();
	EXPECT_EQ(queues[0].arriving.size(), 1U);
	EXPECT_TRUE(sent_with(0, RTE_TCP_PSH_FLAG).empty());

	scripted.reset_result = 0;
	ASSERT_TRUE(reports("none"));
	ASSERT_TRUE(recovered(1));
	outage();
	EXPECT_NE(events.stream, nullptr);
	EXPECT_FALSE(sent_with(0, RTE_TCP_PSH_FLAG).empty());
	EXPECT_EQ(arps_sent(RTE_ARP_OP_REQUEST, OUR_IP), 2U);
}

TEST_F(Recovery, AResetWaitsForAWorkerInABurstButNotForOneThatIsNotPolling)
{
	static std::atomic<int> stage;
	auto dawdle = [](uint16_t, uint16_t, rte_mbuf **, uint16_t count, uint16_t, void *) {
		stage = 1;
		eventually([] { return stage == 2; });
		return count;
	};

	stage = 0;
	open_port({{"workers", "3"}});
	open_links(2);
	const rte_eth_rxtx_callback *hook = rte_eth_add_rx_callback(port_id, 0, dawdle, nullptr);
	std::thread worker([&] { poll(0); });

	EXPECT_TRUE(eventually([] { return stage == 1; }));
	raise(RTE_ETH_EVENT_INTR_RESET);
	EXPECT_TRUE(eventually([&] { return !arc_port_has_link(port); }));
	sleep_ms(200);
	EXPECT_EQ(scripted.resets, 0U);
	stage = 2;
	worker.join();
	EXPECT_TRUE(recovered(1));
	EXPECT_EQ(scripted.resets, 1U);
	rte_eth_remove_rx_callback(port_id, 0, hook);
}

TEST_F(Recovery, WorkersMayOpenPollAndCloseThroughResets)
{
	std::atomic<bool> is_over = false;

	open_port();
	std::thread worker([&] {
		while (!is_over) {
			open_link(0);
			connect(0);
			for (int i = 0; i < 100; i++)
				outage();
			close_link(0);
			sleep_ms(1);
		}
	});
	for (unsigned int round = 1; round <= 3; round++) {
		raise(RTE_ETH_EVENT_INTR_RESET);
		EXPECT_TRUE(recovered(round));
	}
	is_over = true;
	worker.join();
}

TEST_F(Recovery, ARemovedDeviceIsProbedAgainAndItsNewAddressUsed)
{
	open_port();
	open_links(1);
	Events &events = establish();
	const rte_ether_addr before = mac;

	raise(RTE_ETH_EVENT_INTR_RMV);
	ASSERT_TRUE(recovered(1));
	ASSERT_EQ(arc_port_id(port), port_id);
	rte_eth_macaddr_get(port_id, &mac);
	ASSERT_FALSE(rte_is_same_ether_addr(&mac, &before));
	write_byte(events);
	EXPECT_TRUE(
		rte_is_same_ether_addr(&sent_with(0, RTE_TCP_PSH_FLAG).at(0).ether.src_addr, &mac));
}

TEST_F(Recovery, ADeviceThatNoResetCuresIsProbedAgain)
{
	open_port();
	scripted.reset_result = -EIO;
	raise(RTE_ETH_EVENT_INTR_RESET);
	EXPECT_TRUE(recovered(1));
	EXPECT_GT(scripted.resets, 1U);
}

TEST_F(Recovery, ADeviceThatWillNotStopIsRemovedAllTheSame)
{
	open_port();
	scripted.cannot_stop = true;
	scripted.failing_removals = 1;
	raise(RTE_ETH_EVENT_INTR_RMV);
	EXPECT_TRUE(recovered(1));
	EXPECT_EQ(scripted.failing_removals, 0U);
}

TEST_F(Recovery, TheEndOfAResetDoesNotEndTheDriversOwnRecovery)
{
	open_port();
	open_links(1);
	scripted.on_start = [] { raise(RTE_ETH_EVENT_ERR_RECOVERING); };
	raise(RTE_ETH_EVENT_INTR_RESET);
	ASSERT_TRUE(reports("recovering"));
	raise(RTE_ETH_EVENT_RECOVERY_SUCCESS);
	EXPECT_EQ(outage(), "none");
}

TEST_F(Recovery, ThePortClosesInTheMiddleOfAnOutage)
{
	open_port();
	open_links(1);
	write_byte(establish());
	raise(RTE_ETH_EVENT_ERR_RECOVERING);
	close_port();
}

TEST_F(Recovery, ADriverThatRepairsItselfIsLeftAlone)
{
	open_port();
	open_links(1);
	raise(RTE_ETH_EVENT_ERR_RECOVERING);
	arrive(0, arp(RTE_ARP_OP_REQUEST));
	EXPECT_PRED_FORMAT2(testing::IsSubstring, "recovering", outage());
	EXPECT_EQ(queues[0].arriving.size(), 1U);
	raise(RTE_ETH_EVENT_RECOVERY_SUCCESS);
	EXPECT_EQ(outage(), "none");
	EXPECT_EQ(arps_sent(RTE_ARP_OP_REPLY, PEER_IP), 1U);

	raise(RTE_ETH_EVENT_ERR_RECOVERING);
	raise(RTE_ETH_EVENT_RECOVERY_FAILED);
	EXPECT_TRUE(recovered(2));
	EXPECT_EQ(scripted.resets, 0U);
}

TEST_F(Recovery, AWatchdogOnATimerRunsWithoutAnyWorker)
{
	static rte_timer watchdog;

	rte_timer_subsystem_init();
	rte_timer_init(&watchdog);
	scripted.driver_name = "net_ena";
	scripted.on_start = [] {
		if (scripted.resets < 2)
			rte_timer_reset(
				&watchdog, 1, SINGLE, rte_lcore_id(),
				[](rte_timer *, void *) { raise(RTE_ETH_EVENT_INTR_RESET); },
				nullptr);
	};
	open_port();
	EXPECT_TRUE(recovered(2));
}

TEST_F(Recovery, TheLinkInterruptIsUsedAndALinkThatIsDownIsAnOutage)
{
	offer_link_interrupt();
	open_port();
	open_links(1);
	EXPECT_EQ(configuration().intr_conf.lsc, 1U);
	for (bool is_down : {true, false}) {
		scripted.is_link_down = is_down;
		raise(RTE_ETH_EVENT_INTR_LSC);
		EXPECT_TRUE(reports(is_down ? "link is down" : "none"));
	}
}

TEST_F(Recovery, ADeviceThatCannotStartWithItsLinkInterruptIsPolled)
{
	offer_link_interrupt();
	scripted.failing_starts = 1;
	open_port();
	open_links(1);
	EXPECT_EQ(configuration().intr_conf.lsc, 0U);
	scripted.is_link_down = true;
	EXPECT_TRUE(reports("link is down"));
}

TEST_F(Recovery, ALinkThatIsCostlyToAskForIsSeldomAskedFor)
{
	auto began = std::chrono::steady_clock::now();

	scripted.driver_name = "net_netvsc";
	open_port();
	sleep_ms(400);
	unsigned int queries = scripted.link_queries;

	EXPECT_LE(queries,
	          2 + (std::chrono::steady_clock::now() - began) / std::chrono::seconds(5));
}

TEST_F(Recovery, ADeviceThatHidesItsRssKeyIsGivenOne)
{
	scripted.driver_name = "net_vmxnet3";
	open_port({{"workers", "2"}});
	const rte_eth_rss_conf given = configuration().rx_adv_conf.rss_conf;

	ASSERT_NE(given.rss_key, nullptr);
	EXPECT_NE(port->device.rss.table_size, 0);
	EXPECT_EQ(memcmp(given.rss_key, port->device.rss.key, given.rss_key_len), 0);
}

TEST_F(Recovery, APoolThatTheDriverStillDrawsOnIsUsedAgain)
{
	open_port();
	rte_mempool *first = port->device.pool;
	rte_mbuf *kept_by_driver = rte_pktmbuf_alloc(first);

	close_port();
	open_port();
	EXPECT_EQ(port->device.pool, first);
	rte_pktmbuf_free(kept_by_driver);
}

TEST_F(Recovery, AWorkerThatSeldomPollsGivesNobodyUp)
{
	open_port({{"tcp-timeout", "1s"}});
	open_links(1);
	Events &events = establish();

	write_byte(events);
	for (int round = 0; round < 20; round++) {
		now += 3 * ARC_SECOND;
		outage();
	}
	EXPECT_NE(events.stream, nullptr);
	for (int ms = 0; ms < 2000; ms++)
		outage();
	EXPECT_EQ(events.stream, nullptr);
}

TEST_F(Recovery, NoTimeoutFiresWhileTheAnswerIsUnread)
{
	open_port();
	open_links(1);
	write_byte(establish());
	const TcpFrame request = sent_with(0, RTE_TCP_PSH_FLAG).at(0);

	for (int i = 0; i < 5 * ARC_BURST; i++)
		arrive(0, arp(RTE_ARP_OP_REPLY));
	arrive(0, segment(ntohs(request.tcp.src_port), RTE_TCP_ACK_FLAG,
	                  ntohl(request.tcp.sent_seq) + 1, 1));
	now += 3 * ARC_SECOND;
	poll(0);
	EXPECT_EQ(queues[0].arriving.size(), 4 * ARC_BURST + 1U);
	while (!queues[0].arriving.empty())
		poll(0);
	EXPECT_EQ(counter(0, ARC_COUNTER_tcp_timeouts), 0U);
}

TEST_F(Recovery, TimersStillRunUnderAFloodThatNeverEnds)
{
	open_port({{"rx-descriptors", "256"}});
	open_links(1);
	write_byte(establish());
	now += ARC_SECOND;
	for (int burst = 0; burst < 256 / ARC_BURST; burst++) {
		for (int i = 0; i < ARC_BURST; i++)
			arrive(0, arp(RTE_ARP_OP_REPLY));
		poll(0);
	}
	EXPECT_EQ(counter(0, ARC_COUNTER_tcp_timeouts), 1U);
}

} // namespace
