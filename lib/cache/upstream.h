/*
 * The client below the layer. Only this header and upstream.c reach into a worker or a client; the
 * rest of lib/cache goes through them.
 */
#ifndef ARC_CACHE_UPSTREAM_H
#define ARC_CACHE_UPSTREAM_H

#include "client/worker.h"

struct arc_cache;
struct arc_live_table;
struct arc_local_cache;

/* One worker, as the layer sees it. Others may read it, and the layer's hooks set is_open. */
struct arc_upstream {
	struct arc_worker *worker;
	struct arc_counters *counters;
	const struct arc_options *options;
	unsigned int worker_id;
	size_t party_count;
	bool is_open;    /* until a closing worker stops polling */
	uint64_t origin; /* random: tells this client's leases and records from others' */
	uint64_t random;
	size_t adopted_bytes;
};

/* A write of the client, whether or not a region made it. */
struct arc_write {
	enum arc_op op;
	struct arc_key key;
	const void *context;  /* of its callback */
	uint64_t flush_delay; /* of a flush that has not ended */
};

const struct arc_options *arc_upstream_client_options(const struct arc_client *client);

/* NULL if a layer may still be added to the client, and otherwise why not. */
const char *arc_upstream_why_too_late(const struct arc_client *client);

void arc_upstream_install(struct arc_client *client, const struct arc_layer *layer,
                          struct arc_cache *cache);

/* What was installed, or NULL. */
struct arc_cache *arc_upstream_cache_of(const struct arc_client *client);

const struct arc_client *arc_upstream_client_of(const struct arc_worker *worker);

void arc_upstream_init(struct arc_upstream *upstream, struct arc_worker *worker, uint64_t origin);

void arc_upstream_attach(struct arc_worker *worker, struct arc_local_cache *local);

/* What was attached, or NULL. */
static inline struct arc_local_cache *
arc_upstream_local_of(const struct arc_worker *worker)
{
	return (struct arc_local_cache *)worker->layer_state;
}

/* False once the application has begun to close the worker. */
static inline bool
arc_upstream_accepts(const struct arc_worker *worker)
{
	return worker->requests.held_limit != 0;
}

/* When the worker's poll began. */
static inline uint64_t
arc_upstream_poll_time(const struct arc_upstream *upstream)
{
	return upstream->worker->loop.now;
}

/* The client's clock for judging nodes: all that they had sent by then has been read. */
static inline uint64_t
arc_upstream_heard_until(const struct arc_upstream *upstream)
{
	return upstream->worker->loop.listening.drained;
}

/* The time of the worker's poll; outside it, of this moment, as the last may be long past. */
static inline uint64_t
arc_upstream_now(const struct arc_upstream *upstream)
{
	const struct arc_worker *worker = upstream->worker;

	/* Another client's poll may go by another clock. */
	if (arc_this_thread.polling && arc_this_thread.now == worker->loop.now)
		return worker->loop.now;
	return arc_client_now(worker->client);
}

/* The timeout_us of a request that is submitted now, and must end by the deadline. */
static inline uint64_t
arc_upstream_timeout_us(const struct arc_upstream *upstream, uint64_t deadline)
{
	uint64_t now = arc_upstream_now(upstream);

	return deadline > now ? (deadline - now + ARC_US - 1) / ARC_US : 1;
}

/* Changes what arc_worker_pending() reports. */
static inline void
arc_upstream_add_pending(struct arc_upstream *upstream, int change)
{
	upstream->worker->requests.pending += (size_t)change;
}

/* A value is copied into the client's queue in one piece, which is quick only without page faults.
 */
static inline void
arc_upstream_prefault(struct arc_upstream *upstream, size_t bytes)
{
	arc_pool_prefault(&upstream->worker->requests.pool, bytes);
}

/*
 * Keeps the value of the reply whose callback is running, without a copy, if it was put together in
 * the client's arena. Half of that is left to the connections.
 */
static inline bool
arc_upstream_adopt(struct arc_upstream *upstream, struct arc_span *span, const void *value)
{
	struct arc_arena *arena = &upstream->worker->requests.arena;

	return arena->offered != NULL &&
	       upstream->adopted_bytes + arena->offered->size <= arena->size / 2 &&
	       arc_arena_adopt(arena, span, (const char *)value, &upstream->adopted_bytes);
}

/* A span that holds nothing is allowed. */
static inline void
arc_upstream_give_back(struct arc_upstream *upstream, struct arc_span *span)
{
	arc_arena_give(&upstream->worker->requests.arena, span);
}

/* arc_submit(), which a closing worker still grants for as long as it polls. */
enum arc_status arc_upstream_submit(struct arc_upstream *upstream,
                                    const struct arc_request *request, arc_reply_fn *on_reply,
                                    void *context);

/* Which node a key would go to now, as a number below party_count. It costs a hash of the ring's.
 */
static inline uint32_t
arc_upstream_party(const struct arc_upstream *upstream, const void *key, size_t key_len)
{
	return (uint32_t)arc_route_party(upstream->worker, (const char *)key, key_len);
}

static inline bool
arc_upstream_has_one_node(const struct arc_upstream *upstream)
{
	return !arc_route_has_rivals(upstream->worker);
}

/* False while the worker has no view of the cluster. */
bool arc_upstream_live_table(const struct arc_upstream *upstream,
                             const struct arc_live_table **table);

struct arc_write arc_upstream_write_of(const struct arc_slot *slot, bool ended);

uint64_t arc_upstream_random(struct arc_upstream *upstream);

#endif
