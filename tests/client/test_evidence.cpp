/* A node is blamed only if it owed us bytes, we were listening, and nothing was waiting. */
#include "fixture.h"

class Evidence : public Scripted
{
protected:
	/* Polls throughout, as a busy program does. */
	void spin(uint64_t duration)
	{
		for (uint64_t end = driver.now + duration; driver.now < end; driver.now += ARC_MS)
			arc_poll(worker);
	}

	void send_deletes(int count, uint64_t timeout_ms = 0)
	{
		for (const std::string &key : numbered_keys(count))
			submit(request_of(ARC_OP_DELETE, key), timeout_ms);
		run();
	}

	/* Polls only until the get has completed, and has its node answer if it is asked. */
	std::string get_after_a_pause(uint64_t length)
	{
		pause(length);
		get("k");
		while (arc_worker_pending(worker) > 0) {
			arc_poll(worker);
			driver.now += 50 * ARC_US;
			if (peer().open && peer().received == "get k\r\n" && !peer().take().empty())
				peer().send("END\r\n");
		}
		return results.take().at(0);
	}

	arc_link &link() { return *worker->connections.link; }
};

TEST_F(Evidence, ShortDeadlinesResetNothing)
{
	MultiGet many(numbered_keys(10));

	start();
	submit(many.request, 5);
	send_deletes(20, 5);
	set("k", "v");
	spin(10 * ARC_MS);
	EXPECT_EQ(results.take().size(), 30U);
	peer().send("END\r\n");
	for (int i = 0; i < 20; i++)
		peer().send("DELETED\r\n");
	EXPECT_EQ(answer("STORED\r\n"), Summaries{"k:ok"});
}

TEST_F(Evidence, AMultiGetIsOneTimeout)
{
	MultiGet many(numbered_keys(50));

	start();
	submit(many.request);
	spin(ARC_SECOND);
	EXPECT_EQ(results.size(), 50U);
	EXPECT_EQ(counter("connections_failed"), 0U);
}

TEST_F(Evidence, OurOwnPauseResetsNothingButTheSilenceAfterItDoes)
{
	start();
	send_deletes(20);
	pause(60 * ARC_SECOND);
	spin(1500 * ARC_MS);
	EXPECT_EQ(results.size(), 20U);
	EXPECT_EQ(counter("connections_failed"), 0U);
	spin(200 * ARC_MS);
	EXPECT_EQ(counter("connections_failed"), 1U);
}

TEST_F(Evidence, OurOwnPauseFailsNoAttempt)
{
	driver.version = "";
	start();
	pause(60 * ARC_SECOND);
	run();
	answer("VERSION 1.6.18\r\n");
	EXPECT_EQ(events, Summaries{"node_up 1"});
}

TEST_F(Evidence, OurOwnPauseShedsNothing)
{
	MultiGet many(numbered_keys(120));

	start({{"queue-limit", "128"}}, {1, 2});
	submit(many.request);
	run();
	pause(200 * ARC_MS);
	link().has_backlog = true;
	for (int i = 0; i < 8; i++)
		try_submit(request_of(ARC_OP_GET, key_on(1)));
	spin(100 * ARC_MS);
	EXPECT_TRUE(results.empty());
}

TEST_F(Evidence, InputThatWaitsToBeReadIsNoSilence)
{
	start({{"timeout", "50ms"}, {"stall-timeout", "100ms"}});
	send_deletes(20);
	link().has_backlog = true;
	spin(240 * ARC_MS);
	EXPECT_EQ(counter("connections_failed"), 0U);
	/* No queue is so deep that it hides a reply for ever. */
	spin(600 * ARC_MS);
	EXPECT_EQ(counter("connections_failed"), 1U);
}

TEST_F(Evidence, AReplyThatOurBacklogHeldUpIsNotLate)
{
	start({{"queue-limit", "32"}}, {1, 2});
	MultiGet both({key_on(1), key_on(2)});

	while (try_submit(request_of(ARC_OP_DELETE, key_on(1))) == ARC_OK)
		;
	run();
	link().has_backlog = true;
	spin(400 * ARC_MS);
	link().has_backlog = false;
	answer("DEL");
	EXPECT_EQ(try_submit(both.request), ARC_QUEUE_FULL);
	spin(200 * ARC_MS);
	answer("E");
	spin(160 * ARC_MS);
	EXPECT_EQ(try_submit(both.request), ARC_OK);
}

