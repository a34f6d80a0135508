/* The memory behind a worker's requests. */
#include "client/request/requests.h"

#include "core/alloc.h"
#include "proto/encoder.h"

bool
arc_requests_init(struct arc_requests *requests, struct arc_loop *loop, size_t foreign_slots)
{
	const struct arc_options *options = loop->options;
	/* One more than the limit: a slot counts as free while its callback runs. */
	size_t own_slots = options->queue_limit + 1;

	TAILQ_INIT(&requests->intake);
	requests->loop = loop;
	requests->timeout = options->timeout;
	requests->counters = loop->counters;
	requests->arena.size = options->reassembly_bytes;
	requests->arena.memory = arc_reserve(requests->arena.size, 1);
	requests->scratch = arc_reserve(ARC_PREPARED_MAX, 1);
	return requests->arena.memory != NULL && requests->scratch != NULL &&
	       arc_pool_init(&requests->pool, own_slots + ARC_INTERNAL_SLOTS + foreign_slots,
	                     own_slots, options->queue_bytes);
}

void
arc_requests_destroy(struct arc_requests *requests)
{
	arc_pool_destroy(&requests->pool);
	arc_free(requests->arena.memory);
	arc_free(requests->scratch);
}
