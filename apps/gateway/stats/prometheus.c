/* Writes the counters in Prometheus's text format. */
#include <inttypes.h>

#include "../base/system.h"
#include "escape.h"
#include "stats.h"

#define NAME_SIZE 128

/* Whose numbers: a worker's, or with a node that worker's dealings with it. */
struct labels {
	unsigned int worker;
	const char *node;
};

static void
put_family(FILE *out, const char *name, const char *type, const char *help)
{
	fprintf(out, "# HELP %s ", name);
	arc_gw_put_escaped(out, help, false);
	fprintf(out, "\n# TYPE %s %s\n", name, type);
}

static void
put_counter_family(FILE *out, char name[NAME_SIZE], const char *prefix,
                   const struct arc_counter_info *counter)
{
	snprintf(name, NAME_SIZE, "arcline_%s%s_total", prefix, counter->name);
	put_family(out, name, "counter", counter->help);
}

/* Leaves the braces open. */
static void
begin_sample(FILE *out, const char *name, const char *suffix, struct labels labels)
{
	fprintf(out, "%s%s{worker=\"%u\"", name, suffix, labels.worker);
	if (labels.node != NULL) {
		fputs(",node=\"", out);
		arc_gw_put_escaped(out, labels.node, true);
		fputc('"', out);
	}
}

static void
put_sample(FILE *out, const char *name, const char *suffix, struct labels labels, uint64_t value)
{
	begin_sample(out, name, suffix, labels);
	fprintf(out, "} %" PRIu64 "\n", value);
}

static void
put_histogram(FILE *out, const char *name, struct labels labels, const struct arc_latency *latency)
{
	for (size_t i = 0; i < latency->bucket_count; i++) {
		begin_sample(out, name, "_bucket", labels);
		fprintf(out, ",le=\"%g\"} %" PRIu64 "\n",
		        (double)latency->bounds_ns[i] / ARC_GW_SECOND, latency->cumulative[i]);
	}
	begin_sample(out, name, "_bucket", labels);
	fprintf(out, ",le=\"+Inf\"} %" PRIu64 "\n", latency->count);
	begin_sample(out, name, "_sum", labels);
	fprintf(out, "} %.9f\n", (double)latency->sum_ns / ARC_GW_SECOND);
	put_sample(out, name, "_count", labels, latency->count);
}

static void
put_gateway(FILE *out, const struct arc_gw_gateway *gateway)
{
	char name[NAME_SIZE];

	put_family(out, "arcline_gateway_info", "gauge", "The gateway's version.");
	fprintf(out, "arcline_gateway_info{version=\"%s\"} 1\n", arc_version());
	put_family(out, "arcline_gateway_connections", "gauge", "Clients at present.");
	fprintf(out, "arcline_gateway_connections %u\n", arc_gw_client_count(gateway));
	for (enum arc_gw_counter i = 0; i < ARC_GW_COUNTERS; i++) {
		put_counter_family(out, name, "gateway_", &arc_gw_counter_table[i]);
		fprintf(out, "%s %" PRIu64 "\n", name, arc_gw_counter_total(gateway, i));
	}
}

static void
put_workers(FILE *out, const struct arc_stats *stats)
{
	static const char latency[] = "arcline_latency_seconds";
	const struct arc_counter_info *counter;
	const struct arc_worker_stats *worker;
	char name[NAME_SIZE];

	for (size_t i = 0; (counter = arc_counter_describe(i)) != NULL; i++) {
		put_counter_family(out, name, "", counter);
		for (unsigned int id = 0; (worker = arc_stats_worker(stats, id)) != NULL; id++)
			put_sample(out, name, "", (struct labels){id, NULL}, worker->counters[i]);
	}
	put_family(out, latency, "histogram", "Round trips of commands to all nodes.");
	for (unsigned int id = 0; (worker = arc_stats_worker(stats, id)) != NULL; id++)
		put_histogram(out, latency, (struct labels){id, NULL}, worker->latency);
}

static struct labels
labels_of(const struct arc_node_stats *node)
{
	return (struct labels){node->worker, node->info->name};
}

static void
put_nodes(FILE *out, const struct arc_stats *stats)
{
	static const char latency[] = "arcline_node_latency_seconds";
	static const char up[] = "arcline_node_up";
	const struct arc_counter_info *counter;
	const struct arc_node_stats *node;
	char name[NAME_SIZE];

	put_family(out, up, "gauge", "1 if the worker is connected to the node.");
	for (size_t at = 0; (node = arc_stats_node(stats, at)) != NULL; at++)
		if (node->info->state != ARC_NODE_STATE_REMOTE)
			put_sample(out, up, "", labels_of(node),
			           node->info->state == ARC_NODE_STATE_UP);
	for (size_t i = 0; (counter = arc_node_counter_describe(i)) != NULL; i++) {
		put_counter_family(out, name, "node_", counter);
		for (size_t at = 0; (node = arc_stats_node(stats, at)) != NULL; at++)
			put_sample(out, name, "", labels_of(node), node->counters[i]);
	}
	put_family(out, latency, "histogram", "Round trips of commands to the node.");
	for (size_t at = 0; (node = arc_stats_node(stats, at)) != NULL; at++)
		put_histogram(out, latency, labels_of(node), node->latency);
}

static void
write_metrics(FILE *out, const struct arc_stats *stats, const void *gateway)
{
	put_gateway(out, gateway);
	put_workers(out, stats);
	put_nodes(out, stats);
}

char *
arc_gw_prometheus_text(const struct arc_gw_gateway *gateway)
{
	return arc_gw_report(gateway, write_metrics, gateway);
}
