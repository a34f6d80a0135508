/*
 * Replies to prepared commands: rows, key lists and pipes.
 *
 * A reply's rows reach its callback as the bytes that the server sent. They stay where they are if
 * the reply lies in one piece of input, and are gathered in the arena if not. For a request with
 * on_element nothing is kept, and only a row that spans pieces is gathered.
 */
#include "client/connection/receive.h"
#include "client/connection/switchover.h"
#include "proto/reader.h"

/* The current piece of input, from where the current key's reply begins in it. */
struct piece {
	const char *from;
	const char *pos;
};

static bool
streams(const struct arc_slot *slot)
{
	return slot->on_element != NULL && slot->op != ARC_OP_BOP_SMGET;
}

static bool
is_wanted(const struct arc_connection *connection, const struct arc_slot *slot)
{
	/* A read that will be sent again must not pass on its rows twice. */
	if (slot != NULL && arc_connection_is_switching(connection) &&
	    arc_switchover_takes(connection, slot, ARC_OK))
		return false;
	return slot != NULL && !(slot->state & ARC_SLOT_DONE) && !arc_slot_is_cancelled(slot);
}

static const struct arc_slot *
current_slot(const struct arc_incoming *incoming)
{
	return incoming->candidates > 0 ? incoming->next_candidate : NULL;
}

static void
keep_piece(struct arc_connection *connection, const struct piece *piece)
{
	struct arc_incoming *incoming = &connection->incoming;
	struct arc_rows *rows = &incoming->rows;
	const struct arc_slot *slot = current_slot(incoming);
	size_t len = (size_t)(piece->pos - piece->from);

	if (len == 0 || rows->lost || incoming->is_pipe || !is_wanted(connection, slot) ||
	    streams(slot))
		return;
	rows->lost = !arc_arena_grow(&connection->requests->arena, &incoming->span, rows->kept,
	                             rows->kept + len);
	if (!rows->lost)
		memcpy(incoming->span.data + rows->kept, piece->from, len);
	rows->kept += len;
}

/* Completes the current slot with the rows that have been read. */
static void
deliver_rows(struct arc_connection *connection, struct piece *piece, struct arc_reply *reply)
{
	struct arc_incoming *incoming = &connection->incoming;
	struct arc_rows *rows = &incoming->rows;
	const struct arc_slot *slot = incoming->next_candidate;

	if (reply->status == ARC_OK && is_wanted(connection, slot) && !streams(slot)) {
		if (rows->kept > 0) {
			keep_piece(connection, piece);
			ARC_COUNT(connection->loop->counters, values_copied);
		}
		reply->value = rows->kept > 0 ? incoming->span.data : piece->from;
		reply->value_len = rows->kept > 0 ? rows->kept : (size_t)(piece->pos - piece->from);
	}
	reply->flags = rows->flags;
	reply->number = rows->number;
	reply->found_at = rows->found_at;
	reply->row_count = rows->count;
	if (reply->status == ARC_OK && rows->lost)
		*reply =
			arc_reply_unanswered(slot, ARC_NO_MEMORY, reply->node, ARC_NO_ARENA_DETAIL);
	arc_arena_offer(&connection->requests->arena, &incoming->span);
	arc_answer_next(connection, reply);
	arc_arena_give(&connection->requests->arena, &incoming->span);
	*rows = (struct arc_rows){.begun = true};
	piece->from = piece->pos;
}

/* In a `bop mget`, each key's section is a reply of its own. */
static void
end_section(struct arc_connection *connection, struct piece *piece)
{
	const struct arc_rows *rows = &connection->incoming.rows;
	struct arc_reply reply;

	if (connection->incoming.op != ARC_OP_BOP_MGET || connection->parser.grammar.rows_left > 0)
		return;
	reply = arc_reply_of(rows->status, connection->node.name, "");
	reply.answer = rows->answer;
	deliver_rows(connection, piece, &reply);
}

static bool
handle_head(struct arc_connection *connection, struct piece *piece, const struct arc_line *line)
{
	struct arc_incoming *incoming = &connection->incoming;
	const struct arc_slot *slot = current_slot(incoming);
	struct arc_rows *rows = &incoming->rows;

	if (incoming->op == ARC_OP_BOP_MGET &&
	    (slot == NULL || arc_bytes_compare(slot->key, slot->key_len, line->element.key,
	                                       line->element.key_len) != 0))
		return arc_reject(connection, "rows for a key that was not asked for here", line);
	if (incoming->op == ARC_OP_BOP_PWG && line->found_at >= line->row_count)
		return arc_reject(connection, "the element's index lies outside the rows", line);
	rows->status = line->status;
	rows->answer = line->answer == ARC_ANSWER_OK ? ARC_ANSWER_END : line->answer;
	rows->flags = line->element.flags;
	rows->number = line->number;
	rows->found_at = line->found_at;
	end_section(connection, piece);
	return true;
}

static void
handle_row(struct arc_connection *connection, struct piece *piece, enum arc_parse_event event,
           struct arc_line *row)
{
	struct arc_incoming *incoming = &connection->incoming;
	struct arc_arena *arena = &connection->requests->arena;
	const struct arc_slot *slot = incoming->next_candidate;
	bool passes_on = streams(slot) && is_wanted(connection, slot) && !incoming->rows.lost;

