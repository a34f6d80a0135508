/*
 * Auxiliary requests: those for a value's metadata or lease, which lie on other nodes than it does.
 *
 * Their owner waits only as long as it likes, and the request goes on without it. One that finds
 * the client's queue full waits for room. How far a node lags is the age of its oldest such
 * request, so once a node has kept one value waiting, later ones do not wait for it at all.
 */
#ifndef ARC_CACHE_AUXILIARY_H
#define ARC_CACHE_AUXILIARY_H

#include "cache/quota.h"

#define ARC_AUXILIARY_VALUE_MAX 112

struct arc_auxiliary;

/* A worker's auxiliary requests. Only auxiliary.c changes it. */
struct arc_auxiliaries {
	struct arc_upstream *upstream;
	struct arc_scheduler *scheduler;
	struct arc_quota *client_room;
	struct arc_quota quota;
	struct arc_auxiliary *all;
	size_t touched;
	struct arc_list spare;
	struct arc_list *unanswered; /* for each party, the oldest first */
};

/* Sets up zeroed memory, which must not move, and must be destroyed even if this fails. */
bool arc_auxiliaries_init(struct arc_auxiliaries *pool, struct arc_upstream *upstream,
                          struct arc_scheduler *scheduler, struct arc_quota *client_room,
                          size_t capacity);
void arc_auxiliaries_destroy(struct arc_auxiliaries *pool);

/* For a worker that has closed: wakes the requests that wait for room, so that they fail. */
void arc_auxiliaries_leave(struct arc_auxiliaries *pool);

/*
 * Copies the request's op, key, value, expiry and cas. on_reply, which may be NULL, runs once in a
 * later step, and the result lasts until then. NULL if the request cannot be made: its node is over
 * its share, or the client refuses it for good.
 */
struct arc_auxiliary *arc_auxiliary_submit(struct arc_auxiliaries *pool,
                                           const struct arc_request *request,
                                           arc_reply_fn *on_reply, void *context);

/* Its on_reply will not run. */
void arc_auxiliary_abandon(struct arc_auxiliary *request);

size_t arc_auxiliary_party(const struct arc_auxiliary *request);

/* For how long the party's oldest request has been unanswered while the worker listened. */
uint64_t arc_auxiliaries_lag(const struct arc_auxiliaries *pool, size_t party);

/* How much longer it is until the request's node lags by `limit`. */
uint64_t arc_auxiliary_patience(const struct arc_auxiliary *request, uint64_t limit);

#endif
