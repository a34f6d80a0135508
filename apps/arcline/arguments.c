/* The arguments that families share. */
#include <string.h>

#include "mistake.h"
#include "operation.h"

enum arc_status
arc_cli_overflow(const struct arc_cli_argument *argument, const char *text, void *field)
{
	const char *names[ARC_CLI_MAX_CHOICES + 1] = {NULL};

	for (int i = 0; i < ARC_CLI_MAX_CHOICES; i++) {
		enum arc_overflow action = (enum arc_overflow)(ARC_OVERFLOW_ERROR + i);

		names[i] = arc_overflow_name(action);
		if (names[i] != NULL && strcmp(text, names[i]) == 0) {
			*(enum arc_overflow *)field = action;
			return ARC_OK;
		}
	}
	return arc_cli_refuse_choice(argument->name, text, names);
}

static enum arc_status
take_initial(const struct arc_cli_argument *argument, const char *text, void *field)
{
	struct arc_cli_operation *operation = field;

	operation->request.initial = &operation->initial;
	return arc_cli_u64(argument, text, &operation->initial);
}

static enum arc_status
take_removal(const struct arc_cli_argument *argument, const char *text, void *field)
{
	enum arc_removal *removal = field;

	(void)text;
	if (*removal != ARC_REMOVE_AND_DROP)
		*removal =
			argument == &arc_cli_arg_drop ? ARC_REMOVE_AND_DROP : ARC_REMOVE_ELEMENTS;
	return ARC_OK;
}

const struct arc_cli_argument arc_cli_arg_key = {
	.name = "KEY",
	.help = "Up to 250 bytes (4,000 on Arcus), with no space or control byte.",
	INTO(keys, arc_cli_key),
};
const struct arc_cli_argument arc_cli_arg_keys = {
	.name = "KEY",
	.help = "One key or more, on any nodes. In a line of output, a value's control bytes and "
		"backslashes are escaped.",
	.repeated = true,
	INTO(keys, arc_cli_key),
};
const struct arc_cli_argument arc_cli_arg_values = {
	.name = "VALUE",
	.help = "One element or more, sent as a pipe; - reads one from stdin.",
	.repeated = true,
	INTO(values, arc_cli_append),
};
const struct arc_cli_argument arc_cli_arg_delta = {
	.name = "DELTA",
	.help = "The amount.",
	.default_text = "1",
	.optional = true,
	INTO(request.delta, arc_cli_u64),
};
const struct arc_cli_argument arc_cli_arg_initial = {
	.name = "--initial",
	.value_name = "N",
	.help = "Create a missing counter with this value. Arcus only.",
	.convert = take_initial,
};
const struct arc_cli_argument arc_cli_arg_flags = {
	.name = "--flags",
	.value_name = "N",
	.help = "32 bits to store with the item.",
	.default_text = "0",
	INTO(request.flags, arc_cli_u32),
};
const struct arc_cli_argument arc_cli_arg_ttl = {
	.name = "--ttl",
	.value_name = "LIFETIME",
	.help = "Expire after this long: 90, 90s, 15m, 12h, 45d, or never.",
	INTO(expiry, arc_cli_ttl),
};
const struct arc_cli_argument arc_cli_arg_expire_at = {
	.name = "--expire-at",
	.value_name = "TIME",
	.help = "Expire at this Unix time.",
	INTO(expiry, arc_cli_expire_at),
};
const struct arc_cli_argument arc_cli_arg_sticky = {
	.name = "--sticky",
	.help = "Never expire and never be evicted. Arcus only.",
	INTO(expiry, arc_cli_sticky),
};
const struct arc_cli_argument arc_cli_arg_create = {
	.name = "--create",
	.help = "Create the collection if there is none, with the options below.",
	INTO(creates, arc_cli_switch),
};
const struct arc_cli_argument arc_cli_arg_max_count = {
	.name = "--max-count",
	.value_name = "N",
	.help = "The most elements. Without it, the server's default.",
	INTO(create.max_count, arc_cli_u32),
};
const struct arc_cli_argument arc_cli_arg_overflow = {
	.name = "--overflow",
	.value_name = "ACTION",
	.help = "What an insert does when it is full: error; for a list, head_trim or tail_trim; "
		"for a b+tree, smallest_trim, largest_trim, smallest_silent_trim or "
		"largest_silent_trim.",
	INTO(create.overflow, arc_cli_overflow),
};
const struct arc_cli_argument arc_cli_arg_unreadable = {
	.name = "--unreadable",
	.help = "Refuse reads until setattr --readable.",
	INTO(create.unreadable, arc_cli_switch),
};
const struct arc_cli_argument arc_cli_arg_delete = {
	.name = "--delete",
	.help = "Remove the elements that are read.",
	INTO(removal, take_removal),
};
const struct arc_cli_argument arc_cli_arg_drop = {
	.name = "--drop",
	.help = "Remove the elements, and the collection too if that empties it.",
	INTO(removal, take_removal),
};
