#include "fixture.h"

using Deadlines = Scripted;

TEST_F(Deadlines, TheDefaultIs700Milliseconds)
{
	start();
	get("a");
	run();
	EXPECT_EQ(completed(699 * ARC_MS), Summaries{});
	EXPECT_EQ(completed(ARC_MS), Summaries{"a:timeout"});
	EXPECT_EQ(counter("requests_timed_out"), 1U);
}

TEST_F(Deadlines, ALateReplyNeverReachesTheNextRequest)
{
	const std::tuple<arc_op, std::string, std::string, std::string, std::string> cases[] = {
		{ARC_OP_GET, "a:timeout", value_reply("a", "1") + "END\r\n", "END\r\n",
	         "a:not_found"},
		{ARC_OP_INCR, "a:timeout?", "41\r\n", "NOT_FOUND\r\n", "a:not_found"},
		{ARC_OP_ADD, "a:timeout?", "STORED\r\n", "NOT_STORED\r\n", "a:not_stored"}};

	start({{"timeout", "50ms"}});
	for (const auto &[op, first, late, timely, second] : cases) {
		submit(request_of(op, "a"));
		run();
		EXPECT_EQ(completed(100 * ARC_MS), Summaries{first});
		submit(request_of(op, "a"));
		run();
		EXPECT_EQ(answer(late), Summaries{});
		EXPECT_EQ(answer(timely), Summaries{second});
	}
	EXPECT_EQ(counter("replies_discarded"), 3U);
	EXPECT_EQ(driver.peers.size(), 1U);
}

TEST_F(Deadlines, AHalfWrittenValueIsFinishedBeforeTheNextCommand)
{
	const std::string value(900 * 1024, 'v');

	start();
	peer().window = 400000;
	set("big", value);
	run();
	EXPECT_EQ(completed(700 * ARC_MS), Summaries{"big:timeout?"});
	get("a");
	run();
	peer().window = SIZE_MAX;
	EXPECT_TRUE(sent() == "set big 0 0 921600\r\n" + value + "\r\nget a\r\n");
	EXPECT_EQ(answer("STORED\r\n" + value_reply("a", "1") + "END\r\n"), Summaries{"a=1"});
}

TEST_F(Deadlines, OneThatPassesWhileAValueArrivesLeavesTheNextKeyIntact)
{
	start();
	submit(request_of(ARC_OP_GET, "a"), 10);
	get("b");
	run();
	answer("VALUE a 0 6\r\nabc");
	EXPECT_EQ(completed(10 * ARC_MS), Summaries{"a:timeout"});
	EXPECT_EQ(answer("def\r\n" + value_reply("b", "2") + "END\r\n"), Summaries{"b=2"});
}

TEST_F(Deadlines, CoverConnectingAndWhatExpiredUnsentIsNeverSent)
{
	driver.accepts = false;
	start();
	set("a", "1");
	run();
	run(700 * ARC_MS);
	ASSERT_EQ(results.size(), 1U);
	EXPECT_EQ(results[0].summary(), "a:timeout");
	EXPECT_EQ(results[0].detail_text, "the node has not accepted the connection");
	peer().accepts = true;
	EXPECT_EQ(sent(), "");
}

TEST_F(Deadlines, StartAtTheNextPollHoweverLongAgoTheLastWas)
{
	start();
	driver.now += 10 * ARC_SECOND;
	get("a");
	EXPECT_EQ(sent(), "get a\r\n");
	EXPECT_EQ(answer("END\r\n"), Summaries{"a:not_found"});
}

TEST_F(Deadlines, TheLongestTimeoutDoesNotWrapAround)
{
	arc_request request = request_of(ARC_OP_GET, "a");

	request.timeout_us = UINT64_MAX;
	start();
	ASSERT_EQ(try_submit(request), ARC_OK);
	run();
	EXPECT_EQ(completed(3600 * ARC_SECOND), Summaries{});
	EXPECT_EQ(answer("END\r\n"), Summaries{"a:not_found"});
}

class OwnTimeout : public Scripted
{
};

TEST_F(OwnTimeout, CountsFromTheSubmission)
{
	start();
	submit(request_of(ARC_OP_DELETE, "late"), 100);
	pause(60 * ARC_MS);
	submit(request_of(ARC_OP_DELETE, "timely"), 100);
	pause(60 * ARC_MS);
	EXPECT_EQ(sent(), "delete timely\r\n");
	EXPECT_EQ(results.take(), Summaries{"late:timeout"});
	EXPECT_EQ(completed(40 * ARC_MS), Summaries{"timely:timeout?"});
}

/* So many are given up at once that the timers leave most of them in the queue for later polls. */
class GivenUpInTheQueue : public Scripted
{
protected:
	void SetUp() override
	{
		start();
		peer().window = 0;
		get("first");
	}

	void expect_only_the_first_sent(uint64_t elapsed)
	{
		pause(elapsed);
		peer().window = SIZE_MAX;
		EXPECT_EQ(sent(), "get first\r\n");
	}
};

TEST_F(GivenUpInTheQueue, NoWriteIsSentAfterItsDeadline)
{
	for (const std::string &key : numbered_keys(3000))
		submit(request_of(ARC_OP_DELETE, key), 5);
	run();
	expect_only_the_first_sent(5 * ARC_MS);
}

TEST_F(GivenUpInTheQueue, NoGetIsMergedAfterItsDeadline)
{
	for (const std::string &key : numbered_keys(3000))
		submit(request_of(ARC_OP_GET, key), 5);
	run();
	expect_only_the_first_sent(5 * ARC_MS);
}

TEST_F(GivenUpInTheQueue, NothingIsSentOnceItIsCancelled)
{
	MultiGet many(numbered_keys(3000));
	const arc_ticket ticket = submit(many.request);

	run();
	EXPECT_EQ(arc_cancel(worker, ticket), ARC_OK);
	expect_only_the_first_sent(0);
}
