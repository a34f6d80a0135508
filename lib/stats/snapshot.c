/* Snapshots of what the workers publish. Any thread. */
#include <stdlib.h>
#include <string.h>

#include <arcline/stats.h>

#include "core/alloc.h"
#include "stats/published.h"

struct worker_copy {
	struct arc_worker_stats stats;
	uint64_t counters[ARC_COUNTER_TOTAL];
	struct arc_latency_copy latency;
};

struct arc_stats {
	unsigned int worker_count;
	struct worker_copy *workers; /* and after them, their sum */
	size_t node_count;
	struct arc_node_copy *nodes;
	const struct arc_node_stats **order;
};

static void
add_worker(struct worker_copy *copy, const struct arc_published *published, unsigned int id)
{
	const struct arc_published_worker *worker = &published->workers[id];

	for (size_t i = 0; i < ARC_COUNTER_TOTAL; i++)
		copy->counters[i] += arc_published_counter(published, id, i);
	arc_latency_add(&copy->latency, &worker->latencies);
	copy->stats.open += __atomic_load_n(&worker->is_open, __ATOMIC_RELAXED);
	copy->stats.counters = copy->counters;
	copy->stats.latency = &copy->latency.latency;
}

static int
compare_nodes(const void *first, const void *second)
{
	const struct arc_node_stats *a = *(const struct arc_node_stats *const *)first;
	const struct arc_node_stats *b = *(const struct arc_node_stats *const *)second;
	int order = strcmp(a->info->name, b->info->name);

	return order != 0 ? order : (int)a->worker - (int)b->worker;
}

/* A node that left and came back during the walk may have been read twice. The later one stays. */
static void
order_nodes(struct arc_stats *stats)
{
	const struct arc_node_stats **order = stats->order;
	size_t kept = 0;

	qsort(order, stats->node_count, sizeof(const struct arc_node_stats *), compare_nodes);
	for (size_t i = 0; i < stats->node_count; i++)
		if (kept == 0 || compare_nodes(&order[kept - 1], &order[i]) != 0)
			order[kept++] = order[i];
		else if (order[i] > order[kept - 1])
			order[kept - 1] = order[i];
	stats->node_count = kept;
}

static bool
copy_nodes(struct arc_stats *stats, const struct arc_published *published, size_t *sizes)
{
	size_t room = 0;

	for (unsigned int id = 0; id < published->worker_count; id++) {
		sizes[id] = arc_node_table_size(&published->workers[id].nodes);
		room += sizes[id];
	}
	stats->nodes = arc_reserve(room, sizeof(*stats->nodes));
	stats->order = arc_reserve(room, sizeof(const struct arc_node_stats *));
	if (stats->nodes == NULL || stats->order == NULL)
		return false;
	for (unsigned int id = 0; id < published->worker_count; id++) {
		for (size_t i = 0; i < sizes[id]; i++) {
			struct arc_node_copy *copy = &stats->nodes[stats->node_count];

			if (!arc_node_table_read(&published->workers[id].nodes, i, copy))
				continue;
			copy->stats.worker = id;
			stats->order[stats->node_count++] = &copy->stats;
		}
	}
	order_nodes(stats);
	return true;
}

static bool
fill(struct arc_stats *stats, const struct arc_published *published, bool with_nodes)
{
	size_t *sizes = arc_alloc(published->worker_count, sizeof(*sizes));
	bool done = sizes != NULL && (!with_nodes || copy_nodes(stats, published, sizes));

	arc_free(sizes);
	stats->worker_count = published->worker_count;
	stats->workers = arc_alloc(published->worker_count + 1, sizeof(*stats->workers));
	if (!done || stats->workers == NULL)
		return false;
	for (unsigned int id = 0; id < published->worker_count; id++) {
		add_worker(&stats->workers[id], published, id);
		add_worker(&stats->workers[published->worker_count], published, id);
	}
	return true;
}

enum arc_status
arc_published_snapshot(const struct arc_published *published, bool with_nodes,
                       struct arc_stats **stats)
{
	*stats = arc_alloc(1, sizeof(**stats));
	if (*stats != NULL && fill(*stats, published, with_nodes))
		return ARC_OK;
	arc_stats_free(*stats);
	*stats = NULL;
	return ARC_NO_MEMORY;
}

void
arc_stats_free(struct arc_stats *stats)
{
	if (stats == NULL)
		return;
	arc_free(stats->workers);
	arc_free(stats->nodes);
	arc_free(stats->order);
	arc_free(stats);
}

const struct arc_worker_stats *
arc_stats_worker(const struct arc_stats *stats, unsigned int id)
{
	if (id == ARC_ALL_WORKERS)
		return &stats->workers[stats->worker_count].stats;
	return id < stats->worker_count ? &stats->workers[id].stats : NULL;
}

const struct arc_node_stats *
arc_stats_node(const struct arc_stats *stats, size_t index)
{
	return index < stats->node_count ? stats->order[index] : NULL;
}
