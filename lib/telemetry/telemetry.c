/* Answers the /arcline commands from a snapshot of a client. */
#include "telemetry/telemetry.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <rte_telemetry.h>

#include <arcline/stats.h>

#include "dpdk/compat.h"
#include "dpdk/driver.h"

/* A reply may have 16 KiB, and DPDK silently leaves out what does not fit. */
#define NODES_A_PAGE 100
#define FIELDS_MAX 3

_Static_assert(ARC_COUNTER_TOTAL <= RTE_TEL_MAX_DICT_ENTRIES, "the counters must fit one reply");

/* A command's parameters, and a snapshot of the client that the first one names. */
struct query {
	char text[2 * ARC_NODE_NAME_SIZE];
	const char *fields[FIELDS_MAX];
	unsigned int client_id; /* 0 until the oldest is found */
	struct arc_stats *stats;
	bool is_found;
	bool uses_dpdk;
	char source[RTE_TEL_MAX_STRING_LEN];
};

static arc_clients_visit_fn *visit_clients;

/* Each of these returns what is wrong with the query, or NULL. */
typedef const char *answer_fn(const struct query *query, struct rte_tel_data *reply);

/* A reader decodes the reply as UTF-8, which a server's text, or one cut short, may not be. */
static const char *
ascii(char out[RTE_TEL_MAX_STRING_LEN], const char *text)
{
	size_t len = strnlen(text, RTE_TEL_MAX_STRING_LEN - 1);

	for (size_t i = 0; i < len; i++)
		out[i] = (char)(text[i] >= ' ' && text[i] <= '~' ? text[i] : '?');
	out[len] = '\0';
	return out;
}

static void
add_text(struct rte_tel_data *reply, const char *name, const char *text)
{
	char clean[RTE_TEL_MAX_STRING_LEN];

	rte_tel_data_add_dict_string(reply, name, ascii(clean, text));
}

/* An array that the reply owns. NULL without memory. */
static struct rte_tel_data *
add_array(struct rte_tel_data *reply, const char *name, enum rte_tel_value_type type)
{
	struct rte_tel_data *array = rte_tel_data_alloc();

	if (array != NULL) {
		rte_tel_data_start_array(array, type);
		rte_tel_data_add_dict_container(reply, name, array, 0);
	}
	return array;
}

/* An empty field leaves the number as it is. */
static bool
read_number(const char *field, unsigned int *number)
{
	size_t len = strlen(field);

	if (len > 9 || strspn(field, "0123456789") != len)
		return false;
	if (len > 0)
		*number = (unsigned int)strtoul(field, NULL, 10);
	return true;
}

#define NO_WORKER "there is no such worker: see /arcline/info"

static const struct arc_worker_stats *
find_worker(const struct query *query, const char *field, unsigned int *id)
{
	*id = ARC_ALL_WORKERS;
	return read_number(field, id) ? arc_stats_worker(query->stats, *id) : NULL;
}

/* The entries of one node are adjacent. Returns where those that start at index end. */
static size_t
end_of_node(const struct arc_stats *stats, size_t index)
{
	const char *name = arc_stats_node(stats, index)->info->name;
	const struct arc_node_stats *next;

	while ((next = arc_stats_node(stats, ++index)) != NULL &&
	       strcmp(next->info->name, name) == 0)
		;
	return index;
}

static int
badness(const struct arc_node_info *info)
{
	static const int ranks[] = {
		[ARC_NODE_STATE_REMOTE] = 0,
		[ARC_NODE_STATE_UP] = 1,
		[ARC_NODE_STATE_CONNECTING] = 2,
		[ARC_NODE_STATE_DOWN] = 3,
	};

	return ranks[info->state];
}

/* The worker that fares worst with a node speaks for it. */
static const struct arc_node_info *
worst_of(const struct arc_stats *stats, size_t index, size_t end)
{
	const struct arc_node_info *worst = arc_stats_node(stats, index)->info;

	while (++index < end)
		if (badness(arc_stats_node(stats, index)->info) > badness(worst))
			worst = arc_stats_node(stats, index)->info;
	return worst;
}

static const char *
answer_info(const struct query *query, struct rte_tel_data *reply)
{
	unsigned int workers = 0;
	size_t nodes = 0;
	size_t down = 0;

	while (arc_stats_worker(query->stats, workers) != NULL)
		workers++;
	for (size_t at = 0, end; arc_stats_node(query->stats, at) != NULL; at = end, nodes++) {
		end = end_of_node(query->stats, at);
		down += worst_of(query->stats, at, end)->state == ARC_NODE_STATE_DOWN;
	}
	rte_tel_data_add_dict_uint(reply, "client", query->client_id);
	add_text(reply, "version", arc_version());
	add_text(reply, "source", query->source);
	add_text(reply, "driver", query->uses_dpdk ? "dpdk" : "socket");
	rte_tel_data_add_dict_uint(reply, "workers", workers);
	rte_tel_data_add_dict_uint(reply, "workers_open",
	                           arc_stats_worker(query->stats, ARC_ALL_WORKERS)->open);
	rte_tel_data_add_dict_uint(reply, "nodes", nodes);
	rte_tel_data_add_dict_uint(reply, "nodes_down", down);
	return NULL;
}

