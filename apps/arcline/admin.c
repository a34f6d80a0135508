/* The commands that go to nodes rather than to keys. */
#include "mistake.h"
#include "operation.h"

static enum arc_status
take_type(const struct arc_cli_argument *argument, const char *text, void *field)
{
	int type = arc_cli_find_name(arc_cli_type_names, text);

	if (type < 0)
		return arc_cli_refuse_choice(argument->name, text, arc_cli_type_names);
	*(enum arc_item_type *)field = (enum arc_item_type)type;
	return ARC_OK;
}

static const struct arc_cli_argument node = {
	.name = "--node",
	.value_name = "IP:PORT",
	.help = "Only this node, as `nodes` names it. May be repeated.",
	INTO(keys, arc_cli_key),
};
static const struct arc_cli_argument group = {
	.name = "GROUP",
	.help = "settings, items, slabs or zookeeper.",
	.optional = true,
	INTO(admin.group, arc_cli_text),
};
static const struct arc_cli_argument prefix = {
	.name = "PREFIX",
	.help = "The text before a key's first colon, or <null> for keys without one.",
	INTO(admin.prefix, arc_cli_text),
};
static const struct arc_cli_argument delay = {
	.name = "--delay",
	.value_name = "SECONDS",
	.help = "Take effect after this long.",
	INTO(admin.delay, arc_cli_u32),
};
static const struct arc_cli_argument match = {
	.name = "--match",
	.value_name = "GLOB",
	.help = "Up to 64 bytes, with ? and up to four *.",
	INTO(admin.pattern, arc_cli_text),
};
static const struct arc_cli_argument type = {
	.name = "--type",
	.value_name = "TYPE",
	.help = "kv, list, set, map or b+tree.",
	INTO(admin.type, take_type),
};
static const struct arc_cli_argument page = {
	.name = "--count",
	.value_name = "N",
	.help = "About how many items each request looks at, up to 2,000.",
	.default_text = "500",
	INTO(admin.count, arc_cli_u32),
};

/* clang-format off */
static const struct arc_cli_command commands[] = {
	{"version", "Print NODE<TAB>VERSION.",
		arc_cli_run, ARC_OP_VERSION, {&node}},
	{"stats", "Print NODE<TAB>NAME<TAB>VALUE.",
		arc_cli_run, ARC_OP_STATS, {&group, &node}},
	{"flush_all", "Remove every item.",
		arc_cli_run, ARC_OP_FLUSH_ALL, {&delay, &node}},
	{"flush_prefix", "Remove every item with a prefix. Arcus only.",
		arc_cli_run, ARC_OP_FLUSH_PREFIX, {&prefix, &delay, &node}},
	{"scan key", "Print KEY<TAB>TYPE<TAB>EXPIRY for the whole cluster. Arcus only.",
		arc_cli_run, ARC_OP_SCAN_KEYS, {&match, &type, &page}},
	{"scan prefix", "Print NODE<TAB>PREFIX<TAB>ITEMS<TAB>BYTES<TAB>CREATED. Arcus only.",
		arc_cli_run, ARC_OP_SCAN_PREFIXES, {&match, &page}},
	{0},
};
/* clang-format on */

const struct arc_cli_family arc_cli_admin = ARC_CLI_FAMILY("Commands to every node", commands);
