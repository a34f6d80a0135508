// Connections share the mbufs of a worker, and the time of a poll.
#include "script.h"

struct Budget : Script {
	Budget() { params.mbuf_budget = 64; }

	// Sends to a peer that acknowledges nothing, until the stack takes no more.
	size_t flood()
	{
		size_t requests = 0;

		for (; write(1) == 1; requests++)
			sent();
		return requests;
	}
};

TEST_F(Budget, DeadPeersLeaveRoomForALiveOne)
{
	set("tcp-min-probe", "1s");
	start();
	for (int dead = 0; dead < 7; dead++) {
		establish_another();
		EXPECT_LE(flood(), 64U * 4 / 5);
	}
	EXPECT_LE(mbufs_in_use(), 64U);
	EXPECT_EQ(COUNTER(tcp_budget_waits), 7U);
	establish_another();
	for (int i = 0; i < 100; i++) {
		request(MSS);
		peer_acks(written);
	}
}

TEST_F(Budget, OnePeerThatHoardsInEveryWayLeavesAFifth)
{
	set("tcp-min-probe", "1s");
	establish();
	for (uint32_t seq = 1; seq <= 20; seq++)
		peer_sends(seq, 0, 1);
	flood();
	window = 0;
	peer_acks(0);
	write(100 * MSS);
	for (uint32_t seq = 21; seq <= 100; seq++)
		peer_sends(seq, 0, 1);
	sent();
	EXPECT_GT(mbufs_in_use(), 64U / 2);
	EXPECT_LE(mbufs_in_use(), 64U * 4 / 5);

	window = 8192;
	establish_another();
	request(9 * MSS);
}

TEST_F(Budget, TimersThatAllFallDueAreSpreadOverPolls)
{
	constexpr unsigned int COUNT = 1000;
	std::vector<Owner> owners(COUNT);
	uint64_t fired = 0;

	params.max_connections = params.port_count = COUNT;
	params.port_stride = 1;
	start();
	for (Owner &each : owners)
		connect(each);
	now += ARC_SECOND;
	for (unsigned int poll = 0; poll < COUNT && fired < COUNT; poll++) {
		wait(0);
		EXPECT_LE(COUNTER(tcp_timeouts) - fired, 100U);
		fired = COUNTER(tcp_timeouts);
	}
	EXPECT_EQ(fired, COUNT);
}

TEST_F(Budget, ReassemblyIsBoundedAndDoesNotBlockSendingOrDelivery)
{
	establish();
	for (uint32_t seq = 1; seq <= 200; seq++)
		peer_sends(seq, 0, 1);
	unsigned int kept = mbufs_in_use();
	EXPECT_LE(kept, 64U * 4 / 5);
	EXPECT_EQ(COUNTER(tcp_drop_reassembly_full), 200 - kept);
	request(10);
	peer_sends(0, 10, 1);
	EXPECT_EQ(owner.received, pattern(0, kept + 1));
}

TEST_F(Budget, AnEmptyPoolDelaysEverythingAndLosesNothing)
{
	establish();
	request(10);
	peer_sends(10, 0, 10);
	std::vector<rte_mbuf *> taken(POOL_SIZE - mbufs_in_use());
	ASSERT_EQ(rte_pktmbuf_alloc_bulk(params.pool, taken.data(), taken.size()), 0);
	EXPECT_EQ(write(10), 0U);
	EXPECT_EQ(sent_after(PROBE_WAIT), "");
	EXPECT_GT(COUNTER(net_no_mbuf), 0U);
	rte_pktmbuf_free_bulk(taken.data(), taken.size());
	EXPECT_EQ(sent(), "ack 0 sack 10:20, 0:10 ack 0");
}
