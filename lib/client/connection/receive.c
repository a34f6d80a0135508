/* From the wire to the callback: match each reply to the slot that it answers. */
#include "client/connection/receive.h"

#include "client/connection/switchover.h"
#include "core/error.h"

#define QUOTE_MAX 80

bool
arc_reject(struct arc_connection *connection, const char *problem, const struct arc_line *line)
{
	bool has_text = line->text_len > 0;
	char quote[QUOTE_MAX + 1];

	arc_text_quote(quote, sizeof(quote), line->text, line->text_len);
	ARC_COUNT(connection->loop->counters, protocol_errors);
	ARC_NODE_COUNT(connection->record, protocol_errors);
	arc_connection_fail(connection, ARC_STREAM_GIVEN_UP, ARC_PROTOCOL_ERROR, "%s%s%s%s",
	                    problem, has_text ? ": \"" : "", quote, has_text ? "\"" : "");
	return false;
}

struct arc_reply
arc_reply_for(const struct arc_connection *connection, const struct arc_line *line,
              char detail[ARC_DETAIL_SIZE])
{
	struct arc_reply reply = arc_reply_of(line->status, connection->node.name, "");

	reply.answer = line->answer;
	reply.number = line->number;
	if (line->answer == ARC_ANSWER_VERSION) {
		reply.value = line->text;
		reply.value_len = line->text_len;
	}
	detail[0] = '\0';
	if (arc_line_is_error(line) || line->kind == ARC_LINE_PIPE_ERROR) {
		arc_text_quote(detail, ARC_DETAIL_SIZE, line->text, line->text_len);
		reply.detail = detail;
		ARC_NODE_COUNT(connection->record, error_replies);
		reply.outcome_unknown =
			arc_line_is_error(line) && line->error->may_have_written &&
			connection->incoming.mode != ARC_INCOMING_VALUES &&
			(connection->incoming.next_candidate->state & ARC_SLOT_WRITES);
	}
	return reply;
}

static inline void
finish(struct arc_connection *connection, struct arc_slot *slot, struct arc_reply *reply)
{
	if (ARC_UNLIKELY(slot->state & ARC_SLOT_DONE)) {
		connection->incoming.in_time--;
		ARC_COUNT(connection->loop->counters, replies_discarded);
	}
	TAILQ_REMOVE(&connection->wire, slot, entry);
	if (ARC_UNLIKELY(arc_connection_is_switching(connection)) &&
	    arc_switchover_takes(connection, slot, reply->status))
		arc_connection_set_aside(connection, slot);
	else
		arc_slot_finish(connection->requests, slot, reply);
}

static inline struct arc_slot *
take_candidate(struct arc_incoming *incoming)
{
	struct arc_slot *slot = incoming->next_candidate;

	incoming->next_candidate = TAILQ_NEXT(slot, entry);
	incoming->candidates--;
	return slot;
}

void
arc_answer_next(struct arc_connection *connection, struct arc_reply *reply)
{
	struct arc_slot *slot = take_candidate(&connection->incoming);

	/* A server refuses a large value at its first line, and still expects the rest of it. */
	if (ARC_LIKELY(!arc_head_is_unwritten(connection) && connection->incoming.passed == 0)) {
		finish(connection, slot, reply);
		return;
	}
	connection->incoming.passed++;
	if (!arc_connection_is_switching(connection) ||
	    !arc_switchover_takes(connection, slot, reply->status))
		arc_slot_complete(connection->requests, slot, reply);
}

static void
end_switchover(struct arc_connection *connection)
{
	if (arc_connection_is_switching(connection))
		arc_connection_recall_queue(connection);
	arc_switchover_end(connection);
}

static inline uint64_t
round_trip(const struct arc_connection *connection)
{
	uint64_t now = connection->loop->now;

	/* A thread that has changed cores may find its clock a little behind. */
	return now - ARC_MIN(connection->incoming.sent_at.time, now);
}

