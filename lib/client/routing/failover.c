/* Moves between the primary and standby clusters, and purges what that leaves stale. */
#include "client/routing/failover.h"

#include "client/loop/event.h"
#include "client/request/submit.h"
#include "client/routing/deferred.h"
#include "client/routing/nodes.h"
#include "client/routing/outage_log.h"
#include "core/alloc.h"

#define PURGE_WINDOW 256
/* Requests are held this long for the last deletes of a switch, and longer if that is too short. */
#define FIRST_HOLD (20 * ARC_MS)
#define LONGEST_HOLD_SHARE 4 /* of `timeout` */
#define RECENT_KEYS 16384

struct purge {
	bool leads;
	bool switches; /* to the cluster, once it is purged; otherwise it is only being cleaned */
	unsigned int cluster;
	bool failed;
	const struct arc_view *view; /* only to compare: the keys before next went by its ring */
	size_t next;
	size_t outstanding;
};

struct arc_failover {
	struct arc_outage_log *log;
	struct purge purge;
	uint64_t whole_since[ARC_CLUSTERS_MAX]; /* 0 while it is not whole */
	uint64_t holding_since;
	uint64_t hold; /* the last one that was too short, or 0 */
	uint64_t next_attempt;
	bool reported_overflow;
	bool is_writer;  /* it is counted in the log's writers */
	bool missed_log; /* a write in this pass found that the primary was active again */
	/* Fingerprints of keys that this worker has logged, so that a hot key takes one entry. */
	uint64_t recent[RECENT_KEYS];
};

bool
arc_failover_create(struct arc_router *router, struct arc_outage_log *log)
{
	if (log == NULL)
		return true;
	router->failover = arc_alloc(1, sizeof(*router->failover));
	if (router->failover != NULL)
		router->failover->log = log;
	return router->failover != NULL;
}

static void
follow(struct arc_router *router, union arc_outage_state state)
{
	struct arc_failover *failover = router->failover;

	if (state.overflowed && !failover->reported_overflow) {
		ARC_COUNT(router->loop->counters, outage_log_overflows);
		arc_raise(router->loop, ARC_EVENT_OUTAGE_LOG_FULL, NULL, "");
	}
	failover->reported_overflow = state.overflowed;
	if (state.active == router->loop->cluster)
		return;
	/* A log that could not be emptied is still full at the next outage. */
	failover->reported_overflow &= router->loop->cluster != 0;
	failover->hold = 0;
	/* Idle connections to a cluster that hangs look well, and would lead everyone straight
	 * back. */
	for (unsigned int left = router->loop->cluster; left < state.active; left++) {
		arc_nodes_doubt_cluster(router, left);
		failover->whole_since[left] = 0;
	}
	router->loop->cluster = state.active;
	router->requests->failures_in_row = 0;
	router->connections->answered_at = router->loop->now;
	arc_nodes_recall_queues(router);
	arc_deferred_replay(router);
	ARC_COUNT(router->loop->counters, cluster_switches);
	arc_raise(router->loop, ARC_EVENT_CLUSTER_SWITCHED, NULL, "");
}

static bool
was_logged_lately(struct arc_failover *failover, const struct arc_slot *slot)
{
	uint64_t generation = __atomic_load_n(&failover->log->generation, __ATOMIC_RELAXED);
	uint64_t fingerprint = arc_fnv1a(slot->key, slot->key_len) + generation;
	uint64_t *entry = &failover->recent[(fingerprint ^ fingerprint >> 32) % RECENT_KEYS];
	bool found = *entry == fingerprint;

	*entry = fingerprint;
	return found;
}

static void
set_writer(struct arc_failover *failover, bool is_writer)
{
	if (failover->is_writer != is_writer)
		__atomic_fetch_add(&failover->log->writers, is_writer ? 1U : -1U, __ATOMIC_SEQ_CST);
	failover->is_writer = is_writer;
}

void
arc_failover_admit(struct arc_router *router, const struct arc_slot *slot)
{
	struct arc_failover *failover = router->failover;
	struct arc_key key = {slot->key, slot->state & ARC_SLOT_PINNED ? 0 : slot->key_len};

	set_writer(failover, true);
	if (!was_logged_lately(failover, slot))
		failover->missed_log |= arc_outage_log_add(failover->log, key).active == 0;
}

static bool
awaits_a_standby(const struct arc_router *router)
{
	const struct arc_connection *connection;

	TAILQ_FOREACH (connection, &router->connections->all, entry)
		if (connection->node.cluster != 0 && connection->commands > 0)
			return true;
	return false;
}

static void
on_purged(const struct arc_reply *reply, void *context)
{
	struct purge *purge = context;

	purge->outstanding--;
	purge->failed |= arc_status_classify(reply->status) == ARC_CLASS_FAILURE;
}

