#include <algorithm>

#include "fixture.h"

class Loading : public Cached
{
protected:
	/* Workers of several processes each miss the key several times. */
	void stampede(size_t processes, size_t each, const Options &options = {})
	{
		for (size_t i = 0; i < processes; i++)
			for (const Caller &caller : process(options, {{"workers", "2"}}))
				callers.push_back(caller);
		for (const Caller &caller : callers)
			for (size_t i = 0; i < each; i++)
				submit(caller, ARC_REGION_GET_OR_LOAD, "k");
		run();
	}

	size_t answers_with(const std::string &start, uint64_t duration)
	{
		const Summaries all = answered(duration);

		return std::count_if(all.begin(), all.end(), [&](const std::string &each) {
			return each.rfind(start, 0) == 0;
		});
	}

	std::vector<Caller> callers;
};

TEST_F(Loading, AStampedeCausesOneLoadAndOneCheckAProcess)
{
	stampede(4, 13);
	EXPECT_EQ(answered(150 * ARC_MS), Summaries{});
	EXPECT_LE(server.commands["add"], 1 + 3 * (150 / 20 + 1));
	EXPECT_EQ(server.value("k"), "(none)") << "others must never read a marker";
	finish(0, "v");
	EXPECT_EQ(answers_with("v from", 25 * ARC_MS), 104U);
	EXPECT_EQ(loads.size(), 1U);
	EXPECT_EQ(server.keys_with(""), Summaries{"k"});
}

TEST_F(Loading, TheLoaderGetsCopiesAndSetsTheLifetime)
{
	const Caller a = process({{"prefix", "p"}, {"front", "f"}})[0];
	arc_load_result result{};

	submit(a, ARC_REGION_GET_OR_LOAD, "k", "row 7", 100);
	EXPECT_EQ(answered(100 * ARC_MS), Summaries{"timeout"});
	const arc_load_request *request = loads.at(0).request;

	EXPECT_EQ(std::string(request->key, request->key_len), "k");
	EXPECT_EQ(std::string(static_cast<const char *>(request->argument), request->argument_len),
	          "row 7");
	result.lifetime = 500;
	result.flags = 0x800;
	arc_load_finish(std::exchange(loads[0].handle, nullptr), &result);
	run();
	EXPECT_EQ(server.find("p:k")->expires, server.seconds + 500);
	EXPECT_EQ(server.find("p:k")->flags, 0x800U);
	EXPECT_EQ(load(a), " from front");
}

TEST_F(Loading, AfterAFailureExactlyOneWaiterTakesOver)
{
	stampede(2, 13);
	finish(0, "", ARC_LOAD_FAILED);
	EXPECT_EQ(answered(100 * ARC_MS), Summaries{"load_failed"});
	EXPECT_EQ(finish(1, std::string(70000, 'x')), ARC_TOO_LARGE);
	EXPECT_EQ(answered(100 * ARC_MS), Summaries{"too_large"});
	finish(2, "v");
	EXPECT_EQ(answers_with("v from", 25 * ARC_MS), 50U);
	EXPECT_EQ(loads.size(), 3U);
}

TEST_F(Loading, AllShareTheNewsThatThereIsNoValue)
{
	stampede(1, 3);
	finish(0, "", ARC_NOT_FOUND);
	EXPECT_EQ(answered(), Summaries(6, "not_found"));
	EXPECT_EQ(server.keys_with(""), Summaries{});
}

TEST_F(Loading, ALateLoaderNeitherStoresNorReleasesItsSuccessorsLease)
{
	stampede(2, 13, {{"lease", "1s"}});
	EXPECT_EQ(answered(2100 * ARC_MS), Summaries{});
	ASSERT_EQ(loads.size(), 2U);
	finish(0, "late");
	EXPECT_EQ(answered(100 * ARC_MS), Summaries{"late from loader"});
	EXPECT_EQ(server.value("k"), "(none)");
	EXPECT_EQ(server.keys_with(":lease.").size(), 1U);
	finish(1, "v");
	EXPECT_EQ(answers_with("v from", 25 * ARC_MS), 51U);
	EXPECT_EQ(loads.size(), 2U);
}

