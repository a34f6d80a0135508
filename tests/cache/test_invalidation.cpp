#include <algorithm>

#include "fixture.h"

class Invalidation : public Cached
{
protected:
	void start(const std::string &mode = "remove", const Options &client = {})
	{
		writer = process({{"prefix", "p"}, {"invalidation", "remove"}}, client)[0];
		reader = process({{"prefix", "p"}, {"invalidation", mode}, {"front", "f"}})[0];
		run(50 * ARC_MS);
		for (const char *key : {"k", "other"}) {
			server.put(std::string("p:") + key, "old");
			get(reader, key);
		}
		ASSERT_EQ(both(), "old from front, old from front");
	}

	std::string both() const { return peek(reader) + ", " + peek(reader, "other"); }

	void expect_cleared_and_working()
	{
		run(100 * ARC_MS);
		EXPECT_EQ(both(), "nothing, nothing");
		get(reader);
		EXPECT_NE(peek(reader), "nothing");
	}

	Caller writer{}, reader{};
};

TEST_F(Invalidation, AWriteRemovesItsKeyAndNoOther)
{
	start();
	plain(writer, request_of(ARC_OP_SET, "p:k", "new"));
	plain(writer, request_of(ARC_OP_SET, "q:k", "of no region"));
	run(35 * ARC_MS);
	EXPECT_EQ(both(), "nothing, old from front");
	EXPECT_EQ(counter(reader, "invalidations_received"), 1U);
}

TEST_F(Invalidation, CanRefetchWhatItHeld)
{
	start("refetch");
	ask(writer, ARC_REGION_SET, "k", "new");
	ask(writer, ARC_REGION_SET, "unread", "new");
	run(35 * ARC_MS);
	EXPECT_EQ(both(), "new from front, old from front");
	EXPECT_EQ(peek(reader, "unread"), "nothing");
}

TEST_F(Invalidation, AProcessKeepsWhatItWroteItself)
{
	start();
	ask(reader, ARC_REGION_SET, "k", "own");
	run(200 * ARC_MS);
	EXPECT_EQ(both(), "own from front, old from front");
}

TEST_F(Invalidation, AReadThatARecordOvertookCannotFill)
{
	char log[ARC_NODE_NAME_SIZE], node[ARC_NODE_NAME_SIZE];
	std::string key = "p:";

	nodes = {1, 2};
	start();
	arc_client_locate(clients[0], "arcline.1:seq.r", 15, log);
	server.put("arcline.1:seq.r", "100");
	/* A key on one node, and the counter and its next record on the other. */
	for (int next = 101;; next++) {
		const std::string record = "arcline.1:log.r." + std::to_string(next);

		arc_client_locate(clients[0], record.data(), record.size(), node);
		server.put("arcline.1:seq.r", std::to_string(next - 1));
		if (strcmp(node, log) == 0)
			break;
	}
	do {
		key += "x";
		arc_client_locate(clients[0], key.data(), key.size(), node);
	} while (strcmp(node, log) == 0);
	server.put(key, "old");
	run(50 * ARC_MS);
	submit(reader, ARC_REGION_GET, key.substr(2));
	step();
	auto slow = std::find_if(driver.peers.begin(), driver.peers.end(),
	                         [](const Peer &peer) { return !peer.pieces.empty(); });
	const auto held = std::exchange(slow->pieces, {});

	plain(writer, request_of(ARC_OP_SET, key, "new"));
	run(50 * ARC_MS);
	slow->pieces = held;
	EXPECT_EQ(answered(), Summaries{"old from cluster"});
	EXPECT_EQ(get(reader, key.substr(2)), "new from cluster");
	EXPECT_EQ(get(reader, key.substr(2)), "new from front");
}

TEST_F(Invalidation, AnEvictedRecordClears)
{
	start();
	frozen = {reader.worker};
	ask(writer, ARC_REGION_DELETE, "k");
	server.items.erase(server.keys_with(":log.").at(0));
	frozen = {};
	server.put("p:k", "new");
	expect_cleared_and_working();
}

TEST_F(Invalidation, ARecordThatIsSlowToFollowItsNumberIsAwaited)
{
	start();
	const std::string number = std::to_string(std::stoull(server.value("arcline.1:seq.r")) + 1);

	server.put("arcline.1:seq.r", number);
	run(30 * ARC_MS);
	server.put("arcline.1:log.r." + number, "7 keys\np:k\n");
	run(200 * ARC_MS);
	EXPECT_EQ(both(), "nothing, old from front");
}

TEST_F(Invalidation, ARecordThatMakesNoSenseClears)
{
	start();
	const std::string number = std::to_string(std::stoull(server.value("arcline.1:seq.r")) + 1);

	server.put("arcline.1:seq.r", number);
	server.put("arcline.1:log.r." + number, "7 keys\nno newline");
	expect_cleared_and_working();
}

TEST_F(Invalidation, ALostCounterClears)
{
	start();
	server.items.erase("arcline.1:seq.r");
	ask(writer, ARC_REGION_SET, "k", "new");
	expect_cleared_and_working();
}

TEST_F(Invalidation, ACounterThatWentBackClears)
{
	start();
	server.put("arcline.1:seq.r", "1");
	expect_cleared_and_working();
}

TEST_F(Invalidation, ANewRingClears)
{
	start();
	publish_nodes(clients[1], {1, 2});
	expect_cleared_and_working();
}

TEST_F(Invalidation, NothingIsServedWhileTheLogIsOutOfReach)
{
	start();
	unheard = {reader.worker->connections.link};
	run(76 * ARC_MS);
	EXPECT_EQ(both(), "nothing, nothing");
	unheard = {};
	expect_cleared_and_working();
}

TEST_F(Invalidation, AWorkerThatHasNotPolledServesNothing)
{
	start();
	driver.now += 76 * ARC_MS;
	EXPECT_EQ(both(), "nothing, nothing");
}

TEST_F(Invalidation, MoreKeysThanARecordHoldsClear)
{
	start();
	for (const std::string &key : numbered_keys(200, "p:" + std::string(200, 'x')))
		plain(writer, request_of(ARC_OP_DELETE, key));
	expect_cleared_and_working();
}

TEST_F(Invalidation, AWriterTriesAgainUntilItHasLogged)
{
	start();
	unanswered = {writer.worker->connections.link};
	ask(writer, ARC_REGION_SET, "k", "new");
	for (Peer &peer : driver.peers)
		peer.hangs_up = peer.link == writer.worker->connections.link;
	unanswered = {};
	EXPECT_EQ(answered(200 * ARC_MS), Summaries{"connection_lost?"});
	EXPECT_EQ(peek(reader), "nothing");
}

TEST_F(Invalidation, AWriterThatPollsOnlyWhileItHasRequestsPendingStillLogs)
{
	start();
	for (const char *key : {"k", "other"}) {
		submit(writer, ARC_REGION_SET, key, "new");
		while (arc_worker_pending(writer.worker) > 0)
			step();
	}
	frozen = {writer.worker};
	run(100 * ARC_MS);
	EXPECT_EQ(both(), "nothing, nothing");
}
