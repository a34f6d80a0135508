#include "common/workload.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

#include "core/error.h"

/* Past this, a table's cache misses cost more than formatting does. */
#define PREPARED_BYTES_MAX (64 << 20)
#define PAIR_NUMBER_MAX (1 << 30)

static bool
parse_pair(const char *text, char separator, uint64_t *first, uint64_t *second)
{
	char *end;

	if (!isdigit((unsigned char)text[0]))
		return false;
	*first = strtoull(text, &end, 10);
	if (end[0] != separator || !isdigit((unsigned char)end[1]))
		return false;
	*second = strtoull(end + 1, &end, 10);
	return *end == '\0' && *first <= PAIR_NUMBER_MAX && *second <= PAIR_NUMBER_MAX;
}

static bool
parse_pattern(const char *text, char pattern[ARC_PERF_OPS])
{
	size_t len = strlen(text);

	if (len != 1 && (len != 3 || text[1] != ':'))
		return false;
	pattern[ARC_PERF_SET] = text[0];
	pattern[ARC_PERF_GET] = text[len - 1];
	return strchr("RSPGZ", text[0]) != NULL && strchr("RSPGZ", text[len - 1]) != NULL;
}

static enum arc_status
refuse(struct arc_error *error, const char *flag, const char *needs, const char *text)
{
	return arc_fail(error, ARC_INVALID_ARGUMENT, "option '%s' needs %s, not '%s'", flag, needs,
	                text);
}

static enum arc_status
read_mix(struct arc_perf_workload *workload, const struct arc_perf_settings *settings,
         struct arc_error *error)
{
	uint64_t *ratio = workload->ratio;

	if (!parse_pair(settings->ratio, ':', &ratio[ARC_PERF_SET], &ratio[ARC_PERF_GET]) ||
	    ratio[ARC_PERF_SET] + ratio[ARC_PERF_GET] == 0)
		return refuse(error, "ratio", "SET:GET, such as 1:9", settings->ratio);
	if (*settings->data_size_range != '\0' &&
	    (!parse_pair(settings->data_size_range, '-', &workload->min_size,
	                 &workload->max_size) ||
	     workload->min_size > workload->max_size))
		return refuse(error, "data-size-range", "MIN-MAX in bytes, such as 10-1000",
		              settings->data_size_range);
	if (!parse_pattern(settings->key_pattern, workload->pattern))
		return refuse(error, "key-pattern", "SET:GET, each one of R, S, P, G and Z",
		              settings->key_pattern);
	return ARC_OK;
}

static enum arc_status
read_key_range(struct arc_perf_workload *workload, const struct arc_perf_settings *settings,
               struct arc_error *error)
{
	size_t longest =
		snprintf(NULL, 0, "%s%" PRIu64, settings->key_prefix, settings->key_maximum);

	if (settings->key_minimum > settings->key_maximum)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "key-minimum %" PRIu64 " is above key-maximum %" PRIu64,
		                settings->key_minimum, settings->key_maximum);
	if (longest > ARC_KEY_MAX)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "key-prefix makes keys of over %d bytes", ARC_KEY_MAX);
	for (const char *at = settings->key_prefix; *at != '\0'; at++)
		if (*at == ' ' || iscntrl((unsigned char)*at))
			return refuse(error, "key-prefix", "text without a space or a control byte",
			              settings->key_prefix);
	workload->key_count = settings->key_maximum - settings->key_minimum + 1;
	workload->key_stride =
		sizeof(struct arc_perf_key) + (longest / ARC_PERF_WORD + 1) * ARC_PERF_WORD;
	return ARC_OK;
}

static enum arc_status
build_distributions(struct arc_perf_workload *workload, const struct arc_perf_settings *settings,
                    struct arc_error *error)
{
	double median = (double)(workload->key_count - 1) / 2;
	double deviation = (double)workload->key_count / 6;
	char *end;
	double exponent = strtod(settings->key_zipf_exp, &end);

