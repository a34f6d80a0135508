/*
 * The version stamps by which a write on one worker invalidates front caches on all of them.
 *
 * Keys share stamps by hash, and every write of the client raises its key's stamp when it is
 * accepted and again when it ends. A flush raises a count that stands for every key.
 */
#ifndef ARC_CACHE_STAMPS_H
#define ARC_CACHE_STAMPS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* One for each client. Any thread may use it, through the functions below. */
struct arc_stamps {
	uint64_t *by_hash;
	size_t mask;
	uint64_t flushes;
	uint64_t flush_from; /* a delayed flush may strike between these times */
	uint64_t flush_until;
};

/* Sets up zeroed memory. arc_stamps_destroy() is due even if it fails. */
bool arc_stamps_init(struct arc_stamps *stamps, size_t count);
void arc_stamps_destroy(struct arc_stamps *stamps);

static inline uint64_t *
arc_stamp_of(const struct arc_stamps *stamps, uint64_t hash)
{
	/* Stores go by the hash's low bits. */
	return &stamps->by_hash[(hash >> 32) & stamps->mask];
}

static inline uint64_t
arc_stamps_flushes(const struct arc_stamps *stamps)
{
	return __atomic_load_n(&stamps->flushes, __ATOMIC_SEQ_CST);
}

/* Both terms only rise, so the sum changes whenever one does. */
static inline uint64_t
arc_stamps_version(const struct arc_stamps *stamps, uint64_t hash)
{
	return __atomic_load_n(arc_stamp_of(stamps, hash), __ATOMIC_SEQ_CST) +
	       arc_stamps_flushes(stamps);
}

static inline void
arc_stamps_raise(struct arc_stamps *stamps, uint64_t hash)
{
	__atomic_fetch_add(arc_stamp_of(stamps, hash), 1, __ATOMIC_SEQ_CST);
}

static inline void
arc_stamps_raise_all(struct arc_stamps *stamps)
{
	__atomic_fetch_add(&stamps->flushes, 1, __ATOMIC_SEQ_CST);
}

/* Announces a flush that was submitted now, and that reaches its server within timeout. */
void arc_stamps_expect_flush(struct arc_stamps *stamps, uint64_t now, uint64_t delay,
                             uint64_t timeout);

/* The earliest time at which an announced flush may strike, or ARC_NEVER. */
uint64_t arc_stamps_next_flush(const struct arc_stamps *stamps, uint64_t now);

#endif
