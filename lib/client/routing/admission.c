/* Works out what each node holds and wants, and judges by that. */
#include "client/routing/admission.h"

#include "client/connection/connection.h"
#include "client/routing/choose.h"
#include "fair/share.h"

/* A request that is being judged. */
struct request {
	struct arc_load used; /* of the pools, without it */
	struct arc_load wanted;
	struct arc_connection *first; /* of those that it wants, linked by their forecasts */
	size_t shed;
};

static struct arc_forecast *
forecast_of(const struct arc_router *router, struct arc_connection *connection)
{
	struct arc_forecast *forecast = &connection->forecast;

	if (forecast->pass != router->admission.pass)
		*forecast = (struct arc_forecast){.pass = router->admission.pass};
	return forecast;
}

/* What it holds, with what is on its way there in the intake. */
static struct arc_load
load_of(const struct arc_router *router, struct arc_connection *connection)
{
	const struct arc_load *unrouted = &forecast_of(router, connection)->unrouted;
	struct arc_load load = arc_connection_load(connection);

	return (struct arc_load){load.slots + unrouted->slots, load.chunks + unrouted->chunks};
}

static void
add_slot(struct arc_load *load, const struct arc_slot *slot)
{
	load->slots++;
	load->chunks += arc_slot_chunks(slot);
}

typedef void visit_fn(struct arc_router *router, struct arc_connection *connection,
                      struct arc_slot *slot, struct request *request);

/* Visits the slots from this one on that will wait for a connection. */
static void
predict(struct arc_router *router, struct arc_slot *slot, visit_fn *visit, struct request *request)
{
	size_t per_node = router->loop->options->connections_per_node;
	struct arc_lookup batch;

	while (slot != NULL) {
		for (batch.count = 0; slot != NULL && batch.count < ARC_LOOKUP_BATCH;
		     batch.count++) {
			batch.slots[batch.count] = slot;
			batch.keys[batch.count] = slot->key;
			batch.lens[batch.count] = slot->key_len;
			slot = TAILQ_NEXT(slot, entry);
		}
		arc_lookup_owners(router, &batch);
		for (size_t i = 0; i < batch.count; i++) {
			struct arc_connection *connection = arc_route_predict(
				router, batch.slots[i], arc_lookup_hit(&batch, i, per_node));

			if (connection != NULL)
				visit(router, connection, batch.slots[i], request);
		}
	}
}

static void
count_unrouted(struct arc_router *router, struct arc_connection *connection, struct arc_slot *slot,
               struct request *request)
{
	(void)request;
	if (!(slot->state & (ARC_SLOT_INTERNAL | ARC_SLOT_FOREIGN | ARC_SLOT_SHED)))
		add_slot(&forecast_of(router, connection)->unrouted, slot);
}

static void
count_wanted(struct arc_router *router, struct arc_connection *connection, struct arc_slot *slot,
             struct request *request)
{
	struct arc_forecast *forecast = forecast_of(router, connection);

	if (forecast->wanted.slots == 0) {
		forecast->next_wanted = request->first;
		request->first = connection;
	}
	add_slot(&forecast->wanted, slot);
}

static void
mark_shed(struct arc_router *router, struct arc_connection *connection, struct arc_slot *slot,
          struct request *request)
{
	(void)request;
	if (!forecast_of(router, connection)->sheds)
		return;
	slot->state |= ARC_SLOT_SHED;
	slot->target = connection->holder.connection;
}

/* Counts what has joined the intake since the last judgement. */
static void
catch_up(struct arc_router *router)
{
	struct arc_requests *requests = router->requests;
	struct arc_slot *from = TAILQ_FIRST(&requests->intake);

	if (requests->judged_until != NULL) {
		from = TAILQ_NEXT(requests->judged_until, entry);
	} else {
		router->admission.pass++;
		router->admission.shed = 0;
	}
	predict(router, from, count_unrouted, NULL);
	requests->judged_until = TAILQ_LAST(&requests->intake, arc_slot_list);
}

/* Whether it is one that the cluster's requests can go to now. */
static bool
is_in_service(const struct arc_loop *loop, const struct arc_connection *connection)
{
	return connection != NULL && connection->node.cluster == loop->cluster &&
	       arc_connection_takes_requests(connection) &&
	       (!connection->node.is_replica || loop->options->read_from != ARC_READ_FROM_MASTER);
}

