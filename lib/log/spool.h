/*
 * A queue of records of any length, from one thread to another. Neither ever waits. A record lies
 * in one piece, so both work on it in place.
 */
#ifndef ARC_LOG_SPOOL_H
#define ARC_LOG_SPOOL_H

#include <stdbool.h>
#include <stddef.h>

#include "core/util.h"

/* Positions only grow, and are taken modulo size. */
struct arc_spool {
	char *memory;
	size_t size;

	uint64_t written __attribute__((aligned(ARC_CACHE_LINE)));
	uint64_t reserved_to;
	uint64_t refusals;

	uint64_t read __attribute__((aligned(ARC_CACHE_LINE)));
};

/* False without memory. Pages are touched only as records reach them. */
bool arc_spool_init(struct arc_spool *spool, size_t size);
void arc_spool_destroy(struct arc_spool *spool);

/*
 * For the writer: room for a record, aligned to 8 bytes, if `spare` more stay free. NULL counts as
 * a refusal. arc_spool_commit() hands the record over.
 */
void *arc_spool_reserve(struct arc_spool *spool, size_t len, size_t spare);
void arc_spool_commit(struct arc_spool *spool);

/* For the reader: the oldest record, or NULL. It stays until arc_spool_pop(). */
const void *arc_spool_peek(struct arc_spool *spool);
void arc_spool_pop(struct arc_spool *spool);

/* For the reader: a mark after all that has been committed, and whether any of that is left. */
uint64_t arc_spool_mark(const struct arc_spool *spool);

static inline bool
arc_spool_is_before(const struct arc_spool *spool, uint64_t mark)
{
	return spool->read < mark;
}

/* Any thread. */
static inline uint64_t
arc_spool_refusals(const struct arc_spool *spool)
{
	return __atomic_load_n(&spool->refusals, __ATOMIC_RELAXED);
}

#endif
