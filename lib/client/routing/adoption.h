/*
 * Taking up a newer view, over as many polls as its size calls for. Requests go by the old one
 * until each node of the new one has its connections. It completes no request.
 */
#ifndef ARC_CLIENT_ROUTING_ADOPTION_H
#define ARC_CLIENT_ROUTING_ADOPTION_H

#include "client/routing/router.h"
#include "discovery/discovery.h"

/* Goes on with an adoption, or begins that of `view`, as far as the loop's budget allows. */
void arc_adoption_advance(struct arc_router *router, const struct arc_view *view);

/* While this holds, no connection may be started or freed. */
static inline bool
arc_adoption_is_under_way(const struct arc_router *router)
{
	return router->adoption.phase != ARC_ADOPTION_NONE;
}

/* The stage of a poll. Returns whether there was anything to do. */
static inline bool
arc_adoption_poll(struct arc_router *router)
{
	const struct arc_view *view = NULL;

	if (ARC_LIKELY(!arc_adoption_is_under_way(router))) {
		view = arc_discovery_acquire(router->discovery, router->loop->worker_id,
		                             router->loop->view);
		if (ARC_LIKELY(view == NULL))
			return false;
	}
	arc_loop_begin_stage(router->loop);
	arc_adoption_advance(router, view);
	return true;
}

/* Gives a connection to each route that has none, as far as max-connections allows. */
void arc_adoption_fill_gaps(struct arc_router *router);

/* Ends an adoption, finished or not. */
void arc_adoption_end(struct arc_router *router);

#endif
