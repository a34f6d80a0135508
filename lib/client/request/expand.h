/* Checks requests and turns them into items, one for each slot that they need. Thread safe. */
#ifndef ARC_CLIENT_REQUEST_EXPAND_H
#define ARC_CLIENT_REQUEST_EXPAND_H

#include "discovery/view.h"
#include "proto/command.h"
#include "proto/smget.h"

struct arc_item {
	struct arc_key key;
	const char *payload; /* args.data_len bytes: a value, or a prepared command */
	struct arc_command_args args;
	uint64_t deadline; /* the timeout, unless state says that it is set */
	arc_element_fn *on_element;
	struct arc_smget_order order;
	uint16_t target;
	uint32_t state; /* an enum arc_slot_state; if ARC_SLOT_LOANED, payload is a struct arc_loan
	                 */
	uint8_t op;
};

struct arc_expansion {
	uint64_t timeout;
	uint64_t max_value_size;
	bool read_only;
	unsigned int cluster;        /* the active one */
	const struct arc_view *view; /* NULL only to check */
	char *scratch;               /* ARC_PREPARED_MAX bytes; NULL if payloads are not wanted */
	/* The item lasts for the call. Items may come before a later one turns out to be bad. */
	void (*take)(struct arc_expansion *expansion, const struct arc_item *item);
	const char *problem; /* set on failure, if the status does not say all */
};

/* Whether a request to every node goes to this one. A replica takes no flush, and repeats keys. */
static inline bool
arc_node_is_addressed(const struct arc_node *node, unsigned int cluster, enum arc_op op)
{
	return node->cluster == cluster &&
	       (!node->is_replica || op == ARC_OP_VERSION || op == ARC_OP_STATS);
}

/* Returns ARC_OK, ARC_NO_NODES or a status of ARC_CLASS_BAD_INPUT. */
enum arc_status arc_expand(struct arc_expansion *expansion, const struct arc_request *requests,
                           size_t count);

#endif