static void
add_counters(struct rte_tel_data *reply, const struct arc_counter_info *(*describe)(size_t),
             const uint64_t *counters)
{
	for (size_t i = 0; describe(i) != NULL; i++)
		rte_tel_data_add_dict_uint(reply, describe(i)->name, counters[i]);
}

static const char *
answer_counters(const struct query *query, struct rte_tel_data *reply)
{
	unsigned int id;
	const struct arc_worker_stats *worker = find_worker(query, query->fields[1], &id);

	if (worker == NULL)
		return NO_WORKER;
	add_counters(reply, arc_counter_describe, worker->counters);
	return NULL;
}

static const char *
add_latency(struct rte_tel_data *reply, const struct arc_latency *latency)
{
	struct rte_tel_data *bounds;
	struct rte_tel_data *counts;

	rte_tel_data_add_dict_uint(reply, "latency_count", latency->count);
	rte_tel_data_add_dict_uint(reply, "latency_sum_ns", latency->sum_ns);
	rte_tel_data_add_dict_uint(reply, "latency_p50_ns", arc_latency_percentile(latency, 50));
	rte_tel_data_add_dict_uint(reply, "latency_p99_ns", arc_latency_percentile(latency, 99));
	rte_tel_data_add_dict_uint(reply, "latency_p999_ns", arc_latency_percentile(latency, 99.9));
	bounds = add_array(reply, "latency_bounds_ns", RTE_TEL_U64_VAL);
	counts = add_array(reply, "latency_cumulative", RTE_TEL_U64_VAL);
	if (bounds == NULL || counts == NULL)
		return "out of memory";
	for (size_t i = 0; i < latency->bucket_count; i++) {
		rte_tel_data_add_array_uint(bounds, latency->bounds_ns[i]);
		rte_tel_data_add_array_uint(counts, latency->cumulative[i]);
	}
	return NULL;
}

static const char *
answer_latency(const struct query *query, struct rte_tel_data *reply)
{
	unsigned int id;
	const struct arc_worker_stats *worker = find_worker(query, query->fields[1], &id);

	return worker != NULL ? add_latency(reply, worker->latency) : NO_WORKER;
}

static const char *
answer_nodes(const struct query *query, struct rte_tel_data *reply)
{
	char clean[RTE_TEL_MAX_STRING_LEN];
	struct rte_tel_data *names;
	struct rte_tel_data *states;
	unsigned int first = 0;
	size_t total = 0;

	if (!read_number(query->fields[1], &first))
		return "the second parameter is how many nodes to skip";
	names = add_array(reply, "names", RTE_TEL_STRING_VAL);
	states = add_array(reply, "states", RTE_TEL_STRING_VAL);
	if (names == NULL || states == NULL)
		return "out of memory";
	for (size_t at = 0, end; arc_stats_node(query->stats, at) != NULL; at = end, total++) {
		const struct arc_node_info *info;

		end = end_of_node(query->stats, at);
		if (total < first || total - first >= NODES_A_PAGE)
			continue;
		info = worst_of(query->stats, at, end);
		rte_tel_data_add_array_string(names, ascii(clean, info->name));
		rte_tel_data_add_array_string(states, arc_node_state_name(info->state));
	}
	rte_tel_data_add_dict_uint(reply, "total", total);
	return NULL;
}

/* A node's entries, added up. */
struct node_sum {
	const struct arc_node_info *worst;
	uint64_t counters[ARC_NODE_COUNTER_TOTAL];
	struct arc_latency latency;
	uint64_t cumulative[ARC_LATENCY_BOUNDS];
};

static void
add_entry(struct node_sum *sum, const struct arc_node_stats *entry)
{
	if (sum->worst == NULL || badness(entry->info) > badness(sum->worst))
		sum->worst = entry->info;
	for (size_t i = 0; i < ARC_DIM(sum->counters); i++)
		sum->counters[i] += entry->counters[i];
	for (size_t i = 0; i < ARC_DIM(sum->cumulative); i++)
		sum->cumulative[i] += entry->latency->cumulative[i];
	sum->latency.count += entry->latency->count;
	sum->latency.sum_ns += entry->latency->sum_ns;
}

