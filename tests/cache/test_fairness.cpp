/* A node that hangs or lags hurts only its own keys, and our own limits or pauses hurt none. */
#include <algorithm>

#include "fixture.h"

class Fairness : public Cached
{
protected:
	static constexpr int healthy = 1, hung = 2;

	void start(const Options &options, const Options &client = {})
	{
		nodes = {healthy, hung};
		a = process(options, client)[0];
	}

	size_t accepted(const std::vector<std::string> &keys, arc_region_op op,
	                const std::string &value = "")
	{
		return std::count_if(keys.begin(), keys.end(), [&](const std::string &key) {
			return offer(a, op, key, value) == ARC_OK;
		});
	}

	/* Like a worker that spins. */
	Summaries answered_within(uint64_t duration)
	{
		run(duration, ARC_MS);
		return std::exchange(answers, {});
	}

	/* Only what `a` sends to the node waits. */
	void hold_up(int node)
	{
		for (Peer &peer : driver.peers)
			if (peer.node == node && peer.link == a.worker->connections.link)
				held_up.insert(&peer);
	}

	Caller a{};
};

TEST_F(Fairness, AHungNodeGetsItsShareOfTheRequests)
{
	start({}, {{"region-queue-limit", "100"}});
	silent_nodes = {hung};
	EXPECT_EQ(accepted(keys_on(a, hung, hung, 100), ARC_REGION_GET), 80U);
	for (int i = 0; i < 3; i++) {
		EXPECT_EQ(accepted(keys_on(a, healthy, healthy, 15), ARC_REGION_GET), 15U);
		EXPECT_EQ(answered(), Summaries(15, "not_found"));
	}
}

TEST_F(Fairness, AHungNodeGetsItsShareOfTheBytes)
{
	const std::string value(1000, 'v');

	start({{"front", "f"}}, {{"region-queue-bytes", "100KiB"}});
	silent_nodes = {hung};
	EXPECT_LE(accepted(keys_on(a, hung, hung, 200), ARC_REGION_SET, value), 80U);
	EXPECT_EQ(accepted(keys_on(a, healthy, healthy, 10), ARC_REGION_SET, value), 10U);
	EXPECT_EQ(answered(), Summaries(10, "ok"));
}

TEST_F(Fairness, ALoneNodeGetsEverything)
{
	a = process({}, {{"region-queue-limit", "100"}})[0];
	EXPECT_EQ(accepted(numbered_keys(101), ARC_REGION_GET), 100U);
}

TEST_F(Fairness, LoadsThatWaitForAHungNodeHoldUpNoOthers)
{
	start({}, {{"max-loads", "10"}});
	accepted(keys_on(a, hung, hung, 30), ARC_REGION_GET_OR_LOAD);
	run();
	silent_nodes = {hung};
	finish_all("v");
	EXPECT_EQ(answered().size(), 8U);
	for (const std::string &key : keys_on(a, healthy, healthy, 5)) {
		load(a, key);
		finish_all("w");
		EXPECT_EQ(answered(), Summaries{"w from loader"});
		EXPECT_EQ(server.value(key), "w");
	}
}

TEST_F(Fairness, RequestsThatWaitForRoomShareOneLoad)
{
	a = process({}, {{"max-loads", "1"}})[0];
	accepted({"first", "k", "other", "k"}, ARC_REGION_GET_OR_LOAD);
	for (int i = 0; i < 4; i++) {
		run();
		finish_all("", ARC_NOT_FOUND);
	}
	EXPECT_EQ(answered(), Summaries(4, "not_found"));
	EXPECT_EQ(loads.size(), 3U);
}

TEST_F(Fairness, AFullClientQueueDelaysALoadAndLosesNothing)
{
	const std::vector<std::string> keys = numbered_keys(12);

	a = process({{"serve-stale", "on"}}, {{"queue-limit", "2"}})[0];
	for (const std::string &key : keys)
		EXPECT_EQ(load(a, key), "");
	finish_all("v");
	EXPECT_EQ(answered_within(100 * ARC_MS), Summaries(12, "v from loader"));
	EXPECT_EQ(server.keys_with("key").size(), 12U);
	EXPECT_EQ(server.keys_with(":note.").size(), 12U);
	EXPECT_EQ(server.keys_with(":lease."), Summaries{});
}

TEST_F(Fairness, RequestsCannotFillTheMemoryThatTheirLoadsNeed)
{
	a = process({}, {{"region-queue-bytes", "4096"}})[0];
	const size_t count =
		accepted(numbered_keys(9), ARC_REGION_GET_OR_LOAD, std::string(900, 'a'));

	run();
	finish_all("v");
	EXPECT_EQ(answered(), Summaries(count, "v from loader"));
}

