#include "fixture.h"

/* Worker 1 owns node 2, and requests go to worker 0. */
class Handover : public Scripted
{
protected:
	void start_sharded(std::map<std::string, std::string> options = {})
	{
		options.insert({{"workers", "2"}, {"sharding", "owner"}});
		start(options, {2});
	}

	void expect_both_empty()
	{
		run();
		for (arc_worker *each : workers)
			expect_nothing_held(each);
	}
};

TEST_F(Handover, EachNodeHasOneConnectionAndTheyAreDealtOutEvenly)
{
	start({{"workers", "2"}, {"sharding", "owner"}}, {1, 2, 3, 4});
	EXPECT_EQ(driver.peers.size(), 4U);
	EXPECT_NE(peer(1).link, peer(2).link);
	EXPECT_EQ(arc_worker_node(worker, 0)->state, ARC_NODE_STATE_UP);
	EXPECT_EQ(arc_worker_node(worker, 1)->state, ARC_NODE_STATE_REMOTE);
}

TEST_F(Handover, RequestsMergeWithTheOwnersAndCallBackOnTheirOwnWorker)
{
	start_sharded();
	get("a");
	arc_poll(worker);
	arc_get(workers[1], "b", 1, nullptr, nullptr);
	EXPECT_EQ(sent(2), "get b a\r\n");
	peer(2).send(value_reply("a", "1") + "END\r\n");
	arc_poll(workers[1]);
	EXPECT_TRUE(results.empty());
	arc_poll(worker);
	ASSERT_EQ(results.size(), 1U);
	EXPECT_EQ(results[0].summary(), "a=1");
	EXPECT_EQ(results[0].node_text, "10.0.0.2:11211");
	expect_both_empty();
}

TEST_F(Handover, ValuesOfEverySizeCrossBothWays)
{
	start_sharded();
	for (const std::string &key : {std::string("k"), std::string(200, 'k')}) {
		for (size_t size : {0, 79, 80, 4088, 4089, 100000}) {
			std::string value;

			while (value.size() < size)
				value += static_cast<char>('a' + value.size() % 23);
			set(key, value);
			get(key);
			EXPECT_NE(sent(2).find("\r\n" + value + "\r\nget "), std::string::npos);
			peer(2).send("STORED\r\n" + value_reply(key, value) + "END\r\n");
			run();
			ASSERT_EQ(results.size(), 2U);
			EXPECT_TRUE(results[1].value != nullptr && results[1].value_text == value);
			results.clear();
		}
	}
	expect_both_empty();
}

TEST_F(Handover, ARequestTimesOutEvenIfItsOwnerIsStuckAndIsThenNotSent)
{
	start_sharded();
	set("a", "1");
	arc_poll(worker);
	driver.now += ARC_SECOND;
	arc_poll(worker);
	EXPECT_EQ(results.take(), Summaries{"a:timeout?"});
	EXPECT_EQ(sent(2), "");
	expect_both_empty();
}

TEST_F(Handover, TheOwnersFailureComesBackWithItsCause)
{
	start_sharded();
	set("a", "1");
	run();
	peer(2).hangs_up = true;
	run();
	ASSERT_EQ(results.size(), 1U);
	EXPECT_EQ(results[0].summary(), "a:connection_lost?");
	EXPECT_EQ(results[0].detail_text, "it hung up");
}

TEST_F(Handover, AFullRingHoldsRequestsBackInOrder)
{
	start_sharded({{"inbox-size", "3"}});
	for (const char *key : {"a", "b", "c"})
		submit(request_of(ARC_OP_DELETE, key));
	EXPECT_EQ(sent(2), "delete a\r\ndelete b\r\n");
	EXPECT_EQ(answer("DELETED\r\n", 2), Summaries{"a:ok"});
	EXPECT_EQ(sent(2), "delete c\r\n");
}

TEST_F(Handover, ANodeThatJoinsFindsRoomInTheRingToItsOwner)
{
	start_sharded({{"inbox-size", "8"}});
	for (const std::string &key : numbered_keys(20))
		submit(request_of(ARC_OP_DELETE, key));
	run();
	publish_nodes(client, {2, 4});
	run();
	EXPECT_NE(sent(4), "");
}

TEST_F(Handover, AnOwnerWhoseOwnQueueIsFullStillServes)
{
	start_sharded({{"queue-limit", "1"}});
	arc_get(workers[1], "own", 3, nullptr, nullptr);
	run();
	get("a");
	EXPECT_EQ(sent(2), "get own\r\nget a\r\n");
}

TEST_F(Handover, EitherSideMayCloseFirst)
{
	start_sharded();
	get("a");
	run();
	arc_worker_close(worker);
	EXPECT_EQ(results.take(), Summaries{"a:closed"});
	EXPECT_EQ(answer(value_reply("a", "1") + "END\r\n", 2), Summaries{});

	ASSERT_EQ(arc_worker_open(client, 0, &workers[0]), ARC_OK);
	get("b");
	run();
	arc_worker_close(workers[1]);
	get("c");
	EXPECT_EQ(completed(), (Summaries{"b:closed", "c:closed"}));
	expect_nothing_held(worker);
}

TEST_F(Handover, AnOwnerThatClosesAnswersAllThatWasHandedToIt)
{
	start_sharded();
	for (int i = 0; i < 1000; i++)
		get("a");
	arc_poll(worker);
	arc_worker_close(workers[1]);
	EXPECT_EQ(completed(), Summaries(1000, "a:closed"));
	expect_nothing_held(worker);
}
