#include <gtest/gtest.h>

#include <random>

extern "C" {
#include "client/request/arena.h"
}

TEST(Arena, SpansNeverOverlapAndAllOfItComesBack)
{
	std::vector<char> memory(1000);
	arc_arena arena = {memory.data(), memory.size(), nullptr};
	arc_span spans[8] = {};
	std::mt19937 random(7);
	int refusals = 0;

	for (int round = 0; round < 5000; round++) {
		char which = static_cast<char>(random() % 8);
		arc_span &span = spans[static_cast<size_t>(which)];

		if (span.data != nullptr) {
			ASSERT_EQ(std::string(span.data, span.size), std::string(span.size, which));
			arc_arena_give(&arena, &span);
		} else if (arc_arena_take(&arena, &span, random() % 400) != nullptr) {
			memset(span.data, which, span.size);
		} else {
			refusals++;
		}
	}
	EXPECT_GT(refusals, 0);
	for (arc_span &span : spans)
		arc_arena_give(&arena, &span);
	EXPECT_EQ(arc_arena_take(&arena, &spans[0], 1001), nullptr);
	EXPECT_EQ(arc_arena_take(&arena, &spans[0], 1000), memory.data());
}
