/* Runs many schedules, names a seed for each check that fails, and checks what they reached. */
#include <gtest/gtest.h>

#include <cstdlib>

#include "schedule.h"

namespace
{

/* Fewer might miss one of the rarer things below. */
constexpr uint64_t FULL_RUN = 2000;

#ifdef __SANITIZE_ADDRESS__
constexpr uint64_t SCHEDULES = 150;
#else
constexpr uint64_t SCHEDULES = FULL_RUN;
#endif

/* The names with underscores are the client's own counters and events. */
const char *const MUST_REACH[] = {
	"a node that is slow",
	"a node that is hung",
	"a node that is cut off",
	"a node that is full",
	"a node that is refusing",
	"a node that is resetting",
	"a node that is late",
	"a pause",
	"a call from a callback",
	"a receive backlog",
	"a worker closed and reopened",
	"a reset",
	"an attempt that timed out",
	"an attempt begun afresh",
	"a half-closed stream was run to its end",
	"a write applied after it had failed",
	"a write outlasted its fence",
	"a failover",
	"a failback",
	"a future completed",
	"a region accepted",
	"a region refused",
	"a poll full of timeout",
	"a poll full of node_down",
	"status ok",
	"status not_found",
	"status timeout",
	"status cancelled",
	"status closed",
	"status node_down",
	"status connection_lost",
	"status server_no_memory",
	"node_down",
	"port_down",
	"node_added",
	"node_removed",
	"keys_purged",
	"replies_discarded",
	"requests_fenced",
	"requests_handed_over",
	"requests_redistributed",
	"requests_refused_full",
	"requests_resent",
	"requests_shed",
	"values_copied",
};

uint64_t
setting(const char *name, uint64_t otherwise)
{
	const char *value = getenv(name);

	return value != nullptr ? std::stoull(value) : otherwise;
}

TEST(Simulation, EveryScheduleKeepsTheRules)
{
	const bool replays = getenv("ARCLINE_SIMULATION_SEED") != nullptr;
	const uint64_t first = setting("ARCLINE_SIMULATION_SEED", 0);
	const uint64_t count = setting("ARCLINE_SIMULATION_RUNS", replays ? 1 : SCHEDULES);
	std::map<std::string, uint64_t> failures;
	std::map<std::string, uint64_t> reached;

	for (uint64_t seed = first; seed < first + count; seed++) {
		const Findings findings = run_schedule(seed, count == 1);

		for (const auto &[check, what] : findings.violations)
			if (failures[check]++ == 0)
				ADD_FAILURE() << "ARCLINE_SIMULATION_SEED=" << seed << " breaks "
					      << check << ": " << what;
		for (const auto &[what, times] : findings.reached)
			reached[what] += times;
	}
	for (const auto &[check, schedules] : failures)
		std::cout << schedules << " of " << count << " schedules break " << check << "\n";
	if (count < FULL_RUN)
		return;
	for (const char *what : MUST_REACH)
		EXPECT_GT(reached[what], 0U) << "no schedule reached: " << what;
}

TEST(Simulation, ASeedReplaysExactly)
{
	for (uint64_t seed = 0; seed < 8; seed++)
		EXPECT_EQ(run_schedule(seed, false).digest, run_schedule(seed, false).digest)
			<< seed;
}

} // namespace
