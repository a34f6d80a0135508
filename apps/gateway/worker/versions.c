/* Shares among the workers what each has learnt of the nodes' versions. */
#include "versions.h"

#include <sys/eventfd.h>

#include <arcline/counters.h>
#include <arcline/event.h>

#include "session.h"

static void
publish(struct arc_gw_worker *worker, const struct arc_gw_cluster *own_nodes,
        enum arc_gw_phase phase)
{
	struct arc_gw_gateway *gateway = worker->gateway;
	struct arc_gw_cluster whole = {0};

	pthread_mutex_lock(&gateway->lock);
	worker->own_nodes = *own_nodes;
	if (phase > worker->phase)
		worker->phase = phase;
	for (unsigned int i = 0; i < gateway->worker_count; i++)
		arc_gw_cluster_merge(&whole, &gateway->workers[i].own_nodes);
	/* Through an outage, the last that was known is the best guess. */
	if (arc_gw_cluster_is_known(&whole))
		gateway->cluster = whole;
	__atomic_add_fetch(&gateway->cluster_generation, 1, __ATOMIC_RELAXED);
	pthread_mutex_unlock(&gateway->lock);
	eventfd_write(gateway->notify_fd, 1);
}

static void
read_versions(struct arc_gw_worker *worker)
{
	enum arc_gw_phase phase = ARC_GW_SETTLED;
	struct arc_gw_cluster own_nodes = {0};
	const struct arc_node_info *node;

	for (size_t i = 0; (node = arc_worker_node(worker->library, i)) != NULL; i++) {
		if (node->version[0] != '\0')
			arc_gw_cluster_add(&own_nodes, node->name, node->version,
			                   worker->gateway->id);
		else if (node->state == ARC_NODE_STATE_CONNECTING)
			phase = ARC_GW_STARTING;
	}
	worker->nodes_changed = false;
	publish(worker, &own_nodes, phase);
}

void
arc_gw_versions_give_up(struct arc_gw_worker *worker)
{
	publish(worker, &(struct arc_gw_cluster){0}, ARC_GW_BROKEN);
}

static void
adopt(struct arc_gw_worker *worker)
{
	struct arc_gw_gateway *gateway = worker->gateway;
	const struct arc_gw_cluster *cluster = &worker->cluster;
	unsigned int hops = cluster->hops, rank = cluster->rank;
	struct arc_gw_session *session;

	pthread_mutex_lock(&gateway->lock);
	worker->cluster = gateway->cluster;
	worker->cluster_generation =
		__atomic_load_n(&gateway->cluster_generation, __ATOMIC_RELAXED);
	pthread_mutex_unlock(&gateway->lock);
	worker->rules = (struct arc_gw_rules){
		.max_line = gateway->options.max_line_size,
		.max_value = gateway->options.max_item_size,
		.max_key = arc_gw_cluster_max_key(cluster),
		/* While it is unknown, pass on more: the library refuses what a node lacks. */
		.arcus = cluster->rank > 0 || !arc_gw_cluster_is_known(cluster),
	};
	if (cluster->hops == hops && cluster->rank == rank)
		return;
	TAILQ_FOREACH (session, &worker->sessions, all_link)
		if (arc_gw_cluster_contradicts(cluster, session->announced))
			arc_gw_session_drain(session);
}

static void
on_event(const struct arc_event *event, void *context)
{
	struct arc_gw_worker *worker = context;

	(void)event;
	worker->nodes_changed = true;
}

void
arc_gw_versions_begin(struct arc_gw_worker *worker)
{
	const struct arc_counter_info *counter;

	while ((counter = arc_counter_describe(worker->connects_counter)) != NULL &&
	       strcmp(counter->name, "connections_opened") != 0)
		worker->connects_counter++;
	arc_worker_subscribe(worker->library, on_event, worker);
	read_versions(worker);
	adopt(worker);
}

void
arc_gw_versions_follow(struct arc_gw_worker *worker)
{
	/* A connection that is replaced at once raises no event, and may bring a new version. */
	uint64_t connects =
		arc_client_counter(worker->gateway->client, worker->id, worker->connects_counter);

	if (worker->nodes_changed || worker->connects != connects)
		read_versions(worker);
	worker->connects = connects;
	if (worker->cluster_generation !=
	    __atomic_load_n(&worker->gateway->cluster_generation, __ATOMIC_RELAXED))
		adopt(worker);
}
