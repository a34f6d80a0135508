/* An acknowledged write is never undone by an earlier one of the same worker. */
#include "fixture.h"

class Fence : public Scripted
{
protected:
	/* The server sits on a write until its connection has been given up and replaced. */
	void leave_in_doubt(const arc_request &write = request_of(ARC_OP_SET, "k", "old"),
	                    const std::map<std::string, std::string> &options = {})
	{
		start(options);
		old = &peer();
		old->is_stuck = true;
		submit(write);
		run();
		run(1700 * ARC_MS);
		results.clear();
		ASSERT_NE(&peer(), old);
	}

	static constexpr const char *new_write = "set k 0 0 3\r\nnew\r\n";
	Peer *old = nullptr;
};

TEST_F(Fence, ALaterWriteWaitsUntilTheOldConnectionHasEnded)
{
	leave_in_doubt();
	EXPECT_TRUE(old->is_shut);
	set("k", "new");
	get("k");
	set("other", "v");
	EXPECT_EQ(sent(), "set other 0 0 1\r\nv\r\n");
	old->send("STORED\r\n");
	EXPECT_EQ(sent(), "");
	old->is_stuck = false;
	EXPECT_EQ(sent(), std::string(new_write) + "get k\r\n");
	EXPECT_EQ(counter("requests_fenced"), 2U);
}

TEST_F(Fence, AReadThatFollowsNoHeldWriteGoesAtOnce)
{
	leave_in_doubt();
	get("k");
	EXPECT_EQ(sent(), "get k\r\n");
}

TEST_F(Fence, AHeldWriteTimesOutUnsentAndSaysWhy)
{
	leave_in_doubt();
	set("k", "new");
	run();
	run(700 * ARC_MS);
	EXPECT_NE(results.at(0).detail_text.find("earlier write"), std::string::npos);
	EXPECT_EQ(results.take(), Summaries{"k:timeout"});
	EXPECT_EQ(counter("connections_failed"), 1U);
}

TEST_F(Fence, ItLiftsAtItsTimeout)
{
	leave_in_doubt();
	submit(request_of(ARC_OP_SET, "k", "new"), 60000);
	run(9900 * ARC_MS);
	EXPECT_EQ(sent(), "");
	run(100 * ARC_MS);
	EXPECT_EQ(sent(), new_write);
	EXPECT_FALSE(old->open);
}

TEST_F(Fence, ANodeThatWasStoppedForLongerStillGetsTimeToCatchUp)
{
	start();
	old = &peer();
	old->is_stuck = true;
	driver.version = "";
	set("k", "old");
	for (int i = 0; i < 30; i++)
		run(ARC_SECOND);
	answer("VERSION 1.6.18\r\n");
	peer().take();
	submit(request_of(ARC_OP_SET, "k", "new"), 60000);
	run(900 * ARC_MS);
	EXPECT_EQ(sent(), "");
	old->is_stuck = false;
	EXPECT_EQ(sent(), new_write);
}

TEST_F(Fence, ASecondResetIsNotClearedByTheEndOfTheFirst)
{
	leave_in_doubt(request_of(ARC_OP_SET, "first", "v"));
	set("k", "old");
	run();
	run(1700 * ARC_MS);
	old->is_stuck = false;
	set("k", "new");
	EXPECT_EQ(sent(), "");
	EXPECT_EQ(counter("connections_opened"), 3U);
}

TEST_F(Fence, AFlushInDoubtHoldsEveryWrite)
{
	leave_in_doubt(request_of(ARC_OP_FLUSH_ALL, {}));
	set("k", "new");
	EXPECT_EQ(sent(), "");
}

TEST_F(Fence, AFlushWaitsAndNothingPassesIt)
{
	leave_in_doubt();
	submit(request_of(ARC_OP_FLUSH_ALL, {}));
	set("other", "v");
	EXPECT_EQ(sent(), "");
	old->is_stuck = false;
	EXPECT_EQ(sent(), "flush_all\r\nset other 0 0 1\r\nv\r\n");
}

TEST_F(Fence, ItOutlastsTheWorkerBeingClosedAndOpened)
{
	start();
	set("k", "old");
	run();
	arc_worker_close(worker);
	ASSERT_EQ(arc_worker_open(client, 0, &worker), ARC_OK);
	submit(request_of(ARC_OP_SET, "k", "new"), 60000);
	EXPECT_EQ(sent(), "");
	run(10 * ARC_SECOND);
	EXPECT_EQ(sent(), new_write);
}

TEST_F(Fence, ItOutlastsTheNodeLeavingAndReturning)
{
	leave_in_doubt();
	publish_nodes(client, {});
	run();
	EXPECT_FALSE(old->open);
	publish_nodes(client, {1});
	set("k", "new");
	EXPECT_EQ(sent(), "");
	EXPECT_EQ(counter("requests_fenced"), 1U);
}

TEST_F(Fence, AMalformedReplyLeavesWritesInDoubtToo)
{
	start();
	run(ARC_SECOND);
	peer().is_stuck = true;
	get("a");
	set("k", "old");
	run();
	answer("junk\r\n");
	set("k", "new");
	EXPECT_EQ(sent(), "");
	EXPECT_EQ(counter("requests_fenced"), 1U);
}

TEST_F(Fence, NothingIsInDoubtOnceTheServerHasClosed)
{
	start();
	run(ARC_SECOND);
	set("k", "old");
	run();
	peer().hangs_up = true;
	run();
	set("k", "new");
	EXPECT_EQ(sent(), new_write);
}

TEST_F(Fence, NorIsAWriteThatNeverLeftWhole)
{
	start();
	old = &peer();
	old->is_stuck = true;
	old->window = 15;
	set("k", "old");
	run();
	run(1700 * ARC_MS);
	EXPECT_FALSE(old->open);
	set("k", "new");
	EXPECT_EQ(sent(), new_write);
}

TEST_F(Fence, ATimeoutOfZeroTurnsItOff)
{
	leave_in_doubt(request_of(ARC_OP_SET, "k", "old"), {{"fence-timeout", "0"}});
	EXPECT_FALSE(old->open);
	set("k", "new");
	EXPECT_EQ(sent(), new_write);
}
