/* What arcline must know about an op to send it and to print its replies. */
#ifndef ARC_CLI_TRAITS_H
#define ARC_CLI_TRAITS_H

#include <arcline/request.h>

enum arc_cli_trait {
	ARC_CLI_KEY_VALUE = 1 << 0,  /* Its status says it all, so JSON names no answer. */
	ARC_CLI_WIDE = 1 << 1,       /* It is for nodes, or takes a list of keys however short. */
	ARC_CLI_COLLECTION = 1 << 2, /* Its rows are elements, and come with their item's flags. */
	ARC_CLI_BTREE = 1 << 3,      /* Those elements have a bkey and an eflag. */
};

bool arc_cli_op_is(enum arc_op op, enum arc_cli_trait trait);

#endif
