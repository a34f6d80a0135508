/* Setting up a worker's routing, and what it hears from the connections. */
#include "client/routing/router.h"

#include "client/routing/admission.h"
#include "client/routing/adoption.h"
#include "client/routing/deferred.h"
#include "client/routing/failover.h"
#include "client/routing/replication.h"
#include "core/alloc.h"
#include "discovery/discovery.h"

static void
on_opened(void *context)
{
	struct arc_router *router = context;

	router->deferred.is_due = true;
}

static struct arc_connection *
find_successor(void *router, const struct arc_connection *connection, const struct arc_line *line)
{
	return arc_replication_successor(router, connection, line);
}

static void
on_freed(void *router, bool was_last)
{
	if (was_last)
		arc_adoption_fill_gaps(router);
}

bool
arc_router_init(struct arc_router *router, struct arc_connections *connections,
                struct arc_discovery *discovery, struct arc_outage_log *outage_log)
{
	size_t limit = connections->loop->options->max_connections;

	router->loop = connections->loop;
	router->requests = connections->requests;
	router->connections = connections;
	router->discovery = discovery;
	TAILQ_INIT(&router->deferred.waiting);
	connections->listener = (struct arc_connection_listener){
		.opened = on_opened,
		.find_successor = find_successor,
		.freed = on_freed,
		.context = router,
	};
	router->requests->arbiter =
		(struct arc_arbiter){arc_admission_admits, arc_admission_is_hogged, router};
	router->routes = arc_alloc(limit, sizeof(struct arc_connection *));
	router->next_routes = arc_alloc(limit, sizeof(struct arc_connection *));
	return router->routes != NULL && router->next_routes != NULL &&
	       arc_failover_create(router, outage_log);
}

void
arc_router_destroy(struct arc_router *router)
{
	arc_free(router->failover);
	arc_free(router->routes);
	arc_free(router->next_routes);
}

void
arc_router_close(struct arc_router *router)
{
	arc_deferred_replay(router);
	arc_adoption_end(router);
	router->route_count = 0;
	arc_connections_close(router->connections);
	arc_view_release(router->loop->view);
	router->loop->view = NULL;
}
