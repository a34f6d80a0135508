/* A fence holds its keys in a Bloom filter: a false match only makes a request wait. */
#include "client/connection/fence.h"

#include "client/connection/connection.h"
#include "core/alloc.h"

#define FILTER_BITS 16384
/* A node that was stopped throughout gets this share of `fence-timeout` once it answers again. */
#define GRACE_SHARE 10

struct arc_fence {
	TAILQ_ENTRY(arc_fence) entry;
	struct arc_endpoint endpoint;
	unsigned int ordinal;
	struct arc_stream *stream; /* or NULL */
	bool is_shut;
	bool lifts_on_close; /* that stream carried all the writes in doubt */
	uint64_t until;
	uint64_t filter[FILTER_BITS / 64];
};

bool
arc_fences_init(struct arc_fences *fences, size_t connections)
{
	TAILQ_INIT(&fences->spare);
	TAILQ_INIT(&fences->detached);
	fences->limit = connections;
	fences->memory = arc_reserve(connections, sizeof(*fences->memory));
	return fences->memory != NULL;
}

void
arc_fences_destroy(struct arc_fences *fences)
{
	arc_free(fences->memory);
}

/* There is one for each connection, so if none is free then some are detached. */
static struct arc_fence *
take_fence(struct arc_fences *fences)
{
	struct arc_fence_list *list =
		TAILQ_EMPTY(&fences->spare) ? &fences->detached : &fences->spare;
	struct arc_fence *fence = TAILQ_FIRST(list);

	if (list == &fences->detached && fences->touched < fences->limit)
		return &fences->memory[fences->touched++];
	TAILQ_REMOVE(list, fence, entry);
	return fence;
}

static void
on_connected(void *owner)
{
	(void)owner;
}

static bool
on_received(void *owner, const char *data, size_t len)
{
	(void)owner;
	(void)data;
	(void)len;
	return true;
}

static void
on_closed(void *owner, const char *reason)
{
	struct arc_connection *connection = owner;

	(void)reason;
	connection->fence->stream = NULL;
	arc_connection_wake_by(connection, 0);
}

static const struct arc_stream_events stream_events = {
	.connected = on_connected,
	.received = on_received,
	.closed = on_closed,
};

bool
arc_fence_raise(struct arc_connection *connection, bool may_listen)
{
	const struct arc_loop *loop = connection->loop;
	struct arc_fence *fence = connection->fence;
	bool takes_stream = may_listen && fence == NULL;

	if (fence == NULL) {
		fence = connection->fence = take_fence(&connection->set->fences);
		memset(fence, 0, sizeof(*fence));
		fence->endpoint = connection->node.endpoint;
		fence->ordinal = connection->ordinal;
	}
	fence->lifts_on_close = takes_stream;
	/* A server that has just rejected a command is running, and needs only the grace. */
	if (may_listen || connection->ending.status == ARC_CLOSED)
		fence->until = loop->now + loop->options->fence_timeout;
	if (takes_stream) {
		fence->stream = connection->stream;
		fence->stream->events = &stream_events;
	}
	return takes_stream;
}

static void
find_bits(const struct arc_slot *slot, size_t bits[2])
{
	uint64_t hash = arc_fnv1a(slot->key, slot->key_len) * UINT64_C(0x9e3779b97f4a7c15);

	bits[0] = (hash >> 48) % FILTER_BITS;
	bits[1] = (hash >> 32) % FILTER_BITS;
}

void
arc_fence_add(struct arc_fence *fence, const struct arc_slot *slot)
{
	size_t bits[2];

	/* A write to a node is a flush, which touches any key. */
	if (slot->state & ARC_SLOT_PINNED) {
		memset(fence->filter, 0xff, sizeof(fence->filter));
		return;
	}
	find_bits(slot, bits);
	for (size_t i = 0; i < ARC_DIM(bits); i++)
		fence->filter[bits[i] / 64] |= UINT64_C(1) << bits[i] % 64;
}

