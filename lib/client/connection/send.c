/* From a connection's queue to its wire: merge gets, and encode into the stream's buffers. */
#include <stdio.h>

#include "client/connection/receive.h"
#include "client/connection/writer.h"

/* memcached reads a longer line through a buffer that it must allocate and grow. */
#define MERGED_LINE_MAX 8192
#define PIPE_MAX 500

static inline char *
encode_line(char *out, const struct arc_slot *slot, const struct arc_outgoing *outgoing)
{
	if (arc_op_is_get(slot->op))
		return arc_command_encode_get(out, slot->op, slot->key, slot->key_len,
		                              outgoing->keys_left == outgoing->keys,
		                              outgoing->keys_left == 1);
	return arc_command_encode(out, slot->op, slot->key, slot->key_len, &slot->args);
}

/* The usual data block: in one piece, and with room for it behind its line. */
static inline bool
write_whole_block(struct arc_writer *writer, const struct arc_slot *slot)
{
	size_t len = slot->args.data_len;
	const char *value = len + 2 <= writer->room ? arc_slot_value(slot) : NULL;

	if (value == NULL)
		return false;
	arc_writer_advance(writer,
	                   arc_put_bytes(arc_put_bytes(writer->pos, value, len), "\r\n", 2));
	return true;
}

static inline bool
write_slot(struct arc_connections *set, struct arc_writer *writer, struct arc_outgoing *outgoing)
{
	const struct arc_slot *slot = outgoing->slot;
	size_t at = 0;

	if (ARC_UNLIKELY(slot->state & ARC_SLOT_PREPARED))
		return arc_write_prepared(writer, outgoing);
	if (ARC_LIKELY(outgoing->offset == 0 &&
	               writer->room >= (size_t)slot->key_len + ARC_COMMAND_OVERHEAD)) {
		at = (size_t)(encode_line(writer->pos, slot, outgoing) - writer->pos);
		arc_writer_advance(writer, writer->pos + at);
		outgoing->offset = at;
	} else if (!arc_write_part(writer, outgoing, &at, set->line,
	                           (size_t)(encode_line(set->line, slot, outgoing) - set->line))) {
		return false;
	}
	if (!(arc_commands[slot->op].fields & ARC_FIELD_DATA) ||
	    (outgoing->offset == at && write_whole_block(writer, slot)))
		return true;
	return arc_write_stored(writer, outgoing, &at, 0, slot->args.data_len) &&
	       arc_write_part(writer, outgoing, &at, "\r\n", 2);
}

/* The keys of a merged get between its first and its last, for as long as they fit whole. */
static inline void
write_middle_keys(struct arc_writer *writer, struct arc_outgoing *outgoing)
{
	const char *end = writer->pos + writer->room;
	struct arc_slot *slot = outgoing->slot;
	size_t left = outgoing->keys_left;
	char *pos = writer->pos;

	for (; left > 1 && slot->key_len < end - pos; left--, slot = TAILQ_NEXT(slot, entry))
		pos = arc_command_encode_get(pos, ARC_OP_GET, slot->key, slot->key_len, false,
		                             false);
	arc_writer_advance(writer, pos);
	outgoing->slot = slot;
	outgoing->keys_left = (uint16_t)left;
}

static inline void
note_command_end(struct arc_writer *writer)
{
	if (ARC_LIKELY(writer->connection->trace == NULL))
		return;
	arc_writer_commit(writer);
	arc_trace_sent(writer->connection->trace);
}

/* Returns whether the stream has taken all of the outgoing command. */
static bool
write_command(struct arc_connection *connection, struct arc_writer *writer)
{
	struct arc_outgoing outgoing = connection->outgoing;

	while (outgoing.slot != NULL && write_slot(connection->set, writer, &outgoing)) {
		outgoing.offset = 0;
		outgoing.keys_left--;
		outgoing.slot = TAILQ_NEXT(outgoing.slot, entry);
		if (outgoing.keys_left > 1 && arc_op_is_get(outgoing.slot->op))
			write_middle_keys(writer, &outgoing);
	}
	connection->outgoing = outgoing;
	if (outgoing.slot != NULL)
		return false;
	note_command_end(writer);
	if (ARC_UNLIKELY(connection->incoming.mode == ARC_INCOMING_ANSWERED_EARLY))
		arc_end_command(connection);
	return true;
}

/* The first Arcus release that can run the slot, or 0 if this server can. */
static uint16_t
lacks(const struct arc_dialect *dialect, const struct arc_slot *slot)
{
	uint16_t needs = slot->args.needs;

	/* memcached would take a sticky item for one that has already expired. */
	if (slot->args.exptime == ARC_EXPTIME_STICKY)
		needs = ARC_SINCE_ARCUS;
	if (slot->op == ARC_OP_TOUCH && !dialect->has_touch)
		needs = ARC_SINCE_TOUCH;
	return dialect->release < needs ? needs : 0;
}

