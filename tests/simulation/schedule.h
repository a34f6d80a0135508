/* Runs the whole client through one seeded schedule of requests and faults, on a virtual clock. */
#pragma once

#include <cstdint>
#include <map>
#include <string>

struct Findings {
	/* For each check that failed, the first thing that it saw. */
	std::map<std::string, std::string> violations;
	/* How often each fault, outcome and counter of the client occurred. */
	std::map<std::string, uint64_t, std::less<>> reached;
	/* Of every completion and its time. */
	uint64_t digest = 0;
};

/* With is_traced, it prints every event. */
Findings run_schedule(uint64_t seed, bool is_traced);
