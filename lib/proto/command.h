/* Encodes the key-value commands, and tells which lines answer a command. */
#ifndef ARC_PROTO_COMMAND_H
#define ARC_PROTO_COMMAND_H

#include <arcline/request.h>

#include "proto/command_table.h"
#include "proto/expiry.h"
#include "proto/line.h"

/* The most bytes of a command line beside its key. */
#define ARC_COMMAND_OVERHEAD 80

struct arc_command_args {
	uint64_t number; /* a CAS token or a delta; of a prepared command, what names its batch */
	uint32_t flags;
	int32_t exptime;
	uint32_t data_len; /* of a prepared command, all its bytes */
	uint16_t line_len; /* of a prepared command, the bytes before its first CRLF */
	uint16_t needs;
};

static inline bool
arc_op_is_get(enum arc_op op)
{
	return op <= ARC_OP_GETS;
}

static inline bool
arc_op_is_scan(enum arc_op op)
{
	return op == ARC_OP_SCAN_KEYS || op == ARC_OP_SCAN_PREFIXES;
}

/* Whether a line may be the last of the reply to a command. */
static inline bool
arc_command_accepts(const struct arc_command *command, const struct arc_line *line, bool after_rows)
{
	if (line->kind == ARC_LINE_ANSWER)
		return ((after_rows ? command->endings : command->answers) >> line->answer & 1) !=
		       0;
	if (after_rows)
		return false;
	if (line->kind == ARC_LINE_DECLINED)
		return (command->declines >> line->status & 1) != 0;
	return arc_line_is_error(line);
}

/* Writes the verb and a space, and scribbles on a few bytes after them. */
static inline char *
arc_command_put_verb(char *out, enum arc_op op)
{
	memcpy(out, arc_commands[op].verb, sizeof(arc_commands[op].verb));
	out += arc_commands[op].verb_len;
	*out = ' ';
	return out + 1;
}

/* Writes a key-value command's line into key_len + ARC_COMMAND_OVERHEAD bytes. Returns its end. */
char *arc_command_encode(char *out, enum arc_op op, const char *key, size_t key_len,
                         const struct arc_command_args *args);

/* Likewise for one key of a merged get, with the verb if first and the CRLF if last. */
static inline char *
arc_command_encode_get(char *out, enum arc_op op, const char *key, size_t key_len, bool first,
                       bool last)
{
	if (first)
		out = arc_command_put_verb(out, op);
	out = arc_put_key(out, key, key_len);
	return last ? arc_put_bytes(out, "\r\n", 2) : arc_put_bytes(out, " ", 1);
}

/* Writes what comes before a key list's arguments, into ARC_COMMAND_OVERHEAD bytes. */
char *arc_command_encode_list_head(char *out, enum arc_op op, size_t list_len, size_t keys);

#endif
