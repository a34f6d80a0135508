/* Opening and closing a worker, and its poll. */
#include "client/worker.h"

#include <rte_pause.h>

#include "client/request/complete.h"
#include "client/routing/adoption.h"
#include "client/routing/deferred.h"
#include "client/routing/failover.h"
#include "client/routing/nodes.h"
#include "client/threads/handover.h"
#include "core/alloc.h"
#include "core/clock.h"
#include "core/error.h"
#include "core/log.h"
#include "discovery/live_table.h"

/* A sleep costs tens of microseconds, so a short lull is cheaper to spin through. */
#define SPIN_BEFORE_SLEEP (200 * ARC_US)
/* Sleeping for this share of the lull so far bounds the added delay to the same share. */
#define SLEEP_SHARE 8

void
arc_worker_destroy(struct arc_worker *worker)
{
	if (worker == NULL)
		return;
	arc_handover_free(worker->handover);
	arc_future_queue_destroy(&worker->futures);
	arc_router_destroy(&worker->router);
	arc_connections_destroy(&worker->connections);
	arc_requests_destroy(&worker->requests);
	arc_free(worker);
}

static bool
create_parts(struct arc_worker *worker, struct arc_client *client, unsigned int id)
{
	if (!arc_requests_init(&worker->requests, &worker->loop,
	                       arc_handover_slots(worker->loop.options)) ||
	    !arc_connections_init(&worker->connections, &worker->requests,
	                          &client->published.workers[id], client->discovery,
	                          client->traced_ops) ||
	    !arc_router_init(&worker->router, &worker->connections, client->discovery,
	                     client->outage_log) ||
	    !arc_future_queue_init(&worker->futures, &worker->requests, &client->inboxes[id]))
		return false;
	if (worker->layer != NULL)
		worker->requests.write_observer =
			(struct arc_write_observer){worker->layer->note_write, worker};
	if (client->exchange == NULL)
		return true;
	worker->handover = arc_handover_new(client->exchange, &worker->connections);
	return worker->handover != NULL;
}

static struct arc_worker *
create_worker(struct arc_client *client, unsigned int id)
{
	struct arc_worker *worker = arc_alloc(1, sizeof(*worker));

	if (worker == NULL)
		return NULL;
	worker->client = client;
	worker->layer = client->layer;
	worker->loop = (struct arc_loop){
		.worker_id = id,
		.options = &client->config->options,
		.driver = client->driver,
		.counters = &client->published.workers[id].counters,
		.logger = client->logger,
		.log_levels = &client->log_levels,
	};
	if (!create_parts(worker, client, id)) {
		arc_worker_destroy(worker);
		return NULL;
	}
	return worker;
}

/* Whether it accepts requests, from its own thread and from others. */
static void
set_open(struct arc_worker *worker, bool is_open)
{
	struct arc_client *client = worker->client;
	unsigned int id = worker->loop.worker_id;

	arc_requests_set_open(&worker->requests, is_open);
	arc_worker_inbox_set_state(&client->inboxes[id],
	                           is_open ? ARC_INBOX_OPEN : ARC_INBOX_CLOSED);
	__atomic_store_n(&client->published.workers[id].is_open, is_open, __ATOMIC_RELAXED);
}

static enum arc_status
start_worker(struct arc_client *client, unsigned int id, struct arc_error *error)
{
	struct arc_worker *worker;
	struct arc_link *link;
	enum arc_status status;

	if (client->workers[id] == NULL)
		client->workers[id] = create_worker(client, id);
	worker = client->workers[id];
	if (worker == NULL)
		return arc_fail(error, ARC_NO_MEMORY,
		                "out of memory for worker %u: lower queue-limit, queue-bytes, "
		                "reassembly-bytes or max-connections",
		                id);
	status = worker->layer != NULL ? worker->layer->join(worker, error) : ARC_OK;
	if (status == ARC_OK)
		status = client->driver->ops->open_link(client->driver, id, &link, error);
	if (status != ARC_OK)
		return status;
	worker->busy_at = worker->loop.now = arc_client_now(client);
	worker->loop.cluster = arc_active_cluster(client->outage_log);
	arc_connections_start(&worker->connections, link);
	while (arc_adoption_poll(&worker->router) && arc_adoption_is_under_way(&worker->router))
		;
	set_open(worker, true);
	return ARC_OK;
}

static enum arc_status
claim_worker(struct arc_client *client, unsigned int id, struct arc_error *error)
{
	enum arc_status status;

	if (id >= client->worker_count)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "there is no worker %u: option 'workers' is %u", id,
		                client->worker_count);
	/* Pairs with the release in arc_worker_close(), which may have run on another thread. */
	if (__atomic_exchange_n(&client->claimed[id], true, __ATOMIC_ACQUIRE))
		return arc_fail(error, ARC_INVALID_ARGUMENT, "worker %u is already open", id);
	status = start_worker(client, id, error);
	if (status != ARC_OK)
		__atomic_store_n(&client->claimed[id], false, __ATOMIC_RELEASE);
	return status;
}

enum arc_status
arc_worker_open(struct arc_client *client, unsigned int id, struct arc_worker **worker)
{
	struct arc_error error;

	*worker = NULL;
	if (arc_this_thread.polling) {
		arc_logger_complain(client->logger, "a worker cannot be opened from a callback");
		return ARC_WRONG_CONTEXT;
	}
	if (client->disowned) {
		arc_logger_complain_now(
			client->logger,
			"a child of fork() cannot open a worker of its parent's client");
		return ARC_WRONG_CONTEXT;
	}
	if (claim_worker(client, id, &error) != ARC_OK) {
		arc_log(client->config, ARC_LOG_ERROR, ARC_LOG_CLIENT, "%s", error.message);
		return error.status;
	}
	arc_this_thread.open_workers++;
	*worker = client->workers[id];
	return ARC_OK;
}

