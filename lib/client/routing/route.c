/* From the intake to a connection's queue: hash a batch, look it up, append. */
#include "client/request/complete.h"
#include "client/routing/choose.h"
#include "client/routing/nodes.h"

#define PRICE_OF_ROUTING 30

/* Takes the batch from the head of the list. */
static void
fill_batch(struct arc_router *router, struct arc_slot_list *list, struct arc_lookup *batch)
{
	struct arc_slot *slot = TAILQ_FIRST(list);
	uint64_t now = router->loop->now;
	size_t count = 0;

	do {
		if (ARC_LIKELY(!(slot->state & ARC_SLOT_DEADLINE_SET))) {
			slot->deadline += now;
			slot->state |= ARC_SLOT_DEADLINE_SET;
		} else {
			slot->state &= ~(ARC_SLOT_SET_ASIDE | ARC_SLOT_FENCED);
			arc_slot_wake_by(router->requests, slot, slot->deadline);
		}
		__builtin_prefetch(slot->bytes);
		batch->slots[count] = slot;
		batch->keys[count] = slot->key;
		batch->lens[count] = slot->key_len;
		slot = TAILQ_NEXT(slot, entry);
	} while (++count < ARC_LOOKUP_BATCH && slot != NULL);
	batch->count = count;
	arc_slots_cut(list, &list->tqh_first, slot);
}

static void
dispatch(struct arc_router *router, const struct arc_lookup *batch)
{
	const struct arc_loop *loop = router->loop;
	size_t per_node = loop->options->connections_per_node;
	struct arc_connection *const *routes = router->routes;
	bool is_plain = loop->cluster == 0 && loop->view->rings[0] != NULL &&
	                loop->options->read_from == ARC_READ_FROM_MASTER &&
	                router->connections->outage == NULL;
	size_t plain_routes = is_plain ? router->route_count : 0;

	for (size_t i = 0, count = batch->count; i < count; i++) {
		/* NOLINTNEXTLINE(clang-analyzer-core.Undefined*): the ring wrote the hashes. */
		size_t route =
			batch->owners[i] * per_node + arc_ordinal_of(batch->hashes[i], per_node);
		struct arc_connection *connection = route < plain_routes ? routes[route] : NULL;
		struct arc_slot *slot = batch->slots[i];
		bool is_direct = connection != NULL && arc_connection_takes_requests(connection) &&
		                 connection->successor == NULL;

		if (ARC_LIKELY(is_direct &&
		               !(slot->state & (ARC_SLOT_NOT_PLAIN | ARC_SLOT_HAS_CHUNKS))))
			arc_connection_enqueue(connection, slot);
		else if (is_direct && !(slot->state & ARC_SLOT_NOT_PLAIN))
			arc_connection_charge_and_enqueue(connection, slot);
		else
			arc_route_slot(router, slot, arc_lookup_hit(batch, i, per_node));
	}
}

unsigned int
arc_route_list(struct arc_router *router, struct arc_slot_list *list)
{
	struct arc_loop *loop = router->loop;
	unsigned int routed = 0;
	struct arc_lookup batch;

	while (!TAILQ_EMPTY(list) && !arc_budget_is_spent(&loop->budget)) {
		fill_batch(router, list, &batch);
		arc_lookup_owners(router, &batch);
		dispatch(router, &batch);
		routed += (unsigned int)batch.count;
		arc_budget_spend(&loop->budget, batch.count * PRICE_OF_ROUTING);
	}
	arc_timer_table_wake_by(&router->requests->timers, loop->now + router->requests->timeout);
	return routed;
}

unsigned int
arc_route_intake(struct arc_router *router)
{
	struct arc_requests *requests = router->requests;
	struct arc_slot_list taken = TAILQ_HEAD_INITIALIZER(taken);
	unsigned int routed = 0;

	/* What a failure's callback submits waits for the next poll, so that this one ends. */
	TAILQ_CONCAT(&taken, &requests->intake, entry);
	requests->judged_until = NULL;
	arc_loop_begin_stage(router->loop);
	if (ARC_UNLIKELY(!TAILQ_EMPTY(&requests->backlog)))
		routed = arc_route_list(router, &requests->backlog);
	routed += arc_route_list(router, &taken);
	if (ARC_UNLIKELY(!TAILQ_EMPTY(&taken)))
		arc_requests_postpone(requests, &taken);
	return routed;
}
