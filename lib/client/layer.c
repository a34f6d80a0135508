/* What a layer may ask about routing. */
#include "client/layer.h"

#include "client/connection/connection.h"
#include "client/worker.h"

size_t
arc_route_party(const struct arc_worker *worker, const char *key, size_t key_len)
{
	const struct arc_connection *connection = arc_route_key(&worker->router, key, key_len);

	return connection != NULL ? connection->holder.connection
	                          : worker->loop.options->max_connections;
}

size_t
arc_route_party_count(const struct arc_worker *worker)
{
	return worker->loop.options->max_connections + 1;
}

bool
arc_route_has_rivals(const struct arc_worker *worker)
{
	return worker->loop.view != NULL && worker->loop.view->node_count > 1;
}