static const char *
answer_node(const struct query *query, struct rte_tel_data *reply)
{
	struct node_sum sum = {.latency = {.bucket_count = ARC_LATENCY_BOUNDS,
	                                   .bounds_ns = arc_latency_bounds,
	                                   .cumulative = sum.cumulative}};
	const struct arc_node_stats *entry;
	unsigned int id;

	if (find_worker(query, query->fields[2], &id) == NULL)
		return NO_WORKER;
	for (size_t i = 0; (entry = arc_stats_node(query->stats, i)) != NULL; i++)
		if (strcmp(entry->info->name, query->fields[1]) == 0 &&
		    (id == ARC_ALL_WORKERS || id == entry->worker))
			add_entry(&sum, entry);
	if (sum.worst == NULL)
		return "there is no such node: see /arcline/nodes";
	add_text(reply, "state", arc_node_state_name(sum.worst->state));
	add_text(reply, "version", sum.worst->version);
	add_text(reply, "detail", sum.worst->detail);
	rte_tel_data_add_dict_uint(reply, "cluster", sum.worst->cluster);
	rte_tel_data_add_dict_uint(reply, "is_replica", sum.worst->is_replica);
	add_counters(reply, arc_node_counter_describe, sum.counters);
	return add_latency(reply, &sum.latency);
}

static const struct command {
	const char *name;
	answer_fn *answer;
	size_t fields;
	const char *help;
} commands[] = {
	{"/arcline/info", answer_info, 1, "Describes a client. Parameters: [client]"},
	{"/arcline/counters", answer_counters, 2,
         "Returns the counters of a worker, or of all. Parameters: [client[,worker]]"},
	{"/arcline/latency", answer_latency, 2,
         "Returns the round trips of a worker's commands, or of all. Parameters: "
         "[client[,worker]]"},
	{"/arcline/nodes", answer_nodes, 2,
         "Returns up to 100 nodes and their states. Parameters: [client[,nodes to skip]]"},
	{"/arcline/node", answer_node, 3,
         "Returns a node's state, counters and round trips. Parameters: client,ip:port[,worker]"},
};

static void
take_if_wanted(const struct arc_published *client, void *context)
{
	const struct arc_options *options = client->options;
	struct query *query = context;

	if (query->client_id == 0)
		query->client_id = client->client_id;
	if (client->client_id != query->client_id)
		return;
	query->is_found = true;
	query->uses_dpdk = arc_dpdk_driver_port(client->driver) != NULL;
	snprintf(query->source, sizeof(query->source), "%s%s%s", options->service, options->servers,
	         options->elasticache);
	arc_published_snapshot(client, true, &query->stats);
}

static const char *
answer(const struct command *command, const char *parameters, struct query *query,
       struct rte_tel_data *reply)
{
	char *rest = query->text;

	snprintf(query->text, sizeof(query->text), "%s", parameters != NULL ? parameters : "");
	for (size_t i = 0; i < command->fields; i++)
		query->fields[i] = rest != NULL ? strsep(&rest, ",") : "";
	if (rest != NULL)
		return command->help;
	if (read_number(query->fields[0], &query->client_id))
		__atomic_load_n(&visit_clients, __ATOMIC_RELAXED)(take_if_wanted, query);
	if (!query->is_found)
		return "there is no such client: see /arcline/list";
	return query->stats != NULL ? command->answer(query, reply) : "out of memory";
}

static int
serve(const char *name, const char *parameters, struct rte_tel_data *reply)
{
	const struct command *command = commands;
	struct query query = {0};
	const char *problem;

	/* DPDK calls it for those names alone. */
	while (strcmp(command->name, name) != 0)
		command++;
	rte_tel_data_start_dict(reply);
	problem = answer(command, parameters, &query, reply);
	if (problem != NULL)
		add_text(reply, "error", problem);
	arc_stats_free(query.stats);
	return 0;
}

static void
add_id(const struct arc_published *client, void *reply)
{
	rte_tel_data_add_array_uint(reply, client->client_id);
}

static int
serve_list(const char *name, const char *parameters, struct rte_tel_data *reply)
{
	(void)name;
	(void)parameters;
	rte_tel_data_start_array(reply, RTE_TEL_U64_VAL);
	__atomic_load_n(&visit_clients, __ATOMIC_RELAXED)(add_id, reply);
	return 0;
}

static void
register_commands(void)
{
	rte_telemetry_register_cmd("/arcline/list", serve_list,
	                           "Returns the numbers of the open clients. Takes no parameters");
	for (size_t i = 0; i < ARC_DIM(commands); i++)
		rte_telemetry_register_cmd(commands[i].name, serve, commands[i].help);
}

void
arc_telemetry_register(arc_clients_visit_fn *visit)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	/* Every call gives the same one. */
	__atomic_store_n(&visit_clients, visit, __ATOMIC_RELAXED);
	pthread_once(&once, register_commands);
}
