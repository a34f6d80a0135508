/* Reads a value from the cluster, with its metadata if the region keeps them. */
#ifndef ARC_CACHE_FETCH_H
#define ARC_CACHE_FETCH_H

#include "cache/heap.h"
#include "cache/local_region.h"

struct arc_found {
	enum arc_status status; /* ARC_NOT_FOUND also for a value too old to serve */
	const char *detail;
	struct arc_value stored;
	struct arc_metadata metadata;
	uint64_t cas;
	uint64_t time_left; /* of its lifetime, if it has metadata */
	bool exists;        /* on the server, however old */
	bool stale;
	bool age_unknown; /* its metadata could not be read */
};

struct arc_fetch;

/* found lasts until it returns. The fetch may be freed or started again meanwhile. */
typedef void arc_fetched_fn(struct arc_fetch *fetch, const struct arc_found *found);

struct arc_fetch {
	struct arc_local_region *region;
	arc_fetched_fn *done;
	arc_ticket ticket;
	char *held; /* a value that came before its metadata */
	struct arc_found found;
};

/* On ARC_OK, fetch->done runs once. The caller has set that and the region. */
enum arc_status arc_fetch_start(struct arc_fetch *fetch, enum arc_op op,
                                const struct arc_store_key *key, bool with_metadata,
                                uint64_t timeout_us);

/* Whether a read's status means that the cluster could not be asked. */
static inline bool
arc_is_outage(enum arc_status status)
{
	return arc_status_classify(status) == ARC_CLASS_FAILURE && status != ARC_CANCELLED &&
	       status != ARC_CLOSED && status != ARC_NO_MEMORY;
}

#endif
