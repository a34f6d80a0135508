/*
 * The rules of a front cache, over any store.
 *
 * A record holds its key's version from before its read was sent, and is served only while that is
 * current. So raising one stamp (stamps.h) invalidates a key on every worker, and a read that a
 * write overtook can never be served.
 */
#ifndef ARC_CACHE_FRONT_H
#define ARC_CACHE_FRONT_H

#include "cache/metadata.h"
#include "cache/stamps.h"
#include "cache/upstream.h"
#include "fair/budget.h"

/* One region's use of a worker's store. Others may test store, and the log sets trusted_until. */
struct arc_front {
	const struct arc_store_ops *ops;
	void *store; /* NULL without a front cache */
	struct arc_stamps *stamps;
	struct arc_counters *counters;
	uint64_t clears;        /* of the region's entries */
	uint64_t trusted_until; /* after this the log may hold news, so no entry is served */
	uint32_t region_index;
	uint32_t *log_stamps; /* with a log: they keep a read that it overtook from filling */
	const struct arc_region *region;
	const struct arc_upstream *upstream;
};

struct arc_record {
	uint64_t version;
	uint64_t expires;
	uint32_t region;
	uint32_t flags;
	uint64_t lead;        /* see arc_metadata_lead() */
	uint64_t fresh_until; /* like expires, on the workers' clock */
	uint64_t metadata;    /* its fresh_until */
			      /* The decoded value follows. */
};

/* A key's versions, which must not change between asking for its value and keeping that. */
struct arc_snapshot {
	uint64_t version;
	uint32_t logged;
};

/* A value on its way into a front cache. Its owner sets the first three, and zeroes the rest. */
struct arc_fill {
	struct arc_snapshot snapshot;
	struct arc_metadata metadata;
	uint32_t lifetime;         /* in seconds, and 0 if unknown */
	struct arc_record *record; /* while it is partly copied */
	size_t key_len;
	size_t copied;
};

/* A value of up to this size is copied at once, whatever is left of the budget. */
#define ARC_SMALL_VALUE ((size_t)64 << 10)

/* owner is the one whose store it is to share, or NULL. Close it even if this fails. */
bool arc_front_open(struct arc_front *front, const struct arc_region *region,
                    const struct arc_upstream *upstream, struct arc_stamps *stamps,
                    const struct arc_front *owner);

/* Zeroed memory is allowed. */
void arc_front_close(struct arc_front *front);

static inline uint64_t
arc_front_version(const struct arc_front *front, uint64_t hash)
{
	return arc_stamps_version(front->stamps, hash) + front->clears;
}

/* For a read, before it is submitted. */
struct arc_snapshot arc_front_snapshot(const struct arc_front *front, uint64_t hash);

/* For a write, just after it has been submitted. It allows for that write's own end. */
struct arc_snapshot arc_front_snapshot_write(const struct arc_front *front, uint64_t hash);

/* A hit is mostly misses of the CPU's cache. This one can overlap the clock and the store's. */
static inline void
arc_front_prefetch(const struct arc_front *front, const struct arc_store_key *key)
{
	__builtin_prefetch(arc_stamp_of(front->stamps, key->hash));
}

/* Says that these keys are about to be looked up. It needs a store. */
static inline void
arc_front_prefetch_records(struct arc_front *front, const struct arc_store_key *keys, size_t count)
{
	if (front->ops->prefetch != NULL)
		front->ops->prefetch(front->store, keys, count);
}

/* NULL unless the region's front cache has a record that may be served now. */
static inline const struct arc_record *
arc_front_find(struct arc_front *front, const struct arc_store_key *key, uint64_t now,
               size_t *value_len)
{
	const struct arc_record *record;
	size_t size;

	if (front->store == NULL)
		return NULL;
	record = (const struct arc_record *)front->ops->find(front->store, key, &size);
	if (record == NULL || record->version != arc_front_version(front, key->hash) ||
	    now >= ARC_MIN(record->expires, front->trusted_until) ||
	    record->region != front->region_index) {
		ARC_COUNT(front->counters, front_misses);
		return NULL;
	}
	*value_len = size - sizeof(*record);
	return record;
}

/* Keeps a decoded value if its snapshot still holds. */
void arc_front_fill(struct arc_front *front, const struct arc_fill *fill,
                    const struct arc_store_key *key, const struct arc_value *value,
                    struct arc_budget *budget);

/*
 * The same for a value that stays where it is, as far as the budget goes. Returns true when it is
 * done. Until then, it must be called again or aborted.
 */
bool arc_front_fill_slice(struct arc_front *front, struct arc_fill *fill,
                          const struct arc_store_key *key, const struct arc_value *value,
                          struct arc_budget *budget);

/* The fill need not be under way. */
void arc_front_abort_fill(struct arc_front *front, struct arc_fill *fill);

/* Returns whether the key had a record that was current. */
bool arc_front_remove(struct arc_front *front, const struct arc_store_key *key);

/* Likewise for a key that the log names. A read of it that is in flight will not fill. */
bool arc_front_invalidate(struct arc_front *front, const struct arc_store_key *key);

/* Voids the region's records on this worker, and the reads in flight that would fill it. */
void arc_front_clear(struct arc_front *front);

#endif
