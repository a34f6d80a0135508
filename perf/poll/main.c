/* perf-poll: the CPU time of the longest arc_poll() while a region has a burst of work. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <arcline/arcline.h>

#include "common/program.h"
#include "core/counters.h"

#define FLAG(...) ARC_PERF_FLAG(options, __VA_ARGS__)
#define COUNTER(run, name) arc_client_counter((run)->client, 0, ARC_COUNTER_##name)
#define KEY_SIZE 48
#define LOAD_TIMEOUT_S 2
/* Requests submitted between two polls while a scenario is being set up. */
#define BATCH 256

enum scenario {
	LOADS,
	WAITERS,
	TIMEOUTS,
};

struct options {
	uint64_t scenario;
	uint64_t count;
	uint64_t data_size;
	uint64_t gzip_level;
	bool gzip;
};

static const struct arc_option flags[] = {
	FLAG(scenario, "scenario", CHOICE, "loads|waiters|timeouts", "loads", 0, 0,
             "So many loads finish at once, and their values are read back; or so many requests "
             "wait for one load, which answers them or lets them time out."),
	FLAG(count, "count", COUNT, "N", "256", 1, 1 << 22,
             "How many. Raise max-loads or region-queue-limit to match."),
	FLAG(data_size, "data-size", BYTES, "BYTES", "1000000", 1, 1 << 30, "Of each value."),
	FLAG(gzip, "gzip", SWITCH, "on|off", "on", 0, 0, "Compress the values."),
	FLAG(gzip_level, "gzip-level", COUNT, "N", "1", 1, 12, "At this level."),
	{.offset = 0},
};

struct run {
	struct options options;
	struct arc_client *client;
	struct arc_worker *worker;
	struct arc_region *loading;
	struct arc_region *reading; /* the same keys, with another front cache */
	char *value;
	struct arc_load **loads;
	size_t load_count;
	size_t answers;
	size_t unexpected;
	enum arc_status expected;
	uint64_t polls;
	uint64_t long_polls;
	uint64_t longest;
	uint64_t total;
};

static uint64_t
cpu_time(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return (uint64_t)now.tv_sec * ARC_SECOND + (uint64_t)now.tv_nsec;
}

static void
timed_poll(struct run *run)
{
	uint64_t start = cpu_time();
	unsigned int work = arc_poll(run->worker);
	uint64_t time = cpu_time() - start;

	if (work == 0) {
		usleep(50);
		return;
	}
	run->polls++;
	run->long_polls += time > ARC_MS;
	run->longest = ARC_MAX(run->longest, time);
	run->total += time;
}

static void
on_load(struct arc_load *load, const struct arc_load_request *request, void *context)
{
	struct run *run = context;

	(void)request;
	if (run->load_count == run->options.count)
		ARC_PERF_EXIT(ARC_CLASS_FAILURE, "a key was loaded twice");
	run->loads[run->load_count++] = load;
}

static void
on_reply(const struct arc_region_reply *reply, void *context)
{
	struct run *run = context;

	run->answers++;
	run->unexpected += reply->status != run->expected ||
	                   (reply->status == ARC_OK && reply->value_len != run->options.data_size);
}

static size_t
write_key(char key[KEY_SIZE], size_t number)
{
	return (size_t)snprintf(key, KEY_SIZE, "poll:%zu", number);
}

static void
submit_all(struct run *run, struct arc_region_request request, size_t key_count)
{
	char key[KEY_SIZE];

	request.key = key;
	for (size_t i = 0; i < run->options.count; i++) {
		enum arc_status status;

		request.key_len = write_key(key, i % key_count);
		status = arc_region_submit(run->worker, &request, on_reply, run);
		if (status != ARC_OK)
			ARC_PERF_EXIT(arc_status_classify(status), "request %zu was refused: %s", i,
			              arc_status_name(status));
		if (i % BATCH == BATCH - 1)
			timed_poll(run);
	}
}

static void
finish_loads(struct run *run)
{
	const struct arc_load_result result = {.value = run->value,
	                                       .value_len = run->options.data_size};

	for (; run->load_count > 0; run->load_count--)
		arc_load_finish(run->loads[run->load_count - 1], &result);
}

static void
drain(struct run *run)
{
	while (arc_worker_pending(run->worker) > 0)
		timed_poll(run);
}

