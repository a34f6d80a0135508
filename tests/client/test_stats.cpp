#include "../support/stats.h"
#include "fixture.h"

namespace
{

struct Stats : Scripted {
	Summaries states()
	{
		Snapshot snapshot(client);
		Summaries found;

		for (const arc_node_stats *node : snapshot.nodes)
			found.push_back(std::string(node->info->name) + "/" +
			                std::to_string(node->worker) + " " +
			                arc_node_state_name(node->info->state) + " " +
			                node->info->version + node->info->detail);
		return found;
	}
};

TEST_F(Stats, ACommandIsTimedOnceFromItsSendingToTheEndOfItsReply)
{
	start({}, {1, 2});
	get(key_on(2, "a"));
	get(key_on(2, "b"));
	driver.now += 9 * ARC_MS;
	arc_poll(worker);
	driver.now += ARC_MS;
	set(key_on(2), "v");
	peer(2).send(value_reply(key_on(2, "a"), "1"));
	arc_poll(worker);
	driver.now += ARC_MS;
	peer(2).send("END\r\nSERVER_ERROR out of memory storing object\r\n");
	arc_poll(worker);

	Snapshot snapshot(client);

	for (const arc_latency *latency :
	     {snapshot.nodes.at(1)->latency, snapshot.worker(0)->latency}) {
		EXPECT_EQ(latency->count, 2U);
		EXPECT_EQ(latency->sum_ns, 3 * ARC_MS);
		for (size_t i = 0; i < latency->bucket_count; i++)
			EXPECT_EQ(latency->cumulative[i],
			          std::min<uint64_t>(latency->bounds_ns[i] / ARC_MS, 2));
	}
	EXPECT_EQ(snapshot.nodes[0]->latency->count, 0U);
	EXPECT_EQ(snapshot.count(1, "commands_sent"), 2U);
	EXPECT_EQ(snapshot.count(1, "keys_sent"), 3U);
	EXPECT_EQ(snapshot.count(1, "get_misses"), 1U);
	EXPECT_EQ(snapshot.count(1, "error_replies"), 1U);
	EXPECT_EQ(snapshot.count(1, "bytes_sent"), strlen("version\r\n") + peer(2).take().size());
	EXPECT_EQ(snapshot.count(0, "bytes_received"), strlen("VERSION 1.6.18\r\n"));
}

TEST_F(Stats, ATimeoutIsCountedAndTimedOnlyIfItsReplyComes)
{
	start({{"timeout", "10ms"}});
	get("a");
	run();
	EXPECT_EQ(completed(20 * ARC_MS), Summaries{"a:timeout"});
	EXPECT_EQ(Snapshot(client).count(0, "requests_timed_out"), 1U);
	EXPECT_EQ(Snapshot(client).worker(0)->latency->count, 0U);
	answer("END\r\n");
	EXPECT_EQ(arc_latency_percentile(Snapshot(client).worker(0)->latency, 50), 30 * ARC_MS);
}

TEST_F(Stats, TheWorstConnectionSpeaksForANode)
{
	start({{"connections-per-node", "2"}});
	EXPECT_EQ(states(), Summaries{"10.0.0.1:11211/0 up 1.6.18"});
	driver.accepts = false;
	answer("STORED\r\n");
	EXPECT_EQ(states(), Summaries{"10.0.0.1:11211/0 down a reply that no request awaits: "
	                              "\"STORED??\""});
	driver.accepts = true;
	run(10 * ARC_SECOND);
	run(10 * ARC_SECOND);
	EXPECT_EQ(states(), Summaries{"10.0.0.1:11211/0 up 1.6.18"});
	EXPECT_EQ(Snapshot(client).count(0, "protocol_errors"), 1U);
	EXPECT_EQ(Snapshot(client).count(0, "connections_opened"), 3U);
}

TEST_F(Stats, ANodeIsListedUntilItHasDrainedAndReturnsFromZero)
{
	start({{"max-connections", "3"}}, {1, 2});
	get(key_on(1));
	run();
	publish_nodes(client, {2, 3});
	run();
	EXPECT_EQ(states().size(), 3U);
	answer("END\r\n");
	for (int node = 4; node < 20; node++) {
		publish_nodes(client, {2, node});
		run(ARC_MS);
	}
	publish_nodes(client, {1, 2});
	run(ARC_MS);
	EXPECT_EQ(states(),
	          (Summaries{"10.0.0.1:11211/0 up 1.6.18", "10.0.0.2:11211/0 up 1.6.18"}));
	EXPECT_EQ(Snapshot(client).count(0, "commands_sent"), 0U);
	EXPECT_EQ(Snapshot(client).nodes[0]->latency->count, 0U);
	EXPECT_EQ(Snapshot(client).worker(0)->latency->count, 1U);
}

TEST_F(Stats, TheOwnerOfANodeTimesWhatOthersHandOver)
{
	start({{"workers", "2"}, {"sharding", "owner"}});
	for (arc_worker *each : workers)
		arc_set(each, "k", 1, "v", 1, nullptr, nullptr);
	run();
	answer("STORED\r\nSTORED\r\n");

	Snapshot snapshot(client);
	size_t owner = snapshot.nodes.at(0)->info->state == ARC_NODE_STATE_REMOTE;

	EXPECT_EQ(snapshot.nodes.at(1 - owner)->info->state, ARC_NODE_STATE_REMOTE);
	EXPECT_EQ(snapshot.nodes.at(owner)->latency->count, 2U);
	EXPECT_EQ(snapshot.worker(ARC_ALL_WORKERS)->counters[ARC_COUNTER_requests_completed], 2U);
	EXPECT_EQ(snapshot.worker(ARC_ALL_WORKERS)->open, 2U);
	EXPECT_EQ(snapshot.worker(2), nullptr);
}

TEST_F(Stats, AClosedWorkerKeepsItsNumbersAndHasNoNodes)
{
	start();
	get("a");
	run();
	answer("END\r\n");
	arc_worker_close(worker);

	Snapshot snapshot(client);

	EXPECT_EQ(snapshot.worker(0)->open, 0U);
	EXPECT_EQ(snapshot.worker(0)->latency->count, 1U);
	EXPECT_EQ(snapshot.nodes.size(), 0U);
}

} // namespace