	if (event == ARC_PARSE_DATA_BEGINS) {
		if (passes_on) {
			arc_parser_gather(
				&connection->parser,
				arc_arena_take(arena, &incoming->span, row->data_len, NULL));
			incoming->rows.lost = incoming->span.data == NULL;
			ARC_COUNT(connection->loop->counters, values_copied);
		}
		return;
	}
	if (passes_on) {
		arc_row_complete(row, slot->key, slot->key_len);
		slot->on_element(&row->element, slot->context);
		arc_arena_give(arena, &incoming->span);
	}
	incoming->rows.count += row->element.kind != ARC_ELEMENT_MISSED_KEY &&
	                        row->element.kind != ARC_ELEMENT_TRIMMED_KEY;
	end_section(connection, piece);
}

static bool
end_rows(struct arc_connection *connection, struct piece *piece, const struct arc_line *line)
{
	struct arc_incoming *incoming = &connection->incoming;
	struct arc_reply reply = arc_reply_of(ARC_OK, connection->node.name, "");

	if (!arc_command_accepts(&arc_commands[incoming->op], line, true) ||
	    (incoming->op == ARC_OP_BOP_MGET && incoming->candidates > 0))
		return arc_reject(connection, "rows with a wrong ending", line);
	reply.answer = line->answer;
	if (incoming->op != ARC_OP_BOP_MGET)
		deliver_rows(connection, piece, &reply);
	/* The first key of an smget has carried the rows of them all. */
	while (incoming->candidates > 0) {
		reply = arc_reply_of(ARC_OK, connection->node.name, "");
		arc_answer_next(connection, &reply);
	}
	arc_end_command(connection);
	return true;
}

static bool
end_pipe(struct arc_connection *connection, const struct arc_line *line)
{
	struct arc_incoming *incoming = &connection->incoming;
	char detail[ARC_DETAIL_SIZE];
	const char *node = connection->node.name;
	/* A master that steps down runs nothing after the command that it refuses. */
	bool stepped_down =
		incoming->rows.status == ARC_NOT_MASTER || line->status == ARC_NOT_MASTER;
	enum arc_status rest = stepped_down ? ARC_NOT_MASTER : ARC_NOT_RUN;

	if (line->kind != ARC_LINE_PIPE_ERROR && line->status != ARC_NOT_MASTER &&
	    (line->answer != ARC_ANSWER_END || (incoming->candidates > 0 && !stepped_down)))
		return arc_reject(connection, "a pipe with a wrong ending", line);
	arc_reply_for(connection, line, detail);
	for (bool unknown = line->status == ARC_PIPE_ERROR; incoming->candidates > 0;
	     unknown = false) {
		struct arc_reply reply =
			unknown ? arc_reply_unanswered(incoming->next_candidate, ARC_PIPE_ERROR,
		                                       node, detail)
				: arc_reply_of(rest, node, detail);

		arc_answer_next(connection, &reply);
	}
	arc_end_command(connection);
	return true;
}

static bool
handle_pipe(struct arc_connection *connection, const struct arc_line *line)
{
	struct arc_incoming *incoming = &connection->incoming;
	const struct arc_slot *slot = incoming->next_candidate;
	char detail[ARC_DETAIL_SIZE];
	struct arc_reply reply;
	bool derails;

	if (!incoming->rows.begun) {
		if (line->kind != ARC_LINE_HEAD || line->number > incoming->candidates)
			return arc_reject(connection, "a reply that does not answer a pipe", line);
		incoming->rows.begun = true;
		incoming->rows.count = (uint32_t)line->number;
		return true;
	}
	if (line->status == ARC_NOT_MASTER)
		arc_switchover_begin(connection, line);
	if (incoming->rows.count == 0)
		return end_pipe(connection, line);
	if (!arc_command_accepts(&arc_commands[slot->op], line, false) ||
	    (slot == connection->outgoing.slot && !arc_line_is_error(line)))
		return arc_reject(connection, "a reply that does not answer its command", line);
	incoming->rows.count--;
	incoming->rows.status = line->status;
	derails = arc_line_derails(connection, line, slot);
	reply = arc_reply_for(connection, line, detail);
	arc_answer_next(connection, &reply);
	return !derails || arc_derail(connection, detail);
}

static bool
handle_line(struct arc_connection *connection, struct piece *piece, enum arc_parse_event event,
            struct arc_line *line)
{
	struct arc_incoming *incoming = &connection->incoming;

	if (incoming->is_pipe)
		return handle_pipe(connection, line);
	if (line->kind != ARC_LINE_HEAD && line->kind != ARC_LINE_ROW)
		return incoming->rows.begun ? end_rows(connection, piece, line)
		                            : arc_end_with_line(connection, line);
	if (arc_head_is_unwritten(connection))
		return arc_reject(connection, "a reply before its command was sent", line);
	incoming->rows.begun = true;
	if (line->kind == ARC_LINE_HEAD)
		return handle_head(connection, piece, line);
	handle_row(connection, piece, event, line);
	return true;
}

bool
arc_receive_prepared(struct arc_connection *connection, const char **pos, const char *end)
{
	struct piece piece = {*pos, *pos};

	while (connection->incoming.mode == ARC_INCOMING_PREPARED) {
		enum arc_parse_event event;
		struct arc_line line;

		if (piece.pos == end) {
			keep_piece(connection, &piece);
			break;
		}
		event = arc_parser_next(&connection->parser, &piece.pos, end, &line);
		if (event == ARC_PARSE_ERROR)
			return arc_reject(connection, connection->parser.error, &line);
		if (event != ARC_PARSE_MORE && !handle_line(connection, &piece, event, &line))
			return false;
	}
	*pos = piece.pos;
	return true;
}
