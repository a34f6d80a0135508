/* One node must not take the room that the others need. */
#include "fixture.h"

/* Nodes 2 and 4 have the same owner. Node 2 is the one that falls behind. */
class Sharing : public Scripted, public testing::WithParamInterface<const char *>
{
protected:
	void start_pair(std::map<std::string, std::string> options = {})
	{
		options.insert({{"workers", "2"},
		                {"sharding", GetParam()},
		                {"queue-limit", "128"},
		                {"inbox-size", "128"}});
		start(options, {2, 4});
		/* So that what it submits is handed over. */
		worker =
			workers[arc_worker_node(workers[0], 0)->state == ARC_NODE_STATE_REMOTE ? 0
		                                                                               : 1];
		slow_key = key_on(2);
		healthy_key = key_on(4);
	}

	/* Has a node answer up to so many of the writes that it has been sent. */
	void serve(int node, size_t most = SIZE_MAX)
	{
		for (Peer &each : driver.peers) {
			for (size_t at; each.node == node && each.open && most > 0 &&
			                (at = each.received.find("!\r\n")) != std::string::npos;
			     most--) {
				each.received.erase(0, at + 3);
				each.send("STORED\r\n");
			}
		}
	}

	/* Offers each node a write every 5 ms. A node answers every so many rounds, or never. */
	void offer(int rounds, int slow_period, int healthy_period = 1)
	{
		for (int i = 1; i <= rounds; i++) {
			const arc_request both[] = {request_of(ARC_OP_SET, slow_key, value),
			                            request_of(ARC_OP_SET, healthy_key, value)};

			if (as_batch) {
				healthy_refused += arc_submit_batch(worker, both, 2, Results::add,
				                                    &results) != ARC_OK;
			} else {
				slow_refused += try_submit(both[0]) != ARC_OK;
				healthy_refused += try_submit(both[1]) != ARC_OK;
			}
			run(5 * ARC_MS);
			serve(2, slow_period > 0 && i % slow_period == 0);
			serve(4, healthy_period > 0 && i % healthy_period == 0);
			run();
			for (const std::string &summary : results.take())
				seen[summary]++;
		}
	}

	size_t slow(const std::string &status) { return seen[slow_key + ":" + status]; }
	size_t healthy(const std::string &status) { return seen[healthy_key + ":" + status]; }

	std::string slow_key;
	std::string healthy_key;
	std::string value = "!";
	bool as_batch = false;
	size_t slow_refused = 0;
	size_t healthy_refused = 0;
	std::map<std::string, size_t> seen;
};

TEST_P(Sharing, ASilentNodeIsShedAndLeavesRoomForTheOthers)
{
	start_pair();
	driver.version = "";
	offer(600, 0);
	EXPECT_EQ(healthy("ok"), 600U);
	EXPECT_GT(slow("node_down"), 50U);
	EXPECT_EQ(slow_refused, 0U);
}

TEST_P(Sharing, AKeyThatIsShedBlamesItsOwnNodeThoughTheRingChanges)
{
	start_pair();
	while (try_submit(request_of(ARC_OP_GET, slow_key)) == ARC_OK)
		;
	run();
	run(200 * ARC_MS);
	get(slow_key);
	publish_nodes(client, {4});
	run();
	ASSERT_EQ(results.size(), 1U);
	EXPECT_EQ(results[0].node_text, "10.0.0.2:11211");
}

TEST_P(Sharing, WhatIsShedCannotTakeItAllEither)
{
	start_pair();
	while (try_submit(request_of(ARC_OP_GET, slow_key)) == ARC_OK)
		;
	run();
	run(200 * ARC_MS);
	while (try_submit(request_of(ARC_OP_GET, slow_key)) == ARC_OK)
		;
	EXPECT_GT(arc_worker_pending(worker), 102U);
	get(healthy_key);
}

TEST_P(Sharing, NothingIsShedWhileThereIsRoom)
{
	start_pair();
	offer(90, 0);
	EXPECT_EQ(healthy("ok"), 90U);
	EXPECT_EQ(slow("node_down") + slow_refused, 0U);
}

