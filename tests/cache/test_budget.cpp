/* A poll does a bounded amount of the regions' work, and all of it grows linearly. */
#include <algorithm>

#include "fixture.h"

class Budget : public Cached
{
protected:
	/* Polls until the condition holds. Returns the most that the measure rose in one poll. */
	uint64_t worst_poll(const std::function<uint64_t()> &measure,
	                    const std::function<bool()> &done)
	{
		uint64_t worst = 0;

		for (polls = 0; !done() && polls < 100000; polls++) {
			const uint64_t before = measure();

			step();
			worst = std::max(worst, measure() - before);
		}
		EXPECT_TRUE(done());
		return worst;
	}

	uint64_t most_answers_in_a_poll(size_t total)
	{
		return worst_poll([&] { return answers.size(); },
		                  [&] { return answers.size() >= total; });
	}

	void settle()
	{
		worst_poll([] { return 0; }, [&] { return arc_worker_pending(a.worker) == 0; });
	}

	uint64_t steps() const
	{
		return arc_upstream_local_of(a.worker)->resources.scheduler.steps;
	}

	/* As many requests as the worker holds come to wait for loads of so many keys. */
	void start_waiting(size_t count, size_t keys)
	{
		a = process({}, {{"region-queue-limit", std::to_string(count)},
		                 {"max-loads", "64"}})[0];
		answers.clear();
		for (size_t i = 0; i < count; i++) {
			submit(a, ARC_REGION_GET_OR_LOAD,
			       std::to_string(count) + "." + std::to_string(i % keys), "", 2000);
			if (i % 100 == 99)
				run();
		}
		run();
	}

	Caller a{};
	int polls = 0;
};

TEST_F(Budget, LargeLoadsAreCompressedAndStoredAFewAtATime)
{
	const std::string text = text_of(300000);
	const std::vector<std::string> keys = numbered_keys(40);

	a = process({{"front", "f"}}, {{"max-load-size", "1MiB"}})[0];
	const Caller reader = process({})[0];

	for (const std::string &key : keys)
		load(a, key);
	finish_all(text);
	EXPECT_EQ(worst_poll([&] { return server.keys_with("key").size(); },
	                     [&] { return arc_worker_pending(a.worker) == 0; }),
	          1U);
	EXPECT_GT(polls, 40 * 300000 / 65536);
	EXPECT_EQ(server.keys_with("key").size(), keys.size());
	EXPECT_LT(server.value(keys[0]).size(), text.size() / 2);
	EXPECT_TRUE(peek(a, keys[0]) == text + " from front");
	answers.clear();
	submit(reader, ARC_REGION_GET, keys[0]);
	most_answers_in_a_poll(1);
	EXPECT_TRUE(answers[0] == text + " from cluster");
}

TEST_F(Budget, OurOwnBacklogCostsNoLoadItsLease)
{
	const std::vector<std::string> keys = numbered_keys(30);

	a = process({{"lease", "1s"}}, {{"max-load-size", "1MiB"}})[0];
	for (const std::string &key : keys)
		load(a, key);
	finish_all(text_of(200000));
	for (int i = 0; i < 500; i++, driver.now += 20 * ARC_MS)
		step();
	EXPECT_EQ(server.keys_with("key").size(), keys.size());
}

TEST_F(Budget, AValueThatWaitsToBeStoredIsNotHandedOutForLong)
{
	a = process({{"share-loads", "process"}}, {{"max-load-size", "1MiB"}})[0];
	load(a);
	finish_all(text_of(1000000));
	most_answers_in_a_poll(1);
	answers.clear();
	driver.now += ARC_SECOND;
	EXPECT_EQ(load(a), "");
	EXPECT_EQ(loads.size(), 2U);
}

TEST_F(Budget, CompressedLoadsWaitForRoomInTheClientsQueue)
{
	const std::vector<std::string> keys = numbered_keys(6);

	a = process({}, {{"max-load-size", "1MiB"}, {"queue-bytes", "128KiB"}})[0];
	for (const std::string &key : keys)
		load(a, key);
	finish_all(text_of(200000));
	step();
	step();
	silent_nodes = {1};
	run(100 * ARC_MS);
	silent_nodes = {};
	settle();
	for (const std::string &key : keys)
		EXPECT_EQ(server.value(key), server.value(keys[0]));
	EXPECT_EQ(counter(a, "loads_unstored"), 0U);
}

TEST_F(Budget, ALargeValueIsExpandedInSlicesWhileSmallOnesPass)
{
	const std::string text = text_of(1000000), small = text_of(20000);

	a = process({{"front", "f"}})[0];
	put_compressed("large", text);
	put_compressed("small", small);
	submit(a, ARC_REGION_GET, "large");
	submit(a, ARC_REGION_GET, "small");
	most_answers_in_a_poll(2);
	EXPECT_GT(polls, 1000000 / 65536);
	EXPECT_TRUE(answers == (Summaries{small + " from cluster", text + " from cluster"}));
	EXPECT_TRUE(peek(a, "large") == text + " from front");
}

TEST_F(Budget, AReadThatFindsNoRoomToWaitInShowsNoLaterWrite)
{
	const std::string text = text_of(200000);

	a = process({}, {{"region-queue-bytes", "256KiB"}, {"reassembly-bytes", "256KiB"}})[0];
	put_compressed("k", text);
	for (int i = 0; i < 12; i++)
		submit(a, ARC_REGION_GET, "k");
	plain(a, request_of(ARC_OP_DELETE, "k"));
	settle();
	EXPECT_TRUE(answers == Summaries(12, text + " from cluster"));
}