	if (*end != '\0' || !(exponent > 0 && exponent <= 5))
		return refuse(error, "key-zipf-exp", "a number above 0 and up to 5",
		              settings->key_zipf_exp);
	if (settings->key_median != ARC_PERF_UNSET) {
		if (settings->key_median - settings->key_minimum >= workload->key_count)
			return arc_fail(error, ARC_INVALID_ARGUMENT,
			                "key-median lies outside key-minimum and key-maximum");
		median = (double)(settings->key_median - settings->key_minimum);
	}
	if (settings->key_stddev != ARC_PERF_UNSET)
		deviation = (double)settings->key_stddev;

	for (int op = 0; op < ARC_PERF_OPS; op++) {
		if (workload->pattern[op] == 'G')
			workload->skew[op] =
				arc_perf_gaussian(workload->key_count, median, deviation);
		else if (workload->pattern[op] == 'Z')
			workload->skew[op] = arc_perf_zipf(workload->key_count, exponent);
	}
	return ARC_OK;
}

void
arc_perf_key_format(const struct arc_perf_workload *workload, uint64_t index,
                    struct arc_perf_key *key)
{
	uint64_t number = workload->key_minimum + index;
	char *text = (char *)(key + 1);
	char *digits = stpcpy(text, workload->key_prefix);
	char *end = digits + 1;

	for (uint64_t power = 10; power <= number; power *= 10)
		end++;
	key->len = end - text;
	for (*end = '\0'; end > digits; number /= 10)
		*--end = (char)('0' + number % 10);
	key->seed = arc_perf_key_seed(text, key->len);
}

static struct arc_perf_key *
prepared_key(const struct arc_perf_workload *workload, uint64_t index)
{
	return (struct arc_perf_key *)(workload->keys + index * workload->key_stride);
}

/* Aligned, so that a short key lies within one cache line. Without memory, keys go unprepared. */
static void
prepare_keys(struct arc_perf_workload *workload)
{
	void *keys;

	if (workload->key_count > PREPARED_BYTES_MAX / workload->key_stride ||
	    posix_memalign(&keys, ARC_CACHE_LINE, workload->key_count * workload->key_stride) != 0)
		return;
	workload->keys = keys;
	for (uint64_t i = 0; i < workload->key_count; i++)
		arc_perf_key_format(workload, i, prepared_key(workload, i));
}

enum arc_status
arc_perf_workload_init(struct arc_perf_workload *workload, const struct arc_perf_settings *settings,
                       struct arc_error *error)
{
	*workload = (struct arc_perf_workload){
		.min_size = settings->data_size,
		.max_size = settings->data_size,
		.seed = settings->seed,
		.key_prefix = settings->key_prefix,
		.key_minimum = settings->key_minimum,
	};
	if (read_mix(workload, settings, error) != ARC_OK ||
	    read_key_range(workload, settings, error) != ARC_OK ||
	    build_distributions(workload, settings, error) != ARC_OK)
		return ARC_INVALID_ARGUMENT;
	prepare_keys(workload);
	return ARC_OK;
}

void
arc_perf_workload_free(struct arc_perf_workload *workload)
{
	for (int op = 0; op < ARC_PERF_OPS; op++)
		free(workload->skew[op]);
	free(workload->keys);
}

struct arc_perf_workload
arc_perf_workload_prefill(const struct arc_perf_workload *workload)
{
	struct arc_perf_workload prefill = *workload;

	prefill.ratio[ARC_PERF_SET] = 1;
	prefill.ratio[ARC_PERF_GET] = 0;
	prefill.pattern[ARC_PERF_SET] = 'P';
	prefill.skew[ARC_PERF_SET] = NULL;
	return prefill;
}

static uint64_t
share_start(uint64_t total, unsigned int id, unsigned int workers)
{
	return (uint64_t)((__uint128_t)total * id / workers);
}