TEST_F(Loading, ALoaderThatLostItsLeaseToAnotherProcessDoesNotStore)
{
	const Caller a = process({{"lease", "1s"}})[0], b = process({{"lease", "1s"}})[0];

	load(a);
	load(b);
	run(2100 * ARC_MS);
	finish(0, "late");
	EXPECT_EQ(answered(), Summaries{"late from loader"});
	EXPECT_EQ(server.keys_with(""), server.keys_with(":lease."));
	EXPECT_EQ(server.keys_with("").size(), 1U);
	EXPECT_EQ(loads.size(), 2U);
}

TEST_F(Loading, AWorkerThatStopsPollingOrClosesIsReplaced)
{
	for (bool closes : {false, true}) {
		const auto both = process({{"share-loads", "process"}}, {{"workers", "2"}});
		const std::string key = closes ? "closes" : "stops";
		const size_t before = loads.size();

		load(both[0], key);
		load(both[1], key);
		frozen.insert(both[0].worker);
		if (closes)
			arc_worker_close(both[0].worker);
		answered(closes ? 0 : 3 * ARC_SECOND);
		finish(before + 1, "v");
		EXPECT_EQ(answered(), Summaries{"v from loader"});
	}
}

TEST_F(Loading, EachWaiterKeepsItsOwnDeadline)
{
	const Caller a = process({})[0], b = process({})[0];

	for (uint64_t timeout : {100, 200, 300})
		for (const Caller &by : {a, b})
			submit(by, ARC_REGION_GET_OR_LOAD, "k", "", timeout);
	EXPECT_EQ(answered(95 * ARC_MS), Summaries{});
	for (int i = 0; i < 3; i++) {
		EXPECT_EQ(answered(10 * ARC_MS), Summaries(2, "timeout"));
		EXPECT_EQ(answered(89 * ARC_MS), Summaries{});
	}
	const int asked = server.commands["add"];

	run(200 * ARC_MS);
	EXPECT_EQ(server.commands["add"], asked) << "with no waiter left, none checks back";
}

TEST_F(Loading, ALoadNeverOverwritesAnotherClientsValue)
{
	stampede(1, 1, {{"front", "f"}, {"front-fill", "always"}});
	server.put("k", "newer");
	finish(0, "older");
	answered();
	EXPECT_EQ(get(callers[0]), "newer from cluster");
}

TEST_F(Loading, ARequestAfterADeleteDoesNotShareTheLoadFromBeforeIt)
{
	stampede(1, 1);
	plain(callers[1], request_of(ARC_OP_DELETE, "k"));
	load(callers[1]);
	finish(0, "old");
	EXPECT_EQ(answered(25 * ARC_MS), Summaries(2, "old from loader"));
	EXPECT_EQ(server.value("k"), "(none)");
	finish(1, "new");
	EXPECT_EQ(answered(), Summaries{"new from loader"});
}

TEST_F(Loading, ADeleteInAnotherProcessKeepsALoadFromStoring)
{
	stampede(1, 1);
	ask(process({})[0], ARC_REGION_DELETE, "k");
	finish(0, "old");
	run();
	EXPECT_EQ(server.value("k"), "(none)");
	EXPECT_EQ(counter(callers[0], "loads_unstored"), 1U);
}

TEST_F(Loading, AStoreWhoseLeaseWasRevokedAfterItsCheckIsUndone)
{
	stampede(1, 1, {{"front", "f"}});
	const Caller other = process({})[0];

	unanswered = {callers[0].worker->connections.link};
	finish(0, "old");
	answered();
	ask(other, ARC_REGION_DELETE, "k");
	unanswered = {};
	run();
	EXPECT_EQ(server.writes["k"], 1);
	EXPECT_EQ(get(callers[0]), "not_found");
}

