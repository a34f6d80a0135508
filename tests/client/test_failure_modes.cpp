#include "fixture.h"

using FailureModes = Scripted;

TEST_F(FailureModes, ByDefaultAWriteFailsRatherThanMove)
{
	driver.refusing = {2};
	start({}, {1, 2});
	set(key_on(2), "v");
	EXPECT_EQ(completed(), Summaries{key_on(2) + ":node_down"});
	EXPECT_EQ(sent(1), "");
}

TEST_F(FailureModes, RetryWaitsForTheSameNodeUntilTheDeadline)
{
	driver.refusing = {1};
	start({{"failure-mode", "retry"}});
	submit(request_of(ARC_OP_INCR, "short"), 100);
	submit(request_of(ARC_OP_INCR, "long"), 5000);
	run();
	run(100 * ARC_MS);
	ASSERT_EQ(results.size(), 1U);
	EXPECT_EQ(results[0].detail_text, "it hung up");
	EXPECT_EQ(results.take(), Summaries{"short:timeout"});
	driver.refusing = {};
	run(ARC_SECOND);
	EXPECT_EQ(sent(), "incr long 0\r\n");
}

TEST_F(FailureModes, NoWriteIsSentTwiceAndNoGetOvertakesOne)
{
	start({{"failure-mode", "retry"}, {"timeout", "5s"}});
	get("a");
	submit(request_of(ARC_OP_INCR, "a"));
	get("a");
	get("b");
	run();
	peer().hangs_up = true;
	EXPECT_EQ(answer("VALUE a 0 1\r\n"),
	          (Summaries{"a:connection_lost", "a:connection_lost?"}));
	run(ARC_SECOND);
	EXPECT_EQ(sent(), "get a b\r\n");
	EXPECT_EQ(answer("junk\r\n"), (Summaries{"a:protocol_error", "b:protocol_error"}));
}

TEST_F(FailureModes, RedistributeGoesWhereTheRingWithoutTheNodeWould)
{
	std::map<std::string, int> heirs;

	start({{"failure-mode", "redistribute"}}, {1, 3, 4});
	for (const std::string &key : numbered_keys(50))
		heirs[key] = owner_of(key);
	driver.refusing = {2};
	publish_nodes(client, {1, 2, 3, 4});
	run();
	for (const auto &[key, heir] : heirs) {
		submit(request_of(ARC_OP_DELETE, key));
		ASSERT_EQ(sent(heir), "delete " + key + "\r\n");
	}
	EXPECT_GT(counter("requests_redistributed"), 0U);

	driver.refusing = {};
	run(100 * ARC_MS);
	get(key_on(2));
	EXPECT_EQ(sent(2), "get " + key_on(2) + "\r\n");
}

TEST_F(FailureModes, ARedistributedWriteDoesNotFollowALaterOneToItsOwnNode)
{
	driver.refusing = {2};
	start({{"failure-mode", "redistribute"}}, {1, 2});
	const std::string key = key_on(2);

	peer(1).window = 0;
	set(key, "old");
	run();
	driver.refusing = {};
	run(100 * ARC_MS);
	set(key, "new");
	EXPECT_EQ(sent(2), "set " + key + " 0 0 3\r\nnew\r\n");
	EXPECT_EQ(answer("STORED\r\n", 2), Summaries{key + ":ok"});
	peer(1).hangs_up = true;
	EXPECT_EQ(completed(), Summaries{key + ":node_down"});
	EXPECT_EQ(sent(2), "");
}

TEST_F(FailureModes, RedistributeCrossesWorkersAndEndsWhenEveryNodeIsDown)
{
	driver.refusing = {2};
	start({{"failure-mode", "redistribute"}, {"workers", "2"}, {"sharding", "owner"}}, {1, 2});
	get(key_on(2));
	EXPECT_EQ(sent(1), "get " + key_on(2) + "\r\n");
	EXPECT_EQ(answer("END\r\n"), Summaries{key_on(2) + ":not_found"});
	driver.refusing = {1, 2};
	run();
	get("a");
	run();
	EXPECT_EQ(completed(), Summaries{"a:node_down"});
}

TEST_F(FailureModes, AReadOnlyClientSendsNoWrite)
{
	arc_request taking = request_of(ARC_OP_SOP_GET, "s");
	arc_sop_args args{};

	args.removal = ARC_REMOVE_ELEMENTS;
	taking.sop = &args;
	start({{"read-only", "on"}});
	for (int op = ARC_OP_SET; op <= ARC_OP_TOUCH; op++)
		EXPECT_EQ(try_submit(request_of(static_cast<arc_op>(op), "k")), ARC_READ_ONLY);
	EXPECT_EQ(try_submit(request_of(ARC_OP_FLUSH_ALL, {})), ARC_READ_ONLY);
	EXPECT_EQ(try_submit(taking), ARC_READ_ONLY);
	get("k");
	EXPECT_EQ(sent(), "get k\r\n");
}
