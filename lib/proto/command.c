/* Writes the line of a key-value command, and the head of a key list. */
#include "proto/command.h"

static char *
put_field(char *out, uint64_t number)
{
	*out = ' ';
	return arc_put_decimal(out + 1, number);
}

char *
arc_command_encode(char *out, enum arc_op op, const char *key, size_t key_len,
                   const struct arc_command_args *args)
{
	const struct arc_command *command = &arc_commands[op];

	out = arc_put_key(arc_command_put_verb(out, op), key, key_len);
	if (command->fields & ARC_FIELD_FLAGS)
		out = put_field(out, args->flags);
	if (command->fields & ARC_FIELD_EXPTIME)
		out = args->exptime == ARC_EXPTIME_STICKY ? arc_put_bytes(out, " -1", 3)
		                                          : put_field(out, (uint64_t)args->exptime);
	if (command->fields & ARC_FIELD_DATA)
		out = put_field(out, args->data_len);
	if (command->fields & ARC_FIELD_NUMBER)
		out = put_field(out, args->number);
	return arc_put_bytes(out, "\r\n", 2);
}

char *
arc_command_encode_list_head(char *out, enum arc_op op, size_t list_len, size_t keys)
{
	return put_field(arc_put_decimal(arc_command_put_verb(out, op), list_len), keys);
}
