#include "fixture.h"

class Front : public Cached
{
protected:
	void start(Options options = {}, const Options &client = {{"workers", "2"}})
	{
		options.insert({"front", "f"});
		const std::vector<Caller> callers = process(options, client);

		a = callers.front();
		b = callers.back();
		server.put("k", "10");
	}

	Caller a{}, b{};
};

TEST_F(Front, FillsOnAHitAndKeepsItForItsOwnLifetime)
{
	start();
	EXPECT_EQ(get(a), "10 from cluster");
	server.put("k", "another's");
	driver.now += 4900 * ARC_MS;
	EXPECT_EQ(get(a), "10 from front");
	EXPECT_EQ(get(b), "another's from cluster");
	driver.now += 100 * ARC_MS;
	EXPECT_EQ(peek(a), "nothing") << "time passes without a poll, too";
}

TEST_F(Front, DoesNotOutliveAValueThatItWrote)
{
	start({{"lifetime", "1s"}});
	ask(a, ARC_REGION_SET, "k", "");
	EXPECT_EQ(peek(a), " from front");
	driver.now += ARC_SECOND;
	EXPECT_EQ(peek(a), "nothing");
}

TEST_F(Front, CopiesWhatFits)
{
	start();
	const arc_region_request request = region_request_of(a.region, ARC_REGION_GET, "k");
	char buffer[3] = "";

	EXPECT_EQ(arc_region_peek_copy(a.worker, &request, buffer, 2), nullptr);
	get(a);
	EXPECT_EQ(summary_of(arc_region_peek_copy(a.worker, &request, buffer, 1)), "too_large");
	EXPECT_EQ(arc_region_peek_copy(a.worker, &request, buffer, 2)->value, buffer);
	EXPECT_STREQ(buffer, "10");
}

class FrontBurst : public Front, public testing::WithParamInterface<Options>
{
};

TEST_P(FrontBurst, AnswersEachKeyAsASinglePeekDoes)
{
	std::vector<std::string> names = {"", "with space", "arcline.1:own", "missing", "deleted"};

	start(GetParam());
	/* Prefixed, these do not all fit the room for names at once. */
	for (size_t i = names.size(); i <= ARC_PEEK_BURST; i++)
		names.push_back(std::to_string(i) + std::string(240, 'k'));
	for (size_t i = 4; i < names.size(); i++)
		ASSERT_EQ(ask(a, ARC_REGION_SET, names[i], std::to_string(i)), "ok");
	ask(b, ARC_REGION_DELETE, "deleted");
	names[6] = names[8];

	const arc_region_request request = region_request_of(a.region, ARC_REGION_GET, "");
	std::vector<const arc_region_reply *> replies(names.size());
	std::vector<arc_key> keys;
	Summaries expected, found;
	const auto burst = [&] {
		return arc_region_peek_burst(a.worker, &request, keys.data(), keys.size(),
		                             replies.data());
	};

	for (const std::string &name : names) {
		keys.push_back({name.data(), name.size()});
		expected.push_back(keys.size() <= ARC_PEEK_BURST ? peek(a, name) : "nothing");
	}
	EXPECT_EQ(burst(), ARC_PEEK_BURST - 5U);
	for (size_t i = 0; i < names.size(); i++) {
		found.push_back(summary_of(replies[i]));
		EXPECT_TRUE(replies[i] == nullptr || replies[i]->key == names[i].data());
	}
	EXPECT_EQ(found, expected);
	EXPECT_EQ(counter(a, "front_hits"), 2 * (ARC_PEEK_BURST - 5U));
	driver.now += 5 * ARC_SECOND;
	EXPECT_EQ(burst(), 0U);
	EXPECT_EQ(replies, decltype(replies)(names.size()));
}

INSTANTIATE_TEST_SUITE_P(Keys, FrontBurst,
                         testing::Values(Options{}, Options{{"prefix", "p"}},
                                         Options{{"key-digest", "md5"}}));

TEST_F(Front, EveryKindOfWriteInvalidatesEveryWorker)
{
	start();
	for (arc_op op : {ARC_OP_SET, ARC_OP_ADD, ARC_OP_REPLACE, ARC_OP_APPEND, ARC_OP_PREPEND,
	                  ARC_OP_CAS, ARC_OP_INCR, ARC_OP_DECR, ARC_OP_TOUCH, ARC_OP_SETATTR,
	                  ARC_OP_DELETE, ARC_OP_FLUSH_ALL, ARC_OP_FLUSH_PREFIX}) {
		const bool flushes = op == ARC_OP_FLUSH_ALL || op == ARC_OP_FLUSH_PREFIX;
		arc_request request = request_of(op, flushes ? std::string_view() : "k", "5");
		arc_attributes attributes{};
		arc_admin_args admin{};

		admin.prefix = op == ARC_OP_FLUSH_PREFIX ? "<null>" : nullptr;
		attributes.which = ARC_ATTR_EXPIRY;
		request.admin = &admin;
		request.attributes = &attributes;
		server.put("k", "10");
		get(a);
		get(b);
		ASSERT_EQ(peek(a) + peek(b), "10 from front10 from front") << arc_op_name(op);
		plain(a, request);
		EXPECT_EQ(peek(a) + peek(b), "nothingnothing") << arc_op_name(op);
		run();
	}
}

