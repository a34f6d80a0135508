/* Writes the replies to `stats` and `stats settings`. */
#include "stats.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "../base/system.h"

#define NS_PER_US 1000

const struct arc_counter_info arc_gw_counter_table[ARC_GW_COUNTERS] = {
#define ARC_GW_COUNTER(name, help) {#name, help},
#include "../shared/counters.def"
#undef ARC_GW_COUNTER
};

uint64_t
arc_gw_counter_total(const struct arc_gw_gateway *gateway, enum arc_gw_counter counter)
{
	uint64_t total = 0;

	for (unsigned int i = 0; i <= gateway->worker_count; i++)
		total += __atomic_load_n(&gateway->counters[i].values[counter], __ATOMIC_RELAXED);
	return total;
}

char *
arc_gw_report(const struct arc_gw_gateway *gateway, arc_gw_report_fn *write, const void *context)
{
	struct arc_stats *stats;
	char *text = NULL;
	bool whole = false;
	size_t len;
	FILE *out;

	if (arc_stats_take(gateway->client, &stats) != ARC_OK)
		return NULL;
	out = open_memstream(&text, &len);
	if (out != NULL) {
		write(out, stats, context);
		whole = !ferror(out);
		whole &= fclose(out) == 0;
	}
	arc_stats_free(stats);
	if (whole)
		return text;
	free(text);
	return NULL;
}

static void
put(FILE *out, const char *prefix, const char *name, uint64_t value)
{
	fprintf(out, "STAT %s%s %" PRIu64 "\r\n", prefix, name, value);
}

/* Only the buckets that add to the count before them are listed. */
static void
put_latency(FILE *out, const char *prefix, const struct arc_latency *latency)
{
	uint64_t before = 0;

	put(out, prefix, "latency_count", latency->count);
	put(out, prefix, "latency_sum_us", latency->sum_ns / NS_PER_US);
	put(out, prefix, "latency_p50_us", arc_latency_percentile(latency, 50) / NS_PER_US);
	put(out, prefix, "latency_p99_us", arc_latency_percentile(latency, 99) / NS_PER_US);
	for (size_t i = 0; i < latency->bucket_count; before = latency->cumulative[i++])
		if (latency->cumulative[i] > before)
			fprintf(out, "STAT %slatency_le_%.8gus %" PRIu64 "\r\n", prefix,
			        (double)latency->bounds_ns[i] / NS_PER_US, latency->cumulative[i]);
}

static void
put_node(FILE *out, const struct arc_node_stats *node)
{
	const struct arc_counter_info *counter;
	char prefix[ARC_NODE_NAME_SIZE + 32];

	snprintf(prefix, sizeof(prefix), "node:%s:%u:", node->info->name, node->worker);
	for (char *at = prefix; *at != '\0'; at++)
		if ((unsigned char)*at <= ' ')
			*at = '?';
	fprintf(out, "STAT %sstate %s\r\n", prefix, arc_node_state_name(node->info->state));
	for (size_t i = 0; (counter = arc_node_counter_describe(i)) != NULL; i++)
		put(out, prefix, counter->name, node->counters[i]);
	put_latency(out, prefix, node->latency);
}

struct subject {
	const struct arc_gw_gateway *gateway;
	const struct arc_gw_cluster *cluster;
};

static void
write_stats(FILE *out, const struct arc_stats *stats, const void *context)
{
	const struct arc_worker_stats *total = arc_stats_worker(stats, ARC_ALL_WORKERS);
	const struct subject *subject = context;
	const struct arc_gw_gateway *gateway = subject->gateway;
	const struct arc_counter_info *counter;
	const struct arc_node_stats *node;
	char version[ARC_GW_VERSION_SIZE];

	put(out, "", "pid", (uint64_t)getpid());
	put(out, "", "uptime", (arc_gw_now() - gateway->started) / ARC_GW_SECOND);
	put(out, "", "time", (uint64_t)time(NULL));
	/* Some clients take a value to be one word. */
	arc_gw_cluster_version(subject->cluster, gateway->id, version);
	fprintf(out, "STAT version %.*s\r\n", (int)strcspn(version, " "), version);
	fprintf(out, "STAT gateway_version %s\r\n", arc_version());
	put(out, "", "threads", gateway->worker_count);
	put(out, "", "max_connections", gateway->options.max_clients);
	put(out, "", "curr_connections", arc_gw_client_count(gateway));
	for (enum arc_gw_counter i = 0; i < ARC_GW_COUNTERS; i++)
		put(out, "", arc_gw_counter_table[i].name, arc_gw_counter_total(gateway, i));
	for (size_t i = 0; (counter = arc_counter_describe(i)) != NULL; i++)
		put(out, "arcline:", counter->name, total->counters[i]);
	put_latency(out, "arcline:", total->latency);
	for (size_t i = 0; (node = arc_stats_node(stats, i)) != NULL; i++)
		put_node(out, node);
	fputs("END\r\n", out);
}

char *
arc_gw_stats_text(const struct arc_gw_gateway *gateway, const struct arc_gw_cluster *cluster)
{
	return arc_gw_report(gateway, write_stats, &(struct subject){gateway, cluster});
}

static void
write_settings(FILE *out, const struct arc_stats *stats, const void *context)
{
	const struct arc_gw_options *options = context;

	(void)stats;
	put(out, "", "maxconns", options->max_clients);
	put(out, "", "item_size_max", options->max_item_size);
	put(out, "", "line_size_max", options->max_line_size);
	put(out, "", "client_requests", options->client_requests);
	put(out, "", "client_buffer", options->client_buffer);
	put(out, "", "worker_memory", options->worker_memory);
	fprintf(out, "STAT front_cache %s\r\nEND\r\n", options->front_cache ? "on" : "off");
}

char *
arc_gw_settings_text(const struct arc_gw_gateway *gateway)
{
	return arc_gw_report(gateway, write_settings, &gateway->options);
}
