#include <algorithm>

#include "fixture.h"

/* Nodes 2 and 4 have the same owner. Node 2 is silent, and node 4 answers unless told not to. */
class Crowding : public Scripted, public testing::WithParamInterface<const char *>
{
protected:
	void start_pair()
	{
		start({{"workers", "2"},
		       {"sharding", GetParam()},
		       {"queue-limit", "128"},
		       {"inbox-size", "128"}},
		      {2, 4});
		silent_key = key_on(2);
		healthy_key = key_on(4);
	}

	/* Offers each node a write every 5 ms. Returns how many of node 4's succeeded. */
	size_t offer(int rounds, bool answers = true)
	{
		for (int i = 0; i < rounds; i++) {
			try_submit(request_of(ARC_OP_DELETE, silent_key));
			try_submit(request_of(ARC_OP_DELETE, healthy_key));
			run(5 * ARC_MS);
			for (Peer &each : driver.peers)
				if (answers && each.node == 4 && !each.take().empty())
					each.send("DELETED\r\n");
			run();
		}
		const Summaries seen = results.take();

		shed += std::count(seen.begin(), seen.end(), silent_key + ":node_down");
		return std::count(seen.begin(), seen.end(), healthy_key + ":ok");
	}

	std::string silent_key;
	std::string healthy_key;
	size_t shed = 0;
};

TEST_P(Crowding, ASilentNodeLeavesRoomForTheOthers)
{
	start_pair();
	driver.version = "";
	EXPECT_EQ(offer(600), 600U);
	EXPECT_GT(shed, 300U);
	EXPECT_EQ(counter("requests_refused_full"), 0U);
}

TEST_P(Crowding, NothingIsShedWhileThereIsRoom)
{
	start_pair();
	EXPECT_EQ(offer(45), 45U);
	EXPECT_EQ(shed, 0U);
}

TEST_P(Crowding, AClusterThatPausesAsAWholeOnlyPushesBack)
{
	start_pair();
	offer(100, false);
	EXPECT_EQ(shed, 0U);
	EXPECT_GT(counter("requests_refused_full"), 0U);
}

INSTANTIATE_TEST_SUITE_P(Both, Crowding, testing::Values("mesh", "owner"));
