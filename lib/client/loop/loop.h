/*
 * What every part of a worker reads: the time, the options, the current view, and where to count,
 * log and raise events. It belongs to the worker's thread.
 */
#ifndef ARC_CLIENT_LOOP_LOOP_H
#define ARC_CLIENT_LOOP_LOOP_H

#include <arcline/event.h>

#include "client/loop/listening.h"
#include "core/config.h"
#include "core/counters.h"
#include "core/log.h"
#include "core/util.h"
#include "discovery/view.h"
#include "fair/budget.h"
#include "log/logger.h"

struct arc_loop {
	uint64_t now;             /* read once in each poll */
	uint64_t next_timer;      /* nothing is due before this: see arc_loop_wake_by() */
	struct arc_budget budget; /* of the stage that is running */
	struct arc_listening listening;

	/* Only routing writes these two. */
	const struct arc_view *view; /* NULL while the worker is closed */
	unsigned int cluster;        /* the active one */

	/* Fixed. */
	unsigned int worker_id;
	const struct arc_options *options;
	const struct arc_driver *driver;
	struct arc_counters *counters;
	struct arc_logger *logger; /* or NULL */
	const struct arc_log_levels *log_levels;

	/* For event.c. */
	arc_event_fn *on_event;
	void *event_context;
};

/* Per thread and not per worker, since polling one worker may raise another's events. */
struct arc_thread {
	uint64_t now;
	unsigned int open_workers;
	bool polling;
};

/* The initial-exec model keeps the loader's lazy allocation off the worker path. */
extern __thread struct arc_thread arc_this_thread __attribute__((tls_model("initial-exec")));

static inline void
arc_loop_wake_by(struct arc_loop *loop, uint64_t time)
{
	if (time < loop->next_timer)
		loop->next_timer = time;
}

/* The earliest time at which the listening clock can show this. Now, if it already does. */
static inline uint64_t
arc_listened_by(const struct arc_loop *loop, uint64_t listened)
{
	return loop->now + listened - ARC_MIN(listened, loop->listening.drained);
}

static inline void
arc_loop_begin_stage(struct arc_loop *loop)
{
	loop->budget = arc_stage_budget();
}

/* For a worker that opens or closes, which may take as long as it needs. */
static inline void
arc_loop_lift_budget(struct arc_loop *loop)
{
	loop->budget.left = INT64_MAX;
}

/* It only copies the line to memory that the logger's thread reads. */
void arc_loop_log(struct arc_loop *loop, enum arc_log_level level, enum arc_log_component component,
                  const char *subject, const char *format, ...) ARC_PRINTF(5, 6);

#endif
