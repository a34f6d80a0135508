/* What the receivers of key-value and of prepared commands share. */
#ifndef ARC_CLIENT_CONNECTION_RECEIVE_H
#define ARC_CLIENT_CONNECTION_RECEIVE_H

#include "client/connection/connection.h"
#include "client/request/complete.h"

/* Fails the connection for a reply that is wrong. Always false, which ends the reading. */
bool arc_reject(struct arc_connection *connection, const char *problem,
                const struct arc_line *line);

/* The reply that a line amounts to. An error's own words become its detail. */
struct arc_reply arc_reply_for(const struct arc_connection *connection, const struct arc_line *line,
                               char detail[ARC_DETAIL_SIZE]);

/* Completes the next candidate of the command at the head of the wire. */
void arc_answer_next(struct arc_connection *connection, struct arc_reply *reply);

/* Ends that command, whose slots have all been completed. */
void arc_end_command(struct arc_connection *connection);

/*
 * Completes the rest of that command with the line that ends its reply, and ends it. Returns false
 * if the connection could not survive the line.
 */
bool arc_end_with_line(struct arc_connection *connection, const struct arc_line *line);

/* Whether later replies cannot be trusted, once this line has answered the slot's command. */
bool arc_line_derails(const struct arc_connection *connection, const struct arc_line *line,
                      const struct arc_slot *slot);

/* Fails the connection after such a line. Always false. */
bool arc_derail(struct arc_connection *connection, const char *detail);

/* Reads a prepared command's reply, up to its end or the input's. False if it has failed. */
bool arc_receive_prepared(struct arc_connection *connection, const char **pos, const char *end);

static inline bool
arc_head_is_unwritten(const struct arc_connection *connection)
{
	return connection->outgoing.slot != NULL && connection->commands == 1;
}

#endif