TEST_F(Front, AReadThatADeleteOvertookCannotFill)
{
	start();
	unanswered = {a.worker->connections.link};
	EXPECT_EQ(get(a), "");
	EXPECT_EQ(ask(b, ARC_REGION_DELETE, "k"), "ok");
	unanswered = {};
	EXPECT_EQ(answered(), Summaries{"10 from cluster"});
	EXPECT_EQ(get(a), "not_found");
}

TEST_F(Front, AWriteThatLandsAfterItsTimeoutStillInvalidates)
{
	start();
	get(b);
	unheard = {a.worker->connections.link};
	submit(a, ARC_REGION_SET, "k", "new");
	EXPECT_EQ(answered(ARC_SECOND), Summaries{"timeout?"});
	EXPECT_EQ(peek(a) + peek(b), "nothingnothing");
	EXPECT_EQ(get(b), "10 from cluster");
	unheard = {};
	run();
	EXPECT_EQ(get(b), "new from cluster");
}

TEST_F(Front, OfTwoWritesAtOnceTheOverwrittenOneIsNotKept)
{
	start();
	unanswered = {a.worker->connections.link};
	ask(a, ARC_REGION_SET, "k", "first");
	ask(b, ARC_REGION_SET, "k", "second");
	unanswered = {};
	EXPECT_EQ(answered(), Summaries{"ok"});
	EXPECT_EQ(get(a), "second from cluster");
}

TEST_F(Front, AFailedWriteFillsOnlyWhenForced)
{
	driver.refusing = {1};
	for (const std::string fill : {"success", "always"}) {
		start({{"front-fill", fill}});
		EXPECT_EQ(ask(a, ARC_REGION_SET, "k", "v"), "node_down");
		EXPECT_EQ(peek(a), fill == "always" ? "v from front" : "nothing");
	}
}

TEST_F(Front, AWriteThatWasHandedOverFills)
{
	start({}, {{"workers", "2"}, {"sharding", "owner"}});
	for (const Caller &by : {a, b}) {
		ask(by, ARC_REGION_SET, "k", "v");
		EXPECT_EQ(peek(by), "v from front");
	}
	EXPECT_EQ(peek(a), "nothing");
}

TEST_F(Front, NothingSurvivesADelayedFlush)
{
	arc_request flush = request_of(ARC_OP_FLUSH_ALL, {});
	arc_admin_args admin{};

	start({{"front-lifetime", "100s"}});
	admin.delay = 10;
	flush.admin = &admin;
	plain(a, flush);
	run();
	get(b);
	EXPECT_EQ(get(b), "10 from front");
	driver.now += 9 * ARC_SECOND;
	EXPECT_EQ(get(b), "10 from cluster");
	driver.now += ARC_SECOND;
	EXPECT_EQ(get(b), "not_found");
	driver.now += 3 * ARC_SECOND;
	ask(b, ARC_REGION_SET, "k", "v");
	EXPECT_EQ(get(b), "v from front");
}

TEST_F(Front, RegionsShareItsBoundsAndNotEachOthersDecoding)
{
	const Options shared = {{"front", "f"}, {"front-entries", "2"}};
	arc_client *client = new_client();
	arc_region *second = new_region(client, "second", shared);

	a = open_workers(client, new_region(client, "first", shared))[0];
	b = {a.worker, second};
	ask(a, ARC_REGION_SET, "k", "v");
	EXPECT_EQ(peek(b), "nothing");
	ask(b, ARC_REGION_SET, "x", "v");
	EXPECT_EQ(peek(a), "v from front");
	ask(b, ARC_REGION_SET, "y", "v");
	ask(b, ARC_REGION_SET, "z", "v");
	EXPECT_EQ(peek(a), "nothing");
}

TEST_F(Front, AHitThatTheQueueCannotHoldIsReadFromTheCluster)
{
	const std::string value(3000, 'v');

	start({}, {{"region-queue-bytes", "4096"}});
	server.put("k", value);
	EXPECT_EQ(get(a), value + " from cluster");
	EXPECT_EQ(get(a), value + " from cluster");
	EXPECT_EQ(load(a), value + " from cluster");
	EXPECT_EQ(peek(a), value + " from front");
}
