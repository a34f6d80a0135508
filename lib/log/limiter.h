/*
 * Holds back repeats. A subject's first line starts a period, in which only so many pass. The
 * latest of the others is kept, to be logged with their number when the period ends. One thread at
 * a time.
 */
#ifndef ARC_LOG_LIMITER_H
#define ARC_LOG_LIMITER_H

#include "core/log.h"

#define ARC_LIMITER_SUBJECTS 256

struct arc_held_line {
	enum arc_log_level level;
	const char *component; /* static */
	uint64_t count;
	char text[ARC_LOG_LINE_SIZE];
};

struct arc_limiter {
	uint64_t repeats; /* that pass in a period */
	uint64_t period;
	/* A queue: periods end in the order in which they began. Both only grow. */
	size_t first;
	size_t end;
	struct {
		uint64_t subject;
		uint64_t ends_at;
		uint64_t lines;
	} periods[ARC_LIMITER_SUBJECTS];
	struct arc_held_line *held; /* by the same index */
};

/* False without memory. A period of 0 lets everything pass. */
bool arc_limiter_init(struct arc_limiter *limiter, uint64_t repeats, uint64_t period);
void arc_limiter_destroy(struct arc_limiter *limiter);

/* Whether a line passes. Call arc_limiter_release() first, until that is false. */
bool arc_limiter_admit(struct arc_limiter *limiter, uint64_t subject, uint64_t now,
                       enum arc_log_level level, const char *component, const char *text);

/*
 * Ends the periods that are over, and the oldest if there is no room for another. It stops at one
 * that held lines back, and returns true with the latest of them.
 */
bool arc_limiter_release(struct arc_limiter *limiter, uint64_t now, struct arc_held_line *line);

#endif
