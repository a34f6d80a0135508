/*
 * Requests that the library had no room for. It may refuse one node's and take another's, so each
 * node's wait in a queue of their own.
 */
#ifndef ARC_PERF_BACKLOG_H
#define ARC_PERF_BACKLOG_H

#include "tool/nodes.h"

/* What one node's queue may hold. */
#define ARC_PERF_BACKLOG_MAX (1U << 20)

struct arc_perf_refused {
	uint64_t start;
	uint64_t key_index;
	uint32_t value_len;
	enum arc_perf_op op;
};

struct arc_perf_backlog {
	struct arc_perf_backlog *next;
	const struct arc_perf_node *node;
	struct arc_perf_refused *ring; /* of ARC_PERF_BACKLOG_MAX */
	uint32_t first;
	uint32_t count;
};

/* Returns false if the node's queue is full. */
bool arc_perf_backlog_add(struct arc_perf_backlog **backlogs, const struct arc_perf_node *node,
                          struct arc_perf_refused request);

static inline const struct arc_perf_refused *
arc_perf_backlog_first(const struct arc_perf_backlog *backlog)
{
	return &backlog->ring[backlog->first];
}

void arc_perf_backlog_remove_first(struct arc_perf_backlog *backlog);

void arc_perf_backlogs_free(struct arc_perf_backlog **backlogs);

#endif
