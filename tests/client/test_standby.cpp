#include <algorithm>

#include "fixture.h"

extern "C" {
#include "client/routing/outage_log.h"
}

/* Node 1 is the primary cluster, and nodes 11 and 21 the standbys. */
class Standby : public Scripted
{
protected:
	void start_clusters(std::map<std::string, std::string> options = {})
	{
		options.insert({{"failover-after", "3"}, {"failback-delay", "1s"}});
		start(options, {{1, 0}, {11, 1}, {21, 2}});
	}

	void lose(const std::set<int> &nodes)
	{
		driver.refusing = nodes;
		run();
		run(ARC_SECOND);
		for (int i = 0; i < 3; i++)
			get("x");
		completed();
		events.clear();
	}

	void restore()
	{
		driver.refusing = {};
		run(ARC_SECOND);
		run(ARC_SECOND);
	}

	void write(const std::string &key, int node)
	{
		submit(request_of(ARC_OP_TOUCH, key));
		ASSERT_EQ(sent(node), "touch " + key + " 0\r\n");
		answer("TOUCHED\r\n", node);
	}

	void expect_read_from(int node)
	{
		get("r");
		EXPECT_EQ(sent(node), "get r\r\n");
		answer("END\r\n", node);
	}

	bool saw(const std::string &event) const
	{
		return std::count(events.begin(), events.end(), event) == 1;
	}
};

TEST_F(Standby, TakesOverAfterEnoughFailuresInARow)
{
	driver.refusing = {1};
	start_clusters();
	for (int i = 0; i < 3; i++) {
		EXPECT_FALSE(saw("cluster_switched 1"));
		get("a");
		EXPECT_EQ(completed(), Summaries{"a:node_down"});
	}
	EXPECT_TRUE(saw("cluster_switched 1"));
	expect_read_from(11);
	submit(request_of(ARC_OP_VERSION, {}));
	EXPECT_EQ(sent(11) + sent(21), "version\r\n");
}

TEST_F(Standby, ADeadOneIsPassedOverAndNoneIsUsedWhileThePrimaryIsAsHealthy)
{
	start_clusters({{"timeout", "10ms"}});
	for (int i = 0; i < 5; i++)
		get("slow");
	run();
	run(10 * ARC_MS);
	EXPECT_EQ(counter("cluster_switches"), 0U);
	lose({1, 11});
	EXPECT_EQ(sent(21), "get x x x\r\n");
}

TEST_F(Standby, OneDeadNodeAmongOthersThatAnswerIsNoReasonToLeave)
{
	start({}, {{1, 0}, {2, 0}, {11, 1}});
	driver.refusing = {2};
	for (int round = 0; round < 5; round++) {
		get(key_on(1));
		run(500 * ARC_MS);
		answer("END\r\n");
		for (int i = 0; i < 50; i++)
			get(key_on(2));
		run();
	}
	EXPECT_EQ(counter("cluster_switches"), 0U);
}

TEST_F(Standby, KeysWrittenMeanwhileAreDeletedBeforeAnyWorkerReadsThePrimary)
{
	start_clusters({{"workers", "2"}});
	lose({1});
	arc_worker_close(workers[0]);
	worker = workers[1];
	arc_worker_subscribe(worker, note_event, &events);
	write("a", 11);
	write("b", 11);
	write("a", 11);
	ASSERT_EQ(arc_worker_open(client, 0, &workers[0]), ARC_OK);
	restore();

	Peer &leader = *std::find_if(driver.peers.rbegin(), driver.peers.rend(),
	                             [](const Peer &each) { return !each.received.empty(); });

	EXPECT_EQ(leader.node, 1);
	EXPECT_EQ(leader.take(), "delete a\r\ndelete b\r\n");
	get("a");
	leader.send("DELETED\r\n");
	run();
	for (const Peer &each : driver.peers)
		EXPECT_EQ(each.received, "");
	leader.send("NOT_FOUND\r\n");
	run();
	EXPECT_TRUE(saw("cluster_switched 0"));
	EXPECT_EQ(std::count_if(driver.peers.begin(), driver.peers.end(),
	                        [](const Peer &each) {
					return each.node == 1 && each.received == "get a\r\n";
				}),
	          1);
}

TEST_F(Standby, TheStandbysAreCleanedAndTheNextOutageStartsAfresh)
{
	start_clusters();
	for (int outage = 0; outage < 2; outage++) {
		lose({1});
		write("a", 11);
		restore();
		for (int node : {1, 11}) {
			ASSERT_EQ(sent(node), "delete a\r\n") << node;
			answer("DELETED\r\n", node);
		}
		EXPECT_EQ(sent(21), "");
		expect_read_from(1);
	}
}

