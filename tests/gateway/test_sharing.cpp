/* Pools, links and deadlines, on a virtual clock. */
#include "gateway.h"

#include <algorithm>
#include <deque>
#include <memory>
#include <random>
#include <vector>

namespace
{

constexpr uint64_t ms = 1000000;
constexpr uint64_t timeout = 700 * ms;

TEST(GatewayPool, ASmallRequestPassesAnyNumberOfLargeOnes)
{
	std::vector<arc_gw_waiter> large(40960);
	arc_gw_waiter small{};
	arc_gw_pool pool;

	arc_gw_pool_init(&pool, 1 << 20);
	pool.used = pool.capacity;
	pool.is_overdrawn = true;
	for (arc_gw_waiter &waiter : large)
		arc_gw_pool_wait(&pool, &waiter, 0, 500000);
	arc_gw_pool_wait(&pool, &small, 0, 500);
	EXPECT_EQ(arc_gw_pool_next(&pool), nullptr);
	pool.used -= 1000;
	EXPECT_EQ(arc_gw_pool_next(&pool), &small);
	arc_gw_waiter_leave(&small);
	EXPECT_EQ(arc_gw_pool_next(&pool), nullptr);

	/* However full it stays, the large ones overdraw in the order in which they came. */
	pool.is_overdrawn = false;
	for (arc_gw_waiter &waiter : large) {
		ASSERT_EQ(arc_gw_pool_next(&pool), &waiter);
		ASSERT_EQ(arc_gw_pool_ask(&pool, &small, 0, 2000), ARC_GW_DENIED);
		ASSERT_EQ(arc_gw_pool_ask(&pool, &waiter, 0, 500000), ARC_GW_OVERDRAFT);
		arc_gw_waiter_leave(&waiter);
	}
	EXPECT_EQ(pool.waiting, 0U);
}

/* A node that answers in order, behind a link that is always offered more. */
class GatewayLink : public testing::Test
{
protected:
	GatewayLink()
	{
		arc_gw_links_init(links.get(), timeout, SIZE_MAX);
		link = arc_gw_link_to(links.get(), "node");
	}
	~GatewayLink() override { arc_gw_links_free(links.get()); }

	/* Returns the longest that a request took. */
	uint64_t run(uint64_t duration, uint32_t bytes, uint64_t service, uint64_t delay = 0)
	{
		uint64_t longest = 0;
		arc_gw_waiter client{};
		arc_gw_grant grant;

		for (uint64_t end = now + duration; now < end; flying.pop_front()) {
			while ((grant = arc_gw_pool_ask(&link->window, &client, 0, bytes)) !=
			       ARC_GW_DENIED) {
				free_at = std::max(free_at, now) + service;
				flying.push_back(
					{{link, 0, bytes, grant == ARC_GW_OVERDRAFT, false},
				         free_at + delay});
				arc_gw_charge_take(&flying.back().first, now);
			}
			auto &[charge, answered_at] = flying.front();

			now = std::max(now, answered_at);
			longest = std::max(longest, now - charge.sent_at);
			arc_gw_link_note_answer(&charge, now);
			arc_gw_charge_release(&charge);
		}
		return longest;
	}

