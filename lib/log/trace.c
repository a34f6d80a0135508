/* Gathers the first bytes of each command and reply, and logs them. */
#include "log/trace.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/alloc.h"
#include "core/error.h"
#include "core/suggest.h"
#include "proto/command.h"

#define SEPARATORS ", \t"

_Static_assert(ARC_OP_COUNT <= 64, "each op needs a bit");

/* A command or a reply. */
struct message {
	enum arc_op op;
	size_t len; /* of all of it so far, of which trace-bytes are kept */
	char *bytes;
};

struct arc_trace {
	const struct arc_tracer *tracer;
	const char *node;
	struct message command;
	struct message reply;
	const char *input; /* being read, or NULL */
	size_t input_len;
	char bytes[]; /* for both */
};

/* A verb with '-' for its space and its underscore. */
static void
spell(char *out, const char *verb)
{
	do
		*out++ = (char)(*verb == ' ' ? '-' : arc_name_fold(*verb));
	while (*verb++ != '\0');
}

/* Whether the word is the name, or its family: what stands before its '-'. */
static bool
covers(const char *word, size_t len, const char *name)
{
	for (size_t i = 0; i < len; i++)
		if (name[i] != arc_name_fold(word[i]))
			return false;
	return name[len] == '\0' || name[len] == '-';
}

static enum arc_status
add_ops(const char *word, size_t len, uint64_t *ops, struct arc_error *error)
{
	char names[ARC_OP_COUNT][sizeof(arc_commands[0].verb) + 1] = {0};
	struct arc_nearest nearest = {.word = word, .len = len};
	uint64_t found = 0;

	for (unsigned int op = 0; op < ARC_OP_COUNT; op++) {
		spell(names[op], arc_commands[op].verb);
		if (covers(word, len, "all") || covers(word, len, names[op]))
			found |= UINT64_C(1) << op;
		arc_nearest_offer(&nearest, names[op], strlen(names[op]));
	}
	*ops |= found;
	if (found != 0)
		return ARC_OK;
	return arc_fail(error, ARC_INVALID_ARGUMENT,
	                "option 'trace' needs all, or commands such as get, bop-insert or bop, not "
	                "'%.*s'%s",
	                (int)ARC_MIN(len, 100), word, arc_nearest_hint(&nearest, "'", "'"));
}

enum arc_status
arc_trace_parse(const char *text, uint64_t *ops, struct arc_error *error)
{
	enum arc_status status = ARC_OK;

	*ops = 0;
	while (status == ARC_OK && *(text += strspn(text, SEPARATORS)) != '\0') {
		size_t len = strcspn(text, SEPARATORS);

		status = add_ops(text, len, ops, error);
		text += len;
	}
	return status;
}

static size_t
trace_size(const struct arc_tracer *tracer)
{
	size_t alignment = _Alignof(struct arc_trace);

	return sizeof(struct arc_trace) +
	       (2 * tracer->bytes + alignment - 1) / alignment * alignment;
}

bool
arc_tracer_reserve(struct arc_tracer *tracer, size_t connections)
{
	if (tracer->ops == 0 || tracer->logger == NULL)
		return true;
	tracer->memory = arc_reserve(connections, trace_size(tracer));
	return tracer->memory != NULL;
}

struct arc_trace *
arc_trace_begin(const struct arc_tracer *tracer, size_t index, const char *node)
{
	struct arc_trace *trace;

	if (tracer->memory == NULL)
		return NULL;
	trace = (void *)(tracer->memory + index * trace_size(tracer));
	*trace = (struct arc_trace){
		.tracer = tracer,
		.node = node,
		.command.bytes = trace->bytes,
		.reply.bytes = trace->bytes + tracer->bytes,
	};
	return trace;
}

static void
gather(const struct arc_trace *trace, struct message *message, const char *data, size_t len)
{
	size_t limit = trace->tracer->bytes;

	if (message->len < limit)
		memcpy(message->bytes + message->len, data, ARC_MIN(len, limit - message->len));
	message->len += len;
}

static bool
is_wanted(const struct arc_trace *trace, const struct message *message)
{
	return message->len > 0 && (trace->tracer->ops >> message->op & 1) != 0;
}

static void
log_message(struct arc_trace *trace, struct message *message, const char *note)
{
	const struct arc_tracer *tracer = trace->tracer;
	size_t kept = ARC_MIN(message->len, tracer->bytes);
	char text[ARC_NODE_NAME_SIZE + 128];

	if (is_wanted(trace, message)) {
		snprintf(text, sizeof(text), "%s %s %s, %zu bytes%s:", trace->node,
		         message == &trace->command ? ">" : "<", arc_commands[message->op].verb,
		         message->len, note);
		if (!arc_logger_trace(tracer->logger, tracer->worker_id, text, message->bytes, kept,
		                      kept < message->len))
			ARC_COUNT(tracer->counters, log_lines_dropped);
	}
	message->len = 0;
}

void
arc_trace_sending(struct arc_trace *trace, enum arc_op op, const char *data, size_t len)
{
	if (trace->command.len == 0)
		trace->command.op = op;
	gather(trace, &trace->command, data, len);
}

void
arc_trace_sent(struct arc_trace *trace)
{
	log_message(trace, &trace->command, "");
}

void
arc_trace_reading(struct arc_trace *trace, enum arc_op op, const char *data, size_t len)
{
	if (trace->reply.len == 0)
		trace->reply.op = op;
	trace->input = data;
	trace->input_len = len;
}

void
arc_trace_read(struct arc_trace *trace, const char *end)
{
	gather(trace, &trace->reply, trace->input, (size_t)(end - trace->input));
	trace->input = NULL;
}

void
arc_trace_received(struct arc_trace *trace, uint64_t round_trip)
{
	char note[40] = "";

	/* A greeting has no time of its own. */
	if (trace->reply.op != ARC_OP_VERSION && is_wanted(trace, &trace->reply))
		snprintf(note, sizeof(note), " after %" PRIu64 " us", round_trip / ARC_US);
	log_message(trace, &trace->reply, note);
}

void
arc_trace_abandon(struct arc_trace *trace)
{
	static const char note[] = " when the connection ended";

	if (trace->input != NULL)
		arc_trace_read(trace, trace->input + trace->input_len);
	log_message(trace, &trace->command, note);
	log_message(trace, &trace->reply, note);
}
