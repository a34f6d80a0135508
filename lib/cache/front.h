/*
 * The rules of a front cache, over any store.
 *
 * Keys share atomic stamps by hash, and every write of the client raises its key's stamp when it is
 * accepted and again when it ends. A record holds the version from before its read was sent, and is
 * served only while that is current. So one increment invalidates a key on every worker, and a read
 * that a write overtook can never be served.
 */
#ifndef ARC_CACHE_FRONT_H
#define ARC_CACHE_FRONT_H

#include "cache/note.h"

struct arc_record {
	uint64_t version;
	uint64_t expires;
	uint32_t region;
	uint32_t flags;
	uint64_t lead;        /* see arc_note_lead() */
	uint64_t fresh_until; /* like expires, on the workers' clock */
	uint64_t note;        /* its fresh_until */
			      /* The decoded value follows. */
};

/* What must not change between asking for a value and keeping it. */
struct arc_witness {
	uint64_t version;
	uint32_t logged;
};

static inline uint64_t *
arc_stamp_of(const struct arc_cache *cache, uint64_t hash)
{
	/* Stores go by the hash's low bits. */
	return &cache->stamps[(hash >> 32) & cache->stamp_mask];
}

/* Each term only rises, so the sum changes whenever one does. */
static inline uint64_t
arc_front_version(const struct arc_member *member, uint64_t hash)
{
	const struct arc_cache *cache = member->region->cache;

	return __atomic_load_n(arc_stamp_of(cache, hash), __ATOMIC_SEQ_CST) +
	       __atomic_load_n(&cache->flushes, __ATOMIC_SEQ_CST) + member->clears;
}

/* For a read, before it is submitted. */
struct arc_witness arc_front_witness(const struct arc_member *member, uint64_t hash);

/* For a write, just after it has been submitted. It allows for that write's own end. */
struct arc_witness arc_front_witness_write(const struct arc_member *member, uint64_t hash);

/* NULL unless the region's front cache has a record that may be served now. */
static inline const struct arc_record *
arc_front_find(struct arc_member *member, const struct arc_store_key *key, uint64_t now,
               size_t *value_len)
{
	const struct arc_record *record;
	size_t size;

	if (member->store == NULL)
		return NULL;
	record = (const struct arc_record *)member->store_ops->find(member->store, key, &size);
	if (record == NULL || record->version != arc_front_version(member, key->hash) ||
	    now >= ARC_MIN(record->expires, member->trusted_until) ||
	    record->region != member->region->index) {
		ARC_MEMBER_COUNT(member, front_misses);
		return NULL;
	}
	*value_len = size - sizeof(*record);
	return record;
}

/* Keeps a decoded value if its witness still holds. lifetime is in seconds, and 0 if unknown. */
void arc_front_fill(struct arc_member *member, const struct arc_store_key *key,
                    struct arc_witness witness, const struct arc_value *value,
                    const struct arc_note *note, uint32_t lifetime);

/* Returns whether the key had a record that was current. */
bool arc_front_remove(struct arc_member *member, const struct arc_store_key *key);

/* Voids the region's records on this worker, and the reads in flight that would fill it. */
void arc_front_clear(struct arc_member *member);

#endif
