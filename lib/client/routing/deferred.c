/* Keeps writes while no cluster can be reached, and replays them. */
#include "client/routing/deferred.h"

#include "client/loop/event.h"
#include "client/request/complete.h"
#include "client/routing/nodes.h"

static void
on_replayed(const struct arc_reply *reply, void *context)
{
	struct arc_router *router = context;

	router->deferred.replaying--;
	if (reply->status == ARC_DEFERRED)
		return;
	router->deferred.count--;
	if (arc_status_classify(reply->status) < ARC_CLASS_BAD_INPUT)
		return;
	ARC_COUNT(router->loop->counters, deferred_lost);
	arc_raise(router->loop, ARC_EVENT_DEFERRED_LOST, NULL, arc_status_text(reply->status));
}

static bool
may_wait(struct arc_router *router, const struct arc_slot *slot,
         const struct arc_connection *connection)
{
	if (router->loop->options->outage_queue == 0 || (slot->state & ARC_SLOT_PURGES) ||
	    (slot->op != ARC_OP_SET && slot->op != ARC_OP_DELETE))
		return false;
	if (arc_connections_are_cut_off(router->connections))
		return true;
	if (connection != NULL && !arc_connection_is_down(connection))
		return false;
	for (size_t i = 0; i < router->loop->view->cluster_count; i++)
		if (arc_nodes_cluster_health(router, i) >= ARC_CLUSTER_PARTIAL)
			return false;
	return true;
}

/* Half of queue-bytes stays free, for the reads and purges that a recovery needs. */
static bool
is_full(const struct arc_router *router, const struct arc_slot *slot)
{
	return router->deferred.count == router->loop->options->outage_queue ||
	       (slot->chunks != NULL &&
	        router->requests->pool.chunks_free < router->requests->pool.chunk_count / 2);
}

bool
arc_deferred_takes(struct arc_router *router, struct arc_slot *slot,
                   const struct arc_connection *connection)
{
	struct arc_reply reply;

	if (slot->state & ARC_SLOT_DEFERRED) {
		if (connection != NULL && arc_connection_is_up(connection) &&
		    router->connections->outage == NULL)
			return false;
	} else if (!may_wait(router, slot, connection)) {
		return false;
	} else if (is_full(router, slot)) {
		arc_slot_fail(router->requests, slot, ARC_QUEUE_FULL, "",
		              "no cluster can be reached, and outage-queue is full");
		return true;
	} else {
		router->deferred.count++;
		ARC_COUNT(router->loop->counters, requests_deferred);
	}
	reply = arc_reply_of(ARC_DEFERRED, "", "");
	arc_slot_complete(router->requests, slot, &reply);
	slot->state = (slot->state & (ARC_SLOT_KIND | ARC_SLOT_MEMORY)) | ARC_SLOT_DEFERRED;
	slot->on_reply = on_replayed;
	slot->context = router;
	slot->deadline = router->requests->timeout;
	TAILQ_INSERT_TAIL(&router->deferred.waiting, slot, entry);
	return true;
}

void
arc_deferred_replay(struct arc_router *router)
{
	router->deferred.is_due = false;
	if (TAILQ_EMPTY(&router->deferred.waiting))
		return;
	router->deferred.replaying = router->deferred.count;
	arc_nodes_recall_queues(router);
	arc_route_again(router->requests, &router->deferred.waiting);
}