/* Returns whether every key in the log has been deleted from the cluster. */
static bool
advance_purge(struct arc_router *router, unsigned int cluster, size_t count)
{
	struct purge *purge = &router->failover->purge;
	struct arc_item item = {
		.op = ARC_OP_DELETE,
		.state = ARC_SLOT_WRITES | ARC_SLOT_PURGES,
		.deadline = router->requests->timeout,
		.target = (uint16_t)cluster,
	};
	struct arc_slot_list held = TAILQ_HEAD_INITIALIZER(held);
	struct arc_slot_list deletes = TAILQ_HEAD_INITIALIZER(deletes);

	if (purge->view != router->loop->view)
		purge->next = 0;
	purge->view = router->loop->view;
	/* These pass the requests in the intake, which may be waiting for them. */
	TAILQ_CONCAT(&held, &router->requests->intake, entry);
	while (!purge->failed && purge->next < count && purge->outstanding < PURGE_WINDOW &&
	       arc_outage_log_read(router->failover->log, purge->next, &item.key) &&
	       arc_submit_internal(router->requests, &item, on_purged, purge)) {
		purge->next++;
		purge->outstanding++;
		ARC_COUNT(router->loop->counters, keys_purged);
	}
	TAILQ_CONCAT(&deletes, &router->requests->intake, entry);
	TAILQ_CONCAT(&router->requests->intake, &held, entry);
	arc_loop_lift_budget(router->loop); /* PURGE_WINDOW bounds them */
	arc_route_list(router, &deletes);
	return !purge->failed && purge->next == count && purge->outstanding == 0;
}

static void
set_phase(struct arc_outage_log *log, enum arc_outage_phase from, enum arc_outage_phase to)
{
	union arc_outage_state seen = arc_outage_state(log);
	union arc_outage_state next;

	do {
		next = seen;
		next.phase = to;
	} while (seen.phase == from && !arc_outage_change(log, &seen, next));
}

static void
resign(struct arc_router *router)
{
	struct arc_failover *failover = router->failover;

	failover->purge = (struct purge){0};
	set_phase(failover->log, ARC_OUTAGE_CLOSING, ARC_OUTAGE_OPEN);
	/* Pairs with the acquire in consider_leading(). */
	__atomic_store_n(&failover->log->has_leader, false, __ATOMIC_RELEASE);
}

void
arc_failover_close(struct arc_router *router)
{
	if (router->failover == NULL)
		return;
	set_writer(router->failover, false);
	if (router->failover->purge.leads)
		resign(router);
}

/* A standby that can be cleaned now, or 0. */
static unsigned int
standby_to_clean(struct arc_router *router)
{
	struct arc_outage_log *log = router->failover->log;
	unsigned int used = __atomic_load_n(&log->used, __ATOMIC_RELAXED);

	if (used == 0 || arc_outage_state(log).active != 0 ||
	    __atomic_load_n(&log->writers, __ATOMIC_SEQ_CST) > 0)
		return 0;
	for (unsigned int i = 1; i < router->loop->view->cluster_count; i++)
		if ((used >> i & 1) && arc_nodes_cluster_health(router, i) == ARC_CLUSTER_WHOLE)
			return i;
	return 0;
}

static void
lead_cleaning(struct arc_router *router, union arc_outage_state state, unsigned int cluster)
{
	struct arc_outage_log *log = router->failover->log;

	if (!advance_purge(router, cluster, state.count))
		return;
	if (__atomic_and_fetch(&log->used, ~(1U << cluster), __ATOMIC_RELAXED) == 0)
		arc_outage_log_wipe(log, state);
	resign(router);
}

static void
lead_switch(struct arc_router *router, union arc_outage_state state, unsigned int cluster)
{
	struct arc_failover *failover = router->failover;
	union arc_outage_state next = state;

	next.active = cluster;
	next.phase = ARC_OUTAGE_OPEN;
	if (advance_purge(router, cluster, state.count)) {
		if (!arc_outage_change(failover->log, &state, next))
			return;
		if (cluster != 0)
			__atomic_fetch_or(&failover->log->used, 1U << cluster, __ATOMIC_RELAXED);
		resign(router);
	} else if (!failover->purge.failed && state.active != 0 &&
	           state.count - failover->purge.next < PURGE_WINDOW &&
	           router->loop->now >= failover->next_attempt) {
		/* Under steady writes the log would never stand still for a round trip. */
		set_phase(failover->log, ARC_OUTAGE_OPEN, ARC_OUTAGE_CLOSING);
	}
}

static void
lead(struct arc_router *router, union arc_outage_state state)
{
	struct purge *purge = &router->failover->purge;

	if (purge->failed && purge->outstanding == 0) {
		router->failover->next_attempt =
			router->loop->now + router->loop->options->reconnect_delay;
		resign(router);
	} else if (purge->switches) {
		lead_switch(router, state, purge->cluster);
	} else {
		lead_cleaning(router, state, purge->cluster);
	}
}

