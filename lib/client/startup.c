/* Waiting for connections, before the first request. */
#include "client/startup.h"

#include <stdio.h>

#include "client/routing/nodes.h"
#include "client/worker.h"
#include "core/alloc.h"
#include "core/error.h"
#include "core/log.h"
#include "discovery/discovery.h"

static bool
is_missing(const struct arc_node_info *node)
{
	return node->state == ARC_NODE_STATE_CONNECTING || node->state == ARC_NODE_STATE_DOWN;
}

size_t
arc_count_missing(struct arc_worker *worker, bool only_untried)
{
	const struct arc_node_info *node;
	size_t count = 0;

	for (size_t i = 0; (node = arc_worker_node(worker, i)) != NULL; i++)
		count += only_untried ? node->state == ARC_NODE_STATE_CONNECTING : is_missing(node);
	return count;
}

static void
poll_while_missing(struct arc_worker *worker, uint64_t timeout, bool only_untried)
{
	uint64_t start = arc_client_now(worker->client);

	do {
		if (arc_poll(worker) == 0)
			arc_idle(worker);
	} while ((worker->loop.view->node_count == 0 ||
	          arc_count_missing(worker, only_untried) > 0) &&
	         worker->loop.now - start < timeout);
}

static enum arc_status
report_missing(struct arc_worker *worker, struct arc_error *error)
{
	char list[sizeof(error->message)] = "";
	const struct arc_node_info *node;
	size_t len = 0;

	for (size_t i = 0; len < sizeof(list) && (node = arc_worker_node(worker, i)) != NULL; i++)
		if (is_missing(node))
			len += (size_t)snprintf(list + len, sizeof(list) - len, "%s%s (%s)",
			                        len > 0 ? ", " : "", node->name,
			                        node->detail[0] ? node->detail : "connecting");
	return arc_fail(error, ARC_NODE_DOWN, "%zu of %zu nodes are not connected: %s",
	                arc_count_missing(worker, false), worker->loop.view->node_count, list);
}

enum arc_status
arc_worker_wait_connected(struct arc_worker *worker, uint64_t timeout_us, struct arc_error *error)
{
	if (arc_this_thread.polling || !arc_worker_is_open(worker))
		return arc_fail(error, ARC_WRONG_CONTEXT,
		                "only an open worker's own loop may wait");
	poll_while_missing(worker, ARC_MIN(timeout_us, ARC_NEVER / ARC_US) * ARC_US, false);
	if (worker->loop.view->node_count == 0)
		return arc_fail(error, ARC_NO_NODES, "%s", arc_status_text(ARC_NO_NODES));
	return arc_count_missing(worker, false) == 0 ? ARC_OK : report_missing(worker, error);
}

static enum arc_status
leave_out_missing(struct arc_worker *worker, struct arc_error *error)
{
	struct arc_client *client = worker->client;
	const char **names = arc_alloc(worker->loop.view->node_count, sizeof(*names));
	const struct arc_node_info *node;
	size_t count = 0;

	if (names == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory for the start-up check");
	for (size_t i = 0; (node = arc_worker_node(worker, i)) != NULL; i++) {
		if (is_missing(node) && node->cluster == 0) {
			arc_log(client->config, ARC_LOG_WARNING, ARC_LOG_CLIENT,
			        "leaving out %s: %s", node->name, node->detail);
			names[count++] = node->name;
		}
	}
	if (count > 0)
		arc_discovery_leave_out(client->discovery, names, count);
	arc_free(names);
	return ARC_OK;
}

enum arc_status
arc_startup_check(struct arc_client *client, struct arc_error *error)
{
	struct arc_worker *worker;
	enum arc_status status = arc_worker_open(client, 0, &worker);

	if (status != ARC_OK)
		return arc_fail(error, status,
		                "the start-up check could not open a worker (the log says why): %s",
		                arc_status_text(status));
	poll_while_missing(worker, 2 * client->config->options.connect_timeout, true);
	if (arc_nodes_cluster_health(&worker->router, 0) < ARC_CLUSTER_PARTIAL)
		status = report_missing(worker, error);
	else
		status = leave_out_missing(worker, error);
	arc_worker_close(worker);
	/* Futures may again wait for the worker that the application will open. */
	arc_worker_inbox_set_state(&client->inboxes[0], ARC_INBOX_WAITING);
	return status;
}
