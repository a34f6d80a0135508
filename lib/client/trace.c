#include "client/trace.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/alloc.h"
#include "core/error.h"
#include "core/suggest.h"

#define SEPARATORS ", \t"

_Static_assert(ARC_OP_COUNT <= 64, "each op needs a bit");

/* A command or a reply. */
struct message {
	enum arc_op op;
	size_t len; /* of all of it so far, of which trace-bytes are kept */
	char *bytes;
};

struct arc_trace {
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
trace_size(const struct arc_options *options)
{
	size_t alignment = _Alignof(struct arc_trace);

	return sizeof(struct arc_trace) +
	       (2 * options->trace_bytes + alignment - 1) / alignment * alignment;
}

bool
arc_traces_create(struct arc_worker *worker)
{
	if (worker->client->traced_ops == 0 || worker->client->logger == NULL)
		return true;
	worker->traces = arc_reserve(worker->options->max_connections, trace_size(worker->options));
	return worker->traces != NULL;
}

struct arc_trace *
arc_trace_of(const struct arc_connection *connection)
{
	const struct arc_worker *worker = connection->worker;
	size_t index = arc_connection_index(connection);
	struct arc_trace *trace;

	if (worker->traces == NULL)
		return NULL;
	trace = (void *)((char *)worker->traces + index * trace_size(worker->options));
	*trace = (struct arc_trace){
		.command.bytes = trace->bytes,
		.reply.bytes = trace->bytes + worker->options->trace_bytes,
	};
	return trace;
}

static void
gather(const struct arc_worker *worker, struct message *message, const char *data, size_t len)
{
	size_t limit = worker->options->trace_bytes;

	if (message->len < limit)
		memcpy(message->bytes + message->len, data, ARC_MIN(len, limit - message->len));
	message->len += len;
}

static bool
is_wanted(const struct arc_connection *connection, const struct message *message)
{
	return message->len > 0 && (connection->worker->client->traced_ops >> message->op & 1) != 0;
}

static void
log_message(struct arc_connection *connection, struct message *message, const char *note)
{
	struct arc_worker *worker = connection->worker;
	size_t kept = ARC_MIN(message->len, worker->options->trace_bytes);
	char text[ARC_NODE_NAME_SIZE + 128];

	if (is_wanted(connection, message)) {
		snprintf(text, sizeof(text), "%s %s %s, %zu bytes%s:", connection->node.name,
		         message == &connection->trace->command ? ">" : "<",
		         arc_commands[message->op].verb, message->len, note);
		if (!arc_logger_trace(worker->client->logger, worker->id, text, message->bytes,
		                      kept, kept < message->len))
			ARC_COUNT(worker->counters, log_lines_dropped);
	}
	message->len = 0;
}

/* Only the greeting has no slot on the wire. */
static enum arc_op
op_of(const struct arc_slot *slot)
{
	return slot != NULL ? (enum arc_op)slot->op : ARC_OP_VERSION;
}

void
arc_trace_sending(struct arc_connection *connection, const char *data, size_t len)
{
	struct message *command = &connection->trace->command;

	if (command->len == 0)
		command->op = op_of(TAILQ_LAST(&connection->wire, arc_slot_list));
	gather(connection->worker, command, data, len);
}

void
arc_trace_sent(struct arc_connection *connection)
{
	log_message(connection, &connection->trace->command, "");
}

void
arc_trace_receiving(struct arc_connection *connection, const char *data, size_t len)
{
	struct arc_trace *trace = connection->trace;

	if (trace->reply.len == 0)
		trace->reply.op = op_of(TAILQ_FIRST(&connection->wire));
	trace->input = data;
	trace->input_len = len;
}

void
arc_trace_received(struct arc_connection *connection, const char *end)
{
	const struct arc_incoming *incoming = &connection->incoming;
	struct arc_trace *trace = connection->trace;
	uint64_t now = connection->worker->now;
	char note[40] = "";

	gather(connection->worker, &trace->reply, trace->input, (size_t)(end - trace->input));
	trace->input = NULL;
	if (connection->state == ARC_CONNECTION_GREETING ||
	    (incoming->mode != ARC_INCOMING_NONE && incoming->mode != ARC_INCOMING_ANSWERED_EARLY))
		return;
	/* A greeting has no time of its own. */
	if (trace->reply.op != ARC_OP_VERSION && is_wanted(connection, &trace->reply))
		snprintf(note, sizeof(note), " after %" PRIu64 " us",
		         (now - ARC_MIN(incoming->sent_at, now)) / ARC_US);
	log_message(connection, &trace->reply, note);
}

void
arc_trace_abandon(struct arc_connection *connection)
{
	static const char note[] = " when the connection ended";
	struct arc_trace *trace = connection->trace;

	if (trace->input != NULL)
		gather(connection->worker, &trace->reply, trace->input, trace->input_len);
	trace->input = NULL;
	log_message(connection, &trace->command, note);
	log_message(connection, &trace->reply, note);
}