TEST_F(Loading, AStoreThatADeleteOvertookIsUndone)
{
	stampede(1, 1, {{"share-loads", "process"}});
	unheard = {callers[0].worker->connections.link};
	finish(0, "old");
	answered();
	EXPECT_EQ(ask(callers[1], ARC_REGION_DELETE, "k"), "not_found");
	unheard = {};
	unanswered = {callers[0].worker->connections.link};
	run();
	ASSERT_EQ(server.value("k"), "old");
	EXPECT_EQ(get(callers[1]), "not_found");
	unanswered = {};
	run();
	EXPECT_EQ(server.value("k"), "(none)");
}

TEST_F(Loading, CanWaitForTheStore)
{
	for (const std::string waits : {"off", "on"}) {
		const Caller a = process({{"wait-for-store", waits}})[0];

		load(a, waits);
		unheard = {a.worker->connections.link};
		finish(loads.size() - 1, "v");
		EXPECT_EQ(answered().size(), waits == "on" ? 0U : 1U);
		unheard = {};
		EXPECT_EQ(answered().size(), waits == "on" ? 1U : 0U);
		EXPECT_EQ(server.value(waits), "v");
	}
}

TEST_F(Loading, IsStillSharedWithTheClusterDown)
{
	driver.refusing = {1};
	stampede(1, 25);
	finish(0, "v");
	EXPECT_EQ(answered(), Summaries(50, "v from loader"));
	EXPECT_EQ(loads.size(), 1U);
}

TEST_F(Loading, ASilentClusterLeavesTimeForTheLoader)
{
	const Caller a = process({})[0];

	silent_nodes = {1};
	submit(a, ARC_REGION_GET_OR_LOAD, "k", "", 100);
	run(60 * ARC_MS);
	finish(0, "v");
	EXPECT_EQ(answered(), Summaries{"v from loader"});
}

TEST_F(Loading, MissesBeyondMaxLoadsWaitTheirTurn)
{
	const Caller a = process({}, {{"max-loads", "2"}})[0];

	for (const std::string &key : numbered_keys(5))
		submit(a, ARC_REGION_GET_OR_LOAD, key);
	for (size_t i = 0; i < 5; i++) {
		run(2 * ARC_MS);
		EXPECT_EQ(loads.size(), std::min<size_t>(i + 2, 5));
		finish(i, "v");
	}
	EXPECT_EQ(answered(), Summaries(5, "v from loader"));
}

/* A join reads the clock between choosing its cell and taking it, so the clock plays the rival. */
TEST_F(Loading, TwoWorkersThatListAKeyInDifferentCellsLoadItOnce)
{
	const auto both = process({{"share-loads", "process"}}, {{"workers", "2"}});
	const arc_store_key name = arc_hashed_key("k", 1);
	const arc_load_table *table = &both[0].region->cache->load_table;
	arc_load **first_cell = &table->cells[name.hash & table->mask & -ARC_LOAD_CELLS];
	arc_driver *clock = both[0].worker->client->driver;
	const arc_driver_ops *usual = clock->ops;
	arc_driver_ops racing = *usual;
	static std::function<void()> rival;
	std::vector<arc_load *> joined;
	arc_load neighbour{};
	const auto join = [&](Caller by) {
		arc_query query{};

		query.region = arc_upstream_local_of(by.worker)->regions;
		query.name = name;
		joined.push_back(arc_load_join(&query, nullptr).load);
	};

	*first_cell = &neighbour;
	rival = [&] {
		clock->ops = usual;
		*first_cell = nullptr;
		join(both[1]);
	};
	racing.now = [](const arc_driver *) {
		rival();
		return *virtual_now;
	};
	clock->ops = &racing;
	join(both[0]);
	for (const Caller &by : both)
		submit(by, ARC_REGION_GET_OR_LOAD, "k");
	run();
	EXPECT_EQ(loads.size(), 1U);
	finish(0, "v");
	EXPECT_EQ(answered(), Summaries(2, "v from loader"));
	for (arc_load *each : joined)
		arc_load_release(each);
}