static inline void
record_latency(struct arc_connection *connection)
{
	uint64_t duration = round_trip(connection);
	unsigned int bucket = arc_latency_bucket(duration);

	arc_latencies_record(&connection->record->latencies, bucket, duration);
	arc_latencies_record(&connection->set->published->latencies, bucket, duration);
}

void
arc_end_command(struct arc_connection *connection)
{
	struct arc_incoming *incoming = &connection->incoming;

	arc_arena_give(&connection->requests->arena, &incoming->span);
	if (ARC_UNLIKELY(arc_head_is_unwritten(connection))) {
		incoming->mode = ARC_INCOMING_ANSWERED_EARLY;
		return;
	}
	for (; incoming->passed > 0; incoming->passed--) {
		struct arc_slot *slot = TAILQ_FIRST(&connection->wire);

		TAILQ_REMOVE(&connection->wire, slot, entry);
		if (slot->state & ARC_SLOT_DONE)
			arc_slot_release(connection->requests, slot);
		else
			arc_connection_set_aside(connection, slot);
	}
	record_latency(connection);
	incoming->mode = ARC_INCOMING_NONE;
	connection->commands--;
	connection->on_wire -= incoming->slots;
	connection->get_commands -= arc_op_is_get(incoming->op);
	if (ARC_LIKELY(incoming->in_time > 0)) {
		arc_health_note_answers(&connection->health, incoming->in_time);
		arc_connection_note_answer(connection);
	}
	if (ARC_UNLIKELY(connection->mastership != ARC_MASTER_SERVING) && connection->commands == 0)
		end_switchover(connection);
	if (!TAILQ_EMPTY(&connection->queue))
		arc_connection_mark_sendable(connection);
	if (ARC_UNLIKELY(arc_connection_is_draining(connection) ||
	                 connection->availability == ARC_NODE_SUSPECT))
		arc_connection_wake_by(connection, 0);
}

static bool
has_data_block(const struct arc_slot *slot)
{
	const struct arc_command *command = &arc_commands[slot->op];

	if (!(slot->state & ARC_SLOT_PREPARED))
		return (command->fields & ARC_FIELD_DATA) != 0;
	return (command->traits & ARC_KEY_LIST) || slot->args.data_len > slot->args.line_len + 2U;
}

bool
arc_line_derails(const struct arc_connection *connection, const struct arc_line *line,
                 const struct arc_slot *slot)
{
	return arc_line_is_error(line) &&
	       arc_error_line_effect(line->error, &connection->dialect,
	                             has_data_block(slot) ? ARC_SHAPE_DATA_BLOCK
	                                                  : ARC_SHAPE_LINE) == ARC_ERROR_DERAILS;
}

bool
arc_derail(struct arc_connection *connection, const char *detail)
{
	arc_connection_fail(connection, ARC_STREAM_DERAILED, ARC_CONNECTION_LOST,
	                    "reset after the server rejected a command: %s", detail);
	return false;
}

bool
arc_end_with_line(struct arc_connection *connection, const struct arc_line *line)
{
	struct arc_incoming *incoming = &connection->incoming;
	const struct arc_slot *slot = incoming->next_candidate;
	bool derails = arc_line_derails(connection, line, slot);
	char detail[ARC_DETAIL_SIZE];
	struct arc_reply reply;

	if (!arc_command_accepts(&arc_commands[incoming->op], line, false))
		return arc_reject(connection, "a reply that does not answer its command", line);
	if (arc_head_is_unwritten(connection) && !(arc_line_is_error(line) && has_data_block(slot)))
		return arc_reject(connection, "a reply before its command was sent", line);
	if (ARC_UNLIKELY(line->status == ARC_NOT_MASTER))
		arc_switchover_begin(connection, line);
	reply = arc_reply_for(connection, line, detail);
	while (incoming->candidates > 0)
		arc_answer_next(connection, &reply);
	if (derails)
		return arc_derail(connection, detail);
	arc_end_command(connection);
	return true;
}

