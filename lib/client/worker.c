#include "client/worker.h"

#include <rte_pause.h>

#include "client/complete.h"
#include "client/connection.h"
#include "client/crowding.h"
#include "client/deferred.h"
#include "client/event.h"
#include "client/failover.h"
#include "client/future.h"
#include "client/handover.h"
#include "client/nodes.h"
#include "client/trace.h"
#include "core/alloc.h"
#include "core/clock.h"
#include "core/error.h"
#include "core/log.h"
#include "proto/encoder.h"

/* A sleep costs tens of microseconds, so a short lull is cheaper to spin through. */
#define SPIN_BEFORE_SLEEP (200 * ARC_US)
/* Sleeping for this share of the lull so far bounds the added delay to the same share. */
#define SLEEP_SHARE 8

__thread struct arc_thread arc_this_thread;

void
arc_worker_destroy(struct arc_worker *worker)
{
	if (worker == NULL)
		return;
	arc_handover_destroy(worker);
	arc_pool_destroy(&worker->pool);
	arc_free(worker->arena.memory);
	arc_free(worker->scratch);
	arc_free(worker->sent_at);
	arc_free(worker->traces);
	arc_free(worker->failover);
	arc_free(worker->connection_memory);
	arc_free(worker->routes);
	arc_free(worker->next_routes);
	arc_free(worker);
}

static bool
allocate_memory(struct arc_worker *worker)
{
	const struct arc_options *options = worker->options;
	/* One more than the limit: a slot counts as free while its callback runs. */
	size_t own_slots = options->queue_limit + 1;
	size_t slots = own_slots + ARC_INTERNAL_SLOTS + arc_handover_slots(worker->client);

	worker->arena.size = options->reassembly_bytes;
	worker->arena.memory = arc_reserve(worker->arena.size, 1);
	worker->connection_memory = arc_connections_reserve(options->max_connections);
	worker->routes = arc_alloc(options->max_connections, sizeof(struct arc_connection *));
	worker->next_routes = arc_alloc(options->max_connections, sizeof(struct arc_connection *));
	worker->scratch = arc_reserve(ARC_PREPARED_MAX, 1);
	worker->sent_at = arc_reserve(slots, sizeof(*worker->sent_at));
	return worker->arena.memory != NULL && worker->sent_at != NULL && worker->scratch != NULL &&
	       worker->connection_memory != NULL && worker->routes != NULL &&
	       worker->next_routes != NULL &&
	       arc_pool_init(&worker->pool, slots, own_slots, options->queue_bytes) &&
	       arc_handover_create(worker, slots) && arc_failover_create(worker) &&
	       arc_traces_create(worker);
}

static struct arc_worker *
create_worker(struct arc_client *client, unsigned int id)
{
	struct arc_worker *worker = arc_alloc(1, sizeof(*worker));

	if (worker == NULL)
		return NULL;
	worker->client = client;
	worker->id = id;
	worker->layer = client->layer;
	worker->seat = &client->seats[id];
	worker->counters = &worker->seat->counters;
	worker->options = &client->config->options;
	worker->timeout = worker->options->timeout;
	worker->wires_limit = arc_wires_limit(client);
	TAILQ_INIT(&worker->intake);
	TAILQ_INIT(&worker->deferred);
	TAILQ_INIT(&worker->sendable);
	TAILQ_INIT(&worker->connections);
	TAILQ_INIT(&worker->spare_connections);
	if (!allocate_memory(worker)) {
		arc_worker_destroy(worker);
		return NULL;
	}
	return worker;
}

static void
set_seat_state(struct arc_seat *seat, enum arc_seat_state state)
{
	pthread_mutex_lock(&seat->lock);
	__atomic_store_n(&seat->state, state, __ATOMIC_RELAXED);
	pthread_mutex_unlock(&seat->lock);
}

static enum arc_status
start_worker(struct arc_client *client, unsigned int id, struct arc_error *error)
{
	struct arc_seat *seat = &client->seats[id];
	struct arc_worker *worker;
	enum arc_status status;

	if (seat->worker == NULL)
		seat->worker = create_worker(client, id);
	worker = seat->worker;
	if (worker == NULL)
		return arc_fail(error, ARC_NO_MEMORY,
		                "out of memory for worker %u: lower queue-limit, queue-bytes, "
		                "reassembly-bytes or max-connections",
		                id);
	status = worker->layer != NULL ? worker->layer->join(worker, error) : ARC_OK;
	if (status == ARC_OK)
		status = client->driver->ops->open_link(client->driver, id, &worker->link, error);
	if (status != ARC_OK)
		return status;
	worker->outage = NULL;
	worker->now = arc_client_now(client);
	worker->busy_at = worker->answered_at = worker->now;
	worker->random = (worker->now + id) * UINT64_C(0x9e3779b97f4a7c15) | 1;
	worker->cluster = arc_client_active_cluster(client);
	worker->held_limit = worker->options->queue_limit;
	arc_nodes_follow_view(worker);
	set_seat_state(seat, ARC_SEAT_OPEN);
	return ARC_OK;
}