bool
arc_fence_blocks(const struct arc_connection *connection, const struct arc_slot *slot)
{
	const uint64_t *filter = connection->fence->filter;
	size_t bits[2];

	if (slot->state & ARC_SLOT_PINNED)
		return (slot->state & ARC_SLOT_WRITES) != 0;
	if (!(slot->state & ARC_SLOT_WRITES) && TAILQ_EMPTY(&connection->fenced))
		return false;
	find_bits(slot, bits);
	return (filter[bits[0] / 64] >> bits[0] % 64 & filter[bits[1] / 64] >> bits[1] % 64 & 1) !=
	       0;
}

void
arc_fence_hold(struct arc_connection *connection, struct arc_slot *slot)
{
	/* Nothing may pass a flush that waits. */
	if (slot->state & ARC_SLOT_PINNED)
		arc_fence_add(connection->fence, slot);
	arc_connection_dequeue(connection, slot);
	slot->state |= ARC_SLOT_FENCED;
	TAILQ_INSERT_TAIL(&connection->fenced, slot, entry);
	connection->waiting++;
	ARC_COUNT(connection->loop->counters, requests_fenced);
}

bool
arc_fence_drop_stream(struct arc_connection *connection)
{
	struct arc_fence *fence = connection->fence;
	struct arc_link *link = connection->set->link;

	if (fence == NULL || fence->stream == NULL)
		return false;
	link->ops->close(link, fence->stream, false);
	fence->stream = NULL;
	fence->lifts_on_close = false;
	return true;
}

static void
lift(struct arc_connection *connection)
{
	TAILQ_INSERT_HEAD(&connection->set->fences.spare, connection->fence, entry);
	connection->fence = NULL;
	if (!TAILQ_EMPTY(&connection->fenced))
		arc_connection_release_fenced(connection);
}

uint64_t
arc_fence_run_timer(struct arc_connection *connection)
{
	struct arc_fence *fence = connection->fence;
	struct arc_link *link = connection->set->link;
	const struct arc_loop *loop = connection->loop;
	uint64_t due = ARC_NEVER;

	if (arc_connection_is_up(connection))
		due = ARC_MAX(
			fence->until,
			arc_listened_by(loop, connection->opened_listened +
		                                      loop->options->fence_timeout / GRACE_SHARE));
	/*
	 * TCP goes on sending what a half-closed stream holds. On a cluster that has been left,
	 * that could arrive after another worker has purged the key.
	 */
	if (loop->now >= due || connection->node.cluster != loop->cluster)
		arc_fence_drop_stream(connection);
	if (fence->stream != NULL && !fence->is_shut) {
		link->ops->shutdown(link, fence->stream);
		fence->is_shut = true;
	}
	if (loop->now < due && !(fence->stream == NULL && fence->lifts_on_close))
		return due;
	lift(connection);
	return ARC_NEVER;
}

void
arc_fence_detach(struct arc_connection *connection)
{
	struct arc_fence *fence = connection->fence;

	if (fence == NULL)
		return;
	arc_fence_drop_stream(connection);
	TAILQ_INSERT_TAIL(&connection->set->fences.detached, fence, entry);
	connection->fence = NULL;
}

void
arc_fence_attach(struct arc_connection *connection)
{
	struct arc_fence_list *detached = &connection->set->fences.detached;
	const struct arc_endpoint *endpoint = &connection->node.endpoint;
	struct arc_fence *fence;

	TAILQ_FOREACH (fence, detached, entry) {
		arc_budget_spend(&connection->loop->budget, ARC_PRICE_VISIT);
		if (fence->endpoint.ip == endpoint->ip && fence->endpoint.port == endpoint->port &&
		    fence->ordinal == connection->ordinal) {
			TAILQ_REMOVE(detached, fence, entry);
			connection->fence = fence;
			return;
		}
	}
}