TEST_F(Standby, OneThatCouldNotBeCleanedIsPurgedBeforeItServesAgain)
{
	start_clusters();
	lose({1, 21});
	write("a", 11);
	driver.refusing = {11, 21};
	run(ARC_SECOND);
	run(ARC_SECOND);
	ASSERT_EQ(sent(1), "delete a\r\n");
	answer("DELETED\r\n", 1);
	write("a", 1);
	lose({1, 21});
	EXPECT_EQ(sent(11), "delete a\r\n");
}

TEST_F(Standby, CleaningWaitsForAWriteThatIsStillOnItsWayToTheStandby)
{
	start_clusters({{"timeout", "10s"}});
	lose({1});
	set("a", "1");
	sent(11);
	restore();
	answer("DELETED\r\n", 1);
	EXPECT_TRUE(saw("cluster_switched 0"));
	EXPECT_EQ(sent(11), "");
	answer("STORED\r\n", 11);
	EXPECT_EQ(sent(11), "delete a\r\n");
}

TEST_F(Standby, AnIdleWorkerDoesNotLeadTheWayBackToAPrimaryThatHangs)
{
	start_clusters({{"workers", "2"}, {"timeout-limit", "3"}});
	driver.version = "";
	run(5 * ARC_SECOND);
	for (int i = 0; i < 3; i++)
		get("x");
	for (int i = 0; i < 20; i++)
		run(500 * ARC_MS);
	EXPECT_TRUE(saw("cluster_switched 1"));
	EXPECT_EQ(counter("cluster_switches"), 1U);
}

TEST_F(Standby, APurgeNeedsNoRoomInTheQueueAndIsNotCountedAsARequest)
{
	const std::string key(200, 'k');

	start_clusters({{"queue-limit", "3"}, {"queue-bytes", "12KiB"}, {"timeout", "10s"}});
	lose({1});
	write(key, 11);
	for (int i = 0; i < 3; i++)
		get(key);
	restore();
	EXPECT_EQ(sent(1), "delete " + key + "\r\n");
	EXPECT_EQ(arc_worker_pending(worker), 3U);
	EXPECT_EQ(counter("requests_accepted"), 7U);
	EXPECT_EQ(counter("requests_refused_full"), 0U);
}

TEST_F(Standby, ADistantPrimaryIsReturnedToUnderSteadyWrites)
{
	const std::vector<std::string> keys = numbered_keys(100);
	std::deque<std::string> in_flight(5);

	start_clusters({{"timeout-limit", "0"}, {"stall-timeout", "1h"}});
	lose({1});
	write("a", 11);
	restore();
	for (size_t i = 0; i < keys.size() && !saw("cluster_switched 0"); i++) {
		submit(request_of(ARC_OP_DELETE, keys[i]));
		run(10 * ARC_MS);
		in_flight.push_back(peer(1).take());
		for (char byte : in_flight.front())
			if (byte == '\n')
				peer(1).send("DELETED\r\n");
		in_flight.pop_front();
	}
	EXPECT_TRUE(saw("cluster_switched 0"));
}

TEST_F(Standby, APurgeStartsOverWhenTheRingChanges)
{
	start_clusters();
	publish_nodes(client, {{1, 0}, {2, 0}, {11, 1}});
	const std::string key = key_on(2);

	publish_nodes(client, {{1, 0}, {11, 1}});
	lose({1});
	write(key, 11);
	restore();
	publish_nodes(client, {{1, 0}, {2, 0}, {11, 1}});
	answer("NOT_FOUND\r\n", 1);
	EXPECT_FALSE(saw("cluster_switched 0"));
	EXPECT_EQ(sent(2), "delete " + key + "\r\n");
}

TEST_F(Standby, ASwitchInTheMiddleOfAPassKeepsWritesInOrder)
{
	arc_request doomed = request_of(ARC_OP_GET, "x");
	arc_ticket ticket = 0;

	start_clusters();
	lose({1});
	driver.refusing = {};
	run(ARC_SECOND);
	doomed.ticket = &ticket;
	set("a", "1");
	/* Its callback runs between the two writes, and does what another thread's leader may. */
	arc_submit(
		worker, &doomed,
		[](const arc_reply *, void *log) {
			static_cast<arc_outage_log *>(log)->state.active = 0;
		},
		client->outage_log);
	arc_cancel(worker, ticket);
	set("a", "2");
	EXPECT_EQ(sent(1), "set a 0 0 1\r\n1\r\nset a 0 0 1\r\n2\r\n");
	EXPECT_EQ(peer(11).take().find("set"), std::string::npos);
}

