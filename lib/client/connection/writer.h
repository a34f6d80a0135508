/* Writes into a stream's transmit buffers, which may run out at any byte. */
#ifndef ARC_CLIENT_CONNECTION_WRITER_H
#define ARC_CLIENT_CONNECTION_WRITER_H

#include "client/connection/connection.h"

struct arc_writer {
	struct arc_connection *connection;
	char *start; /* of the buffer that the stream has lent, or NULL */
	char *pos;
	size_t room;
};

void arc_writer_commit(struct arc_writer *writer);

/* Returns whether there is room for at least a byte, and time left in the stage's budget. */
bool arc_writer_find_room(struct arc_writer *writer);

static inline void
arc_writer_advance(struct arc_writer *writer, char *end)
{
	writer->room -= (size_t)(end - writer->pos);
	writer->pos = end;
}

/*
 * A command is written as a series of parts, from its start on every attempt. *at is where the
 * part lies, and moves past it; outgoing->offset is how much has been written, so that is skipped.
 * Returns whether the part is through.
 */
bool arc_write_part(struct arc_writer *writer, struct arc_outgoing *outgoing, size_t *at,
                    const char *part, size_t len);

/* Likewise for bytes [from, to) of the outgoing slot's value. */
bool arc_write_stored(struct arc_writer *writer, struct arc_outgoing *outgoing, size_t *at,
                      size_t from, size_t to);

/* Writes the outgoing slot of a prepared command. Returns whether it is through. */
bool arc_write_prepared(struct arc_writer *writer, struct arc_outgoing *outgoing);

#endif