static enum arc_status
take_seat(struct arc_client *client, unsigned int id, struct arc_error *error)
{
	enum arc_status status;

	if (id >= client->seat_count)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "there is no worker %u: option 'workers' is %u", id,
		                client->seat_count);
	/* Pairs with the release in arc_worker_close(), which may have run on another thread. */
	if (__atomic_exchange_n(&client->seats[id].taken, true, __ATOMIC_ACQUIRE))
		return arc_fail(error, ARC_INVALID_ARGUMENT, "worker %u is already open", id);
	status = start_worker(client, id, error);
	if (status != ARC_OK)
		__atomic_store_n(&client->seats[id].taken, false, __ATOMIC_RELEASE);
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
	if (take_seat(client, id, &error) != ARC_OK) {
		arc_log(client->config, ARC_LOG_ERROR, ARC_LOG_CLIENT, "%s", error.message);
		return error.status;
	}
	arc_this_thread.open_workers++;
	*worker = client->seats[id].worker;
	return ARC_OK;
}

static bool
is_busy(const struct arc_worker *worker)
{
	return worker->pending + worker->replaying > 0 ||
	       (worker->layer != NULL && worker->layer->is_busy(worker));
}

static void
drain(struct arc_worker *worker)
{
	uint64_t until = arc_client_now(worker->client) + worker->options->shutdown_timeout;

	while (is_busy(worker) && arc_client_now(worker->client) < until)
		if (arc_poll(worker) == 0)
			arc_idle(worker);
}

static void
complete_the_rest(struct arc_worker *worker)
{
	if (worker->layer != NULL)
		worker->layer->leave(worker);
	arc_deferred_replay(worker);
	arc_nodes_close(worker);
	while (worker->handover != NULL && arc_handover_poll(worker) > 0)
		;
	arc_fail_all(worker, &worker->intake, ARC_CLOSED, "", "");
	while (arc_futures_poll(worker) > 0)
		;
	arc_failover_close(worker);
	worker->on_event = NULL;
}

enum arc_status
arc_worker_close(struct arc_worker *worker)
{
	struct arc_driver *driver;

	if (worker == NULL)
		return ARC_OK;
	if (arc_this_thread.polling)
		return ARC_WRONG_CONTEXT;
	if (worker->link == NULL)
		return ARC_OK;

	worker->held_limit = 0;
	set_seat_state(worker->seat, ARC_SEAT_CLOSED);
	drain(worker);
	arc_this_thread.polling = true;
	arc_this_thread.now = worker->now = arc_client_now(worker->client);
	complete_the_rest(worker);
	/* Still "polling": on a shared link, the wait for our peers may raise others' events. */
	driver = worker->client->driver;
	driver->ops->close_link(driver, worker->link);
	worker->link = NULL;
	arc_this_thread.polling = false;

	if (arc_this_thread.open_workers > 0)
		arc_this_thread.open_workers--;
	__atomic_store_n(&worker->seat->taken, false, __ATOMIC_RELEASE);
	return ARC_OK;
}

static void
report_outage(struct arc_worker *worker)
{
	worker->outage = worker->link->outage;
	if (worker->outage != NULL)
		arc_raise(worker, ARC_EVENT_PORT_DOWN, NULL, worker->outage);
	else
		arc_raise(worker, ARC_EVENT_PORT_UP, NULL, "");
}

unsigned int
arc_poll(struct arc_worker *worker)
{
	struct arc_link *link = worker->link;
	unsigned int work;

	if (ARC_UNLIKELY(arc_this_thread.polling || link == NULL))
		return 0;
	arc_this_thread.polling = true;
	arc_this_thread.now = worker->now = arc_client_now(worker->client);

	work = link->ops->receive(link, worker->now);
	if (ARC_UNLIKELY(link->outage != worker->outage))
		report_outage(worker);
	work += arc_nodes_follow_view(worker);
	work += arc_futures_poll(worker);
	if (worker->handover != NULL)
		work += arc_handover_poll(worker);
	if (worker->layer != NULL)
		work += worker->layer->poll(worker);
	if (worker->failover != NULL)
		work += arc_failover_route(worker);
	else if (!TAILQ_EMPTY(&worker->intake))
		work += arc_route_intake(worker);
	if (ARC_UNLIKELY(arc_room_is_scarce(worker)))
		work += arc_shed_silent(worker);
	if (ARC_UNLIKELY(worker->now >= worker->next_timer)) {
		arc_run_timers(worker);
		work++;
	}
	if (!TAILQ_EMPTY(&worker->sendable))
		work += arc_send_queued(worker);
	link->ops->transmit(link, worker->now);

	if (work > 0)
		worker->busy_at = worker->now;
	arc_this_thread.polling = false;
	return work;
}

void
arc_idle(struct arc_worker *worker)
{
	uint64_t limit = worker->options->idle_sleep;
	uint64_t lull = worker->now - worker->busy_at;

	if (limit == 0 || lull < SPIN_BEFORE_SLEEP || worker->next_timer <= worker->now ||
	    arc_this_thread.polling || !TAILQ_EMPTY(&worker->intake)) {
		rte_pause();
		return;
	}
	limit = ARC_MIN(limit, worker->next_timer - worker->now);
	arc_clock_sleep(ARC_MIN(limit, lull / SLEEP_SHARE));
}

size_t
arc_worker_pending(const struct arc_worker *worker)
{
	return worker->pending;
}
