/* Every command: its verb, how its arguments are written, and what may answer it. */
#include "proto/command_table.h"

#include "proto/arguments.h"
#include "proto/dialect.h"
#include "proto/grammar.h"

/* NOLINTNEXTLINE(bugprone-macro-parentheses): an array takes only a bare literal. */
#define VERB(text) .verb = text, .verb_len = sizeof(text) - 1
#define YES(word) (1U << ARC_ANSWER_##word)
#define NO(word) (1U << ARC_##word)

#define STORE_FIELDS (ARC_FIELD_FLAGS | ARC_FIELD_EXPTIME | ARC_FIELD_DATA)
#define UNSTORED (NO(NOT_STORED) | NO(TYPE_MISMATCH) | NO(DENIED))
#define NO_ITEM (NO(NOT_FOUND) | NO(TYPE_MISMATCH) | NO(DENIED))
#define STORES (YES(STORED) | YES(CREATED_STORED))
#define DELETES (YES(DELETED) | YES(DELETED_DROPPED))
#define PIPED_WRITE (ARC_WRITES | ARC_PIPEABLE)

#define KEY_VALUE(text, wire_fields, more_traits, yes, no)                                         \
	VERB(text), .fields = (wire_fields), .traits = ARC_WRITES | (more_traits),                 \
		    .answers = YES(yes), .declines = (no)
#define STORE(text, more_traits) KEY_VALUE(text, STORE_FIELDS, more_traits, STORED, UNSTORED)
#define COUNTER(text)                                                                              \
	KEY_VALUE(text, ARC_FIELD_NUMBER, 0, NUMBER, NO_ITEM), .put_args = arc_put_counter_create

/* Which of Arcus's refusals a command can get differs between releases, so any will do. */
#define PREPARED(text, since, put) VERB(text), .needs = (since), .put_args = (put), .declines = ~0U
#define ARCUS(text, put) PREPARED(text, ARC_SINCE_ARCUS, put)
#define MAP(text, put) PREPARED(text, ARC_SINCE_MAPS, put)
#define ROWS(shape, ends) .section = ARC_SECTION_##shape, .endings = (ends)
#define CREATES .traits = ARC_WRITES, .answers = YES(CREATED)
#define PIPES(yes) .traits = PIPED_WRITE, .answers = (yes)
#define KEY_LIST(most) .traits = ARC_KEY_LIST, .max_keys = (most)

