/* Futures that wait for room, and those with large values. */
#include <arcline/future.h>

#include <thread>

#include "fixture.h"

class ScriptedFutures : public Scripted
{
protected:
	void TearDown() override
	{
		for (arc_future *future : futures)
			arc_future_free(future);
		Scripted::TearDown();
	}

	/* A thread that has a worker open may not submit one. */
	static arc_status hand_in(arc_future *future, const arc_request &request)
	{
		arc_status status = ARC_OK;

		std::thread([&] { status = arc_future_submit(future, &request); }).join();
		return status;
	}

	arc_future *later(arc_request request, uint64_t timeout_ms = 0, size_t capacity = 16,
	                  arc_status expected = ARC_OK)
	{
		request.timeout_us = timeout_ms * 1000;
		EXPECT_EQ(arc_future_new(client, 0, capacity, &futures.emplace_back()), ARC_OK);
		EXPECT_EQ(hand_in(futures.back(), request), expected);
		return futures.back();
	}

	static std::string outcome(const arc_future *future)
	{
		const arc_reply *reply = arc_future_reply(future, 0);

		return reply != nullptr ? arc_status_name(reply->status) : "pending";
	}

	void fill_share_of(int node)
	{
		const std::string key = key_on(node, "filler");

		while (try_submit(request_of(ARC_OP_GET, key)) == ARC_OK)
			;
		run();
		peer(node).take();
	}

	std::vector<arc_future *> futures;
};

TEST_F(ScriptedFutures, OneThatWaitsForItsNodeHoldsUpNoOther)
{
	start({{"queue-limit", "32"}, {"inbox-size", "4"}}, {1, 2});
	fill_share_of(1);
	for (int i = 0; i < 10; i++) {
		later(request_of(ARC_OP_GET, key_on(1)));
		run();
	}
	arc_future *healthy = later(request_of(ARC_OP_GET, key_on(2)));

	run();
	answer("END\r\n", 2);
	EXPECT_EQ(outcome(healthy), "not_found");
	EXPECT_EQ(outcome(futures[0]), "pending");
}

TEST_F(ScriptedFutures, NorDoesOneThatIsLargerThanTheRoomThatItsNodeHasLeft)
{
	start({{"queue-limit", "32"}}, {1, 2});
	fill_share_of(1);
	MultiGet large(std::vector<std::string>(10, key_on(1)));

	large.request.ticket = nullptr;
	later(large.request);
	run();
	later(request_of(ARC_OP_GET, key_on(2)));
	EXPECT_EQ(sent(2), "get " + key_on(2) + "\r\n");
}

TEST_F(ScriptedFutures, NoneOvertakesOneThatWaitsWithTheSameKey)
{
	start({{"queue-limit", "32"}}, {1, 2});
	fill_share_of(1);
	const std::string key = key_on(2);
	MultiGet both({key_on(1), key});

	both.request.ticket = nullptr;
	later(both.request);
	for (int i = 0; i < 5; i++)
		run(ARC_MS);
	later(request_of(ARC_OP_DELETE, key));
	run(ARC_MS);
	EXPECT_EQ(sent(2), "");
	answer("END\r\n", 1);
	EXPECT_EQ(sent(2), "get " + key + "\r\ndelete " + key + "\r\n");
}

TEST_F(ScriptedFutures, EachThatWaitsTimesOutAtItsOwnDeadline)
{
	start({{"queue-limit", "8"}});
	fill_share_of(1);
	arc_future *patient = later(request_of(ARC_OP_GET, "a"), 600);
	arc_future *hasty = later(request_of(ARC_OP_GET, "b"), 10);

	run(9 * ARC_MS);
	EXPECT_EQ(outcome(hasty), "pending");
	run(2 * ARC_MS);
	EXPECT_EQ(outcome(hasty), "timeout");
	EXPECT_EQ(outcome(patient), "pending");
}

TEST_F(ScriptedFutures, AFullQueuePushesBackThroughTheInbox)
{
	start({{"queue-limit", "8"}, {"inbox-size", "2"}, {"enqueue-timeout", "0"}});
	fill_share_of(1);
	for (int i = 0; i < 3; i++) {
		later(request_of(ARC_OP_GET, "a"));
		run();
	}
	later(request_of(ARC_OP_GET, "a"), 0, 16, ARC_QUEUE_FULL);
}

TEST_F(ScriptedFutures, ALargeValueStillLeavesWholeAfterItsFutureIsReused)
{
	std::string value(100003, 'v');

	for (size_t i = 0; i < value.size(); i++)
		value[i] = static_cast<char>('a' + i % 23);
	start();
	peer().window = 1000;
	arc_future *future = later(request_of(ARC_OP_SET, "k", value), 10);

	run();
	run(10 * ARC_MS);
	ASSERT_EQ(outcome(future), "timeout");
	EXPECT_EQ(hand_in(future, request_of(ARC_OP_SET, "k", std::string(value.size(), 'w'))),
	          ARC_OK);
	peer().window = SIZE_MAX;
	EXPECT_TRUE(sent() == "set k 0 0 100003\r\n" + value + "\r\nset k 0 0 100003\r\n" +
	                              std::string(value.size(), 'w') + "\r\n");
}

TEST_F(ScriptedFutures, ALargeReplyIsCopiedOverManyPolls)
{
	const std::string value = std::string(999999, 'v') + "!";
	const std::string reply = value_reply("k", value) + "END\r\n";

	start();
	arc_future *future = later(request_of(ARC_OP_GET, "k"), 0, value.size());

	run();
	peer().send(reply.substr(0, 100));
	peer().send(reply.substr(100));
	arc_poll(worker);
	arc_poll(worker);
	EXPECT_EQ(outcome(future), "pending");
	run();
	ASSERT_EQ(outcome(future), "ok");
	EXPECT_TRUE(Result(*arc_future_reply(future, 0)).value_text == value);
}