/* Why a queued slot must not be sent, ARC_PENDING if it must wait, or ARC_OK. */
static inline enum arc_status
objection(const struct arc_connection *connection, const struct arc_slot *slot)
{
	if (ARC_UNLIKELY(connection->loop->now >= slot->deadline || arc_slot_is_cancelled(slot)))
		return ARC_TIMEOUT;
	if (!arc_op_is_get(slot->op) && lacks(&connection->dialect, slot) != 0)
		return ARC_UNSUPPORTED;
	if (ARC_UNLIKELY(slot->key_len > connection->dialect.max_key_len) &&
	    !(slot->state & ARC_SLOT_PINNED))
		return ARC_KEY_TOO_LONG;
	if (ARC_UNLIKELY(connection->fence != NULL) && arc_fence_blocks(connection, slot))
		return ARC_PENDING;
	return ARC_OK;
}

static void
turn_down(struct arc_connection *connection, struct arc_slot *slot, enum arc_status status)
{
	char detail[ARC_DETAIL_SIZE] = "";

	if (status == ARC_KEY_TOO_LONG) {
		snprintf(detail, sizeof(detail), "this server takes keys of up to %u bytes",
		         connection->dialect.max_key_len);
	} else if (status == ARC_UNSUPPORTED) {
		unsigned int needs = lacks(&connection->dialect, slot);

		snprintf(detail, sizeof(detail),
		         "this %s%s needs Arcus 1.%u.%u or later, and the server is %s %s",
		         slot->args.exptime == ARC_EXPTIME_STICKY ? "sticky " : "",
		         arc_commands[slot->op].verb, needs / 100, needs % 100,
		         connection->dialect.release > 0 ? "Arcus" : "memcached",
		         connection->version);
	} else if (!arc_slot_is_cancelled(slot)) {
		ARC_NODE_COUNT(connection->record, requests_timed_out);
	}
	arc_connection_dequeue(connection, slot);
	arc_slot_fail(connection->requests, slot, status, connection->node.name, detail);
}

/* The first queued slot that may be sent, unless the budget runs out on those before it. */
static struct arc_slot *
first_sendable(struct arc_connection *connection)
{
	struct arc_slot *slot;

	while ((slot = TAILQ_FIRST(&connection->queue)) != NULL) {
		enum arc_status status = objection(connection, slot);

		if (ARC_LIKELY(status == ARC_OK))
			break;
		if (arc_budget_is_spent(&connection->loop->budget))
			return NULL;
		arc_budget_spend(&connection->loop->budget,
		                 ARC_PRICE_REQUEST + arc_slot_chunks(slot) * ARC_PRICE_VISIT);
		if (status == ARC_PENDING)
			arc_fence_hold(connection, slot);
		else
			turn_down(connection, slot, status);
	}
	return slot;
}

/*
 * A server spends far more on a command than on a key. So while it is busy with earlier gets, a
 * short run that can still grow waits for the next reply, and never for a timer.
 */
static bool
should_wait_to_merge(const struct arc_connection *connection)
{
	const struct arc_options *options = connection->loop->options;

	return connection->get_commands >= options->merge_window && options->merge_gets &&
	       connection->queued_others == 0 && connection->queued < options->merge_limit;
}

/* How many slots may travel as one command with this one. */
static size_t
command_limit(const struct arc_connections *set, const struct arc_slot *first)
{
	if (arc_op_is_get(first->op))
		return set->loop->options->merge_limit;
	if (first->state & ARC_SLOT_PIPEABLE)
		return PIPE_MAX;
	return ARC_MAX(arc_commands[first->op].max_keys, 1);
}

static inline bool
may_join(const struct arc_connection *connection, const struct arc_slot *first,
         const struct arc_slot *slot, size_t list_len)
{
	if (objection(connection, slot) != ARC_OK)
		return false;
	/* Only a batch shares a pipe, so that an error never ends a stranger's commands. */
	if (ARC_UNLIKELY(first->state & ARC_SLOT_PREPARED))
		return (slot->state & ARC_SLOT_PREPARED) &&
		       slot->args.number == first->args.number &&
		       !((slot->state ^ first->state) & ARC_SLOT_PIPEABLE);
	if (slot->op != first->op || list_len >= MERGED_LINE_MAX)
		return false;
	return connection->loop->options->merge_gets ||
	       ((first->state & slot->state & ARC_SLOT_IN_GROUP) && first->group == slot->group);
}

/* The slots at the head of a queue that leave as one command. */
struct run {
	struct arc_slot *last;
	size_t keys;
	size_t list_len;
	size_t others; /* than gets */
};

