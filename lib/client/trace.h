/*
 * The wire trace: a line for each command and for each reply, with its first bytes. These are the
 * bytes that the stream took and gave, and they are gathered until the command or reply is whole.
 */
#ifndef ARC_CLIENT_TRACE_H
#define ARC_CLIENT_TRACE_H

#include "client/connection.h"

/* Reads option `trace` into a bit for each op. */
enum arc_status arc_trace_parse(const char *text, uint64_t *ops, struct arc_error *error);

/* It does nothing, successfully, unless the client traces. worker->traces is freed as one block. */
bool arc_traces_create(struct arc_worker *worker);

/* What a new connection gathers in. NULL unless the client traces, and then the rest is not for it.
 */
struct arc_trace *arc_trace_of(const struct arc_connection *connection);

/* The stream is taking these bytes, which are all of one command. */
void arc_trace_sending(struct arc_connection *connection, const char *data, size_t len);

/* That command is through. */
void arc_trace_sent(struct arc_connection *connection);

/* These two bracket the reading of some input, all of one reply. end is how far that got. */
void arc_trace_receiving(struct arc_connection *connection, const char *data, size_t len);
void arc_trace_received(struct arc_connection *connection, const char *end);

/* The stream has ended: logs what there is of a command or reply, with the input being read. */
void arc_trace_abandon(struct arc_connection *connection);

#endif
