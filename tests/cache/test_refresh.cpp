#include <algorithm>

#include "fixture.h"

class Refreshing : public Cached
{
protected:
	void start(Options options)
	{
		options.insert({"lifetime", "10s"});
		a = process(options)[0];
		b = process(options)[0];
		load(a);
		finish(0, "old");
		answered();
	}

	/* Ten lifetimes of requests from two processes in turn. Returns how many had to wait. */
	int misses_under_load(const Options &options, uint64_t rate, uint64_t load_time)
	{
		const std::vector<Caller> callers = {process(options)[0], process(options)[0]};
		const uint64_t stride = 10 * ARC_MS, began = driver.now;
		size_t requests = 0;
		int misses = 0;

		/* The draws are seeded, so that the test is repeatable. */
		for (size_t i = 0; i < callers.size(); i++)
			arc_upstream_local_of(callers[i].worker)->upstream.random = i << 32;
		for (uint64_t time = 0; time < 200 * ARC_SECOND; time += stride) {
			const bool asks = time % (ARC_SECOND / rate) == 0;

			driver.now = began + time;
			if (finished < loads.size() &&
			    driver.now - loads[finished].began >= load_time)
				finish(finished++, "v");
			if (asks)
				submit(callers[requests++ % 2], ARC_REGION_GET_OR_LOAD, "k");
			for (int i = 0; i < 3; i++)
				step();
			misses += asks && answers.size() < requests && time > ARC_SECOND;
		}
		return misses;
	}

	Caller a{}, b{};
};

TEST_F(Refreshing, ServesTheOldValueMarkedStaleWhileOneReloads)
{
	start({{"serve-stale", "on"}, {"front", "f"}});
	EXPECT_EQ(server.value("k"), "old");
	EXPECT_EQ(server.find("k")->flags, 0U);
	driver.now += 9900 * ARC_MS;
	EXPECT_EQ(load(b), "old from cluster");
	driver.now += 100 * ARC_MS;
	EXPECT_EQ(get(b), "old from cluster, stale");
	EXPECT_EQ(loads.size(), 1U) << "a get never loads";
	for (const Caller &by : {a, b, a, b})
		EXPECT_EQ(load(by), "old from cluster, stale");
	EXPECT_TRUE(loads.at(1).request->is_refresh);
	finish(1, "new");
	run(50 * ARC_MS);
	EXPECT_EQ(load(b), "new from cluster");
	EXPECT_EQ(loads.size(), 2U);
}

TEST_F(Refreshing, NeverServesPastTheExtraLifetime)
{
	start({{"serve-stale", "on"}, {"stale-lifetime", "3s"}});
	driver.now += 12900 * ARC_MS;
	EXPECT_EQ(load(a), "old from cluster, stale");
	finish(1, "", ARC_LOAD_FAILED);
	run(100 * ARC_MS);
	ASSERT_EQ(server.value("k"), "old");
	EXPECT_EQ(get(a), "not_found");
	EXPECT_EQ(load(a), "");
	run(1500 * ARC_MS);
	ASSERT_EQ(server.value("k"), "(none)");
	finish(2, "new");
	EXPECT_EQ(answered(), Summaries{"new from loader"});
	EXPECT_EQ(server.value("k"), "new") << "the old value's expiry is no reason not to store";
}

TEST_F(Refreshing, AnotherClientsWriteOrDeleteWins)
{
	start({{"serve-stale", "on"}});
	driver.now += 11 * ARC_SECOND;
	load(a);
	server.put("k", "theirs");
	EXPECT_EQ(load(b), "theirs from cluster");
	finish(1, "ours");
	run();
	EXPECT_EQ(server.value("k"), "theirs");

	ask(a, ARC_REGION_SET, "k", "set");
	driver.now += 11 * ARC_SECOND;
	EXPECT_EQ(load(a), "set from cluster, stale");
	server.items.erase("k");
	finish(2, "ours");
	run();
	EXPECT_EQ(server.value("k"), "(none)");
}

TEST_F(Refreshing, AValueThatItsSourceHasLostIsRemoved)
{
	start({{"serve-stale", "on"}});
	driver.now += 11 * ARC_SECOND;
	load(a);
	finish(1, "", ARC_NOT_FOUND);
	run();
	EXPECT_EQ(get(b), "not_found");
}

TEST_F(Refreshing, MetadataMayComeLastOrBeNonsenseOrBeOutOfReach)
{
	std::set<std::string> seen;

	nodes = {1, 2};
	start({{"serve-stale", "on"}});
	server.put(server.keys_with(":note.").at(0), "1 2 x");
	EXPECT_EQ(get(a), "old from cluster");
	for (const std::string &key : numbered_keys(20)) {
		ask(a, ARC_REGION_SET, key, key);
		EXPECT_EQ(get(b, key), key + " from cluster");
	}
	driver.refusing = {2};
	run();
	for (const std::string &key : numbered_keys(20)) {
		const std::string answer = get(b, key);

		seen.insert(answer.substr(answer.rfind(key, 0) == 0 ? key.size() : 0));
	}
	EXPECT_EQ(seen,
	          (std::set<std::string>{" from cluster", " from cluster, stale", "node_down"}));
}

class RefreshAtRate : public Refreshing, public testing::WithParamInterface<int>
{
};

TEST_P(RefreshAtRate, SusNeverMissesAndWritesOnceForEachRefresh)
{
	EXPECT_EQ(misses_under_load({{"lifetime", "20s"}, {"refresh", "sus"}}, GetParam(),
	                            100 * ARC_MS),
	          0);
	EXPECT_GE(loads.size(), 10U);
	EXPECT_LE(loads.size(), 30U);
	EXPECT_EQ(server.writes["k"], std::count_if(loads.begin(), loads.end(),
	                                            [](const Load &each) { return !each.handle; }));
}

TEST_P(RefreshAtRate, PlainCachingMissesAtEachExpiry)
{
	EXPECT_GE(misses_under_load({{"lifetime", "20s"}}, GetParam(), 100 * ARC_MS), 9);
	EXPECT_GE(loads.size(), 10U);
}

INSTANTIATE_TEST_SUITE_P(RequestsASecond, RefreshAtRate, testing::Values(10, 100));

TEST_F(Refreshing, FrontCacheHitsRefreshToo)
{
	EXPECT_EQ(misses_under_load({{"lifetime", "20s"},
	                             {"refresh", "sus"},
	                             {"front", "f"},
	                             {"front-lifetime", "20s"}},
	                            10, 100 * ARC_MS),
	          0);
	EXPECT_LE(loads.size(), 30U);
}

TEST_F(Refreshing, PerKeepsAheadOfASlowLoader)
{
	EXPECT_EQ(misses_under_load({{"lifetime", "20s"}, {"refresh", "per"}}, 100, 500 * ARC_MS),
	          0);
}

TEST_F(Refreshing, PerFallsBehindAFastLoaderAtALowRate)
{
	EXPECT_GT(misses_under_load({{"lifetime", "20s"}, {"refresh", "per"}}, 10, 10 * ARC_MS), 0);
}
