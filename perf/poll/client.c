/* Bursts of the client's own work: a full queue that times out, and a ring that is replaced. */
#include <stdio.h>
#include <unistd.h>

#include "core/clock.h"
#include "poll/run.h"

#define RING_PATIENCE (120 * ARC_SECOND)

static void
on_reply(const struct arc_reply *reply, void *context)
{
	struct run *run = context;

	run->unexpected += reply->status != ARC_TIMEOUT;
}

void
arc_perf_play_queue(struct run *run)
{
	struct arc_request request = {.timeout_us = 1000000};
	char key[32];

	request.key = key;
	for (size_t i = 0; i < run->options.count; i++) {
		request.key_len = (size_t)snprintf(key, sizeof(key), "poll:%zu", i);
		if (arc_submit(run->worker, &request, on_reply, run) != ARC_OK)
			ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT,
			              "request %zu was refused: raise queue-limit", i);
	}
	for (uint64_t end = arc_clock_now() + 200 * ARC_MS; arc_clock_now() < end;)
		arc_perf_timed_poll(run);
	/* Every deadline passes between two polls. */
	sleep(1);
	arc_perf_drain(run);
}

static void
on_event(const struct arc_event *event, void *context)
{
	struct run *run = context;

	run->answers += event->kind == ARC_EVENT_NODE_UP;
	run->unexpected += event->kind == ARC_EVENT_NODE_DOWN;
}

void
arc_perf_play_ring(struct run *run)
{
	uint64_t end = arc_clock_now() + RING_PATIENCE;

	arc_worker_subscribe(run->worker, on_event, run);
	arc_perf_warn("ready");
	while (run->answers < run->options.count) {
		if (arc_clock_now() >= end)
			ARC_PERF_EXIT(ARC_CLASS_FAILURE, "only %zu new nodes came up",
			              run->answers);
		arc_perf_timed_poll(run);
	}
}