static inline void
put_value(struct arc_reply *reply, const struct arc_line *line)
{
	reply->value = line->data;
	reply->value_len = line->data_len;
	reply->flags = line->flags;
	reply->cas = line->number;
}

static inline bool
wants_cas(const struct arc_incoming *incoming)
{
	return incoming->op == ARC_OP_GETS || incoming->op == ARC_OP_MGETS;
}

/*
 * The hot loop: values that lie whole in the input, for the very keys that are next. No callback
 * looks at the wire, so their slots are cut from it together at the end.
 */
static const char *
take_expected_values(struct arc_connection *connection, const char *pos, const char *end)
{
	struct arc_reply reply = arc_reply_of(ARC_OK, connection->node.name, "");
	struct arc_incoming *incoming = &connection->incoming;
	struct arc_requests *requests = connection->requests;
	struct arc_slot *slot = incoming->next_candidate;
	struct arc_slot **link = slot->entry.tqe_prev;
	size_t left = incoming->candidates;
	bool has_cas = wants_cas(incoming);
	struct arc_line line;

	for (; left > 0 && !(slot->state & ARC_SLOT_DONE); left--) {
		struct arc_slot *next = TAILQ_NEXT(slot, entry);
		const char *after;

		/* These were last touched a round trip ago. */
		__builtin_prefetch(slot->context);
		if (left > 1) {
			__builtin_prefetch(next);
			__builtin_prefetch(next->bytes);
		}
		after = arc_parser_take_value(&connection->parser, pos, end, slot->key,
		                              slot->key_len, &line);
		if (after == NULL || line.has_cas != has_cas)
			break;
		put_value(&reply, &line);
		arc_slot_finish(requests, slot, &reply);
		slot = next;
		pos = after;
	}
	arc_slots_cut(&connection->wire, link, slot);
	incoming->next_candidate = slot;
	incoming->candidates = (uint16_t)left;
	return pos;
}

/* Servers answer in the order asked and leave out misses, so the search only goes forward. */
static bool
match_value(struct arc_connection *connection, const struct arc_line *line)
{
	struct arc_incoming *incoming = &connection->incoming;

	if (wants_cas(incoming) && !line->has_cas)
		return arc_reject(connection, "a value for gets has no CAS token", line);
	for (; incoming->candidates > 0; take_candidate(incoming), incoming->passed++) {
		const struct arc_slot *slot = incoming->next_candidate;

		if (slot->key_len == line->text_len &&
		    arc_bytes_equal(slot->key, line->text, line->text_len))
			return true;
	}
	return arc_reject(connection, "a value for a key that was not asked for here", line);
}

static void
begin_gathering(struct arc_connection *connection, const struct arc_line *line)
{
	struct arc_connections *set = connection->set;

	if (connection->incoming.next_candidate->state & ARC_SLOT_DONE)
		return;
	ARC_COUNT(set->loop->counters, values_copied);
	arc_parser_gather(&connection->parser,
	                  arc_arena_take(&set->requests->arena, &connection->incoming.span,
	                                 line->data_len, NULL));
}

static void
end_value(struct arc_connection *connection, const struct arc_line *line)
{
	struct arc_reply reply = arc_reply_of(ARC_OK, connection->node.name, "");
	struct arc_slot *slot = take_candidate(&connection->incoming);
	struct arc_arena *arena = &connection->requests->arena;

	if (line->data != NULL) {
		put_value(&reply, line);
	} else if (arc_connection_may_reread(connection, slot, line->data_len)) {
		arc_connection_reread(connection, slot);
		return;
	} else {
		reply = arc_reply_of(ARC_NO_MEMORY, reply.node, ARC_NO_ARENA_DETAIL);
	}
	arc_arena_offer(arena, &connection->incoming.span);
	finish(connection, slot, &reply);
	arc_arena_give(arena, &connection->incoming.span);
}

static void
end_unanswered_keys(struct arc_connection *connection, struct arc_reply *reply)
{
	struct arc_incoming *incoming = &connection->incoming;

	for (size_t left = (size_t)incoming->passed + incoming->candidates; left > 0; left--)
		finish(connection, TAILQ_FIRST(&connection->wire), reply);
	incoming->passed = 0;
}