/*
 * One lost connection fails many requests in a row, and one worker may have asked no other node.
 * Neither is a reason to give up a cluster.
 */
static bool
is_failing(struct arc_router *router)
{
	const struct arc_loop *loop = router->loop;

	if (router->requests->failures_in_row < loop->options->failover_after)
		return false;
	return arc_nodes_cluster_health(router, loop->cluster) == ARC_CLUSTER_DEAD ||
	       (loop->now - router->connections->answered_at >= router->requests->timeout &&
	        arc_nodes_are_all_silent(router));
}

/*
 * An earlier cluster that has been whole for long enough or, after enough failures, the healthiest.
 * Failures alone are no reason to go where things are no better.
 */
static unsigned int
best_cluster(struct arc_router *router)
{
	struct arc_failover *failover = router->failover;
	bool must_leave = is_failing(router);
	unsigned int best = router->loop->cluster;

	for (unsigned int i = 0; i < router->loop->view->cluster_count; i++) {
		enum arc_cluster_health health = arc_nodes_cluster_health(router, i);
		uint64_t *since = &failover->whole_since[i];

		if (health != ARC_CLUSTER_WHOLE)
			*since = 0;
		else if (*since == 0)
			*since = router->loop->now;
		if (i < router->loop->cluster && *since != 0 &&
		    router->loop->now >= *since + router->loop->options->failback_delay)
			return i;
		if (must_leave && health >= ARC_CLUSTER_PARTIAL &&
		    health > arc_nodes_cluster_health(router, best))
			best = i;
	}
	return best;
}

static void
consider_leading(struct arc_router *router)
{
	struct arc_failover *failover = router->failover;
	unsigned int best = best_cluster(router);
	bool switches = best != router->loop->cluster;

	if ((!switches && standby_to_clean(router) == 0) ||
	    router->loop->now < failover->next_attempt || router->requests->held_limit == 0 ||
	    __atomic_load_n(&failover->log->has_leader, __ATOMIC_RELAXED) ||
	    __atomic_exchange_n(&failover->log->has_leader, true, __ATOMIC_ACQUIRE))
		return;
	/* The last leader may have done either since this worker looked. */
	failover->purge = (struct purge){
		.leads = true,
		.switches = switches,
		.cluster = switches ? best : standby_to_clean(router),
	};
	if (arc_outage_state(failover->log).active != router->loop->cluster ||
	    failover->purge.cluster == router->loop->cluster)
		resign(router);
}

/* A leader that is slow, or has stopped polling, must not hold everyone's requests. */
static bool
must_hold(struct arc_router *router, union arc_outage_state state)
{
	struct arc_failover *failover = router->failover;
	uint64_t hold = ARC_MIN(2 * failover->hold, router->requests->timeout / LONGEST_HOLD_SHARE);

	if (state.phase != ARC_OUTAGE_CLOSING) {
		failover->holding_since = 0;
		return false;
	}
	if (failover->holding_since == 0)
		failover->holding_since = router->loop->now;
	hold = ARC_MAX(hold, FIRST_HOLD);
	if (router->loop->now - failover->holding_since < hold)
		return true;
	set_phase(failover->log, ARC_OUTAGE_CLOSING, ARC_OUTAGE_OPEN);
	failover->hold = hold;
	failover->next_attempt = router->loop->now + hold;
	return false;
}

/*
 * A pass goes wholly to one cluster. If another has become active meanwhile, the pass is taken back
 * before any of it is sent: letting its later writes go there would put them ahead of earlier ones.
 */
static unsigned int
route_and_confirm(struct arc_router *router)
{
	struct arc_failover *failover = router->failover;
	unsigned int routed = arc_route_intake(router);

	if (failover->missed_log) {
		memset(failover->recent, 0, sizeof(failover->recent));
		arc_nodes_recall_queues(router);
		failover->missed_log = false;
	}
	follow(router, arc_outage_state(failover->log));
	return routed;
}

unsigned int
arc_failover_route(struct arc_router *router)
{
	struct arc_failover *failover = router->failover;
	union arc_outage_state state = arc_outage_state(failover->log);

	follow(router, state);
	if (failover->is_writer && router->loop->cluster == 0 && !awaits_a_standby(router))
		set_writer(failover, false);
	if (!failover->purge.leads)
		consider_leading(router);
	if (failover->purge.leads) {
		lead(router, arc_outage_state(failover->log));
		state = arc_outage_state(failover->log);
		follow(router, state);
	}
	if (must_hold(router, state)) {
		arc_requests_postpone(router->requests, &router->requests->intake);
		return 0;
	}
	return arc_requests_await_routing(router->requests) ? route_and_confirm(router) : 0;
}
