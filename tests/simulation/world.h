/* What every part of a schedule shares: the clock, the dice, the plan and the findings. */
#pragma once

#include <algorithm>
#include <cstdarg>
#include <cstdio>
#include <initializer_list>
#include <string_view>

#include "schedule.h"

constexpr uint64_t MS = 1000000;
constexpr uint64_t STEP = MS;
constexpr uint64_t START = 1000000 * MS;
constexpr uint64_t NEVER = UINT64_MAX;

/* The client's options, at about a tenth of their defaults. */
constexpr uint64_t TIMEOUT = 64 * MS;
constexpr uint64_t STALL_TIMEOUT = 144 * MS;
constexpr uint64_t CONNECT_TIMEOUT = 192 * MS;
constexpr uint64_t RECONNECT_DELAY = 128 * MS;
constexpr uint64_t FENCE_TIMEOUT = 320 * MS;
constexpr uint64_t DRAIN_TIMEOUT = 200 * MS;

constexpr int MAX_WORKERS = 3;
constexpr int MAX_NODES = 6;
constexpr int KEYS = 48;
constexpr size_t LARGEST_VALUE = 20000;

/* SplitMix64, so that a seed means the same with any C++ library. */
class Dice
{
public:
	explicit Dice(uint64_t seed) : state(seed) {}

	uint64_t below(uint64_t limit)
	{
		uint64_t bits = state += 0x9e3779b97f4a7c15;

		bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
		bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
		return (bits ^ bits >> 31) % limit;
	}

	uint64_t between(uint64_t low, uint64_t high) { return low + below(high - low + 1); }
	bool one_in(uint64_t count) { return below(count) == 0; }

	template <typename T> T pick(std::initializer_list<T> choices)
	{
		return choices.begin()[below(choices.size())];
	}

private:
	uint64_t state;
};

/* What a seed fixes for a whole schedule. Each leaves some things out, to go deeper into others. */
struct Plan {
	explicit Plan(Dice &with) : dice(with) {}

	Dice &dice;
	int workers = dice.pick({1, 1, 2, 2, MAX_WORKERS});
	bool hands_over = workers > 1 && dice.one_in(2);
	bool has_standby = !hands_over && dice.one_in(4);
	int primaries = dice.between(has_standby ? 1 : 2, has_standby ? 3 : MAX_NODES);
	int nodes = primaries + (has_standby ? dice.between(1, 2) : 0);
	/* The nodes below this number never have a fault. */
	int sound_nodes = has_standby ? dice.one_in(3) : dice.between(!dice.one_in(6), nodes - 1);
	int connections_per_node = dice.pick({1, 1, 1, 2});
	std::string failure_mode = dice.pick({"cancel", "cancel", "retry", "redistribute"});

	/* Thousands of keys in one call, which only a budget keeps out of one poll. */
	bool has_crowds = dice.one_in(12);
	size_t queue_limit = has_crowds ? 8192 : dice.pick({64, 128, 512});
	bool has_large_values = !has_crowds && dice.one_in(3);
	bool has_futures = dice.one_in(2);
	bool has_region = dice.one_in(3);
	bool has_pauses = dice.one_in(2);
	bool reopens = dice.one_in(4);
	bool changes_ring = !has_standby && dice.one_in(4);
	bool has_outages = dice.one_in(6);
	uint64_t calls_per_ten_steps = dice.pick({3, 10, 30});

	uint64_t latency = dice.below(3) * STEP;
	size_t segment_size = has_large_values || has_crowds ? 1448 : dice.pick({19, 200, 1448});
	size_t send_window = dice.pick({4096, 65536, 1 << 20});
	size_t receive_burst = dice.pick({2, 8, 32});
	uint64_t polls_per_step = dice.between(1, 2);
};

inline std::string text(const char *format, ...) __attribute__((format(printf, 1, 2)));

inline std::string
text(const char *format, ...)
{
	char line[512];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	return line;
}

inline int
in_ms(uint64_t duration)
{
	return static_cast<int>(duration / MS);
}

struct World {
	World(uint64_t seed, bool traced) : dice(seed), is_traced(traced) {}

	void reach(std::string_view what, uint64_t count = 1)
	{
		auto at = findings.reached.find(what);

		if (at == findings.reached.end())
			at = findings.reached.emplace(what, 0).first;
		at->second += count;
	}

	/* The schedule goes on, so that one broken rule does not hide another. */
	void violate(const std::string &check, const std::string &what)
	{
		findings.violations.emplace(check, text("at %d ms, ", in_ms(now - START)) + what);
		trace("VIOLATION of " + check + ": " + what);
	}

	void trace(const std::string &line) const
	{
		if (is_traced)
			printf("%5d %s\n", in_ms(now - START), line.c_str());
	}

	Dice dice;
	const Plan plan{dice};
	const bool is_traced;
	uint64_t now = START;
	uint64_t moment = 0; /* counts events, to order those of one step */
	uint64_t ring_changed_at = 0;
	uint64_t cluster_switched_at = 0;
	uint64_t port_down_until = 0;
	Findings findings;
};

/* For frequent events: it builds the line only if that is wanted. */
#define TRACE(...) (world.is_traced ? world.trace(text(__VA_ARGS__)) : void())
