/* What one poll does is bounded, and the rest goes on in the next. Counted, never timed. */
#include <algorithm>

#include "fixture.h"

class Budget : public Scripted
{
protected:
	static constexpr size_t keys = 20000;

	void fill(const std::map<std::string, std::string> &options = {{"queue-limit", "20000"}})
	{
		start(options);
		for (const std::string &key : numbered_keys(keys))
			EXPECT_EQ(arc_get(worker, key.data(), key.size(), count, &done), ARC_OK);
	}

	static void count(const arc_reply * /*reply*/, void *done)
	{
		++*static_cast<size_t *>(done);
	}

	/* Polls until the measure has grown by `total`. Returns the most that one poll added. */
	template <typename Measure> size_t largest_step(size_t total, Measure measure)
	{
		size_t goal = measure() + total;
		size_t largest = 0;

		for (int polls = 0; measure() < goal && polls < 2000; polls++) {
			size_t before = measure();

			arc_poll(worker);
			largest = std::max(largest, measure() - before);
		}
		EXPECT_EQ(measure(), goal);
		return largest;
	}

	size_t most_completed()
	{
		return largest_step(keys, [this] { return done; });
	}

	size_t done = 0;
};

TEST_F(Budget, AFullQueueTimesOutOverManyPolls)
{
	fill();
	run();
	pause(ARC_SECOND);
	EXPECT_LT(most_completed(), 2100U);
}

TEST_F(Budget, WhatWaitsToBeRoutedKeepsTheDeadlineOfItsFirstPoll)
{
	fill();
	arc_poll(worker);
	pause(700 * ARC_MS);
	EXPECT_LT(most_completed(), 3100U);
}

TEST_F(Budget, ALostConnectionFailsItsRequestsOverManyPolls)
{
	fill();
	run();
	run();
	peer().hangs_up = true;
	EXPECT_LT(most_completed(), 3100U);
}

TEST_F(Budget, NothingPassesTheRequestsOfAConnectionThatIsStillFailing)
{
	fill({{"queue-limit", "20001"}, {"failure-mode", "retry"}});
	run(100 * ARC_MS);
	run();
	peer().hangs_up = true;
	arc_poll(worker);
	set("key19999", "v");
	for (int i = 0; i < 8; i++)
		run();
	const std::string again = sent();

	EXPECT_EQ(again.find("get key0 "), 0U);
	EXPECT_EQ(again.substr(again.find(" key19999")),
	          " key19999\r\nset key19999 0 0 1\r\nv\r\n");
}

TEST_F(Budget, ALargeValueLeavesOverManyPollsAndDoesNotHoldUpOtherNodes)
{
	start({}, {1, 2});
	const std::string key = key_on(1);

	set(key, std::string(4000000, 'v'));
	get(key_on(2));
	arc_poll(worker);
	arc_poll(worker);
	EXPECT_NE(peer(2).take(), "");
	size_t left =
		4000000 + ("set " + key + " 0 0 4000000\r\n\r\n").size() - peer(1).received.size();

	EXPECT_LT(largest_step(left, [this] { return peer(1).received.size(); }), 210000U);
}

TEST_F(Budget, ALargeRingIsReplacedOverManyPolls)
{
	std::vector<Listed> nodes[2];

	for (int i = 0; i < 2000; i++)
		nodes[i % 2].emplace_back(i + 1);
	start({}, nodes[0]);
	EXPECT_LT(largest_step(1000 - driver.peers.size(), [this] { return driver.peers.size(); }),
	          20U);
	publish_nodes(client, nodes[1]);
	EXPECT_LT(largest_step(1000, [this] { return worker->connections.touched; }), 50U);
	EXPECT_LT(largest_step(1000, [this] { return driver.peers.size(); }), 20U);
	run();
	EXPECT_EQ(std::count_if(driver.peers.begin(), driver.peers.end(),
	                        [](const Peer &each) { return each.open; }),
	          1000);
}
