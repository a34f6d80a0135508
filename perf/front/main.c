/* perf-front: the cost of a front-cache hit, with keys drawn as arcline-perf draws them. */
#include <inttypes.h>
#include <stdio.h>

#include <arcline/arcline.h>

#include "common/clock.h"
#include "common/workload.h"

#define FLAG(...) ARC_PERF_FLAG(options, __VA_ARGS__)
#define ROUND 256

enum way {
	BURST,
	BORROW,
	COPY,
	SUBMIT,
};

struct options {
	uint64_t way;
};

static const struct arc_option flags[] = {
	FLAG(way, "way", CHOICE, "burst|borrow|copy|submit", "burst", 0, 0,
             "arc_region_peek_burst(), arc_region_peek(), arc_region_peek_copy(), or "
             "arc_region_submit() and a callback."),
	{.offset = 0},
};

struct tally {
	uint64_t hits;
	uint64_t misses;
	uint64_t mismatches;
};

struct reader {
	struct arc_worker *worker;
	struct arc_region *region;
	struct arc_perf_generator generator;
	struct arc_perf_key_buffer keys[ARC_PEEK_BURST];
	enum way way;
	bool verify;
	struct tally tally;
	char copy[1 << 20];
};

static inline void
count_reply(const struct arc_region_reply *reply, void *context)
{
	struct reader *reader = context;

	if (reply == NULL || reply->status != ARC_OK || reply->source != ARC_SOURCE_FRONT)
		reader->tally.misses++;
	else if (reader->verify &&
	         !arc_perf_value_matches(arc_perf_key_seed(reply->key, reply->key_len),
	                                 reply->value, reply->value_len))
		reader->tally.mismatches++;
	else
		reader->tally.hits++;
}

static inline void
read_key(struct reader *reader, const struct arc_perf_key *key, enum way way)
{
	const struct arc_region_request request = {
		.region = reader->region,
		.key = arc_perf_key_text(key),
		.key_len = key->len,
	};

	if (way == BORROW)
		count_reply(arc_region_peek(reader->worker, &request), reader);
	else if (way == COPY)
		count_reply(arc_region_peek_copy(reader->worker, &request, reader->copy,
		                                 sizeof(reader->copy)),
		            reader);
	else if (arc_region_submit(reader->worker, &request, count_reply, reader) != ARC_OK)
		reader->tally.misses++;
}

static void
read_burst(struct reader *reader)
{
	const struct arc_region_request request = {.region = reader->region};
	const struct arc_region_reply *replies[ARC_PEEK_BURST];
	struct arc_key keys[ARC_PEEK_BURST];

	for (size_t i = 0; i < ARC_PEEK_BURST; i++) {
		const struct arc_perf_key *key =
			arc_perf_next_request(&reader->generator, &reader->keys[i]).key;

		keys[i] = (struct arc_key){arc_perf_key_text(key), key->len};
	}
	arc_region_peek_burst(reader->worker, &request, keys, ARC_PEEK_BURST, replies);
	for (size_t i = 0; i < ARC_PEEK_BURST; i++)
		count_reply(replies[i], reader);
}

static void
read_round(struct reader *reader)
{
	if (reader->way == BURST)
		for (int i = 0; i < ROUND; i += ARC_PEEK_BURST)
			read_burst(reader);
	else
		for (int i = 0; i < ROUND; i++)
			read_key(reader,
			         arc_perf_next_request(&reader->generator, reader->keys).key,
			         reader->way);
}

static void
drain(struct arc_worker *worker)
{
	do
		arc_poll(worker);
	while (arc_worker_pending(worker) > 0);
}

static void
fill(struct reader *reader, const struct arc_perf_workload *workload)
{
	for (uint64_t i = 0; i < workload->key_count; i++) {
		arc_perf_key_format(workload, i, &reader->keys[0].key);
		read_key(reader, &reader->keys[0].key, SUBMIT);
		if (i % ROUND == 0)
			drain(reader->worker);
	}
	drain(reader->worker);
}

/* Returns the time that it took. */
static uint64_t
read_for(struct reader *reader, uint64_t duration)
{
	uint64_t start = arc_perf_now(), elapsed;

	reader->tally = (struct tally){0};
	do {
		read_round(reader);
		drain(reader->worker);
		elapsed = arc_perf_now() - start;
	} while (elapsed < duration);
	return elapsed;
}

static enum arc_status
open_reader(struct reader *reader, struct arc_client *client, struct arc_error *error)
{
	struct arc_region_config *config = arc_region_config_new();
	enum arc_status status;

	arc_region_config_set(config, "front", "perf");
	arc_region_config_set(config, "front-lifetime", "24h");
	status = arc_region_open(client, "perf", config, &reader->region, error);
	arc_region_config_free(config);
	if (status == ARC_OK)
		status = arc_worker_open(client, 0, &reader->worker);
	return status == ARC_OK ? arc_worker_wait_connected(reader->worker, 30000000, error)
	                        : status;
}

int
main(int argc, char **argv)
{
	static struct arc_perf_workload workload;
	static struct reader reader;
	struct arc_perf_settings settings;
	struct options options;
	const struct arc_perf_flags tables[] = {
		{"Workload", arc_perf_setting_flags, &settings}, {"Run", flags, &options}, {0}};
	struct arc_error error = {ARC_DRIVER_FAILED, "the worker did not open"};
	struct arc_config *config = arc_config_new();
	struct arc_client *client;
	uint64_t time;

	arc_perf_config_parse(
		"Times front-cache hits on keys that the cluster has, and prints JSON.", tables,
		config, argc, argv);
	if (arc_perf_workload_init(&workload, &settings, &error) != ARC_OK ||
	    arc_client_open(config, &client, &error) != ARC_OK ||
	    open_reader(&reader, client, &error) != ARC_OK)
		ARC_PERF_EXIT(arc_status_classify(error.status), "%s", error.message);
	reader.way = (enum way)options.way;
	reader.verify = settings.verify;
	arc_perf_generator_init(&reader.generator, &workload, 0, 1);
	arc_perf_clock_calibrate();
	fill(&reader, &workload);
	read_for(&reader, settings.warmup);
	time = read_for(&reader, settings.test_time != ARC_PERF_UNSET ? settings.test_time
	                                                              : ARC_PERF_DEFAULT_TEST_TIME);
	printf("{\"ops_per_sec\": %.0f, \"hits\": %" PRIu64 ", \"misses\": %" PRIu64
	       ", \"mismatches\": %" PRIu64 "}\n",
	       (double)reader.tally.hits * ARC_SECOND / (double)time, reader.tally.hits,
	       reader.tally.misses, reader.tally.mismatches);
	arc_worker_close(reader.worker);
	arc_client_close(client);
	arc_config_free(config);
	arc_perf_workload_free(&workload);
	return reader.tally.misses + reader.tally.mismatches > 0 ? ARC_CLASS_FAILURE : ARC_CLASS_OK;
}