/* An earlier run may have left them. */
static void
forget_keys(struct run *run, size_t key_count)
{
	char key[KEY_SIZE];

	for (size_t i = 0; i < key_count; i++) {
		arc_delete(run->worker, key, write_key(key, i), NULL, NULL);
		drain(run);
	}
	run->polls = run->long_polls = run->longest = run->total = 0;
}

static void
play(struct run *run)
{
	size_t count = run->options.count, key_count = run->options.scenario == LOADS ? count : 1;
	struct arc_region_request request = {.region = run->loading, .op = ARC_REGION_GET_OR_LOAD};

	forget_keys(run, key_count);
	run->expected = run->options.scenario == TIMEOUTS ? ARC_TIMEOUT : ARC_OK;
	submit_all(run, request, key_count);
	while (run->answers == 0 &&
	       (run->load_count < key_count || COUNTER(run, loads_shared) < count - key_count))
		timed_poll(run);
	/* Every deadline passes between two polls. */
	if (run->options.scenario == TIMEOUTS)
		sleep(LOAD_TIMEOUT_S);
	else
		finish_loads(run);
	drain(run);
	finish_loads(run);
	if (run->options.scenario != LOADS)
		return;
	request = (struct arc_region_request){.region = run->reading, .timeout_us = 60000000};
	submit_all(run, request, key_count);
	drain(run);
}

static enum arc_status
open_regions(struct run *run, struct arc_client *client, struct arc_error *error)
{
	struct arc_region_config *config = arc_region_config_new();
	enum arc_status status;
	char text[24];

	snprintf(text, sizeof(text), "%" PRIu64, run->options.gzip_level);
	arc_region_config_set(config, "gzip-level", text);
	arc_region_config_set(config, "gzip", run->options.gzip ? "on" : "off");
	arc_region_config_set(config, "front", "reading");
	status = arc_region_open(client, "reading", config, &run->reading, error);
	snprintf(text, sizeof(text), "%ds",
	         run->options.scenario == TIMEOUTS ? LOAD_TIMEOUT_S : 60);
	arc_region_config_set(config, "load-timeout", text);
	arc_region_config_set(config, "front", "loading");
	arc_region_config_set_loader(config, on_load, run);
	if (status == ARC_OK)
		status = arc_region_open(client, "loading", config, &run->loading, error);
	arc_region_config_free(config);
	return status;
}

/* Records that gzip shrinks to about a third. */
static char *
make_value(size_t size)
{
	char *value = arc_perf_alloc(size + KEY_SIZE, 1);
	uint32_t state = 1;

	for (size_t len = 0; len < size; state = state * 1103515245 + 12345)
		len += (size_t)snprintf(value + len, KEY_SIZE, "{\"id\":%" PRIu32 "},",
		                        state >> 12);
	return value;
}

int
main(int argc, char **argv)
{
	static struct run run;
	const struct arc_perf_flags tables[] = {{"Run", flags, &run.options}, {0}};
	struct arc_error error = {ARC_DRIVER_FAILED, "the worker did not open"};
	struct arc_config *config = arc_config_new();

	arc_perf_config_parse("Times each poll during a burst of a region's work, and prints JSON.",
	                      tables, config, argc, argv);
	if (arc_client_open(config, &run.client, &error) != ARC_OK ||
	    open_regions(&run, run.client, &error) != ARC_OK ||
	    arc_worker_open(run.client, 0, &run.worker) != ARC_OK ||
	    arc_worker_wait_connected(run.worker, 30000000, &error) != ARC_OK)
		ARC_PERF_EXIT(arc_status_classify(error.status), "%s", error.message);
	run.value = make_value(run.options.data_size);
	run.loads = arc_perf_alloc(run.options.count, sizeof(struct arc_load *));
	play(&run);
	printf("{\"longest_poll_us\": %" PRIu64 ", \"polls\": %" PRIu64
	       ", \"polls_over_1ms\": %" PRIu64 ", \"total_ms\": %" PRIu64
	       ", \"unexpected\": %zu, \"unstored\": %" PRIu64 "}\n",
	       run.longest / ARC_US, run.polls, run.long_polls, run.total / ARC_MS, run.unexpected,
	       COUNTER(&run, loads_unstored));
	arc_worker_close(run.worker);
	arc_client_close(run.client);
	arc_config_free(config);
	free(run.value);
	free(run.loads);
	return run.unexpected > 0 ? ARC_CLASS_FAILURE : ARC_CLASS_OK;
}
