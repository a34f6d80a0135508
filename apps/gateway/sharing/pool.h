/*
 * Bytes that clients share by the rule of fair/share.h, and the clients that wait for some.
 *
 * The rule favours small requests, and alone it would let them starve a large one. So one client at
 * a time, the one that has waited longest, may overdraw: what it takes is not counted against the
 * others. Every operation takes constant time, however many clients wait.
 */
#ifndef ARC_GATEWAY_POOL_H
#define ARC_GATEWAY_POOL_H

#include <stdint.h>
#include <sys/queue.h>

#include "fair/share.h"

/* Waiters queue by the power of two of the free room that they need, so none hides a smaller. */
#define ARC_GW_SIZE_CLASSES 16

TAILQ_HEAD(arc_gw_waiters, arc_gw_waiter);

/* Zero is one that does not wait. */
struct arc_gw_waiter {
	TAILQ_ENTRY(arc_gw_waiter) entry;
	struct arc_gw_waiters *queue; /* or NULL */
	struct arc_gw_pool *pool;     /* whose queue that is, or NULL */
	uint64_t ticket;              /* lower for one that came earlier */
	size_t held;
	size_t wanted;
};

struct arc_gw_pool {
	size_t capacity;
	size_t used;
	bool is_overdrawn;
	unsigned int waiting;
	uint64_t tickets;
	struct arc_gw_waiters queues[ARC_GW_SIZE_CLASSES];
};

enum arc_gw_grant {
	ARC_GW_DENIED,
	ARC_GW_SHARE,     /* the taker adds to `used` */
	ARC_GW_OVERDRAFT, /* the taker sets `is_overdrawn`, until it has given all back */
};

void arc_gw_pool_init(struct arc_gw_pool *pool, size_t capacity);

/* No client counts as holding nothing, so that each leaves room for a smaller request. */
static inline bool
arc_gw_pool_allows(const struct arc_gw_pool *pool, size_t held, size_t wanted)
{
	return arc_share_allows(pool->capacity, pool->used, held + 1, wanted);
}

/* Whether a client may take `wanted` more now. It changes nothing. */
enum arc_gw_grant arc_gw_pool_ask(const struct arc_gw_pool *pool,
                                  const struct arc_gw_waiter *waiter, size_t held, size_t wanted);

/* Queues a client that was denied. One that waits here already keeps its ticket. */
void arc_gw_pool_wait(struct arc_gw_pool *pool, struct arc_gw_waiter *waiter, size_t held,
                      size_t wanted);

/* A waiter that would not be denied now, or NULL. It waits until it leaves. */
struct arc_gw_waiter *arc_gw_pool_next(const struct arc_gw_pool *pool);

/* Moves a waiter to the end of a queue that is no pool's. */
void arc_gw_waiter_join(struct arc_gw_waiter *waiter, struct arc_gw_waiters *queue);

void arc_gw_waiter_leave(struct arc_gw_waiter *waiter);

#endif
