/* perf-poll: the CPU time of the longest arc_poll() during a burst of work. */
#include <inttypes.h>
#include <stdio.h>

#include "poll/run.h"

#define FLAG(...) ARC_PERF_FLAG(options, __VA_ARGS__)

static const struct arc_option flags[] = {
	FLAG(scenario, "scenario", CHOICE, "loads|waiters|timeouts|queue|ring", "loads", 0, 0,
             "So many loads finish at once, and their values are read back; or so many requests "
             "wait for one load, which answers them or lets them time out; or so many gets to a "
             "silent node time out; or so many nodes join."),
	FLAG(count, "count", COUNT, "N", "256", 1, 1 << 22,
             "How many. Raise the client's limits to match."),
	FLAG(data_size, "data-size", BYTES, "BYTES", "1000000", 1, 1 << 30, "Of each value."),
	FLAG(gzip, "gzip", SWITCH, "on|off", "on", 0, 0, "Compress the values."),
	FLAG(gzip_level, "gzip-level", COUNT, "N", "1", 1, 12, "At this level."),
	{.offset = 0},
};

int
main(int argc, char **argv)
{
	static struct run run;
	const struct arc_perf_flags tables[] = {{"Run", flags, &run.options}, {0}};
	struct arc_error error = {ARC_DRIVER_FAILED, "the worker did not open"};
	struct arc_config *config = arc_config_new();

	arc_perf_config_parse("Times each poll during a burst of work, and prints JSON.", tables,
	                      config, argc, argv);
	if (arc_client_open(config, &run.client, &error) != ARC_OK ||
	    (run.options.scenario < QUEUE &&
	     arc_perf_open_regions(&run, run.client, &error) != ARC_OK) ||
	    arc_worker_open(run.client, 0, &run.worker) != ARC_OK ||
	    arc_worker_wait_connected(run.worker, 30000000, &error) != ARC_OK)
		ARC_PERF_EXIT(arc_status_classify(error.status), "%s", error.message);
	if (run.options.scenario == QUEUE)
		arc_perf_play_queue(&run);
	else if (run.options.scenario == RING)
		arc_perf_play_ring(&run);
	else
		arc_perf_play_region(&run);
	printf("{\"longest_poll_us\": %" PRIu64 ", \"polls\": %" PRIu64
	       ", \"polls_over_1ms\": %" PRIu64 ", \"total_ms\": %.1f, \"ns_per_op\": %" PRIu64
	       ", \"unexpected\": %zu, \"unstored\": %" PRIu64 "}\n",
	       run.longest / ARC_US, run.polls, run.long_polls, (double)run.total / ARC_MS,
	       run.total / run.options.count, run.unexpected, COUNTER(&run, loads_unstored));
	arc_worker_close(run.worker);
	arc_client_close(run.client);
	arc_config_free(config);
	free(run.value);
	free(run.loads);
	return run.unexpected > 0 ? ARC_CLASS_FAILURE : ARC_CLASS_OK;
}