TEST_F(Budget, ALargePlainValueIsAnsweredFirstAndThenKeptInSlices)
{
	const std::string text = text_of(3000000);

	a = process({{"front", "f"}})[0];
	server.put("k", text);
	for (bool is_deleted : {true, false}) {
		answers.clear();
		submit(a, ARC_REGION_GET, "k");
		most_answers_in_a_poll(1);
		EXPECT_TRUE(answers[0] == text + " from cluster");
		EXPECT_TRUE(peek(a) == "nothing") << "the fill is under way";
		if (is_deleted)
			plain(a, request_of(ARC_OP_DELETE, "k"));
		settle();
		EXPECT_TRUE(peek(a) == (is_deleted ? "nothing" : text + " from front"));
		server.put("k", text);
	}
}

TEST_F(Budget, AWriteDuringASlicedFillWins)
{
	const std::string text = text_of(3000000);

	a = process({{"front", "f"}, {"gzip", "off"}})[0];
	submit(a, ARC_REGION_SET, "k", text);
	worst_poll([] { return 0; }, [&] { return server.find("k") != nullptr; });
	for (int i = 0; i < 4; i++)
		step();
	ASSERT_EQ(answers.size(), 0U) << "the fill is under way";
	EXPECT_EQ(peek(a), "nothing");
	plain(a, request_of(ARC_OP_DELETE, "k"));
	settle();
	EXPECT_EQ(answers, Summaries{"ok"});
	EXPECT_EQ(peek(a), "nothing");
}

TEST_F(Budget, CancellingAndClosingEndSlicedWork)
{
	a = process({{"front", "f"}}, {{"max-load-size", "1MiB"}})[0];
	put_compressed("large", text_of(2000000));
	load(a, "one");
	load(a, "two");
	const arc_ticket first = submit(a, ARC_REGION_GET, "large");

	submit(a, ARC_REGION_GET, "large");
	submit(a, ARC_REGION_GET, "large");
	finish_all(text_of(1000000));
	EXPECT_EQ(answered().size(), 2U);
	EXPECT_EQ(arc_region_cancel(a.worker, first), ARC_OK);
	EXPECT_EQ(answered(), Summaries{"cancelled"});
	arc_worker_close(a.worker);
	EXPECT_EQ(answers, Summaries(2, "closed"));
}

TEST_F(Budget, WaitersAreAnsweredOrTimedOutAFewAtATime)
{
	for (bool times_out : {false, true}) {
		start_waiting(5000 + times_out, 1);
		if (times_out)
			driver.now += 2 * ARC_SECOND;
		else
			finish_all("v");
		EXPECT_LE(most_answers_in_a_poll(5000), 500U);
		EXPECT_EQ(answers.back(), times_out ? "timeout" : "v from loader");
	}
}

TEST_F(Budget, HitsAreAnsweredAFewThousandAtATimeAndInOrder)
{
	a = process({{"front", "f"}})[0];
	ask(a, ARC_REGION_SET, "k", "v");
	ask(a, ARC_REGION_SET, "last", "w");
	for (int i = 0; i < 8000; i++)
		submit(a, ARC_REGION_GET, "k");
	step();
	EXPECT_LE(answers.size(), 4000U);
	submit(a, ARC_REGION_GET, "last");
	most_answers_in_a_poll(8001);
	EXPECT_EQ(answers.back(), "w from front");
}

struct Crowd {
	bool has_one_key;
	arc_status status;
};

class CrowdBudget : public Budget, public testing::WithParamInterface<Crowd>
{
};

/* A loader that always fails has each waiter in turn begin a load, for which the others wait. */
TEST_P(CrowdBudget, TenTimesTheWaitersTakeTenTimesTheSteps)
{
	std::vector<uint64_t> taken;

	for (size_t count : {200, 2000}) {
		start_waiting(count, GetParam().has_one_key ? 1 : count);
		worst_poll([&] { return finish_all("v", GetParam().status), 0; },
		           [&] { return answers.size() == count; });
		EXPECT_EQ(std::count(answers.begin(), answers.end(), "timeout"), 0);
		taken.push_back(steps());
	}
	EXPECT_LE(taken[1], 12 * taken[0]);
}

INSTANTIATE_TEST_SUITE_P(Loads, CrowdBudget,
                         testing::Values(Crowd{true, ARC_OK}, Crowd{true, ARC_LOAD_FAILED},
                                         Crowd{false, ARC_OK}));

TEST_F(Budget, ALogIsAppliedAFewKeysAtATimeWithoutClearing)
{
	a = process({{"front", "f"}, {"invalidation", "remove"}})[0];
	server.put("arcline.1:seq.r", "100");
	run(50 * ARC_MS);
	for (const char *key : {"kept", "8.1999"})
		ask(a, ARC_REGION_SET, key, "v");
	run(50 * ARC_MS);
	const int last = std::stoi(server.value("arcline.1:seq.r"));

	for (int record = 1; record <= 8; record++) {
		std::string text = "7 keys\n";

		for (const std::string &key : numbered_keys(2000, std::to_string(record) + "."))
			text += key + "\n";
		server.put("arcline.1:log.r." + std::to_string(last + record), text);
	}
	server.put("arcline.1:seq.r", std::to_string(last + 8));
	const auto received = [&] { return counter(a, "invalidations_received"); };

	EXPECT_LE(worst_poll(received, [&] { return received() == 16000; }), 1000U);
	EXPECT_EQ(peek(a, "kept") + ", " + peek(a, "8.1999"), "v from front, nothing");
}