	std::unique_ptr<arc_gw_links> links = std::make_unique<arc_gw_links>();
	arc_gw_link *link;
	std::deque<std::pair<arc_gw_charge, uint64_t>> flying;
	uint64_t now = ms, free_at = 0;
};

TEST_F(GatewayLink, KeepsTheQueueOfASlowNodeShort)
{
	EXPECT_LT(run(10 * timeout, 500, ms / 2), timeout / 2);
}

TEST_F(GatewayLink, KeepsTheQueueOfLargeValuesShort)
{
	EXPECT_LT(run(10 * timeout, 500000, 25 * ms), timeout / 2);
}

TEST_F(GatewayLink, OpensFullyForADistantNode)
{
	run(10 * timeout, 500, 1000, 300 * ms);
	EXPECT_EQ(link->window.capacity, ARC_GW_WINDOW_MAX);
}

TEST_F(GatewayLink, FollowsANodeThatSlowsDownAndRecovers)
{
	run(timeout / 10, 500, 1000);
	EXPECT_EQ(link->window.capacity, ARC_GW_WINDOW_MAX);
	run(20 * timeout, 500, ms / 2);
	EXPECT_LT(run(5 * timeout, 500, ms / 2), timeout / 2);
	run(2 * timeout, 500, 10000);
	EXPECT_EQ(link->window.capacity, ARC_GW_WINDOW_MAX);
}

TEST_F(GatewayLink, IsSilentOnlyIfNothingWasHeard)
{
	arc_gw_charge lost{link, 0, 500, false, false}, answered = lost;

	arc_gw_charge_take(&lost, now);
	arc_gw_charge_take(&answered, now);
	arc_gw_link_note_timeout(&lost, link, now + timeout);
	EXPECT_TRUE(arc_gw_link_is_silent(link, now + timeout));
	EXPECT_FALSE(arc_gw_link_is_silent(link, now + 2 * timeout));
	arc_gw_link_note_answer(&answered, now + timeout);
	arc_gw_link_note_timeout(&lost, link, now + timeout);
	EXPECT_FALSE(arc_gw_link_is_silent(link, now + timeout));
}

TEST_F(GatewayLink, OvertimeIsShortAndOnlyForNodesThatWerePrompt)
{
	arc_gw_link *other = arc_gw_link_to(links.get(), "other");
	arc_gw_deadlines deadlines{};

	deadlines.timeout = timeout;
	uint64_t deadline = arc_gw_deadline(&deadlines, now);

	EXPECT_EQ(arc_gw_timeout_us(&deadlines, deadline, now), 0U);
	EXPECT_NEAR(arc_gw_timeout_us(&deadlines, deadline, now + 200 * ms), 500000, 1);
	for (int i = 0; i < 10; i++) {
		arc_gw_note_delay(&deadlines, deadline, link, 60 * ms);
		arc_gw_note_delay(&deadlines, deadline, other, ms);
	}
	EXPECT_FALSE(arc_gw_is_too_late(&deadlines, deadline, link, deadline - 1));
	EXPECT_TRUE(arc_gw_is_too_late(&deadlines, deadline, link, deadline));
	EXPECT_FALSE(arc_gw_is_too_late(&deadlines, deadline, other, deadline));
	EXPECT_TRUE(arc_gw_is_too_late(&deadlines, deadline, other, deadline + timeout / 2));

	arc_gw_clock_stop(&deadlines, now + ms);
	arc_gw_clock_resume(&deadlines, now + 10 * timeout);
	EXPECT_FALSE(arc_gw_is_too_late(&deadlines, deadline, link, now + 10 * timeout));
	EXPECT_TRUE(arc_gw_is_too_late(&deadlines, deadline, link, now + 11 * timeout));
}

TEST(GatewayReplies, AWriteAwaitsExactlyTheUnansweredGetsOfItsKey)
{
	std::vector<std::pair<arc_gw_slot *, std::string>> asked;
	std::mt19937 random(1);
	arc_gw_replies replies;

	arc_gw_replies_init(&replies, 32, 1 << 20);
	for (int i = 0; i < 20000 || !asked.empty(); i++) {
		std::string key = "session:" + std::to_string(100 + random() % 60) + ":profile";
		arc_gw_text text = {key.data(), key.size()};

		if (random() % 3 == 0) {
			ASSERT_EQ(arc_gw_replies_await_key(&replies, text),
			          std::any_of(asked.begin(), asked.end(),
			                      [&](auto &get) { return get.second == key; }));
		} else if (i < 20000 && random() % 3 > 0 && arc_gw_replies_have_room(&replies)) {
			asked.emplace_back(arc_gw_replies_add_key(&replies, text, false, false),
			                   key);
		} else if (!asked.empty()) {
			std::swap(asked[random() % asked.size()], asked.back());
			arc_gw_slot_answer(asked.back().first, nullptr, 0);
			asked.pop_back();
		}
	}
	arc_gw_replies_free(&replies);
}

} // namespace
