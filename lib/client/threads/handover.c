/* Passes requests to the worker that owns their node, and their replies back. */
#include "client/threads/handover.h"

#include "client/request/complete.h"
#include "client/routing/nodes.h"
#include "core/alloc.h"
#include "fair/share.h"

/* A value up to this size is kept in its outcome, and a larger one in the arena. */
#define INLINE_VALUE 128
/* An owner says which of its nodes lag so many times in a `timeout`. */
#define REPORTS_PER_TIMEOUT 32
/* The low bits of a laggard's entry, which hold its enum arc_lag. */
#define LAG_BITS 2

/* From one origin to one owner, and back. */
struct ring_pair {
	struct arc_mailbox *requests; /* the origin's slots */
	struct arc_mailbox *replies;  /* the outcomes of the owner's foreign slots */
	/* Written by the origin. */
	uint64_t sent __attribute__((aligned(ARC_CACHE_LINE)));
	uint64_t consumed;
	/* Written by the owner. */
	uint64_t freed __attribute__((aligned(ARC_CACHE_LINE)));
	struct arc_slot_list lent; /* sent back, oldest first, until the origin has consumed them */
	size_t lent_bytes;         /* the origin's account in the arena */
};

/* The reply to a foreign slot. */
struct outcome {
	struct arc_slot *original;
	struct arc_reply reply; /* if ARC_NO_MEMORY, value_len is what found no room */
	struct arc_span span;
	char value[INLINE_VALUE];
	char texts[ARC_DETAIL_SIZE + ARC_NODE_NAME_SIZE]; /* its detail, then its node */
};

/* What the others read of a worker. */
struct peer {
	/* Atomic, like each entry. An entry names its connection, so a torn list blames no other.
	 */
	size_t laggard_count __attribute__((aligned(ARC_CACHE_LINE)));
	uint64_t *laggards;
	const struct arc_connections *connections; /* set before it hands anything over */
};

struct arc_exchange {
	unsigned int workers;
	struct arc_worker_inbox *inboxes;
	struct peer *peers;
	uint64_t *laggards; /* room for every peer's */
	struct ring_pair pairs[];
};

struct arc_handover {
	struct arc_loop *loop;
	struct arc_requests *requests;
	struct arc_connections *connections;
	struct arc_exchange *exchange;
	unsigned int next_owner; /* see serve_peers() */
	unsigned int next_origin;
	uint64_t next_report;
	struct outcome *outcomes; /* one for each slot of the pool */
};

static struct ring_pair *
rings_of(struct arc_exchange *exchange, unsigned int origin, unsigned int owner)
{
	return &exchange->pairs[(size_t)origin * exchange->workers + owner];
}

static struct outcome *
outcome_of(const struct arc_handover *handover, const struct arc_slot *slot)
{
	return &handover->outcomes[slot - handover->requests->pool.slots];
}

struct arc_exchange *
arc_exchange_new(const struct arc_options *options, struct arc_worker_inbox *inboxes)
{
	size_t count = options->workers * options->workers;
	struct arc_exchange *exchange =
		arc_alloc(1, sizeof(*exchange) + count * sizeof(exchange->pairs[0]));

	if (exchange == NULL)
		return NULL;
	exchange->workers = (unsigned int)options->workers;
	exchange->inboxes = inboxes;
	exchange->peers = arc_alloc(options->workers, sizeof(*exchange->peers));
	exchange->laggards =
		arc_alloc(options->workers * options->max_connections, sizeof(uint64_t));
	for (struct ring_pair *rings = exchange->pairs; rings < exchange->pairs + count; rings++) {
		TAILQ_INIT(&rings->lent);
		rings->requests = arc_mailbox_new((unsigned int)options->inbox_size);
		rings->replies = arc_mailbox_new((unsigned int)options->inbox_size);
		if (exchange->peers == NULL || exchange->laggards == NULL ||
		    rings->requests == NULL || rings->replies == NULL) {
			arc_exchange_free(exchange);
			return NULL;
		}
	}
	for (size_t i = 0; i < options->workers; i++)
		exchange->peers[i].laggards = exchange->laggards + i * options->max_connections;
	return exchange;
}

