#include "report.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <rte_ethdev.h>
#include <rte_mempool.h>

double
now_s(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void
report(const char *type, json_t *fields)
{
	json_object_set_new(fields, "type", json_string(type));
	json_object_set_new(fields, "at", json_real(now_s()));
	flockfile(stdout);
	json_dumpf(fields, stdout, JSON_COMPACT);
	putchar('\n');
	fflush(stdout);
	funlockfile(stdout);
	json_decref(fields);
}

void
require(enum arc_status status, const char *what)
{
	if (status != ARC_OK) {
		fprintf(stderr, "%s: %s\n", what, arc_status_text(status));
		exit(arc_status_classify(status));
	}
}

static void
print_log(void *context, enum arc_log_level level, const char *component, const char *message)
{
	(void)context;
	(void)level;
	fprintf(stderr, "%s: %s\n", component, message);
}

struct arc_config *
read_options(int *argc, char **argv)
{
	struct arc_config *config = arc_config_new();
	struct arc_error error;

	arc_config_set_log(config, print_log, NULL);
	require(arc_config_parse_args(config, argc, argv, &error), error.message);
	return config;
}

static _Thread_local unsigned int worker_id;

static void
report_event(const struct arc_event *event, void *context)
{
	(void)context;
	report(arc_event_name(event->kind),
	       json_pack("{si si ss ss}", "worker", worker_id, "cluster", event->cluster, "node",
	                 event->node, "detail", event->detail));
}

struct arc_worker *
open_worker(struct arc_client *client, unsigned int id)
{
	struct arc_worker *worker;

	require(arc_worker_open(client, id, &worker), "opening a worker");
	worker_id = id;
	arc_worker_subscribe(worker, report_event, NULL);
	return worker;
}

json_t *
read_counters(const struct arc_client *client)
{
	const struct arc_counter_info *info;
	json_t *counters = json_object();

	for (size_t i = 0; (info = arc_counter_describe(i)) != NULL; i++) {
		uint64_t sum = 0;

		for (unsigned int id = 0; id < arc_client_workers(client); id++)
			sum += arc_client_counter(client, id, i);
		json_object_set_new(counters, info->name, json_integer((json_int_t)sum));
	}
	return counters;
}

static void
note_pool(struct rte_mempool *pool, void *pools)
{
	json_array_append_new(pools, json_integer(rte_mempool_in_use_count(pool)));
}

/* Some drivers, such as net_virtio, keep the mbufs of their rings while they are only stopped. */
static void
close_devices(void)
{
	for (uint16_t id = 0; (id = rte_eth_find_next(id)) < RTE_MAX_ETHPORTS; id++)
		rte_eth_dev_close(id);
}

void
close_client(struct arc_client *client)
{
	json_t *counters = read_counters(client);
	json_t *before = json_array();
	json_t *after = json_array();
	/* On sockets there is no EAL to ask. */
	bool has_eal = json_integer_value(json_object_get(counters, "port_tx_packets")) > 0;

	if (has_eal)
		rte_mempool_walk(note_pool, before);
	require(arc_client_close(client), "closing the client");
	if (has_eal) {
		close_devices();
		rte_mempool_walk(note_pool, after);
	}
	report("closed", json_pack("{so so so}", "counters", counters, "mbufs_in_use", before,
	                           "mbufs_leaked", after));
}