TEST_F(Standby, ASlowPurgeHoldsRequestsOnlyBrieflyAndCatchesWhatWasWrittenMeanwhile)
{
	start_clusters();
	lose({1});
	write("a", 11);
	restore();
	submit(request_of(ARC_OP_DELETE, "b"));
	EXPECT_EQ(sent(11), "");
	run(20 * ARC_MS);
	EXPECT_EQ(sent(11), "delete b\r\n");
	EXPECT_EQ(sent(1), "delete a\r\ndelete b\r\n");
	answer("DELETED\r\n", 1);
	EXPECT_FALSE(saw("cluster_switched 0"));
	answer("DELETED\r\n", 1);
	EXPECT_TRUE(saw("cluster_switched 0"));
}

TEST_F(Standby, APurgeThatFailsLeavesTheStandbyActiveAndIsDoneAgain)
{
	start_clusters();
	lose({1});
	write("a", 11);
	restore();
	peer(1).hangs_up = true;
	run();
	expect_read_from(11);
	restore();
	EXPECT_EQ(sent(1), "delete a\r\n");
}

TEST_F(Standby, MovingBetweenStandbysPurgesTheNewOneFirst)
{
	start_clusters();
	lose({1});
	write("a", 11);
	lose({1, 11});
	EXPECT_EQ(sent(21), "delete a\r\n");
	answer("DELETED\r\n", 21);
	expect_read_from(21);
}

TEST_F(Standby, AFullLogOrAFlushIsReportedOnce)
{
	start_clusters({{"outage-log", "2"}});
	lose({1});
	for (const char *key : {"a", "b", "a"})
		write(key, 11);
	EXPECT_FALSE(saw("outage_log_full 1"));
	write("c", 11);
	submit(request_of(ARC_OP_FLUSH_ALL, {}));
	run();
	EXPECT_TRUE(saw("outage_log_full 1"));
}

TEST_F(Standby, APrimaryWithoutNodesIsLeftToo)
{
	start_clusters();
	publish_nodes(client, {{11, 1}, {21, 2}});
	lose({});
	expect_read_from(11);
}

TEST_F(Standby, WithNoneReachableWritesWaitInABoundedQueueAndAreReplayedInOrder)
{
	start_clusters({{"outage-queue", "3"}});
	lose({1, 11, 21});
	set("a", "1");
	submit(request_of(ARC_OP_DELETE, "a"));
	submit(request_of(ARC_OP_INCR, "n"));
	get("a");
	set("b", std::string(100, 'v'));
	set("c", "3");
	EXPECT_EQ(completed(), (Summaries{"a:deferred", "a:deferred", "n:node_down", "a:node_down",
	                                  "b:deferred", "c:queue_full"}));
	EXPECT_EQ(arc_worker_pending(worker), 0U);

	run(60 * ARC_SECOND);
	driver.refusing = {1, 21};
	run(ARC_SECOND);
	get("a");
	EXPECT_EQ(sent(11), "set a 0 0 1\r\n1\r\ndelete a\r\nset b 0 0 100\r\n" +
	                            std::string(100, 'v') + "\r\nget a\r\n");
	peer(11).hangs_up = true;
	answer("STORED\r\nDELETED\r\n", 11);
	EXPECT_TRUE(saw("deferred_lost 1"));
	driver.refusing = {21};
	run(ARC_SECOND);
	run(ARC_SECOND);
	EXPECT_EQ(sent(1), "delete a\r\ndelete b\r\n");
}

TEST_F(Standby, AWaitingWriteWaitsForItsOwnNodeAndIsCountedIfTheWorkerCloses)
{
	driver.refusing = {1, 2};
	start({{"outage-queue", "10"}}, {1, 2});
	submit(request_of(ARC_OP_DELETE, key_on(1)));
	submit(request_of(ARC_OP_DELETE, key_on(2)));
	run();
	driver.refusing = {1};
	run(ARC_SECOND);
	EXPECT_EQ(sent(2), "delete " + key_on(2) + "\r\n");
	answer("DELETED\r\n", 2);
	arc_worker_close(worker);
	EXPECT_EQ(counter("deferred_lost"), 1U);
}

TEST_F(Standby, WaitingWritesLeaveHalfOfTheQueuesBytesFree)
{
	driver.refusing = {1};
	start({{"outage-queue", "10"}, {"queue-bytes", "64KiB"}});
	for (const char *outcome : {"a:deferred", "a:deferred", "a:queue_full"}) {
		set("a", std::string(16000, 'v'));
		EXPECT_EQ(completed(), Summaries{outcome});
	}
}
