/* Which requests to make: an immutable workload, and each thread's generator over it. */
#ifndef ARC_PERF_WORKLOAD_H
#define ARC_PERF_WORKLOAD_H

#include <arcline/request.h>

#include "common/distribution.h"
#include "common/settings.h"
#include "common/value.h"

/* Requests are drawn a batch ahead, so that a key is in the CPU's cache when its turn comes. */
#define ARC_PERF_BATCH 16

enum arc_perf_op {
	ARC_PERF_SET,
	ARC_PERF_GET,
	ARC_PERF_OPS,
};

/* Its text follows it in memory, terminated. */
struct arc_perf_key {
	uint64_t seed;
	uint64_t len;
};

struct arc_perf_key_buffer {
	struct arc_perf_key key;
	char text[ARC_KEY_MAX + 1];
};

struct arc_perf_workload {
	uint64_t ratio[ARC_PERF_OPS];
	char pattern[ARC_PERF_OPS];
	struct arc_perf_distribution *skew[ARC_PERF_OPS];
	uint64_t min_size;
	uint64_t max_size;
	uint64_t seed;
	const char *key_prefix;
	uint64_t key_minimum;
	uint64_t key_count;
	char *keys; /* every key, key_stride apart; NULL if there are too many */
	size_t key_stride;
};

/* Walks first .. end - 1 in a circle. */
struct arc_perf_cursor {
	uint64_t first;
	uint64_t next;
	uint64_t end;
};

struct arc_perf_request {
	enum arc_perf_op op;
	uint32_t value_len; /* for a set */
	const struct arc_perf_key *key;
	uint64_t key_index;
};

struct arc_perf_generator {
	struct arc_perf_workload workload; /* a shallow copy, to save a load for each member */
	uint64_t random;
	uint64_t turn; /* the position in the ratio's cycle */
	struct arc_perf_cursor cursors[ARC_PERF_OPS];
	uint64_t taken;
	struct arc_perf_request upcoming[2 * ARC_PERF_BATCH];
};

/* Returns ARC_OK, or ARC_INVALID_ARGUMENT with nothing to free. */
enum arc_status arc_perf_workload_init(struct arc_perf_workload *workload,
                                       const struct arc_perf_settings *settings,
                                       struct arc_error *error);

void arc_perf_workload_free(struct arc_perf_workload *workload);

/* A shallow copy that sets each worker's share of the keys in order. */
struct arc_perf_workload arc_perf_workload_prefill(const struct arc_perf_workload *workload);

/* Worker id's part of total, when the parts are as equal as can be. */
uint64_t arc_perf_share(uint64_t total, unsigned int id, unsigned int workers);

void arc_perf_generator_init(struct arc_perf_generator *generator,
                             const struct arc_perf_workload *workload, unsigned int id,
                             unsigned int workers);

/* Writes the key at index, and its text behind it. */
void arc_perf_key_format(const struct arc_perf_workload *workload, uint64_t index,
                         struct arc_perf_key *key);

static inline const char *
arc_perf_key_text(const struct arc_perf_key *key)
{
	return (const char *)(key + 1);
}

/* Replaces a batch of the generator's upcoming requests. */
void arc_perf_draw_batch(struct arc_perf_generator *generator, struct arc_perf_request *batch);

static inline enum arc_perf_op
arc_perf_next_op(const struct arc_perf_generator *generator)
{
	return generator->upcoming[generator->taken % ARC_DIM(generator->upcoming)].op;
}

/* A key that was not prepared is written to buffer. */
static inline struct arc_perf_request
arc_perf_next_request(struct arc_perf_generator *generator, struct arc_perf_key_buffer *buffer)
{
	size_t at = generator->taken++ % ARC_DIM(generator->upcoming);
	struct arc_perf_request request = generator->upcoming[at];

	if (ARC_UNLIKELY(request.key == NULL)) {
		arc_perf_key_format(&generator->workload, request.key_index, &buffer->key);
		request.key = &buffer->key;
	}
	if (ARC_UNLIKELY((at + 1) % ARC_PERF_BATCH == 0))
		arc_perf_draw_batch(generator, &generator->upcoming[at + 1 - ARC_PERF_BATCH]);
	return request;
}

/* An empty value has no byte to betray it, so it passes only if the workload writes such values. */
static inline bool
arc_perf_verify(const struct arc_perf_workload *workload, uint64_t seed, const char *value,
                size_t len)
{
	return len == 0 ? workload->min_size == 0 : arc_perf_value_matches(seed, value, len);
}

#endif
