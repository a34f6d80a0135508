/* A connection's record of timeouts and failures, and what follows from it. */
#ifndef ARC_CLIENT_CONNECTION_HEALTH_H
#define ARC_CLIENT_CONNECTION_HEALTH_H

#include "core/config.h"

#define ARC_HEALTH_WINDOW 100

struct arc_health {
	unsigned __int128 recent; /* a bit for each request, newest lowest: set if it timed out */
	uint32_t timeouts_in_row;
	uint32_t failures_in_row; /* of connections; only an answered request ends the row */
};

static inline void
arc_health_note_answers(struct arc_health *health, unsigned int count)
{
	health->recent = count < ARC_HEALTH_WINDOW ? health->recent << count : 0;
	health->timeouts_in_row = 0;
	health->failures_in_row = 0;
}

static inline void
arc_health_note_timeout(struct arc_health *health)
{
	health->recent = health->recent << 1 | 1;
	health->timeouts_in_row++;
}

/* Why the timeouts call for a reset, or NULL. */
const char *arc_health_verdict(const struct arc_health *health, const struct arc_options *options);

/* Returns how long after the start of the failed attempt the next may start. */
uint64_t arc_health_note_failure(struct arc_health *health, const struct arc_options *options,
                                 uint64_t *random);

#endif