uint64_t
arc_perf_share(uint64_t total, unsigned int id, unsigned int workers)
{
	return share_start(total, id + 1, workers) - share_start(total, id, workers);
}

static uint64_t
next_index(const struct arc_perf_workload *workload, enum arc_perf_op op,
           struct arc_perf_cursor *cursor, uint64_t *random)
{
	if (workload->pattern[op] == 'R')
		return arc_perf_random_below(random, workload->key_count);
	if (workload->skew[op] != NULL)
		return arc_perf_sample(workload->skew[op], random);
	if (cursor->next == cursor->end)
		cursor->next = cursor->first;
	return cursor->next++;
}

/* The benchmarks' usual case, which is timed with the client and so kept short. */
static void
draw_uniform_gets(struct arc_perf_generator *generator, struct arc_perf_request *restrict batch)
{
	const struct arc_perf_workload *workload = &generator->workload;
	uint64_t random = generator->random;

#pragma GCC unroll 4
	for (size_t i = 0; i < ARC_PERF_BATCH; i++) {
		batch[i].op = ARC_PERF_GET;
		batch[i].key_index = arc_perf_random_below(&random, workload->key_count);
		batch[i].key = prepared_key(workload, batch[i].key_index);
		__builtin_prefetch(batch[i].key);
	}
	generator->random = random;
}

static void
draw_any(struct arc_perf_generator *generator, struct arc_perf_request *batch)
{
	const struct arc_perf_workload *workload = &generator->workload;
	const uint64_t sets = workload->ratio[ARC_PERF_SET];
	const uint64_t cycle = sets + workload->ratio[ARC_PERF_GET];
	const uint64_t sizes = workload->max_size - workload->min_size + 1;
	uint64_t random = generator->random;
	uint64_t turn = generator->turn;

	for (struct arc_perf_request *request = batch; request < batch + ARC_PERF_BATCH;
	     request++) {
		enum arc_perf_op op = turn < sets ? ARC_PERF_SET : ARC_PERF_GET;

		turn = turn + 1 == cycle ? 0 : turn + 1;
		request->op = op;
		if (op == ARC_PERF_SET)
			request->value_len =
				workload->min_size + arc_perf_random_below(&random, sizes);
		request->key_index = next_index(workload, op, &generator->cursors[op], &random);
		if (workload->keys != NULL) {
			request->key = prepared_key(workload, request->key_index);
			__builtin_prefetch(request->key);
		}
	}
	generator->random = random;
	generator->turn = turn;
}

void
arc_perf_draw_batch(struct arc_perf_generator *generator, struct arc_perf_request *batch)
{
	const struct arc_perf_workload *workload = &generator->workload;

	if (workload->ratio[ARC_PERF_SET] == 0 && workload->pattern[ARC_PERF_GET] == 'R' &&
	    workload->keys != NULL)
		draw_uniform_gets(generator, batch);
	else
		draw_any(generator, batch);
}

void
arc_perf_generator_init(struct arc_perf_generator *generator,
                        const struct arc_perf_workload *workload, unsigned int id,
                        unsigned int workers)
{
	uint64_t first = share_start(workload->key_count, id, workers);
	/* With more workers than keys, some share one. */
	uint64_t end = first + ARC_MAX(arc_perf_share(workload->key_count, id, workers), 1);

	*generator = (struct arc_perf_generator){
		.workload = *workload,
		.random = arc_perf_mix(arc_perf_mix(workload->seed) + id),
	};
	for (int op = 0; op < ARC_PERF_OPS; op++) {
		if (workload->pattern[op] == 'P')
			generator->cursors[op] = (struct arc_perf_cursor){first, first, end};
		else
			generator->cursors[op] =
				(struct arc_perf_cursor){0, 0, workload->key_count};
	}
	arc_perf_draw_batch(generator, generator->upcoming);
	arc_perf_draw_batch(generator, generator->upcoming + ARC_PERF_BATCH);
}
