/*
 * The wire trace: a line for each command and for each reply, with its first bytes. These are the
 * bytes that the stream took and gave, and they are gathered until the command or reply is whole.
 */
#ifndef ARC_LOG_TRACE_H
#define ARC_LOG_TRACE_H

#include <arcline/request.h>

#include "core/counters.h"
#include "log/logger.h"

/* What the traces of one worker share. */
struct arc_tracer {
	uint64_t ops; /* a bit for each op that is wanted */
	size_t bytes; /* kept of each command and reply */
	struct arc_logger *logger;
	unsigned int worker_id;
	struct arc_counters *counters;
	char *memory; /* arc_free() frees it */
};

/* One connection's. */
struct arc_trace;

/* Reads option `trace` into a bit for each op. */
enum arc_status arc_trace_parse(const char *text, uint64_t *ops, struct arc_error *error);

/* It does nothing, successfully, unless the tracer has ops and a logger. */
bool arc_tracer_reserve(struct arc_tracer *tracer, size_t connections);

/* The trace of the connection with an index, or NULL if there is no tracing. node must last. */
struct arc_trace *arc_trace_begin(const struct arc_tracer *tracer, size_t index, const char *node);

/* The stream is taking these bytes, which are all of one command. */
void arc_trace_sending(struct arc_trace *trace, enum arc_op op, const char *data, size_t len);

/* That command is through. */
void arc_trace_sent(struct arc_trace *trace);

/* These two bracket the reading of some input, all of one reply. end is how far that got. */
void arc_trace_reading(struct arc_trace *trace, enum arc_op op, const char *data, size_t len);
void arc_trace_read(struct arc_trace *trace, const char *end);

/* That reply is whole. */
void arc_trace_received(struct arc_trace *trace, uint64_t round_trip);

/* The stream has ended: logs what there is of a command or reply, with the input being read. */
void arc_trace_abandon(struct arc_trace *trace);

#endif
