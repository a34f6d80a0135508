/* The lock-free log of keys that were written away from the primary. */
#include "client/routing/outage_log.h"

#include <string.h>

#include "core/alloc.h"
#include "core/util.h"

/* The byte limit allows for keys of this length on average. */
#define BYTES_PER_KEY 64

struct arc_outage_log *
arc_outage_log_new(size_t size)
{
	struct arc_outage_log *log = arc_alloc(1, sizeof(*log));

	if (log == NULL)
		return NULL;
	log->entry_limit = size;
	log->byte_limit = size * BYTES_PER_KEY + ARC_KEY_MAX;
	log->entries = arc_alloc(size, sizeof(*log->entries));
	log->bytes = arc_reserve(log->byte_limit, 1);
	if (log->entries == NULL || log->bytes == NULL) {
		arc_outage_log_free(log);
		return NULL;
	}
	return log;
}

void
arc_outage_log_free(struct arc_outage_log *log)
{
	if (log == NULL)
		return;
	arc_free(log->entries);
	arc_free(log->bytes);
	arc_free(log);
}

bool
arc_outage_change(struct arc_outage_log *log, union arc_outage_state *seen,
                  union arc_outage_state next)
{
	return __atomic_compare_exchange_n(&log->state.word, &seen->word, next.word, false,
	                                   __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

union arc_outage_state
arc_outage_log_add(struct arc_outage_log *log, struct arc_key key)
{
	union arc_outage_state seen = arc_outage_state(log);
	union arc_outage_state next;
	bool fits;

	do {
		if (seen.active == 0)
			return seen;
		fits = key.len > 0 && seen.count < log->entry_limit &&
		       seen.bytes + key.len <= log->byte_limit;
		next = seen;
		next.count += fits;
		next.bytes += fits ? key.len : 0;
		next.overflowed |= !fits;
	} while (next.word != seen.word && !arc_outage_change(log, &seen, next));

	if (fits) {
		memcpy(log->bytes + seen.bytes, key.data, key.len);
		/* Pairs with the acquire in arc_outage_log_read(). */
		__atomic_store_n(&log->entries[seen.count], (uint64_t)seen.bytes << 16 | key.len,
		                 __ATOMIC_RELEASE);
	}
	return next;
}

bool
arc_outage_log_read(const struct arc_outage_log *log, size_t index, struct arc_key *key)
{
	uint64_t entry = __atomic_load_n(&log->entries[index], __ATOMIC_ACQUIRE);

	*key = (struct arc_key){log->bytes + (entry >> 16), entry & UINT16_MAX};
	return entry != 0;
}

bool
arc_outage_log_wipe(struct arc_outage_log *log, union arc_outage_state seen)
{
	union arc_outage_state wiping = seen;

	wiping.phase = ARC_OUTAGE_WIPING;
	if (!arc_outage_change(log, &seen, wiping))
		return false;
	memset(log->entries, 0, seen.count * sizeof(*log->entries));
	__atomic_fetch_add(&log->generation, 1, __ATOMIC_RELAXED);
	__atomic_store_n(&log->state.word, 0, __ATOMIC_RELEASE);
	return true;
}