static bool
handle_error_in_values(struct arc_connection *connection, const struct arc_line *line)
{
	struct arc_incoming *incoming = &connection->incoming;
	enum arc_command_shape shape = !arc_op_is_get(incoming->op) ? ARC_SHAPE_DATA_BLOCK
	                               : incoming->slots > 1        ? ARC_SHAPE_MULTI_GET
	                                                            : ARC_SHAPE_LINE;
	enum arc_error_effect effect =
		arc_error_line_effect(line->error, &connection->dialect, shape);
	char detail[ARC_DETAIL_SIZE];
	struct arc_reply reply = arc_reply_for(connection, line, detail);

	incoming->key_error = effect == ARC_ERROR_FAILS_ONE_KEY ? line->error : NULL;
	if (effect == ARC_ERROR_FAILS_ONE_KEY)
		return true;
	end_unanswered_keys(connection, &reply);
	if (effect == ARC_ERROR_DERAILS)
		return arc_derail(connection, detail);
	arc_end_command(connection);
	return true;
}

/* Only the last line proves a miss: until then, a skipped key may be a reply gone wrong. */
static bool
end_values(struct arc_connection *connection, const struct arc_line *line)
{
	struct arc_incoming *incoming = &connection->incoming;
	size_t left = (size_t)incoming->passed + incoming->candidates;

	if (!arc_command_accepts(&arc_commands[incoming->op], line, false))
		return arc_reject(connection, "a reply that does not answer a get", line);
	if (ARC_UNLIKELY(arc_line_is_error(line)))
		return handle_error_in_values(connection, line);
	if (left > 0) {
		const struct arc_error_line *error = incoming->key_error;
		struct arc_reply reply =
			arc_reply_of(error == NULL ? ARC_NOT_FOUND : error->status,
		                     connection->node.name, error == NULL ? "" : error->text);

		if (error == NULL)
			ARC_NODE_COUNT_N(connection->record, get_misses, left);
		end_unanswered_keys(connection, &reply);
	}
	incoming->key_error = NULL;
	arc_end_command(connection);
	return true;
}

static bool
handle_values(struct arc_connection *connection, enum arc_parse_event event,
              const struct arc_line *line)
{
	if (line->kind != ARC_LINE_VALUE)
		return end_values(connection, line);
	if (event != ARC_PARSE_DATA_ENDS && !match_value(connection, line))
		return false;
	if (event == ARC_PARSE_DATA_BEGINS)
		begin_gathering(connection, line);
	else
		end_value(connection, line);
	return true;
}

static bool
handle_greeting(struct arc_connection *connection, const struct arc_line *line)
{
	if (connection->outgoing.offset != ARC_GREETING_LEN || line->answer != ARC_ANSWER_VERSION)
		return arc_reject(connection, "the node did not answer with its version", line);
	arc_connection_greeted(connection, line->text, line->text_len);
	return true;
}

/* Sets up for the reply to the command at the head of the wire. False if none is expected. */
static inline bool
expect_reply(struct arc_connection *connection)
{
	struct arc_slot *head = TAILQ_FIRST(&connection->wire);
	struct arc_incoming *incoming = &connection->incoming;
	const struct arc_command *command;

	if (incoming->mode != ARC_INCOMING_NONE)
		return incoming->mode != ARC_INCOMING_ANSWERED_EARLY;
	if (head == NULL)
		return arc_connection_is_greeting(connection);
	incoming->op = head->op;
	incoming->slots = incoming->candidates = incoming->in_time = head->command_keys;
	incoming->next_candidate = head;
	incoming->sent_at = *arc_sent_at(connection->set, head);
	if (arc_op_is_get(head->op) || head->op == ARC_OP_MGET || head->op == ARC_OP_MGETS) {
		incoming->mode = ARC_INCOMING_VALUES;
		return !arc_head_is_unwritten(connection);
	}
	incoming->mode =
		head->state & ARC_SLOT_PREPARED ? ARC_INCOMING_PREPARED : ARC_INCOMING_LINE;
	if (incoming->mode == ARC_INCOMING_PREPARED) {
		command = &arc_commands[head->op];
		incoming->is_pipe = head->command_keys > 1 && !(command->traits & ARC_KEY_LIST);
		incoming->rows = (struct arc_rows){0};
		connection->parser.grammar.section =
			incoming->is_pipe ? ARC_SECTION_PIPE : command->section;
	}
	return true;
}

