/* Random reads, loads, writes and delays, against what each answer may be. */
#include <random>

#include "fixture.h"

class RandomHistory : public Cached, public testing::WithParamInterface<int>
{
protected:
	struct Pending {
		RandomHistory *test;
		size_t key;
		int version; /* a read's lowest, or the one that a delete announces */
		int callbacks = 0;
	};

	static void check(const arc_region_reply *reply, void *context)
	{
		auto *pending = static_cast<Pending *>(context);
		int &announced = pending->test->announced[pending->key];

		pending->callbacks++;
		if (reply->op == ARC_REGION_DELETE && reply->status <= ARC_NOT_FOUND)
			announced = std::max(announced, pending->version);
		if (reply->value == nullptr)
			return;
		const std::string value(reply->value, reply->value_len);

		pending->test->sources.insert(reply->source);
		EXPECT_EQ(value[0], reply->key[0]);
		EXPECT_GE(std::stoi(value.substr(1)), pending->version) << summary_of(reply);
	}

	void request(const Caller &by, arc_region_op op, size_t key)
	{
		const std::string name(1, static_cast<char>('a' + key));
		arc_region_request request = region_request_of(by.region, op, name);
		arc_ticket ticket = 0;

		request.ticket = &ticket;
		history.push_back(
			{this, key, op == ARC_REGION_DELETE ? ++source[key] : announced[key]});
		ASSERT_EQ(arc_region_submit(by.worker, &request, check, &history.back()), ARC_OK);
		if (op != ARC_REGION_DELETE && random() % 20 == 0)
			arc_region_cancel(by.worker, ticket);
	}

	/* A load reads its source as it begins, and may finish much later. */
	void tend_loads(unsigned int odds)
	{
		while (snapshots.size() < loads.size()) {
			const char key = loads[snapshots.size()].request->key[0];

			snapshots.push_back(key + std::to_string(source[key - 'a']));
		}
		for (size_t i = 0; i < loads.size(); i++)
			if (loads[i].handle != nullptr && random() % odds == 0)
				finish(i, snapshots[i],
				       random() % 8 == 0 ? ARC_LOAD_FAILED : ARC_OK);
	}

	std::mt19937 random{static_cast<unsigned int>(GetParam())};
	int source[3] = {};
	int announced[3] = {};
	std::deque<Pending> history;
	std::vector<std::string> snapshots;
	std::set<arc_source> sources;
};

TEST_P(RandomHistory, NoAnswerIsOlderThanADeleteThatCameBeforeIt)
{
	const std::vector<Caller> callers =
		process({{"front", "f"},
	                 {"lease-check", "200us"},
	                 {"lifetime", "1s"},
	                 {"refresh", GetParam() % 3 == 0 ? "off" : "sus"},
	                 {"refresh-beta", "400"},
	                 {"share-loads", GetParam() % 2 == 0 ? "cluster" : "process"}},
	                {{"workers", "3"}, {"max-loads", "2"}});

	for (int i = 0; i < 6000; i++) {
		const Caller &by = callers[random() % callers.size()];
		const unsigned int choice = random() % 100;

		if (choice < 25)
			request(by, choice < 3 ? ARC_REGION_DELETE : ARC_REGION_GET_OR_LOAD,
			        random() % 3);
		else if (choice < 35)
			(choice < 30 ? unheard : unanswered) = {by.worker->connections.link};
		else if (choice < 45)
			unheard = unanswered = {};
		step();
		tend_loads(6);
		driver.now += 100 * ARC_US;
	}
	unheard = unanswered = {};
	for (int i = 0; i < 100; i++) {
		run(ARC_MS);
		tend_loads(1);
	}
	for (const Pending &pending : history)
		ASSERT_EQ(pending.callbacks, 1);
	EXPECT_EQ(sources.size(), 3U);
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomHistory, testing::Range(0, 12));