TEST_F(Evidence, NorIsOneThatCameBeforeItsValueHadLeft)
{
	start({{"queue-limit", "32"}}, {1, 2});
	MultiGet both({key_on(1), key_on(2)});

	peer().window = 100;
	set(key_on(1), std::string(1000, 'v'));
	while (try_submit(request_of(ARC_OP_DELETE, key_on(1))) == ARC_OK)
		;
	spin(400 * ARC_MS);
	answer("SERVER_ERROR out of memory storing object\r\n");
	EXPECT_EQ(try_submit(both.request), ARC_QUEUE_FULL);
}

TEST_F(Evidence, AnOutageOfThePortIsHeldAgainstNoNode)
{
	start({}, {1, {2, 1}});
	events.clear();
	link().outage = "the device is gone";
	send_deletes(20);
	spin(10 * ARC_SECOND);
	ASSERT_EQ(results.size(), 20U);
	EXPECT_EQ(results.back().status, ARC_TIMEOUT);
	EXPECT_EQ(results.back().detail_text, "the device is gone");
	get("k");
	run();
	EXPECT_EQ(results.back().status, ARC_NODE_DOWN);
	EXPECT_EQ(results.back().detail_text, "the device is gone");
	link().outage = nullptr;
	run();
	EXPECT_EQ(events, (Summaries{"port_down 0", "port_up 0"}));
	EXPECT_EQ(counter("connections_failed"), 0U);
}

TEST_F(Evidence, ANodeThatTakesALargeValueSlowlyOwesNothing)
{
	start();
	peer().window = 100;
	submit(request_of(ARC_OP_SET, "k", std::string(10000, 'v')), 5);
	for (int i = 0; i < 10; i++) {
		spin(ARC_SECOND);
		peer().window = 100;
	}
	EXPECT_EQ(counter("connections_failed"), 0U);
}

TEST_F(Evidence, AProgramThatPollsOnlyForItsRequestsIsServedAsSoonAsItsNodeIsBack)
{
	start();
	EXPECT_EQ(get_after_a_pause(3200 * ARC_MS), "k:not_found");
	driver.refusing = {1};
	for (int i = 0; i < 3; i++)
		EXPECT_NE(get_after_a_pause(3200 * ARC_MS), "k:not_found");
	driver.refusing.clear();
	EXPECT_EQ(get_after_a_pause(3200 * ARC_MS), "k:not_found");
}

TEST_F(Evidence, SuchAProgramWaitsOnlyBrieflyForANodeThatStaysAway)
{
	driver.accepts = false;
	start();
	spin(3100 * ARC_MS);
	uint64_t begun = driver.now + 2 * ARC_SECOND;

	EXPECT_EQ(get_after_a_pause(2 * ARC_SECOND), "k:node_down");
	EXPECT_LT(driver.now - begun, 70 * ARC_MS);
	/* The attempt that was under way never hears of this. */
	driver.accepts = true;
	EXPECT_EQ(get_after_a_pause(2 * ARC_SECOND), "k:not_found");
}

class QuietWorker : public Evidence
{
protected:
	void fail_many_on_a_dead_node()
	{
		start({}, {1, 2, {3, 1}, {4, 1}});
		driver.refusing = {1};
		spin(2 * ARC_SECOND);
		for (int i = 0; i < 20; i++)
			get(key_on(1));
		run();
	}
};

TEST_F(QuietWorker, StaysWithAClusterWhoseOtherNodesAnswer)
{
	fail_many_on_a_dead_node();
	EXPECT_EQ(sent(2), "version\r\n");
	answer("VERSION 1.6.18\r\n", 2);
	spin(2 * ARC_SECOND);
	EXPECT_EQ(counter("cluster_switches"), 0U);
}

TEST_F(QuietWorker, LeavesOneWhoseOtherNodesAreSilentToo)
{
	fail_many_on_a_dead_node();
	spin(400 * ARC_MS);
	EXPECT_EQ(counter("cluster_switches"), 1U);
}
