/* The parts that logging and statistics are made of. */
#include <gtest/gtest.h>

#include <deque>
#include <random>

extern "C" {
#include "log/limiter.h"
#include "log/spool.h"
#include "stats/latency.h"
}

static std::string
levels_of(const char *text)
{
	arc_log_levels levels;
	arc_error error{};
	std::string letters;

	if (arc_log_levels_parse(text, &levels, &error) != ARC_OK)
		return error.message;
	for (auto component : {ARC_LOG_NODE, ARC_LOG_ZOOKEEPER, ARC_LOG_LIBZOOKEEPER})
		letters += "ewid"[levels.of[component]];
	return letters;
}

TEST(LogLevels, AComponentsOwnLevelWinsWhereverItStands)
{
	EXPECT_EQ(levels_of("info"), "iii");
	EXPECT_EQ(levels_of("node=error"), "eww");
	EXPECT_EQ(levels_of("error,zookeeper=debug"), "edd");
	EXPECT_EQ(levels_of("ZooKeeper = DEBUG  Error,"), "edd");
	EXPECT_EQ(levels_of("libzookeeper=error,zookeeper=info,live_regions=debug"), "wie");
}

TEST(LogLevels, AWrongWordIsNamed)
{
	EXPECT_EQ(levels_of("warnign"), "option 'log-level' needs a level out of "
	                                "error|warning|info|debug, not 'warnign'; did you mean "
	                                "'warning'?");
	EXPECT_PRED_FORMAT2(testing::IsSubstring,
	                    "capture, not 'zookeper'; did you mean 'zookeeper'?",
	                    levels_of("info,zookeper=debug"));
	for (const char *text : {"", ",", "node=", "=info", "node", "node=info=info", "infos"})
		EXPECT_PRED_FORMAT2(testing::IsSubstring, "needs a", levels_of(text)) << text;
}

struct Limiter : testing::Test {
	void SetUp() override { ASSERT_TRUE(arc_limiter_init(&limiter, 2, 100)); }
	void TearDown() override { arc_limiter_destroy(&limiter); }

	std::string release(uint64_t now)
	{
		arc_held_line held;
		std::string all;

		while (arc_limiter_release(&limiter, now, &held))
			all += held.text + ("*" + std::to_string(held.count)) + " ";
		return all;
	}

	std::string log(uint64_t subject, uint64_t now, const std::string &text)
	{
		std::string all = release(now);

		if (arc_limiter_admit(&limiter, subject, now, ARC_LOG_INFO, "node", text.c_str()))
			all += text;
		return all;
	}

	arc_limiter limiter{};
};

TEST_F(Limiter, HoldsBackRepeatsAndCountsThem)
{
	EXPECT_EQ(log(1, 0, "a"), "a");
	EXPECT_EQ(log(1, 1, "b"), "b");
	EXPECT_EQ(log(1, 2, "c"), "");
	EXPECT_EQ(log(2, 3, "other"), "other");
	EXPECT_EQ(log(1, 99, "d"), "");
	EXPECT_EQ(log(1, 100, "e"), "d*2 e");
	EXPECT_EQ(release(ARC_NEVER), "");
}

TEST_F(Limiter, ManySubjectsLoseNoLineAndNoCount)
{
	for (const char *text : {"a", "b", "c"})
		log(0, 0, text);
	for (uint64_t subject = 1; subject < uint64_t{3} * ARC_LIMITER_SUBJECTS; subject++)
		ASSERT_EQ(log(subject, 1, "x"), subject == ARC_LIMITER_SUBJECTS ? "c*1 x" : "x");
}

TEST(Spool, GivesBackWhatItTookInOrderAndCountsTheRest)
{
	std::mt19937 random(1); /* NOLINT(cert-msc*) */
	std::deque<std::string> inside;
	uint64_t refused = 0;
	arc_spool spool;

	ASSERT_TRUE(arc_spool_init(&spool, 1003));
	for (int i = 0; i < 20000; i++) {
		std::string record(random() % 400, static_cast<char>(i));

		if (random() % 2 == 0 && !inside.empty()) {
			ASSERT_EQ(
				memcmp(arc_spool_peek(&spool), inside[0].data(), inside[0].size()),
				0);
			arc_spool_pop(&spool);
			inside.pop_front();
		} else if (void *room = arc_spool_reserve(&spool, record.size(), 0)) {
			std::copy(record.begin(), record.end(), static_cast<char *>(room));
			arc_spool_commit(&spool);
			inside.push_back(record);
		} else {
			ASSERT_FALSE(inside.empty());
			refused++;
		}
		ASSERT_EQ(arc_spool_peek(&spool) == nullptr, inside.empty());
	}
	EXPECT_GT(refused, 0U);
	EXPECT_EQ(arc_spool_refusals(&spool), refused);
	EXPECT_EQ(arc_spool_reserve(&spool, 1000, 0), nullptr);
	arc_spool_destroy(&spool);
}

TEST(Latency, ADurationFallsInTheFirstBucketThatHoldsIt)
{
	const uint64_t *bounds = arc_latency_bounds;
	std::vector<uint64_t> durations = {0, 1, 3, UINT64_MAX};

	arc_latency_prepare();
	for (size_t i = 0; i < ARC_LATENCY_BOUNDS; i++)
		durations.insert(durations.end(), {bounds[i] - 1, bounds[i], bounds[i] + 1});
	for (int shift = 0; shift <= 61; shift++)
		for (uint64_t top = 4; top < 8; top++)
			durations.insert(durations.end(), {(top << shift) - 1, top << shift});
	for (uint64_t duration : durations)
		EXPECT_EQ(arc_latency_bucket(duration),
		          std::lower_bound(bounds, bounds + ARC_LATENCY_BOUNDS, duration) - bounds)
			<< duration;
}

TEST(Latency, APercentileIsTheBoundOfItsBucket)
{
	arc_latencies latencies{};
	arc_latency_copy copy{};

	arc_latency_prepare();
	arc_latency_add(&copy, &latencies);
	EXPECT_EQ(arc_latency_percentile(&copy.latency, 50), 0U);
	for (int i = 0; i < 1000; i++) {
		uint64_t duration = i < 500 ? 40 * ARC_US : i < 999 ? ARC_MS : 11 * ARC_SECOND;

		arc_latencies_record(&latencies, arc_latency_bucket(duration), duration);
	}
	arc_latency_add(&copy, &latencies);
	EXPECT_EQ(copy.latency.count, 1000U);
	EXPECT_EQ(arc_latency_percentile(&copy.latency, 0), 50 * ARC_US);
	EXPECT_EQ(arc_latency_percentile(&copy.latency, 50), 50 * ARC_US);
	EXPECT_EQ(arc_latency_percentile(&copy.latency, 99.9), ARC_MS);
	EXPECT_EQ(arc_latency_percentile(&copy.latency, 100), UINT64_MAX);
}
