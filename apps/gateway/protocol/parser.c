/* Finds where each command of a client ends, and which syntax reads it. */
#include "parser.h"

#include "../arcus/arcus.h"
#include "syntax.h"

#define BINARY_MAGIC '\x80'

static void
skip_block(const struct arc_gw_parser *parser, const char *data, size_t len,
           struct arc_gw_command *command)
{
	if (parser->skip > 2)
		command->size = len < parser->skip - 2 ? len : parser->skip - 2;
	else if (len < 2)
		return;
	else if (memcmp(data, "\r\n", 2) == 0)
		command->size = 2;
	else
		arc_gw_refuse_for_good(command, "");
	if (command->size > 0) {
		command->kind = ARC_GW_SKIPPED;
		command->skip = parser->skip - command->size;
	}
}

/* len bytes of a line have come, not counting its line feed. */
static bool
is_too_long(const struct arc_gw_rules *rules, const char *line, size_t len)
{
	return len >= ARC_GW_LINE_MAX &&
	       (len >= rules->max_line ||
	        (memcmp(line, "get ", 4) != 0 && memcmp(line, "gets ", 5) != 0));
}

static void
frame_arcus(const struct arc_gw_reading *reading)
{
	struct arc_gw_command *command = reading->command;
	struct arc_arcus_frame frame = arc_arcus_frame(command->line.data, command->line.len);

	command->kind = ARC_GW_ARCUS;
	command->block = (struct arc_gw_text){0};
	command->is_last = frame.block == ARC_ARCUS_BLOCK_UNKNOWN;
	if (frame.block == ARC_ARCUS_BLOCK_SKIP)
		command->skip = frame.block_len;
	if (frame.block != ARC_ARCUS_BLOCK_READ)
		return;
	command->size += frame.block_len;
	if (reading->after.len < frame.block_len) {
		command->kind = ARC_GW_MORE;
		return;
	}
	command->block = (struct arc_gw_text){reading->after.data, frame.block_len};
	command->is_last = memcmp(reading->after.data + frame.block_len - 2, "\r\n", 2) != 0;
}

/* A web page can make a browser post to a local port, and its body must not run. */
static bool
is_http(struct arc_gw_text line)
{
	static const size_t tail = sizeof(" HTTP/1.1") - 1;

	return line.len > tail && memcmp(line.data + line.len - tail, " HTTP/", 6) == 0;
}

static __attribute__((noinline)) void
read_line(struct arc_gw_reading *reading)
{
	struct arc_gw_command *command = reading->command;
	struct arc_gw_text verb = arc_gw_take_word(&reading->arguments);
	struct arc_gw_text rest = reading->arguments;

	if (arc_gw_read_key_value(reading, verb))
		return;
	if (arc_arcus_serves(verb.data, verb.len))
		frame_arcus(reading);
	else if (is_http(command->line))
		arc_gw_refuse_for_good(command, "CLIENT_ERROR this port does not speak HTTP\r\n");
	/* These two are followed by data. */
	else if (arc_gw_text_is(verb, "ms") ||
	         (arc_gw_text_is(verb, "sasl") && arc_gw_text_is(arc_gw_take_word(&rest), "auth")))
		arc_gw_refuse_for_good(command, arc_gw_unknown_command(reading->rules));
	else
		arc_gw_refuse(command, arc_gw_unknown_command(reading->rules));
}

void
arc_gw_parse(struct arc_gw_parser *parser, const struct arc_gw_rules *rules, const char *data,
             size_t len, struct arc_gw_command *command)
{
	const char *end;

	command->kind = ARC_GW_MORE;
	command->size = command->skip = 0;
	command->noreply = command->is_last = false;
	if (len == 0)
		return;
	if (parser->skip > 0) {
		skip_block(parser, data, len, command);
		return;
	}
	if (data[0] == BINARY_MAGIC) {
		arc_gw_refuse_for_good(command,
		                       "CLIENT_ERROR only the ASCII protocol is served\r\n");
		return;
	}
	end = memchr(data + parser->searched, '\n', len - parser->searched);
	parser->searched = end != NULL ? (size_t)(end - data) : len;
	if (is_too_long(rules, data, parser->searched)) {
		arc_gw_refuse_for_good(command, "CLIENT_ERROR line too long\r\n");
	} else if (end != NULL) {
		command->size = parser->searched + 1;
		command->line = (struct arc_gw_text){data, parser->searched -
		                                                   (end > data && end[-1] == '\r')};
		/* The commonest command needs no search for its verb. */
		if (command->line.len > 4 && memcmp(data, "get ", 4) == 0 && data[4] != ' ') {
			command->op = ARC_OP_GET;
			arc_gw_read_keys(rules, command,
			                 (struct arc_gw_text){data + 4, command->line.len - 4});
			return;
		}
		read_line(&(struct arc_gw_reading){
			rules, command, command->line, {end + 1, len - command->size}});
	}
}

struct arc_request
arc_gw_request_of(const struct arc_gw_command *command)
{
	return (struct arc_request){
		.op = command->op,
		.flags = command->flags,
		.key = command->key.data,
		.key_len = command->key.len,
		.value = command->block.data,
		.value_len = command->block.len,
		.expiry = command->expiry,
		.cas = command->number,
		.delta = command->number,
		.initial = command->has_initial ? &command->initial : NULL,
	};
}
