/* Bursts of a region's work: loads that finish together, and requests that wait for one. */
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "poll/run.h"

#define KEY_SIZE 48
#define LOAD_TIMEOUT_S 2
/* Requests submitted between two polls while a scenario is being set up. */
#define BATCH 256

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
			arc_perf_timed_poll(run);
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

/* An earlier run may have left them. */
static void
forget_keys(struct run *run, size_t key_count)
{
	char key[KEY_SIZE];

	for (size_t i = 0; i < key_count; i++) {
		arc_delete(run->worker, key, write_key(key, i), NULL, NULL);
		arc_perf_drain(run);
	}
	run->polls = run->long_polls = run->longest = run->total = 0;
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

void
arc_perf_play_region(struct run *run)
{
	size_t count = run->options.count, key_count = run->options.scenario == LOADS ? count : 1;
	struct arc_region_request request = {.region = run->loading, .op = ARC_REGION_GET_OR_LOAD};

	run->loads = arc_perf_alloc(count, sizeof(struct arc_load *));
	run->value = make_value(run->options.data_size);
	forget_keys(run, key_count);
	run->expected = run->options.scenario == TIMEOUTS ? ARC_TIMEOUT : ARC_OK;
	submit_all(run, request, key_count);
	while (run->answers == 0 &&
	       (run->load_count < key_count || COUNTER(run, loads_shared) < count - key_count))
		arc_perf_timed_poll(run);
	/* Every deadline passes between two polls. */
	if (run->options.scenario == TIMEOUTS)
		sleep(LOAD_TIMEOUT_S);
	else
		finish_loads(run);
	arc_perf_drain(run);
	finish_loads(run);
	if (run->options.scenario != LOADS)
		return;
	request = (struct arc_region_request){.region = run->reading, .timeout_us = 60000000};
	submit_all(run, request, key_count);
	arc_perf_drain(run);
}

enum arc_status
arc_perf_open_regions(struct run *run, struct arc_client *client, struct arc_error *error)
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
	/* Finishing every load between two polls can itself outlast the usual lease. */
	arc_region_config_set(config, "lease", "60s");
	arc_region_config_set(config, "front", "loading");
	arc_region_config_set_loader(config, on_load, run);
	if (status == ARC_OK)
		status = arc_region_open(client, "loading", config, &run->loading, error);
	arc_region_config_free(config);
	return status;
}
