/* Prepares a command from its row of the table. */
#include "proto/encoder.h"

void
arc_encode_prepared(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_command *command = &arc_commands[request->op];

	encoder->traits = command->traits;
	encoder->needs = command->needs;
	if (!(command->traits & ARC_KEY_LIST))
		arc_append(encoder, command->verb, command->verb_len);
	if (!(command->traits & (ARC_KEY_LIST | ARC_TO_NODES))) {
		arc_append(encoder, " ", 1);
		arc_append(encoder, request->key, request->key_len);
	}
	if (command->put_args != NULL)
		command->put_args(encoder, request);
	arc_end_line(encoder);
}
