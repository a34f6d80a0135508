/* What sets a command apart. The table gives these, and its arguments may add to them. */
#ifndef ARC_PROTO_TRAITS_H
#define ARC_PROTO_TRAITS_H

enum arc_command_trait {
	ARC_WRITES = 1 << 0,
	ARC_USES_EXPIRY = 1 << 1, /* append and prepend carry the field, which servers ignore */
	ARC_PIPEABLE = 1 << 2,
	ARC_KEY_LIST = 1 << 3, /* its keys follow as a data block */
	ARC_TO_NODES = 1 << 4, /* it has no key */
};

#endif