static bool
receive_line(struct arc_connection *connection, const char **pos, const char *end)
{
	struct arc_line line;
	enum arc_parse_event event;

	if (connection->incoming.mode == ARC_INCOMING_LINE &&
	    arc_parser_take_stored(&connection->parser, pos, end))
		return arc_end_with_line(connection, &arc_line_stored);
	event = arc_parser_next(&connection->parser, pos, end, &line);
	if (event == ARC_PARSE_MORE)
		return true;
	if (ARC_UNLIKELY(event == ARC_PARSE_ERROR))
		return arc_reject(connection, connection->parser.error, &line);
	if (connection->incoming.mode == ARC_INCOMING_VALUES)
		return handle_values(connection, event, &line);
	if (connection->incoming.mode == ARC_INCOMING_LINE)
		return arc_end_with_line(connection, &line);
	return handle_greeting(connection, &line);
}

/*
 * Reads in steps, none of which goes past the end of a reply, until it has reached `enough`.
 * Returns how far it got, or NULL if the connection has failed.
 */
static const char *
receive(struct arc_connection *connection, const char *data, const char *enough, const char *end)
{
	bool alive = true;

	while (alive && data < enough) {
		if (ARC_UNLIKELY(!expect_reply(connection))) {
			arc_reject(
				connection, "a reply that no request awaits",
				&(struct arc_line){.text = data, .text_len = (size_t)(end - data)});
			return NULL;
		}
		if (connection->incoming.mode == ARC_INCOMING_VALUES &&
		    connection->incoming.candidates > 0 &&
		    !arc_connection_is_switching(connection) &&
		    arc_parser_between_lines(&connection->parser))
			data = take_expected_values(connection, data, end);
		if (connection->incoming.mode == ARC_INCOMING_PREPARED)
			alive = arc_receive_prepared(connection, &data, end);
		else
			alive = receive_line(connection, &data, end);
	}
	return alive ? data : NULL;
}

static inline void
note_input(struct arc_connection *connection, size_t len)
{
	connection->loop->now = arc_this_thread.now;
	arc_connection_note_heard(connection);
	ARC_NODE_COUNT_N(connection->record, bytes_received, len);
}

bool
arc_connection_received(void *owner, const char *data, size_t len)
{
	struct arc_connection *connection = owner;

	note_input(connection, len);
	return len == 0 || receive(connection, data, data + len, data + len) != NULL ||
	       connection->ending.is_fenced;
}

static bool
is_within_reply(const struct arc_connection *connection)
{
	enum arc_incoming_mode mode = connection->incoming.mode;

	return arc_connection_is_greeting(connection) ||
	       (mode != ARC_INCOMING_NONE && mode != ARC_INCOMING_ANSWERED_EARLY);
}

bool
arc_connection_received_traced(void *owner, const char *data, size_t len)
{
	struct arc_connection *connection = owner;
	const char *end = data + len;

	note_input(owner, len);
	while (data < end) {
		arc_trace_reading(connection->trace, arc_op_on_wire(TAILQ_FIRST(&connection->wire)),
		                  data, (size_t)(end - data));
		data = receive(owner, data, data + 1, end);
		if (data == NULL)
			return connection->ending.is_fenced;
		arc_trace_read(connection->trace, data);
		if (!is_within_reply(connection))
			arc_trace_received(connection->trace, round_trip(connection));
	}
	return true;
}
