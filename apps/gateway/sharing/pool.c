/* Decides which of a pool's clients goes next. */
#include "pool.h"

#define SMALLEST_CLASS 1024

void
arc_gw_pool_init(struct arc_gw_pool *pool, size_t capacity)
{
	*pool = (struct arc_gw_pool){.capacity = capacity};
	for (size_t i = 0; i < ARC_GW_SIZE_CLASSES; i++)
		TAILQ_INIT(&pool->queues[i]);
}

static struct arc_gw_waiter *
oldest(const struct arc_gw_pool *pool)
{
	struct arc_gw_waiter *found = NULL;

	for (size_t i = 0; i < ARC_GW_SIZE_CLASSES && pool->waiting > 0; i++) {
		struct arc_gw_waiter *first = TAILQ_FIRST(&pool->queues[i]);

		if (first != NULL && (found == NULL || first->ticket < found->ticket))
			found = first;
	}
	return found;
}

enum arc_gw_grant
arc_gw_pool_ask(const struct arc_gw_pool *pool, const struct arc_gw_waiter *waiter, size_t held,
                size_t wanted)
{
	if (arc_gw_pool_allows(pool, held, wanted))
		return ARC_GW_SHARE;
	if (!pool->is_overdrawn && (pool->waiting == 0 || oldest(pool) == waiter))
		return ARC_GW_OVERDRAFT;
	return ARC_GW_DENIED;
}

static size_t
size_class(size_t held, size_t wanted)
{
	size_t needed = wanted + (held + wanted) / ARC_SHARE_MULTIPLE;
	size_t index = 0;

	while (index + 1 < ARC_GW_SIZE_CLASSES && needed > (size_t)SMALLEST_CLASS << index)
		index++;
	return index;
}

void
arc_gw_pool_wait(struct arc_gw_pool *pool, struct arc_gw_waiter *waiter, size_t held, size_t wanted)
{
	struct arc_gw_waiters *queue = &pool->queues[size_class(held, wanted)];

	waiter->held = held;
	waiter->wanted = wanted;
	if (waiter->queue == queue)
		return;
	if (waiter->pool != pool)
		waiter->ticket = pool->tickets++;
	arc_gw_waiter_join(waiter, queue);
	waiter->pool = pool;
	pool->waiting++;
}

struct arc_gw_waiter *
arc_gw_pool_next(const struct arc_gw_pool *pool)
{
	for (size_t i = 0; i < ARC_GW_SIZE_CLASSES && pool->waiting > 0; i++) {
		struct arc_gw_waiter *first = TAILQ_FIRST(&pool->queues[i]);

		if (first != NULL && arc_gw_pool_allows(pool, first->held, first->wanted))
			return first;
	}
	return pool->is_overdrawn ? NULL : oldest(pool);
}

void
arc_gw_waiter_join(struct arc_gw_waiter *waiter, struct arc_gw_waiters *queue)
{
	arc_gw_waiter_leave(waiter);
	waiter->queue = queue;
	TAILQ_INSERT_TAIL(queue, waiter, entry);
}

void
arc_gw_waiter_leave(struct arc_gw_waiter *waiter)
{
	if (waiter->queue != NULL)
		TAILQ_REMOVE(waiter->queue, waiter, entry);
	if (waiter->pool != NULL)
		waiter->pool->waiting--;
	waiter->queue = NULL;
	waiter->pool = NULL;
}
