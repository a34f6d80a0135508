#include <gtest/gtest.h>

#include <random>

extern "C" {
#include "client/request/arena.h"
}

class Arena : public testing::TestWithParam<size_t>
{
protected:
	Arena() { arc_arena_init(&arena, memory.data(), memory.size()); }

	std::vector<char> memory = std::vector<char>(1000);
	arc_arena arena{};
};

/* With few spans and with many, which are searched in different ways. */
TEST_P(Arena, SpansNeverOverlapAndAllOfItComesBack)
{
	std::vector<arc_span> spans(GetParam());
	std::mt19937 random(7);
	int refusals = 0;

	for (int round = 0; round < 5000; round++) {
		char which = static_cast<char>(random() % spans.size());
		arc_span &span = spans[static_cast<size_t>(which)];
		size_t size = random() % (3200 / spans.size());

		if (span.data != nullptr) {
			ASSERT_EQ(std::string(span.data, span.size), std::string(span.size, which));
			arc_arena_give(&arena, &span);
		} else if (arc_arena_take(&arena, &span, size, nullptr) != nullptr) {
			memset(span.data, which, span.size);
		} else {
			refusals++;
		}
	}
	EXPECT_GT(refusals, 0);
	for (arc_span &span : spans)
		arc_arena_give(&arena, &span);
	EXPECT_EQ(arc_arena_take(&arena, spans.data(), 1001, nullptr), nullptr);
	EXPECT_EQ(arc_arena_take(&arena, spans.data(), 1000, nullptr), memory.data());
}

INSTANTIATE_TEST_SUITE_P(Spans, Arena, testing::Values(8, 100));

TEST_F(Arena, AnAccountIsKeptToItsShare)
{
	arc_span spans[10] = {};
	size_t account = 0;
	size_t taken = 0;

	while (arc_arena_take(&arena, &spans[taken], 100, &account) != nullptr)
		taken++;
	EXPECT_EQ(account, 800U);
	EXPECT_NE(arc_arena_take(&arena, &spans[taken], 200, nullptr), nullptr);
	for (arc_span &span : spans)
		arc_arena_give(&arena, &span);
	EXPECT_EQ(account + arena.used, 0U);
}

TEST_F(Arena, OnlyTheValueOnOfferIsAdopted)
{
	arc_span first{};
	arc_span second{};
	size_t account = 0;
	const char *value = arc_arena_take(&arena, &first, 100, nullptr);

	EXPECT_FALSE(arc_arena_adopt(&arena, &second, value, &account));
	arc_arena_offer(&arena, &first);
	EXPECT_FALSE(arc_arena_adopt(&arena, &second, value + 1, &account));
	EXPECT_TRUE(arc_arena_adopt(&arena, &second, value, &account));
	EXPECT_EQ(first.data, nullptr);
	EXPECT_EQ(second.data, value);
	EXPECT_EQ(account, 100U);
	EXPECT_EQ(arena.used, 100U);
}