TEST_P(Sharing, ASlowNodeIsRefusedAndTheOthersAreNot)
{
	start_pair();
	offer(600, 10);
	EXPECT_EQ(healthy("ok"), 600U);
	EXPECT_GT(slow_refused, 300U);
	EXPECT_EQ(slow("node_down"), 0U);
	EXPECT_EQ(counter_of(client, "connections_failed", 0) +
	                  counter_of(client, "connections_failed", 1),
	          0U);
}

TEST_P(Sharing, ASlowNodeLeavesRoomInTheRingToItsOwner)
{
	start_pair({{"inbox-size", "16"}});
	offer(100, 10);
	EXPECT_EQ(healthy("ok"), 100U);
}

TEST_P(Sharing, BytesAreSharedAsSlotsAre)
{
	start_pair({{"queue-limit", "4096"}, {"queue-bytes", "512KiB"}});
	value = std::string(9000, 'v') + "!";
	offer(300, 10);
	EXPECT_EQ(healthy("ok"), 300U);
	EXPECT_GT(slow_refused, 150U);
}

TEST_P(Sharing, ABatchLosesOnlyTheKeysOfANodeThatIsLate)
{
	start_pair();
	as_batch = true;
	offer(600, 10);
	EXPECT_EQ(healthy("ok"), 600U);
	EXPECT_GT(slow("node_down"), 300U);
}

TEST_P(Sharing, AClusterThatIsSlowAsAWholeOnlyPushesBack)
{
	start_pair({{"timeout", "60s"}});
	offer(300, 10, 10);
	EXPECT_GT(slow_refused, 100U);
	EXPECT_GT(healthy_refused, 100U);
	EXPECT_EQ(slow("ok") + healthy("ok"), 60U);
	EXPECT_EQ(seen.size(), 2U);
}

TEST_P(Sharing, AClusterThatPausesAsAWholeOnlyPushesBack)
{
	start_pair();
	offer(100, 0, 0);
	EXPECT_TRUE(seen.empty());
	EXPECT_EQ(arc_worker_pending(worker), 128U);
}

TEST_P(Sharing, OneBurstCannotTakeItAll)
{
	start_pair();
	while (try_submit(request_of(ARC_OP_GET, slow_key)) == ARC_OK)
		;
	EXPECT_EQ(arc_worker_pending(worker), 102U);
	EXPECT_EQ(arc_get(worker, slow_key.data(), slow_key.size(), nullptr, nullptr),
	          ARC_QUEUE_FULL);
	get(healthy_key);
}

TEST_P(Sharing, ANodeIsNotShedForThePauseOfTheWorkerThatAsks)
{
	start_pair();
	while (try_submit(request_of(ARC_OP_SET, slow_key, value)) == ARC_OK)
		;
	run();
	serve(2);
	for (int i = 0; i < 100; i++) {
		pause(5 * ARC_MS);
		arc_poll(workers[worker == workers[0]]);
	}
	EXPECT_EQ(try_submit(request_of(ARC_OP_SET, slow_key, value)), ARC_QUEUE_FULL);
}

TEST_P(Sharing, AnEvenBurstFillsTheWholeQueue)
{
	start_pair();
	for (int i = 0; i < 64; i++) {
		get(slow_key);
		get(healthy_key);
	}
	EXPECT_EQ(try_submit(request_of(ARC_OP_GET, healthy_key)), ARC_QUEUE_FULL);
}

TEST_P(Sharing, WhatAWorkerAcceptsDoesNotFailForWantOfAnothersRoom)
{
	start_pair({{"queue-bytes", "512KiB"}});
	value = std::string(100000, 'v') + "!";
	for (arc_worker *each : workers)
		for (int i = 0; i < 4; i++)
			EXPECT_EQ(arc_set(each, healthy_key.data(), healthy_key.size(),
			                  value.data(), value.size(), Results::add, &results),
			          ARC_OK);
	run();
	serve(4);
	EXPECT_EQ(completed(), Summaries(8, healthy_key + ":ok"));
}

INSTANTIATE_TEST_SUITE_P(Both, Sharing, testing::Values("mesh", "owner"));

