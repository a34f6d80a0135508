/* When timeouts call for a reset, and how long to back off. */
#include "client/connection/health.h"

#include <stddef.h>

#include "core/util.h"

/* The first delay is the longest one halved this many times. */
#define DOUBLINGS 4

const char *
arc_health_verdict(const struct arc_health *health, const struct arc_options *options)
{
	uint64_t older =
		(uint64_t)(health->recent >> 64) & ((UINT64_C(1) << (ARC_HEALTH_WINDOW - 64)) - 1);
	unsigned int share =
		__builtin_popcountll((uint64_t)health->recent) + __builtin_popcountll(older);

	if (options->timeout_limit > 0 && health->timeouts_in_row >= options->timeout_limit)
		return "reset after timeout-limit timeouts in a row";
	if (options->timeout_share > 0 && share > options->timeout_share)
		return "reset after more than timeout-share of the last 100 requests timed out";
	return NULL;
}

static uint64_t
xorshift(uint64_t *state)
{
	*state ^= *state << 13;
	*state ^= *state >> 7;
	*state ^= *state << 17;
	return *state;
}

uint64_t
arc_health_note_failure(struct arc_health *health, const struct arc_options *options,
                        uint64_t *random)
{
	uint32_t doublings = ARC_MIN(health->failures_in_row, DOUBLINGS);
	uint64_t delay = options->reconnect_delay >> (DOUBLINGS - doublings);

	*health = (struct arc_health){.failures_in_row = doublings + 1};
	/* Up to a quarter less, so that clients that lost a node together do not return together.
	 */
	return delay - xorshift(random) % (delay / 4 + 1);
}