void
arc_exchange_free(struct arc_exchange *exchange)
{
	if (exchange == NULL)
		return;
	for (size_t i = 0; i < (size_t)exchange->workers * exchange->workers; i++) {
		arc_free(exchange->pairs[i].requests);
		arc_free(exchange->pairs[i].replies);
	}
	arc_free(exchange->peers);
	arc_free(exchange->laggards);
	arc_free(exchange);
}

static uint64_t
identity_of(const struct arc_connection *connection)
{
	const struct arc_endpoint *endpoint = &connection->node.endpoint;

	return ((uint64_t)connection->ordinal << 16 | endpoint->port) << 32 | endpoint->ip;
}

/* Only the owner has evidence: a request also waits in the rings, and in the owner's own queue. */
static void
report_laggards(struct arc_handover *handover)
{
	struct arc_loop *loop = handover->loop;
	struct peer *self = &handover->exchange->peers[loop->worker_id];
	const struct arc_connection *connection;
	size_t count = 0;

	handover->next_report = loop->now + handover->requests->timeout / REPORTS_PER_TIMEOUT;
	TAILQ_FOREACH (connection, &handover->connections->all, entry) {
		enum arc_lag lag = connection->owner == loop->worker_id
		                           ? arc_connection_lag(connection)
		                           : ARC_LAG_NONE;

		if (lag != ARC_LAG_NONE)
			__atomic_store_n(&self->laggards[count++],
			                 identity_of(connection) << LAG_BITS | lag,
			                 __ATOMIC_RELAXED);
	}
	__atomic_store_n(&self->laggard_count, count, __ATOMIC_RELAXED);
}

static enum arc_lag
reported_lag(void *context, const struct arc_connection *connection)
{
	const struct arc_handover *handover = context;
	const struct peer *owner = &handover->exchange->peers[connection->owner];

	for (size_t i = __atomic_load_n(&owner->laggard_count, __ATOMIC_RELAXED); i-- > 0;) {
		uint64_t entry = __atomic_load_n(&owner->laggards[i], __ATOMIC_RELAXED);

		if (entry >> LAG_BITS == identity_of(connection))
			return (enum arc_lag)(entry % (1 << LAG_BITS));
	}
	return ARC_LAG_NONE;
}

/* Even an owner's only node keeps to its share, since another may join at any time. */
static bool
may_hand_over(const struct arc_handover *handover, const struct ring_pair *rings,
              const struct arc_connection *connection)
{
	return arc_share_allows(handover->loop->options->inbox_size, rings->sent - rings->consumed,
	                        connection->on_wire, 1);
}

static bool
send_queue(void *context, struct arc_connection *connection)
{
	struct arc_handover *handover = context;
	struct arc_loop *loop = handover->loop;
	struct ring_pair *rings = rings_of(handover->exchange, loop->worker_id, connection->owner);
	bool closed = arc_worker_inbox_is_closed(&handover->exchange->inboxes[connection->owner]);
	struct arc_slot *slot;

	while ((slot = TAILQ_FIRST(&connection->queue)) != NULL) {
		if (arc_budget_is_spent(&loop->budget))
			return false;
		arc_budget_spend(&loop->budget, ARC_PRICE_REQUEST);
		if (closed || arc_slot_is_cancelled(slot)) {
			arc_connection_dequeue(connection, slot);
			arc_slot_fail(handover->requests, slot, ARC_CLOSED, connection->node.name,
			              "the worker that owns the node has closed");
			continue;
		}
		if (!may_hand_over(handover, rings, connection))
			return false;
		arc_connection_dequeue(connection, slot);
		TAILQ_INSERT_TAIL(&connection->wire, slot, entry);
		connection->on_wire++;
		slot->state |= ARC_SLOT_SENT;
		slot->kind = slot->state & ARC_SLOT_KIND;
		rings->sent++;
		arc_mailbox_put(rings->requests, slot);
		ARC_COUNT(loop->counters, requests_handed_over);
	}
	return true;
}

/* Returns where the next text may go. */
static char *
keep_text(char *at, const char *text, size_t size)
{
	at = arc_put_bytes(at, text, strnlen(text, size - 1));
	*at = '\0';
	return at + 1;
}