TEST_F(Fairness, OnlyTheFirstValuesWaitForAHungNodesMetadata)
{
	start({{"refresh", "sus"}, {"front", "f"}});
	const std::vector<std::string> keys = keys_on(a, healthy, hung, 2);

	for (const std::string &key : keys)
		server.put(key, "v");
	silent_nodes = {hung};
	EXPECT_EQ(get(a, keys[0]), "");
	EXPECT_EQ(answered_within(11 * ARC_MS), Summaries{"v from cluster"});
	EXPECT_EQ(get(a, keys[1]), "v from cluster");
	EXPECT_EQ(peek(a, keys[1]), "nothing") << "its age is unknown";
	EXPECT_EQ(arc_worker_pending(a.worker), 0U);
	EXPECT_EQ(counter(a, "ages_unknown"), 2U);
	silent_nodes = {};
	run();
	get(a, keys[1]);
	EXPECT_EQ(peek(a, keys[1]), "v from front");
}

TEST_F(Fairness, AValueOfUnknownAgeIsMarkedStaleAndAMissDoesNotWait)
{
	start({{"serve-stale", "on"}});
	const std::vector<std::string> keys = keys_on(a, healthy, hung, 2);

	ask(a, ARC_REGION_SET, keys[0], "v");
	silent_nodes = {hung};
	EXPECT_EQ(get(a, keys[1]), "not_found");
	submit(a, ARC_REGION_GET, keys[0], "", 4);
	EXPECT_EQ(answered_within(3 * ARC_MS), Summaries{"v from cluster, stale"});
}

TEST_F(Fairness, MetadataIsAwaitedWhenEveryNodeIsSlow)
{
	start({{"serve-stale", "on"}});
	const std::string key = keys_on(a, healthy, hung, 1)[0];

	ask(a, ARC_REGION_SET, key, "v");
	silent_nodes = {healthy, hung};
	get(a, key);
	run(100 * ARC_MS, ARC_MS);
	silent_nodes = {hung};
	EXPECT_EQ(answered_within(5 * ARC_MS), Summaries{});
	silent_nodes = {};
	EXPECT_EQ(answered(), Summaries{"v from cluster"});
}

TEST_F(Fairness, APauseIsNotHeldAgainstTheMetadatasNode)
{
	start({{"serve-stale", "on"}});
	const std::string key = keys_on(a, healthy, hung, 1)[0];

	ask(a, ARC_REGION_SET, key, "v");
	silent_nodes = {hung};
	get(a, key);
	driver.now += 200 * ARC_MS;
	step();
	silent_nodes = {};
	EXPECT_EQ(answered(), Summaries{"v from cluster"});
}

TEST_F(Fairness, AReadThatTimesOutInAPauseIsNoOutage)
{
	a = process({})[0];
	server.put("k", "cached");
	silent_nodes = {1};
	load(a);
	driver.now += ARC_SECOND;
	step();
	silent_nodes = {};
	EXPECT_EQ(answered(), Summaries{"cached from cluster"});
	EXPECT_EQ(loads.size(), 0U);
}

TEST_F(Fairness, LeasesOnAHungNodeKeepNeitherWaitersNorLoads)
{
	start({}, {{"max-loads", "5"}});
	const std::vector<std::string> keys = keys_on(a, healthy, hung, 12);

	silent_nodes = {hung};
	load(a, keys[0]);
	run(51 * ARC_MS, ARC_MS);
	for (size_t i = 1; i < keys.size(); i++) {
		finish_all("v");
		EXPECT_EQ(answered(), Summaries{"v from loader"});
		load(a, keys[i]);
		run(11 * ARC_MS, ARC_MS);
	}
	finish_all("v");
	run(ARC_SECOND);
	EXPECT_EQ(counter(a, "leases_late"), keys.size());
	EXPECT_EQ(server.keys_with("key"), Summaries{}) << "a delete could not have stopped them";
}

TEST_F(Fairness, ALoadThatBeganBeforeItsLeaseCannotUndoADelete)
{
	start({});
	const Caller other = process({})[0];
	const std::string key = keys_on(a, healthy, hung, 1)[0];

	hold_up(hung);
	load(a, key);
	run(60 * ARC_MS, ARC_MS);
	ASSERT_EQ(loads.size(), 1U);
	EXPECT_EQ(ask(other, ARC_REGION_DELETE, key), "not_found");
	finish_all("outdated");
	EXPECT_EQ(answered(), Summaries{"outdated from loader"});
	held_up.clear();
	run();
	EXPECT_EQ(server.keys_with(""), Summaries{}) << "nor does the lease stay";
}

TEST_F(Fairness, ALateRefreshReplacesOnlyTheValueThatItSaw)
{
	const Options options = {
		{"serve-stale", "on"}, {"lifetime", "1s"}, {"stale-lifetime", "1s"}};

	start(options);
	const Caller other = process(options)[0];
	std::vector<std::string> keys;

	for (int i = 0; keys.size() < 2; i++) {
		const std::string key = "key" + std::to_string(i);

		if (node_of(a, key) == healthy && node_of(a, own_key(arc_lease_key, key)) == hung &&
		    node_of(a, own_key(arc_metadata_key, key)) == healthy)
			keys.push_back(key);
	}
	accepted(keys, ARC_REGION_SET, "old");
	run(1800 * ARC_MS);
	hold_up(hung);
	accepted(keys, ARC_REGION_GET_OR_LOAD);
	run(300 * ARC_MS, ARC_MS);
	ASSERT_EQ(loads.size(), 2U);
	ask(other, ARC_REGION_DELETE, keys[1]);
	finish_all("new");
	held_up.clear();
	run();
	EXPECT_EQ(server.value(keys[0]), "new");
	EXPECT_EQ(server.value(keys[1]), "(none)");
}

