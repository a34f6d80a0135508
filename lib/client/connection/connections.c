/* Creating, finding and freeing connections, and running their timers. */
#include "client/connection/connections.h"

#include "client/connection/connection.h"
#include "client/loop/event.h"
#include "core/alloc.h"

/* Mostly the page faults of its first use. */
#define PRICE_OF_ADDING 4000

/*
 * All of a connection but its parser's line buffer lies within one page, which is then all that an
 * idle one touches. They start at different lines of their pages, so as not to share cache sets.
 */
#define PAGE ((size_t)4096)
#define STARTS ((size_t)32)
#define LAST_START ((STARTS - 1) * ARC_CACHE_LINE)
#define STRIDE ((LAST_START + sizeof(struct arc_connection) + PAGE - 1) / PAGE * PAGE)

_Static_assert(LAST_START + offsetof(struct arc_connection, parser.carry) <= PAGE,
               "a connection has outgrown its page");

bool
arc_connections_init(struct arc_connections *set, struct arc_requests *requests,
                     struct arc_published_worker *published, struct arc_discovery *discovery,
                     uint64_t traced_ops)
{
	struct arc_loop *loop = requests->loop;

	set->loop = loop;
	set->requests = requests;
	set->published = published;
	set->discovery = discovery;
	set->tracer = (struct arc_tracer){
		.ops = traced_ops,
		.bytes = loop->options->trace_bytes,
		.logger = loop->logger,
		.worker_id = loop->worker_id,
		.counters = loop->counters,
	};
	TAILQ_INIT(&set->sendable);
	TAILQ_INIT(&set->all);
	TAILQ_INIT(&set->spare);
	set->memory = arc_reserve(loop->options->max_connections * STRIDE + PAGE, 1);
	set->sent_at = arc_reserve(requests->pool.slot_count, sizeof(*set->sent_at));
	for (set->bucket_count = 1; set->bucket_count < loop->options->max_connections;)
		set->bucket_count *= 2;
	set->by_name = arc_alloc(set->bucket_count, sizeof(struct arc_connection *));
	return set->by_name != NULL &&
	       arc_timer_table_init(&set->timers, loop, loop->options->max_connections) &&
	       arc_fences_init(&set->fences, loop->options->max_connections) &&
	       set->memory != NULL && set->sent_at != NULL &&
	       arc_tracer_reserve(&set->tracer, loop->options->max_connections);
}

void
arc_connections_destroy(struct arc_connections *set)
{
	arc_free(set->memory);
	arc_free(set->sent_at);
	arc_free(set->by_name);
	arc_timer_table_destroy(&set->timers);
	arc_fences_destroy(&set->fences);
	arc_free(set->tracer.memory);
}

void
arc_connections_start(struct arc_connections *set, struct arc_link *link)
{
	struct arc_loop *loop = set->loop;

	arc_listening_start(&loop->listening, loop->options, loop->now);
	set->link = link;
	set->outage = NULL;
	set->answered_at = loop->now;
	set->random = (loop->now + loop->worker_id) * UINT64_C(0x9e3779b97f4a7c15) | 1;
}

struct arc_connection *
arc_connections_at(const struct arc_connections *set, size_t index)
{
	char *first_page = set->memory + -(uintptr_t)set->memory % PAGE;

	return (void *)(first_page + index * STRIDE + index % STARTS * ARC_CACHE_LINE);
}

static struct arc_connection **
bucket_of(const struct arc_connections *set, const struct arc_node *node)
{
	uint64_t hash = arc_fnv1a(node->name, strlen(node->name));

	return &set->by_name[(hash ^ hash >> 32) & (set->bucket_count - 1)];
}

struct arc_connection *
arc_connections_find(const struct arc_connections *set, const struct arc_node *node,
                     unsigned int ordinal)
{
	struct arc_connection *at = *bucket_of(set, node);

	while (at != NULL && (at->ordinal != ordinal || at->node.endpoint.ip != node->endpoint.ip ||
	                      strcmp(at->node.name, node->name) != 0))
		at = at->next_by_name;
	return at;
}

static bool
is_full(const struct arc_connections *set)
{
	return TAILQ_EMPTY(&set->spare) && set->touched == set->loop->options->max_connections;
}

struct arc_connection *
arc_connections_add(struct arc_connections *set, const struct arc_node *node, unsigned int ordinal,
                    unsigned int owner)
{
	struct arc_connection *connection = TAILQ_FIRST(&set->spare);
	struct arc_connection **bucket = bucket_of(set, node);
	const struct arc_connection *sibling = *bucket;

	if (is_full(set))
		return NULL;
	if (connection != NULL) {
		TAILQ_REMOVE(&set->spare, connection, entry);
	} else {
		connection = arc_connections_at(set, set->touched);
		connection->holder = (struct arc_holder){.connection = (uint16_t)set->touched++};
	}
	while (sibling != NULL && strcmp(sibling->node.name, node->name) != 0)
		sibling = sibling->next_by_name;
	arc_connection_init(connection, set, node, ordinal, owner,
	                    sibling != NULL ? sibling->record : NULL);
	arc_fence_attach(connection);
	connection->next_by_name = *bucket;
	*bucket = connection;
	arc_budget_spend(&set->loop->budget, PRICE_OF_ADDING);
	TAILQ_INSERT_TAIL(&set->all, connection, entry);
	return connection;
}

bool
arc_connections_reap(struct arc_connections *set, struct arc_connection *connection)
{
	bool was_full = is_full(set);
	struct arc_connection **link;

	if (!arc_connection_is_draining(connection) || !TAILQ_EMPTY(&connection->wire))
		return false;
	arc_connection_close(connection);
	for (link = bucket_of(set, &connection->node); *link != connection;)
		link = &(*link)->next_by_name;
	*link = connection->next_by_name;
	set->timers.due[connection->holder.connection] = ARC_NEVER;
	arc_node_table_leave(&set->published->nodes, connection->record, connection->published);
	TAILQ_REMOVE(&set->all, connection, entry);
	TAILQ_INSERT_HEAD(&set->spare, connection, entry);
	set->listener.freed(set->listener.context, was_full);
	return true;
}

void
arc_connections_close(struct arc_connections *set)
{
	struct arc_connection *next;

	for (struct arc_connection *at = TAILQ_FIRST(&set->all); at != NULL; at = next) {
		next = TAILQ_NEXT(at, entry);
		arc_connection_drain(at);
		arc_connection_close(at);
		arc_connections_reap(set, at);
	}
}

void
arc_connections_report_outage(struct arc_connections *set)
{
	if (set->outage == NULL)
		set->outage_since = set->loop->now;
	set->outage = set->link->outage;
	if (set->outage != NULL) {
		arc_raise(set->loop, ARC_EVENT_PORT_DOWN, NULL, set->outage);
		return;
	}
	set->listener.opened(set->listener.context);
	arc_raise(set->loop, ARC_EVENT_PORT_UP, NULL, "");
}

void
arc_connections_run_timers(struct arc_connections *set)
{
	size_t index;

	arc_loop_begin_stage(set->loop);
	while ((index = arc_timer_table_next(&set->timers, set->touched)) != ARC_NO_TIMER) {
		struct arc_connection *connection = arc_connections_at(set, index);

		arc_budget_spend(&set->loop->budget, ARC_PRICE_REQUEST);
		if (connection->state == ARC_CONNECTION_ABORTING ||
		    !arc_connections_reap(set, connection))
			arc_connection_run_timer(connection);
	}
}