/* may_join() for a stretch of the usual case, with everything that it compares in registers. */
static inline void
extend_by_plain_gets(const struct arc_connection *connection, struct run *run, size_t limit)
{
	uint64_t now = connection->loop->now;
	size_t longest = connection->dialect.max_key_len;
	uint8_t op = run->last->op;
	struct run grown = *run;
	struct arc_slot *slot;

	while (grown.keys < limit && grown.list_len < MERGED_LINE_MAX &&
	       (slot = TAILQ_NEXT(grown.last, entry)) != NULL && slot->op == op &&
	       !(slot->state & ARC_SLOT_NOT_PLAIN) && slot->deadline > now &&
	       slot->key_len <= longest) {
		__builtin_prefetch(slot->bytes);
		slot->state |= ARC_SLOT_SENT;
		grown.last = slot;
		grown.keys++;
		grown.list_len += slot->key_len + 1U;
	}
	*run = grown;
}

/* Marks them as sent. */
static inline struct run
find_run(const struct arc_connection *connection, struct arc_slot *first)
{
	size_t limit = command_limit(connection->set, first);
	struct arc_slot *slot = first;
	struct run run = {0};

	do {
		slot->state |= ARC_SLOT_SENT;
		run.last = slot;
		run.keys++;
		run.list_len += slot->key_len + 1U;
		if (!arc_op_is_get(slot->op))
			run.others++;
		else if (connection->loop->options->merge_gets && TAILQ_EMPTY(&connection->fenced))
			extend_by_plain_gets(connection, &run, limit);
		slot = TAILQ_NEXT(run.last, entry);
	} while (run.keys < limit && slot != NULL &&
	         may_join(connection, first, slot, run.list_len));
	return run;
}

/* Moves the slots of the next command from the queue to the wire. */
static void
begin_command(struct arc_connection *connection, struct arc_slot *first)
{
	struct arc_connections *set = connection->set;
	struct run run = find_run(connection, first);
	uint16_t keys = (uint16_t)run.keys;

	if (TAILQ_EMPTY(&connection->wire))
		arc_connection_note_heard(connection);
	arc_slots_move(&connection->wire, &connection->queue, run.last);
	connection->queued -= keys;
	connection->queued_others -= run.others;

	first->command_keys = keys;
	connection->outgoing = (struct arc_outgoing){
		.slot = first,
		.keys = keys,
		.keys_left = keys,
		.list_len = (uint32_t)run.list_len - 1,
	};
	connection->commands++;
	connection->on_wire += keys;
	connection->get_commands += arc_op_is_get(first->op);
	*arc_sent_at(set, first) = (struct arc_sent_at){
		set->loop->now, arc_listened_without_backlog(&set->loop->listening)};
	ARC_COUNT(set->loop->counters, commands_sent);
	ARC_NODE_COUNT(connection->record, commands_sent);
	ARC_NODE_COUNT_N(connection->record, keys_sent, keys);
}

/* Returns false if the stream ran out of room, or the stage out of time. */
static bool
write_commands(struct arc_connection *connection, struct arc_writer *writer)
{
	struct arc_slot *first;

	if (connection->outgoing.slot != NULL && !write_command(connection, writer))
		return false;
	while ((first = first_sendable(connection)) != NULL &&
	       !arc_connection_is_switching(connection) && !should_wait_to_merge(connection)) {
		if (!arc_writer_find_room(writer))
			return false;
		begin_command(connection, first);
		if (!write_command(connection, writer))
			return false;
	}
	return first != NULL || TAILQ_EMPTY(&connection->queue);
}

static bool
write_greeting(struct arc_connection *connection, struct arc_writer *writer)
{
	if (!arc_write_part(writer, &connection->outgoing, &(size_t){0}, ARC_GREETING,
	                    ARC_GREETING_LEN))
		return false;
	note_command_end(writer);
	return true;
}

/* Returns false if the connection must be tried again on the next poll. */
static bool
send_on(struct arc_connection *connection)
{
	struct arc_writer writer = {.connection = connection};
	bool through = true;

	if (ARC_LIKELY(connection->state == ARC_CONNECTION_UP))
		through = write_commands(connection, &writer);
	else if (arc_connection_is_greeting(connection))
		through = write_greeting(connection, &writer);
	else if (connection->state == ARC_CONNECTION_REMOTE)
		through = connection->set->remote.send(connection->set->remote.context, connection);
	arc_writer_commit(&writer);
	return through;
}

unsigned int
arc_connections_send(struct arc_connections *set)
{
	struct arc_connection *last = TAILQ_LAST(&set->sendable, arc_connection_list);
	struct arc_connection *connection;
	unsigned int served = 0;

	arc_loop_begin_stage(set->loop);
	do {
		bool through;

		connection = TAILQ_FIRST(&set->sendable);
		arc_budget_spend(&set->loop->budget, ARC_PRICE_VISIT);
		through = send_on(connection);
		arc_connection_unmark_sendable(connection);
		served += through;
		/* At the back, it cannot starve the others. */
		if (!through)
			arc_connection_mark_sendable(connection);
		if (arc_budget_is_spent(&set->loop->budget))
			return served + 1;
	} while (connection != last);
	return served;
}
