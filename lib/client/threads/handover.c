/* Passes requests to the worker that owns their node, and their replies back. */
#include "client/threads/handover.h"

#include "client/request/complete.h"
#include "client/routing/nodes.h"
#include "core/alloc.h"

/* Messages taken from one ring in one poll. */
#define BURST 256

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
};

/* The reply to a foreign slot. Its value is in the slot. */
struct outcome {
	const struct arc_slot *slot;
	struct arc_reply reply;
	char texts[ARC_DETAIL_SIZE + ARC_NODE_NAME_SIZE]; /* its detail, then its node */
};

struct arc_exchange {
	unsigned int workers;
	struct arc_worker_inbox *inboxes;
	struct ring_pair pairs[];
};

struct arc_handover {
	struct arc_loop *loop;
	struct arc_requests *requests;
	struct arc_exchange *exchange;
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
	for (struct ring_pair *rings = exchange->pairs; rings < exchange->pairs + count; rings++) {
		TAILQ_INIT(&rings->lent);
		rings->requests = arc_mailbox_new((unsigned int)options->inbox_size);
		rings->replies = arc_mailbox_new((unsigned int)options->inbox_size);
		if (rings->requests == NULL || rings->replies == NULL) {
			arc_exchange_free(exchange);
			return NULL;
		}
	}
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
	arc_free(exchange);
}

static bool
send_queue(void *context, struct arc_connection *connection)
{
	struct arc_handover *handover = context;
	struct ring_pair *rings =
		rings_of(handover->exchange, handover->loop->worker_id, connection->owner);
	bool closed = arc_worker_inbox_is_closed(&handover->exchange->inboxes[connection->owner]);
	struct arc_slot *slot;

	while ((slot = TAILQ_FIRST(&connection->queue)) != NULL) {
		if (closed || arc_slot_is_cancelled(slot)) {
			arc_connection_dequeue(connection, slot);
			arc_slot_fail(handover->requests, slot, ARC_CLOSED, connection->node.name,
			              "the worker that owns the node has closed");
			continue;
		}
		if (rings->sent - rings->consumed == handover->loop->options->inbox_size)
			return false;
		arc_connection_dequeue(connection, slot);
		TAILQ_INSERT_TAIL(&connection->wire, slot, entry);
		slot->connection = connection;
		slot->kind = slot->state & ARC_SLOT_KIND;
		rings->sent++;
		arc_mailbox_put(rings->requests, slot);
		ARC_COUNT(handover->loop->counters, requests_handed_over);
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

static void
keep_reply(void *context, struct arc_slot *slot, const struct arc_reply *reply)
{
	struct arc_handover *handover = context;
	struct outcome *outcome = outcome_of(handover, slot);
	const char *detail = reply->detail;
	char *node;

	outcome->slot = slot;
	outcome->reply = *reply;
	if (reply->value != NULL) {
		arc_slot_drop_value(&handover->requests->pool, slot);
		if (arc_value_chunks(slot->key_len, reply->value_len) <=
		    handover->requests->pool.chunks_free) {
			arc_slot_store_value(&handover->requests->pool, slot, reply->value,
			                     reply->value_len);
		} else {
			outcome->reply = arc_reply_unanswered(slot, ARC_NO_MEMORY, "", "");
			detail = "no room to hand the value back: raise queue-bytes";
		}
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

static void
copy_in(struct arc_handover *handover, struct arc_slot *original, unsigned int origin)
{
	struct arc_slot *slot = arc_pool_take_slot(&handover->requests->pool);
	bool is_get = arc_op_is_get(original->op);
	size_t chunks = arc_chunks_needed(original->key_len, is_get ? 0 : original->args.data_len);
	bool fits = chunks <= handover->requests->pool.chunks_free;

	handover->requests->foreign_held++;
	slot->context = original;
	slot->index = origin;
	slot->deadline = original->deadline;
	slot->op = original->op;
	slot->state = ARC_SLOT_FOREIGN | ARC_SLOT_DEADLINE_SET | original->kind;
	slot->on_element = NULL;
	slot->hops = original->hops + 1;
	aim(handover, slot, original->connection->node.name);
	arc_slot_store_key(&handover->requests->pool, slot, original->key,
	                   fits ? original->key_len : 0);
	if (!fits) {
		arc_slot_fail(handover->requests, slot, ARC_QUEUE_FULL, "",
		              "the worker that owns the node has used up its queue-bytes");
		return;
	}
	if (!is_get) {
		slot->args = original->args;
		arc_slot_copy_value(&handover->requests->pool, slot, original);
	}
	TAILQ_INSERT_TAIL(&handover->requests->intake, slot, entry);
}

static unsigned int
take_requests(struct arc_handover *handover, unsigned int origin)
{
	struct ring_pair *rings = rings_of(handover->exchange, origin, handover->loop->worker_id);
	unsigned int count = 0;

	for (; count < BURST; count++) {
		struct arc_slot *original = arc_mailbox_take(rings->requests);

		/* After the take: the origin may have sent it on the credit of a lent slot. */
		if (!TAILQ_EMPTY(&rings->lent))
			free_consumed(handover, rings);
		if (original == NULL)
			break;
		copy_in(handover, original, origin);
	}
	return count;
}

static void
finish_original(struct arc_handover *handover, const struct outcome *outcome)
{
	struct arc_slot *slot = outcome->slot->context;
	struct arc_connection *connection = slot->connection;
	struct arc_reply reply = outcome->reply;
	struct arc_span span = {0};

	/* The owner may have sent it to another node than the one it was handed over for. */
	if (reply.node[0] == '\0')
		reply.node = connection->node.name;
	if (reply.value != NULL) {
		reply.value = arc_slot_value(outcome->slot);
		if (reply.value == NULL &&
		    arc_arena_take(&handover->requests->arena, &span, reply.value_len)) {
			arc_slot_gather_value(outcome->slot, span.data);
			reply.value = span.data;
		}
		if (reply.value == NULL)
			reply = arc_reply_unanswered(slot, ARC_NO_MEMORY, reply.node,
			                             ARC_NO_ARENA_DETAIL);
	}
	TAILQ_REMOVE(&connection->wire, slot, entry);
	arc_slot_finish(handover->requests, slot, &reply);
	arc_arena_give(&handover->requests->arena, &span);
	if (arc_connection_is_draining(connection))
		arc_loop_wake_by(handover->loop, 0);
}

static unsigned int
take_replies(struct arc_handover *handover, unsigned int owner)
{
	struct ring_pair *rings = rings_of(handover->exchange, handover->loop->worker_id, owner);
	const struct outcome *outcome;
	unsigned int count = 0;

	for (; count < BURST && (outcome = arc_mailbox_take(rings->replies)) != NULL; count++)
		finish_original(handover, outcome);
	if (count > 0)
		__atomic_store_n(&rings->consumed, rings->consumed + count, __ATOMIC_RELEASE);
	return count;
}

unsigned int
arc_handover_poll(struct arc_handover *handover)
{
	unsigned int work = 0;

	for (unsigned int other = 0; other < handover->exchange->workers; other++)
		if (other != handover->loop->worker_id)
			work += take_replies(handover, other) + take_requests(handover, other);
	return work;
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
		.exchange = exchange,
		.outcomes = arc_reserve(requests->pool.slot_count, sizeof(struct outcome)),
	};
	if (handover->outcomes == NULL) {
		arc_free(handover);
		return NULL;
	}
	connections->remote = (struct arc_remote_sender){send_queue, handover};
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