/* Returns where the value will stay until the origin has read it, or NULL without room. */
static const char *
keep_value(struct arc_handover *handover, struct outcome *outcome, unsigned int origin,
           const struct arc_reply *reply)
{
	size_t *account =
		&rings_of(handover->exchange, origin, handover->loop->worker_id)->lent_bytes;
	struct arc_arena *arena = &handover->requests->arena;

	if (reply->value_len <= sizeof(outcome->value))
		return memcpy(outcome->value, reply->value, reply->value_len);
	if (arc_arena_adopt(arena, &outcome->span, reply->value, account))
		return reply->value;
	if (arc_arena_take(arena, &outcome->span, reply->value_len, account) == NULL)
		return NULL;
	return memcpy(outcome->span.data, reply->value, reply->value_len);
}

static void
keep_reply(void *context, struct arc_slot *slot, const struct arc_reply *reply)
{
	struct arc_handover *handover = context;
	struct outcome *outcome = outcome_of(handover, slot);
	const char *detail = reply->detail;
	char *node;

	outcome->original = slot->context;
	outcome->reply = *reply;
	outcome->span.data = NULL;
	if (reply->value != NULL)
		outcome->reply.value = keep_value(handover, outcome, slot->index, reply);
	if (reply->value != NULL && outcome->reply.value == NULL) {
		outcome->reply = arc_reply_unanswered(slot, ARC_NO_MEMORY, "", "");
		outcome->reply.value_len = reply->value_len;
		detail = "no room to hand the value back: raise reassembly-bytes";
	}
	node = keep_text(outcome->texts, detail, ARC_DETAIL_SIZE);
	keep_text(node, reply->node, ARC_NODE_NAME_SIZE);
	outcome->reply.detail = outcome->texts;
	outcome->reply.node = node;
}

static void
send_back(void *context, struct arc_slot *slot)
{
	struct arc_handover *handover = context;
	struct ring_pair *rings =
		rings_of(handover->exchange, slot->index, handover->loop->worker_id);

	handover->requests->foreign_held--;
	TAILQ_INSERT_TAIL(&rings->lent, slot, entry);
	arc_mailbox_put(rings->replies, outcome_of(handover, slot));
}

static void
free_consumed(struct arc_handover *handover, struct ring_pair *rings)
{
	/* Pairs with the release in take_replies(): the origin has finished reading these. */
	uint64_t consumed = __atomic_load_n(&rings->consumed, __ATOMIC_ACQUIRE);

	for (; rings->freed < consumed; rings->freed++) {
		struct arc_slot *slot = TAILQ_FIRST(&rings->lent);

		TAILQ_REMOVE(&rings->lent, slot, entry);
		arc_arena_give(&handover->requests->arena, &outcome_of(handover, slot)->span);
		arc_pool_give_slot(&handover->requests->pool, slot);
	}
}

/* The origin may have chosen a replica or a successor, and choosing again could send it back. */
static void
aim(const struct arc_handover *handover, struct arc_slot *slot, const char *node)
{
	size_t position;

	if ((slot->state & ARC_SLOT_PINNED) || handover->loop->view == NULL ||
	    !arc_nodes_find(handover->loop->view, node, strlen(node), &position) ||
	    position > UINT16_MAX)
		return;
	slot->state |= ARC_SLOT_AIMED;
	slot->target = (uint16_t)position;
}

/* The original stays as it is until we have sent its outcome, even if it times out meanwhile. */
static void
take_request(struct arc_handover *handover, struct arc_slot *original, unsigned int origin)
{
	const struct arc_connection *remote = arc_connections_at(
		handover->exchange->peers[origin].connections, original->holder.connection);
	struct arc_slot *slot = arc_pool_take_slot(&handover->requests->pool);

	handover->requests->foreign_held++;
	slot->context = original;
	slot->index = origin;
	slot->deadline = original->deadline;
	slot->op = original->op;
	slot->state = ARC_SLOT_FOREIGN | ARC_SLOT_DEADLINE_SET | original->kind;
	slot->holder = ARC_NO_HOLDER;
	slot->on_element = NULL;
	slot->hops = original->hops + 1;
	aim(handover, slot, remote->node.name);
	slot->key = original->key;
	slot->key_len = original->key_len;
	slot->chunks = original->chunks;
	if (!arc_op_is_get(original->op)) {
		slot->args = original->args;
		memcpy(slot->bytes, original->bytes, sizeof(slot->bytes));
	}
	TAILQ_INSERT_TAIL(&handover->requests->intake, slot, entry);
}

/* False once the stage has had its time. */
static bool
spend_on_message(struct arc_handover *handover)
{
	arc_budget_spend(&handover->loop->budget, ARC_PRICE_REQUEST);
	return !arc_budget_is_spent(&handover->loop->budget);
}