/* Room is kept only for a node that requests can go to. */
class Rivals : public Scripted
{
protected:
	size_t fill(int node = 1)
	{
		const std::string key = key_on(node);

		while (try_submit(request_of(ARC_OP_GET, key)) == ARC_OK)
			;
		return arc_worker_pending(worker);
	}
};

TEST_F(Rivals, NeitherANodeThatIsDownNorAnotherConnectionIsOne)
{
	driver.refusing = {2};
	start({{"queue-limit", "32"}, {"connections-per-node", "2"}}, {1, 2});
	EXPECT_EQ(fill(), 32U);
}

TEST_F(Rivals, NorIsAReplicaThatTakesNoReads)
{
	start({{"queue-limit", "32"}}, {{1, 0, "group"}, {2, 0, "group", true}});
	EXPECT_EQ(fill(), 32U);
}

TEST_F(Rivals, ASecondBurstBeforeThePollLeavesRoomToo)
{
	start({{"queue-limit", "128"}}, {1, 2, 3});
	EXPECT_EQ(fill(1), 102U);
	EXPECT_EQ(fill(2), 122U);
	get(key_on(3));
}

TEST_F(Rivals, TheWorkersOwnRequestsTakeNoneOfANodesShare)
{
	start({{"queue-limit", "128"}}, {1, 2, 3});
	get(key_on(2));
	run();
	for (int i = 0; i < 10; i++)
		peer(2).events->starved(peer(2).owner);
	EXPECT_EQ(counter("nudges_sent"), 10U);
	fill(1);
	EXPECT_EQ(fill(2), 122U);
}

class Reassembly : public Scripted
{
protected:
	/* Node 1 is halfway through a value that takes most of the arena. */
	void SetUp() override
	{
		start({{"reassembly-bytes", "8KiB"}}, {1, 2});
		key = key_on(2);
		submit(request_of(ARC_OP_GET, key_on(1)), 100);
		run();
		peer(1).send(value_reply(key_on(1), value).substr(0, 100));
		run();
	}

	Summaries answer_in_pieces(const std::string &rest = "")
	{
		peer(2).send(value_reply(key, value).substr(0, 100));
		return answer(value_reply(key, value).substr(100) + "END\r\n" + rest, 2);
	}

	std::string key;
	const std::string value = std::string(6000, 'v');
};

TEST_F(Reassembly, AValueThatFindsNoRoomIsAskedForAgain)
{
	get(key);
	EXPECT_EQ(sent(2), "get " + key + "\r\n");
	EXPECT_EQ(answer_in_pieces(), Summaries{});
	EXPECT_EQ(sent(2), "get " + key + "\r\n");
	/* The other gives up its room at its deadline. */
	EXPECT_EQ(completed(100 * ARC_MS), Summaries{key_on(1) + ":timeout"});
	EXPECT_EQ(answer_in_pieces(), Summaries{key + "=" + value});
}

TEST_F(Reassembly, ButNotIfItWouldThenSeeALaterWrite)
{
	get(key);
	set(key, "new");
	run();
	EXPECT_EQ(answer_in_pieces("STORED\r\n"), (Summaries{key + ":no_memory", key + ":ok"}));
}

TEST_F(Reassembly, ItIsAlsoAskedOfANodeThatHasLeftTheRing)
{
	get(key);
	EXPECT_EQ(sent(2), "get " + key + "\r\n");
	publish_nodes(client, {1});
	run();
	EXPECT_EQ(answer_in_pieces(), Summaries{});
}

TEST_F(Reassembly, AFencedWriteToAnotherKeyDoesNotPreventThat)
{
	const std::string other = key_on(2, "other");

	peer(2).is_stuck = true;
	set(other, "old");
	run();
	answer("junk\r\n", 2);
	run(70 * ARC_MS);
	set(other, "new");
	get(key);
	EXPECT_EQ(sent(2), "get " + key + "\r\n");
	EXPECT_EQ(answer_in_pieces(), Summaries{});
	EXPECT_EQ(sent(2), "get " + key + "\r\n");
}
