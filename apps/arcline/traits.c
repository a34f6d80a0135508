/* The traits of each op. A new op goes at the end of the enum, so its position tells nothing. */
#include "traits.h"

static unsigned int
traits_of(enum arc_op op)
{
	/* There is no default, so that the compiler names an op that is missing. */
	switch (op) {
	case ARC_OP_GET:
	case ARC_OP_GETS:
	case ARC_OP_SET:
	case ARC_OP_ADD:
	case ARC_OP_REPLACE:
	case ARC_OP_APPEND:
	case ARC_OP_PREPEND:
	case ARC_OP_CAS:
	case ARC_OP_DELETE:
	case ARC_OP_INCR:
	case ARC_OP_DECR:
	case ARC_OP_TOUCH:
		return ARC_CLI_KEY_VALUE;
	case ARC_OP_VERSION:
	case ARC_OP_STATS:
	case ARC_OP_FLUSH_ALL:
	case ARC_OP_FLUSH_PREFIX:
	case ARC_OP_SCAN_KEYS:
	case ARC_OP_SCAN_PREFIXES:
	case ARC_OP_MGET:
	case ARC_OP_MGETS:
		return ARC_CLI_WIDE;
	case ARC_OP_LOP_CREATE:
	case ARC_OP_LOP_INSERT:
	case ARC_OP_LOP_DELETE:
	case ARC_OP_LOP_GET:
	case ARC_OP_SOP_CREATE:
	case ARC_OP_SOP_INSERT:
	case ARC_OP_SOP_DELETE:
	case ARC_OP_SOP_EXIST:
	case ARC_OP_SOP_GET:
	case ARC_OP_MOP_CREATE:
	case ARC_OP_MOP_INSERT:
	case ARC_OP_MOP_UPSERT:
	case ARC_OP_MOP_UPDATE:
	case ARC_OP_MOP_DELETE:
	case ARC_OP_MOP_GET:
		return ARC_CLI_COLLECTION;
	case ARC_OP_BOP_CREATE:
	case ARC_OP_BOP_INSERT:
	case ARC_OP_BOP_UPSERT:
	case ARC_OP_BOP_UPDATE:
	case ARC_OP_BOP_DELETE:
	case ARC_OP_BOP_GET:
	case ARC_OP_BOP_COUNT:
	case ARC_OP_BOP_INCR:
	case ARC_OP_BOP_DECR:
	case ARC_OP_BOP_POSITION:
	case ARC_OP_BOP_GBP:
	case ARC_OP_BOP_PWG:
		return ARC_CLI_COLLECTION | ARC_CLI_BTREE;
	case ARC_OP_BOP_MGET:
	case ARC_OP_BOP_SMGET:
		return ARC_CLI_COLLECTION | ARC_CLI_BTREE | ARC_CLI_WIDE;
	case ARC_OP_GETATTR:
	case ARC_OP_SETATTR:
		break;
	}
	return 0;
}

bool
arc_cli_op_is(enum arc_op op, enum arc_cli_trait trait)
{
	return (traits_of(op) & trait) != 0;
}