static unsigned int
take_requests(struct arc_handover *handover, unsigned int origin)
{
	struct ring_pair *rings = rings_of(handover->exchange, origin, handover->loop->worker_id);
	unsigned int count = 0;

	for (; spend_on_message(handover); count++) {
		struct arc_slot *original = arc_mailbox_take(rings->requests);

		/* After the take: the origin may have sent it on the credit of a lent slot. */
		if (!TAILQ_EMPTY(&rings->lent))
			free_consumed(handover, rings);
		if (original == NULL)
			break;
		take_request(handover, original, origin);
	}
	return count;
}

static void
finish_original(struct arc_handover *handover, const struct outcome *outcome)
{
	struct arc_slot *slot = outcome->original;
	struct arc_connection *connection =
		arc_connections_at(handover->connections, slot->holder.connection);
	struct arc_reply reply = outcome->reply;

	/* The owner may have sent it to another node than the one it was handed over for. */
	if (reply.node[0] == '\0')
		reply.node = connection->node.name;
	connection->on_wire--;
	if (arc_connection_is_draining(connection))
		arc_connection_wake_by(connection, 0);
	if (reply.status == ARC_NO_MEMORY && reply.value_len > 0) {
		if (arc_connection_may_reread(connection, slot, reply.value_len)) {
			arc_connection_reread(connection, slot);
			return;
		}
		reply.value_len = 0;
	}
	TAILQ_REMOVE(&connection->wire, slot, entry);
	arc_budget_spend(&handover->loop->budget, arc_slot_chunks(slot) * ARC_PRICE_VISIT);
	arc_budget_spend_on_copy(&handover->loop->budget, reply.value_len);
	arc_slot_finish(handover->requests, slot, &reply);
}

static unsigned int
take_replies(struct arc_handover *handover, unsigned int owner)
{
	struct ring_pair *rings = rings_of(handover->exchange, handover->loop->worker_id, owner);
	const struct outcome *outcome;
	unsigned int count = 0;

	for (; spend_on_message(handover) && (outcome = arc_mailbox_take(rings->replies)) != NULL;
	     count++)
		finish_original(handover, outcome);
	if (count > 0)
		__atomic_store_n(&rings->consumed, rings->consumed + count, __ATOMIC_RELEASE);
	return count;
}

/* Serves each other worker in turn, beginning where the last such stage ran out of time. */
static unsigned int
serve_peers(struct arc_handover *handover, unsigned int *next,
            unsigned int (*serve)(struct arc_handover *handover, unsigned int other))
{
	unsigned int workers = handover->exchange->workers;
	unsigned int work = 0;

	arc_loop_begin_stage(handover->loop);
	for (unsigned int i = 0; i < workers && !arc_budget_is_spent(&handover->loop->budget);
	     i++) {
		if (*next != handover->loop->worker_id)
			work += serve(handover, *next);
		*next = *next + 1 < workers ? *next + 1 : 0;
	}
	return work;
}

unsigned int
arc_handover_poll(struct arc_handover *handover)
{
	unsigned int work;

	if (handover->loop->now >= handover->next_report)
		report_laggards(handover);
	work = serve_peers(handover, &handover->next_owner, take_replies);
	return work + serve_peers(handover, &handover->next_origin, take_requests);
}

struct arc_handover *
arc_handover_new(struct arc_exchange *exchange, struct arc_connections *connections)
{
	struct arc_requests *requests = connections->requests;
	struct arc_handover *handover = arc_alloc(1, sizeof(*handover));

	if (handover == NULL)
		return NULL;
	*handover = (struct arc_handover){
		.loop = requests->loop,
		.requests = requests,
		.connections = connections,
		.exchange = exchange,
		.outcomes = arc_reserve(requests->pool.slot_count, sizeof(struct outcome)),
	};
	if (handover->outcomes == NULL) {
		arc_free(handover);
		return NULL;
	}
	connections->remote = (struct arc_remote_sender){send_queue, reported_lag, handover};
	exchange->peers[requests->loop->worker_id].connections = connections;
	requests->return_path = (struct arc_return_path){keep_reply, send_back, handover};
	return handover;
}

void
arc_handover_free(struct arc_handover *handover)
{
	if (handover != NULL)
		arc_free(handover->outcomes);
	arc_free(handover);
}