static bool
is_busy(const struct arc_worker *worker)
{
	return worker->requests.pending > 0 || arc_future_queue_is_busy(&worker->futures) ||
	       arc_router_is_busy(&worker->router) ||
	       (worker->layer != NULL && worker->layer->is_busy(worker));
}

static void
drain(struct arc_worker *worker)
{
	uint64_t until = arc_client_now(worker->client) + worker->loop.options->shutdown_timeout;

	while (is_busy(worker) && arc_client_now(worker->client) < until)
		if (arc_poll(worker) == 0)
			arc_idle(worker);
}

static void
complete_the_rest(struct arc_worker *worker)
{
	if (worker->layer != NULL)
		worker->layer->leave(worker);
	arc_loop_lift_budget(&worker->loop);
	arc_router_close(&worker->router);
	while (worker->handover != NULL && arc_handover_poll(worker->handover) > 0)
		;
	worker->requests.judged_until = NULL;
	arc_fail_all(&worker->requests, &worker->requests.backlog, ARC_CLOSED, "", "");
	arc_fail_all(&worker->requests, &worker->requests.intake, ARC_CLOSED, "", "");
	arc_future_queue_close(&worker->futures);
	arc_failover_close(&worker->router);
	worker->loop.on_event = NULL;
}

enum arc_status
arc_worker_close(struct arc_worker *worker)
{
	struct arc_driver *driver;

	if (worker == NULL)
		return ARC_OK;
	if (arc_this_thread.polling)
		return ARC_WRONG_CONTEXT;
	if (!arc_worker_is_open(worker))
		return ARC_OK;

	set_open(worker, false);
	drain(worker);
	arc_this_thread.polling = true;
	arc_this_thread.now = worker->loop.now = arc_client_now(worker->client);
	complete_the_rest(worker);
	/* Still "polling": on a shared link, the wait for our peers may raise others' events. */
	driver = worker->client->driver;
	driver->ops->close_link(driver, worker->connections.link);
	worker->connections.link = NULL;
	arc_this_thread.polling = false;

	if (arc_this_thread.open_workers > 0)
		arc_this_thread.open_workers--;
	__atomic_store_n(&worker->client->claimed[worker->loop.worker_id], false, __ATOMIC_RELEASE);
	return ARC_OK;
}

static inline unsigned int
route(struct arc_router *router)
{
	if (ARC_UNLIKELY(router->deferred.is_due))
		arc_deferred_replay(router);
	if (router->failover != NULL)
		return arc_failover_route(router);
	return arc_requests_await_routing(router->requests) ? arc_route_intake(router) : 0;
}

static unsigned int
run_timers(struct arc_worker *worker)
{
	worker->loop.next_timer = ARC_NEVER;
	arc_connections_expire(&worker->connections);
	if (arc_adoption_is_under_way(&worker->router))
		arc_loop_wake_by(&worker->loop, 0);
	else
		arc_connections_run_timers(&worker->connections);
	return 1;
}

unsigned int
arc_poll(struct arc_worker *worker)
{
	struct arc_connections *connections = &worker->connections;
	struct arc_loop *loop = &worker->loop;
	unsigned int work;

	if (ARC_UNLIKELY(arc_this_thread.polling || !arc_worker_is_open(worker)))
		return 0;
	arc_this_thread.polling = true;
	arc_this_thread.now = loop->now = arc_client_now(worker->client);

	work = arc_connections_receive(connections);
	work += arc_adoption_poll(&worker->router);
	work += arc_future_queue_poll(&worker->futures);
	if (worker->handover != NULL)
		work += arc_handover_poll(worker->handover);
	if (worker->layer != NULL)
		work += worker->layer->poll(worker);
	work += route(&worker->router);
	if (ARC_UNLIKELY(loop->now >= loop->next_timer))
		work += run_timers(worker);
	if (!TAILQ_EMPTY(&connections->sendable))
		work += arc_connections_send(connections);
	connections->link->ops->transmit(connections->link, loop->now);

	if (work > 0)
		worker->busy_at = loop->now;
	arc_this_thread.polling = false;
	return work;
}

void
arc_idle(struct arc_worker *worker)
{
	uint64_t limit = worker->loop.options->idle_sleep;
	uint64_t lull = worker->loop.now - worker->busy_at;

	if (limit == 0 || lull < SPIN_BEFORE_SLEEP || worker->loop.next_timer <= worker->loop.now ||
	    arc_this_thread.polling || arc_requests_await_routing(&worker->requests)) {
		rte_pause();
		return;
	}
	limit = ARC_MIN(limit, worker->loop.next_timer - worker->loop.now);
	limit = ARC_MIN(limit, lull / SLEEP_SHARE);
	arc_clock_sleep(limit);
	worker->loop.listening.slept += limit;
}

size_t
arc_worker_pending(const struct arc_worker *worker)
{
	return worker->requests.pending;
}

void
arc_worker_subscribe(struct arc_worker *worker, arc_event_fn *on_event, void *context)
{
	worker->loop.on_event = on_event;
	worker->loop.event_context = context;
}

const struct arc_node_info *
arc_worker_node(struct arc_worker *worker, size_t index)
{
	return arc_nodes_describe(&worker->router, index);
}

const struct arc_live_region *
arc_worker_live_region(const struct arc_worker *worker, const char *target)
{
	const struct arc_view *view = worker->loop.view;

	return view != NULL ? arc_live_table_find(view->live, target) : NULL;
}
