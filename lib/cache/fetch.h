/*
 * Reads a value from the cluster, with its metadata if the region keeps that. A value that comes
 * first waits for `max-lag` at most, and its age is then unknown.
 */
#ifndef ARC_CACHE_FETCH_H
#define ARC_CACHE_FETCH_H

#include "cache/query.h"

struct arc_found {
	enum arc_status status; /* ARC_NOT_FOUND also for a value too old to serve */
	const char *detail;
	struct arc_value stored; /* after a gets, without its data */
	struct arc_block held;   /* the staging memory that it lies in, if it had to wait */
	struct arc_metadata metadata;
	uint64_t cas;
	uint64_t time_left; /* of its lifetime, if it has metadata */
	uint64_t latency;   /* of the value's node, by the scheduler's `listened` */
	bool exists;        /* on the server, however old */
	bool stale;
	bool was_away; /* it timed out while the worker was hardly polled, so no node is to blame */
	bool age_unknown; /* its metadata could not be read */
};

struct arc_fetch;

/*
 * found lasts until it returns; it may take found->held for its own. The fetch may be freed or
 * started again meanwhile.
 */
typedef void arc_fetched_fn(struct arc_fetch *fetch, struct arc_found *found);

/* Only fetch.c touches it. */
struct arc_fetch {
	struct arc_task task; /* while the value waits */
	const struct arc_query *query;
	arc_fetched_fn *done;
	arc_ticket ticket;
	struct arc_auxiliary *metadata; /* until that is answered */
	bool has_value;
	uint64_t began; /* by the scheduler's `listened` */
	uint64_t timeout;
	uint64_t deadline;
	uint64_t digest;
	struct arc_found found;
};

/* A get or a gets. On ARC_OK, done runs once, by the deadline. The query must last until then. */
enum arc_status arc_fetch_start(struct arc_fetch *fetch, const struct arc_query *query,
                                enum arc_op op, bool with_metadata, uint64_t deadline,
                                arc_fetched_fn *done);

/* Has a fetch that is under way end soon. */
void arc_fetch_cancel(struct arc_fetch *fetch);

/* Whether a read's status means that the cluster could not be asked. */
static inline bool
arc_is_outage(enum arc_status status)
{
	return arc_status_classify(status) == ARC_CLASS_FAILURE && status != ARC_CANCELLED &&
	       status != ARC_CLOSED && status != ARC_NO_MEMORY;
}

#endif