/* Whether some other node keeps up, by the measure of slots or of chunks. */
static bool
has_lighter_rival(struct arc_router *router, const struct arc_connection *connection,
                  struct arc_load load, bool by_chunks)
{
	for (size_t i = 0; i < router->route_count; i++) {
		struct arc_connection *rival = router->routes[i];
		struct arc_load other;

		if (!is_in_service(router->loop, rival) || rival->record == connection->record)
			continue;
		other = load_of(router, rival);
		if (by_chunks ? 2 * other.chunks < load.chunks : 2 * other.slots < load.slots)
			return true;
	}
	return false;
}

static bool
is_over_share(struct arc_router *router, struct arc_connection *connection,
              const struct request *request)
{
	const struct arc_requests *requests = router->requests;
	struct arc_load wanted = connection->forecast.wanted;
	struct arc_load load = load_of(router, connection);

	return (!arc_share_allows(requests->held_limit,
	                          request->used.slots + request->wanted.slots - wanted.slots,
	                          load.slots, wanted.slots) &&
	        has_lighter_rival(router, connection, load, false)) ||
	       (!arc_share_allows(requests->pool.chunk_count,
	                          request->used.chunks + request->wanted.chunks - wanted.chunks,
	                          load.chunks, wanted.chunks) &&
	        has_lighter_rival(router, connection, load, true));
}

/* A node that answers, however late, is shed only where a refusal would hit other nodes' keys. */
static bool
may_shed(const struct arc_connection *connection, const struct request *request)
{
	enum arc_lag lag = arc_connection_lag(connection);

	return lag == ARC_LAG_SILENT ||
	       (lag == ARC_LAG_LATE && connection->forecast.wanted.slots < request->wanted.slots);
}

static bool
judge(struct arc_router *router, struct request *request)
{
	for (struct arc_connection *at = request->first; at != NULL;
	     at = at->forecast.next_wanted) {
		if (!is_over_share(router, at, request))
			continue;
		if (!may_shed(at, request))
			return false;
		at->forecast.sheds = true;
		request->shed += at->forecast.wanted.slots;
	}
	/* What is shed holds its slots until the next poll, so it has a share too. */
	return arc_share_allows(router->requests->held_limit, request->used.slots,
	                        router->admission.shed, request->shed);
}

bool
arc_admission_admits(void *context, struct arc_slot_list *slots, size_t count, size_t used_chunks,
                     size_t chunks)
{
	struct arc_router *router = context;
	struct request request = {.used = {router->requests->held, used_chunks},
	                          .wanted = {count, chunks}};
	bool admits;

	if (router->loop->view == NULL || router->loop->view->node_count < 2)
		return true;
	catch_up(router);
	predict(router, TAILQ_FIRST(slots), count_wanted, &request);
	admits = judge(router, &request);
	if (admits && request.shed > 0)
		predict(router, TAILQ_FIRST(slots), mark_shed, &request);
	for (struct arc_connection *at = request.first; at != NULL; at = at->forecast.next_wanted) {
		struct arc_forecast *forecast = &at->forecast;

		if (admits && !forecast->sheds) {
			forecast->unrouted.slots += forecast->wanted.slots;
			forecast->unrouted.chunks += forecast->wanted.chunks;
		}
		forecast->wanted = (struct arc_load){0};
		forecast->sheds = false;
	}
	if (admits) {
		router->admission.shed += request.shed;
		router->requests->judged_until = TAILQ_LAST(slots, arc_slot_list);
	}
	return admits;
}

bool
arc_admission_is_hogged(void *context, size_t slots, size_t chunks)
{
	struct arc_router *router = context;
	const struct arc_requests *requests = router->requests;
	bool by_chunks = requests->held + slots <= requests->held_limit;
	struct arc_connection *heaviest = NULL;
	struct arc_load most = {0};

	if (router->loop->view == NULL || router->loop->view->node_count < 2)
		return false;
	catch_up(router);
	for (size_t i = 0; i < router->route_count; i++) {
		struct arc_load load;

		if (router->routes[i] == NULL)
			continue;
		load = load_of(router, router->routes[i]);
		if (by_chunks ? load.chunks > most.chunks : load.slots > most.slots) {
			heaviest = router->routes[i];
			most = load;
		}
	}
	arc_budget_spend(&router->loop->budget, router->route_count * ARC_PRICE_VISIT);
	return heaviest != NULL && (by_chunks ? most.chunks >= chunks : most.slots >= slots) &&
	       has_lighter_rival(router, heaviest, most, by_chunks);
}