TEST_F(Fairness, AStoreIsUndoneIfTheReleaseOfItsLeaseCannotBeAwaited)
{
	start({}, {{"max-loads", "2"}});
	const Caller other = process({})[0];
	const std::string key = keys_on(a, healthy, hung, 1)[0];
	const std::vector<std::string> rivals = keys_on(a, hung, hung, 1);

	load(a, key);
	load(a, rivals[0]);
	hold_up(healthy);
	finish(0, "outdated");
	run();
	ask(other, ARC_REGION_DELETE, key);
	held_up.clear();
	hold_up(hung);
	load(a, keys_on(a, healthy, healthy, 1)[0]);
	run(100 * ARC_MS, ARC_MS);
	EXPECT_EQ(server.value(key), "(none)");
}

TEST_F(Fairness, ADistantClusterLosesNoStoreWhileLoadsAreScarce)
{
	start({}, {{"max-loads", "4"}});
	std::vector<std::string> keys = keys_on(a, healthy, hung, 6);

	keys.push_back(keys_on(a, hung, hung, 1)[0]);
	std::swap(keys.front(), keys.back());
	round_trip = 80 * ARC_MS;
	accepted(keys, ARC_REGION_GET_OR_LOAD);
	for (int i = 0; i < 150; i++) {
		run(20 * ARC_MS, 2 * ARC_MS);
		for (size_t at = 0; at < loads.size(); at++)
			if (loads[at].handle != nullptr &&
			    (i > 50 || std::string(loads[at].request->key,
			                           loads[at].request->key_len) != keys[0]))
				finish(at, "v");
	}
	EXPECT_EQ(loads.size(), keys.size());
	EXPECT_EQ(server.keys_with("key").size(), keys.size());
}

TEST_F(Fairness, TimeInOurOwnQueueCostsNoValueItsAge)
{
	start({{"serve-stale", "on"}}, {{"queue-limit", "1"}});
	const std::string key = keys_on(a, healthy, hung, 1)[0];

	ask(a, ARC_REGION_SET, key, "v");
	run(5 * ARC_MS, ARC_MS);
	round_trip = 20 * ARC_MS;
	get(a, key);
	EXPECT_EQ(answered_within(60 * ARC_MS), Summaries{"v from cluster"});
}

TEST_F(Fairness, WaitersDoNotWaitForTheReleaseOfALease)
{
	start({{"wait-for-store", "on"}});
	const std::string key = keys_on(a, healthy, hung, 1)[0];

	load(a, key);
	silent_nodes = {healthy};
	finish_all("v");
	run();
	silent_nodes = {hung};
	EXPECT_EQ(answered_within(55 * ARC_MS), Summaries{"v from loader"});
	EXPECT_EQ(server.value(key), "v");
}

TEST_F(Fairness, AHungNodeThatHoldsTheLogCostsOnlyTheFrontCache)
{
	start({{"front", "f"}, {"invalidation", "remove"}});
	const int log = node_of(a, "arcline.1:seq.r");
	const std::string key = keys_on(a, healthy + hung - log, log, 1)[0];

	server.put(key, "v");
	run(50 * ARC_MS);
	silent_nodes = {log};
	run(100 * ARC_MS);
	for (int i = 0; i < 2; i++)
		EXPECT_EQ(get(a, key), "v from cluster");
	EXPECT_EQ(arc_worker_pending(a.worker), 0U);
}

TEST_F(Fairness, ARecordOnAHungNodeClearsAndTheFrontCacheGoesOn)
{
	start({{"front", "f"}, {"invalidation", "remove"}});
	const int log = node_of(a, "arcline.1:seq.r");
	const std::string key = keys_on(a, log, log, 1)[0];
	int number = 100;

	while (node_of(a, "arcline.1:log.r." + std::to_string(number + 1)) == log)
		number++;
	server.put("arcline.1:seq.r", std::to_string(number));
	server.put(key, "old");
	run(50 * ARC_MS);
	get(a, key);
	silent_nodes = {healthy + hung - log};
	server.put(key, "new");
	server.put("arcline.1:seq.r", std::to_string(number + 1));
	run(100 * ARC_MS);
	EXPECT_EQ(get(a, key), "new from cluster");
	EXPECT_EQ(get(a, key), "new from front");
}

TEST_F(Fairness, TheDeadlineCoversEachWait)
{
	a = process({}, {{"max-loads", "1"}})[0];
	put_compressed("large", text_of(2000000));
	submit(a, ARC_REGION_GET_OR_LOAD, "loading", "", 3);
	submit(a, ARC_REGION_GET_OR_LOAD, "roomless", "", 3);
	submit(a, ARC_REGION_GET, "large", "", 3);
	submit(a, ARC_REGION_GET, "large", "", 3);
	EXPECT_EQ(answered(), Summaries{});
	driver.now += 3 * ARC_MS;
	step();
	EXPECT_EQ(answers, Summaries(4, "timeout"));
}
