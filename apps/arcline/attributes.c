/* The attributes of Arcus's items. */
#include "btree_syntax.h"
#include "mistake.h"
#include "output.h"

static enum arc_status
take_name(const struct arc_cli_argument *argument, const char *text, void *field)
{
	/* In the order of enum arc_attribute's bits. */
	static const char *const names[] = {
		"type",           "flags",    "expiretime",   "trimmed", "count",   "maxcount",
		"overflowaction", "readable", "maxbkeyrange", "minbkey", "maxbkey", NULL,
	};
	int bit = arc_cli_find_name(names, text);

	if (bit < 0)
		return arc_cli_refuse_choice(argument->name, text, names);
	*(uint32_t *)field |= 1U << bit;
	return ARC_OK;
}

static enum arc_status
take_max_count(const struct arc_cli_argument *argument, const char *text, void *field)
{
	struct arc_attributes *attributes = field;

	attributes->which |= ARC_ATTR_MAX_COUNT;
	return arc_cli_u32(argument, text, &attributes->max_count);
}

static enum arc_status
take_overflow(const struct arc_cli_argument *argument, const char *text, void *field)
{
	struct arc_attributes *attributes = field;

	attributes->which |= ARC_ATTR_OVERFLOW;
	return arc_cli_overflow(argument, text, &attributes->overflow);
}

static enum arc_status
take_readable(const struct arc_cli_argument *argument, const char *text, void *field)
{
	struct arc_attributes *attributes = field;

	attributes->which |= ARC_ATTR_READABLE;
	return arc_cli_switch(argument, text, &attributes->readable);
}

static enum arc_status
take_bkey_range(const struct arc_cli_argument *argument, const char *text, void *field)
{
	struct arc_attributes *attributes = field;

	attributes->which |= ARC_ATTR_MAX_BKEY_RANGE;
	return arc_cli_bkey(argument, text, &attributes->max_bkey_range);
}

static const struct arc_cli_argument names = {
	.name = "NAME",
	.help = "type, flags, expiretime; of a collection, count, maxcount, overflowaction, "
		"readable; of a b+tree, maxbkeyrange, minbkey, maxbkey, trimmed. Without any, all.",
	.optional = true,
	.repeated = true,
	INTO(attributes.which, take_name),
};
static const struct arc_cli_argument max_count = {
	.name = "--max-count",
	.value_name = "N",
	.help = "The most elements.",
	INTO(attributes, take_max_count),
};
static const struct arc_cli_argument overflow = {
	.name = "--overflow",
	.value_name = "ACTION",
	.help = "error; for a list, head_trim or tail_trim; for a b+tree, smallest_trim, "
		"largest_trim, smallest_silent_trim or largest_silent_trim.",
	INTO(attributes, take_overflow),
};
static const struct arc_cli_argument readable = {
	.name = "--readable",
	.help = "Allow reads of a collection that was created unreadable.",
	INTO(attributes, take_readable),
};
static const struct arc_cli_argument bkey_range = {
	.name = "--max-bkey-range",
	.value_name = "BKEY",
	.help = "The most that a b+tree's bkeys may span. 0 is no limit.",
	INTO(attributes, take_bkey_range),
};

/* clang-format off */
static const struct arc_cli_command commands[] = {
	{"getattr", "Print an item's attributes as NAME<TAB>VALUE.",
		arc_cli_run, ARC_OP_GETATTR, {KEY, &names}},
	{"setattr", "Change an item's attributes.",
		arc_cli_run, ARC_OP_SETATTR, {KEY, EXPIRY, &max_count, &overflow, &readable,
		&bkey_range}},
	{0},
};
/* clang-format on */

const struct arc_cli_family arc_cli_attributes =
	ARC_CLI_FAMILY("Attribute commands (Arcus)", commands);
