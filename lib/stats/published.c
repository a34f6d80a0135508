/* The memory that a client's workers publish in. */
#include "stats/published.h"

#include "core/alloc.h"

bool
arc_published_init(struct arc_published *published, const struct arc_options *options)
{
	published->options = options;
	published->workers = arc_alloc(options->workers, sizeof(*published->workers));
	if (published->workers == NULL)
		return false;
	while (published->worker_count < options->workers)
		if (!arc_node_table_init(&published->workers[published->worker_count++].nodes,
		                         options->max_connections))
			return false;
	return true;
}

void
arc_published_destroy(struct arc_published *published)
{
	for (unsigned int id = 0; id < published->worker_count; id++)
		arc_node_table_destroy(&published->workers[id].nodes);
	arc_free(published->workers);
}

uint64_t
arc_published_counter(const struct arc_published *published, unsigned int worker_id, size_t index)
{
	const struct arc_counters *below;

	if (worker_id >= published->worker_count || index >= ARC_COUNTER_TOTAL)
		return 0;
	below = published->driver->ops->counters(published->driver, worker_id);
	return arc_counter_read(&published->workers[worker_id].counters, index) +
	       (below != NULL ? arc_counter_read(below, index) : 0);
}
