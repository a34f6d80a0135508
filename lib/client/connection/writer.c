/* Writes the parts of a command, and takes up where it stopped. */
#include "client/connection/writer.h"

/* Each commit becomes at least one packet. */
#define PRICE_OF_COMMIT 200

void
arc_writer_commit(struct arc_writer *writer)
{
	struct arc_connection *connection = writer->connection;
	struct arc_link *link = connection->set->link;
	size_t len;

	if (writer->start == NULL)
		return;
	len = (size_t)(writer->pos - writer->start);
	ARC_NODE_COUNT_N(connection->record, bytes_sent, len);
	if (ARC_UNLIKELY(connection->trace != NULL))
		arc_trace_sending(connection->trace,
		                  arc_op_on_wire(TAILQ_LAST(&connection->wire, arc_slot_list)),
		                  writer->start, len);
	link->ops->commit(link, connection->stream, len);
	arc_budget_spend(&connection->loop->budget, PRICE_OF_COMMIT + len / ARC_BYTES_PER_UNIT);
	/* While the only command is still being written, the node owes nothing. */
	if (connection->commands == 1 && len > 0)
		connection->heard_listened = connection->loop->listening.polled;
	writer->start = NULL;
	writer->room = 0;
}

bool
arc_writer_find_room(struct arc_writer *writer)
{
	struct arc_link *link;
	size_t room;

	if (writer->room > 0)
		return true;
	link = writer->connection->set->link;
	arc_writer_commit(writer);
	if (arc_budget_is_spent(&writer->connection->loop->budget))
		return false;
	writer->start = link->ops->reserve(link, writer->connection->stream, &room);
	writer->pos = writer->start;
	if (writer->start == NULL)
		return false;
	writer->room = room;
	return true;
}

bool
arc_write_part(struct arc_writer *writer, struct arc_outgoing *outgoing, size_t *at,
               const char *part, size_t len)
{
	size_t start = *at;

	*at += len;
	while (outgoing->offset < *at) {
		size_t step;

		if (!arc_writer_find_room(writer))
			return false;
		step = ARC_MIN(*at - outgoing->offset, writer->room);
		arc_writer_advance(writer, arc_put_bytes(writer->pos,
		                                         part + (outgoing->offset - start), step));
		outgoing->offset += step;
	}
	return true;
}

bool
arc_write_stored(struct arc_writer *writer, struct arc_outgoing *outgoing, size_t *at, size_t from,
                 size_t to)
{
	const struct arc_slot *slot = outgoing->slot;
	size_t done = ARC_MIN(outgoing->offset - *at, to - from);

	if (arc_value_chunks(slot->key_len, slot->args.data_len) == 0)
		return arc_write_part(writer, outgoing, at, arc_slot_value(slot) + from, to - from);
	*at += done;
	for (from += done; from < to;) {
		size_t within = from % ARC_CHUNK_DATA;
		size_t len = ARC_MIN(to - from, ARC_CHUNK_DATA - within);

		if (from < ARC_CHUNK_DATA)
			outgoing->chunk = slot->chunks;
		if (!arc_write_part(writer, outgoing, at, outgoing->chunk->data + within, len))
			return false;
		from += len;
		if (within + len == ARC_CHUNK_DATA)
			outgoing->chunk = outgoing->chunk->next;
	}
	return true;
}

static bool
write_listed_key(struct arc_writer *writer, struct arc_outgoing *outgoing)
{
	const struct arc_slot *slot = outgoing->slot;
	bool is_last = outgoing->keys_left == 1;
	size_t at = 0;

	if (outgoing->keys_left == outgoing->keys) {
		char head[ARC_COMMAND_OVERHEAD];
		char *end = arc_command_encode_list_head(head, slot->op, outgoing->list_len,
		                                         outgoing->keys);

		if (!arc_write_part(writer, outgoing, &at, head, (size_t)(end - head)) ||
		    !arc_write_stored(writer, outgoing, &at, 0, slot->args.data_len))
			return false;
	}
	return arc_write_part(writer, outgoing, &at, slot->key, slot->key_len) &&
	       arc_write_part(writer, outgoing, &at, is_last ? "\r\n" : " ", is_last ? 2 : 1);
}

bool
arc_write_prepared(struct arc_writer *writer, struct arc_outgoing *outgoing)
{
	static const char pipe[] = " pipe";
	const struct arc_command_args *args = &outgoing->slot->args;
	size_t at = 0;

	if (arc_commands[outgoing->slot->op].traits & ARC_KEY_LIST)
		return write_listed_key(writer, outgoing);
	return arc_write_stored(writer, outgoing, &at, 0, args->line_len) &&
	       arc_write_part(writer, outgoing, &at, pipe,
	                      outgoing->keys_left > 1 ? sizeof(pipe) - 1 : 0) &&
	       arc_write_stored(writer, outgoing, &at, args->line_len, args->data_len);
}