/* clang-format off */
const struct arc_command arc_commands[ARC_OP_COUNT] = {
	[ARC_OP_GET] = {VERB("get"), .answers = YES(END)},
	[ARC_OP_GETS] = {VERB("gets"), .answers = YES(END)},
	[ARC_OP_SET] = {STORE("set", ARC_USES_EXPIRY)},
	[ARC_OP_ADD] = {STORE("add", ARC_USES_EXPIRY)},
	[ARC_OP_REPLACE] = {STORE("replace", ARC_USES_EXPIRY)},
	[ARC_OP_APPEND] = {STORE("append", 0)},
	[ARC_OP_PREPEND] = {STORE("prepend", 0)},
	[ARC_OP_CAS] = {KEY_VALUE("cas", STORE_FIELDS | ARC_FIELD_NUMBER, ARC_USES_EXPIRY, STORED,
		UNSTORED | NO_ITEM | NO(EXISTS))},
	[ARC_OP_DELETE] = {KEY_VALUE("delete", 0, 0, DELETED, NO_ITEM)},
	[ARC_OP_INCR] = {COUNTER("incr")},
	[ARC_OP_DECR] = {COUNTER("decr")},
	[ARC_OP_TOUCH] = {KEY_VALUE("touch", ARC_FIELD_EXPTIME, ARC_USES_EXPIRY, TOUCHED, NO_ITEM)},

	[ARC_OP_VERSION] = {VERB("version"), .traits = ARC_TO_NODES, .answers = YES(VERSION)},
	[ARC_OP_STATS] = {PREPARED("stats", 0, arc_put_stats), .traits = ARC_TO_NODES,
		.answers = YES(END), ROWS(STATS, YES(END))},
	[ARC_OP_FLUSH_ALL] = {PREPARED("flush_all", 0, arc_put_flush),
		.traits = ARC_TO_NODES | ARC_WRITES, .answers = YES(OK)},
	[ARC_OP_FLUSH_PREFIX] = {ARCUS("flush_prefix", arc_put_flush),
		.traits = ARC_TO_NODES | ARC_WRITES, .answers = YES(OK)},
	[ARC_OP_SCAN_KEYS] = {PREPARED("scan key", ARC_SINCE_SCAN, arc_put_scan),
		.traits = ARC_TO_NODES, ROWS(KEYS, YES(END))},
	[ARC_OP_SCAN_PREFIXES] = {PREPARED("scan prefix", ARC_SINCE_SCAN, arc_put_scan),
		.traits = ARC_TO_NODES, ROWS(PREFIXES, YES(END))},

	[ARC_OP_MGET] = {VERB("mget"), .needs = ARC_SINCE_LISTS_OF_KEYS, KEY_LIST(10000),
		.answers = YES(END)},
	[ARC_OP_MGETS] = {VERB("mgets"), .needs = ARC_SINCE_MGETS, KEY_LIST(10000),
		.answers = YES(END)},

	[ARC_OP_GETATTR] = {ARCUS("getattr", arc_put_getattr), .answers = YES(END),
		ROWS(ATTRIBUTES, YES(END))},
	[ARC_OP_SETATTR] = {ARCUS("setattr", arc_put_setattr), .traits = ARC_WRITES,
		.answers = YES(OK)},

	[ARC_OP_LOP_CREATE] = {ARCUS("lop create", arc_put_create), CREATES},
	[ARC_OP_LOP_INSERT] = {ARCUS("lop insert", arc_put_lop_insert), PIPES(STORES)},
	[ARC_OP_LOP_DELETE] = {ARCUS("lop delete", arc_put_lop_range), PIPES(DELETES)},
	[ARC_OP_LOP_GET] = {ARCUS("lop get", arc_put_lop_range), ROWS(VALUES, YES(END) | DELETES)},

	[ARC_OP_SOP_CREATE] = {ARCUS("sop create", arc_put_create), CREATES},
	[ARC_OP_SOP_INSERT] = {ARCUS("sop insert", arc_put_sop_value), PIPES(STORES)},
	[ARC_OP_SOP_DELETE] = {ARCUS("sop delete", arc_put_sop_value), PIPES(DELETES)},
	[ARC_OP_SOP_EXIST] = {ARCUS("sop exist", arc_put_sop_value), .traits = ARC_PIPEABLE,
		.answers = YES(EXIST)},
	[ARC_OP_SOP_GET] = {ARCUS("sop get", arc_put_sop_get), ROWS(VALUES, YES(END) | DELETES)},

	[ARC_OP_MOP_CREATE] = {MAP("mop create", arc_put_create), CREATES},
	[ARC_OP_MOP_INSERT] = {MAP("mop insert", arc_put_mop_store), PIPES(STORES)},
	[ARC_OP_MOP_UPSERT] = {PREPARED("mop upsert", ARC_SINCE_MOP_UPSERT, arc_put_mop_store),
		PIPES(STORES | YES(REPLACED))},
	[ARC_OP_MOP_UPDATE] = {MAP("mop update", arc_put_mop_store), PIPES(YES(UPDATED))},
	[ARC_OP_MOP_DELETE] = {MAP("mop delete", arc_put_mop_fields), PIPES(DELETES)},
	[ARC_OP_MOP_GET] = {MAP("mop get", arc_put_mop_fields), ROWS(MAP, YES(END) | DELETES)},

	[ARC_OP_BOP_CREATE] = {ARCUS("bop create", arc_put_create), CREATES},
	[ARC_OP_BOP_INSERT] = {ARCUS("bop insert", arc_put_bop_store), PIPES(STORES),
		ROWS(BTREE, YES(TRIMMED))},
	[ARC_OP_BOP_UPSERT] = {ARCUS("bop upsert", arc_put_bop_store),
		PIPES(STORES | YES(REPLACED)), ROWS(BTREE, YES(TRIMMED))},
	[ARC_OP_BOP_UPDATE] = {ARCUS("bop update", arc_put_bop_update), PIPES(YES(UPDATED))},
	[ARC_OP_BOP_DELETE] = {ARCUS("bop delete", arc_put_bop_delete), PIPES(DELETES)},
	[ARC_OP_BOP_GET] = {ARCUS("bop get", arc_put_bop_get),
		ROWS(BTREE, YES(END) | YES(TRIMMED) | DELETES)},
	[ARC_OP_BOP_COUNT] = {ARCUS("bop count", arc_put_bop_range), .answers = YES(COUNT)},
	[ARC_OP_BOP_INCR] = {ARCUS("bop incr", arc_put_bop_count_by), PIPES(YES(NUMBER))},
	[ARC_OP_BOP_DECR] = {ARCUS("bop decr", arc_put_bop_count_by), PIPES(YES(NUMBER))},
	[ARC_OP_BOP_POSITION] = {ARCUS("bop position", arc_put_bop_position),
		.answers = YES(POSITION)},
	[ARC_OP_BOP_GBP] = {ARCUS("bop gbp", arc_put_bop_gbp), ROWS(BTREE, YES(END))},
	[ARC_OP_BOP_PWG] = {ARCUS("bop pwg", arc_put_bop_position), ROWS(PWG, YES(END))},
	[ARC_OP_BOP_MGET] = {PREPARED("bop mget", ARC_SINCE_LISTS_OF_KEYS, arc_put_bop_mget),
		KEY_LIST(200), ROWS(MGET, YES(END))},
	[ARC_OP_BOP_SMGET] = {PREPARED("bop smget", ARC_SINCE_LISTS_OF_KEYS, arc_put_bop_smget),
		KEY_LIST(10000), ROWS(SMGET, YES(END) | YES(DUPLICATED))},
};
/* clang-format on */

const char *
arc_op_name(enum arc_op op)
{
	return (unsigned int)op < ARC_OP_COUNT ? arc_commands[op].verb : NULL;
}
