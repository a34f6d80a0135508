/* The stamps' memory, and the window in which delayed flushes may strike. */
#include "cache/stamps.h"

#include <rte_bitops.h>
#include <rte_common.h>

#include "core/alloc.h"
#include "core/util.h"

/* A server's clock has whole seconds, and memcached's flush aims a second early. */
#define FLUSH_SLACK (2 * ARC_SECOND)

bool
arc_stamps_init(struct arc_stamps *stamps, size_t count)
{
	stamps->mask = rte_align64pow2(count) - 1;
	stamps->by_hash = arc_alloc(stamps->mask + 1, sizeof(*stamps->by_hash));
	return stamps->by_hash != NULL;
}

void
arc_stamps_destroy(struct arc_stamps *stamps)
{
	arc_free(stamps->by_hash);
}

/* Widens the one window in which delayed flushes may strike. */
void
arc_stamps_expect_flush(struct arc_stamps *stamps, uint64_t now, uint64_t delay, uint64_t timeout)
{
	uint64_t from = now + ARC_MAX(delay, FLUSH_SLACK) - FLUSH_SLACK;
	uint64_t until = now + delay + FLUSH_SLACK + timeout;
	uint64_t old_from = __atomic_load_n(&stamps->flush_from, __ATOMIC_SEQ_CST);
	uint64_t old_until = __atomic_load_n(&stamps->flush_until, __ATOMIC_SEQ_CST);
	bool reopens = false;

	while (old_until < until) {
		if (__atomic_compare_exchange_n(&stamps->flush_until, &old_until, until, false,
		                                __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)) {
			reopens = old_until <= now;
			break;
		}
	}
	/* Only the start of a window that has passed may move later. */
	while ((from < old_from || reopens) &&
	       !__atomic_compare_exchange_n(&stamps->flush_from, &old_from, from, false,
	                                    __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
		reopens = false;
}

uint64_t
arc_stamps_next_flush(const struct arc_stamps *stamps, uint64_t now)
{
	if (now >= __atomic_load_n(&stamps->flush_until, __ATOMIC_SEQ_CST))
		return ARC_NEVER;
	return __atomic_load_n(&stamps->flush_from, __ATOMIC_SEQ_CST);
}
