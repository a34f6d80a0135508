/* Folds the clusters' listings into nodes, attaches replicas, and builds the rings. */
#include "discovery/layout.h"

#include <stdlib.h>
#include <string.h>

#include "core/alloc.h"

static const char *
ring_name(const struct arc_listing *listing)
{
	return listing->ring_name[0] != '\0' ? listing->ring_name : listing->node.name;
}

/* A node's name determines its endpoint. */
static int
compare_mentions(const struct arc_listing *a, const struct arc_listing *b)
{
	int order = strcmp(a->node.name, b->node.name);

	if (order == 0)
		order = a->node.cluster - b->node.cluster;
	if (order == 0)
		order = a->node.is_replica - b->node.is_replica;
	return order != 0 ? order : strcmp(ring_name(a), ring_name(b));
}

static int
compare_listings(const void *left, const void *right)
{
	const struct arc_listing *a = left;
	const struct arc_listing *b = right;
	int order = compare_mentions(a, b);

	return order != 0 ? order : (a->rank > b->rank) - (a->rank < b->rank);
}

size_t
arc_layout_sort(struct arc_listing *listings, size_t count, struct arc_ring_style style)
{
	size_t kept = 1;

	if (count == 0)
		return 0;
	for (size_t i = 0; i < count; i++)
		listings[i].rank = style.layout == ARC_RING_ARCUS ? 0 : (uint32_t)i;
	qsort(listings, count, sizeof(*listings), compare_listings);
	for (size_t i = 1; i < count; i++)
		if (compare_mentions(&listings[i], &listings[kept - 1]) != 0)
			listings[kept++] = listings[i];
	return kept;
}

bool
arc_layout_equal(const struct arc_listing *left, const struct arc_listing *right, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (compare_listings(&left[i], &right[i]) != 0)
			return false;
	return true;
}

/* A listing and the position of its node in the view. */
struct entry {
	const struct arc_listing *listing;
	uint32_t position;
};

static size_t
fold_nodes(const struct arc_listing *listings, size_t count, struct arc_node *nodes,
           struct entry *entries)
{
	size_t kept = 0;

	for (size_t i = 0; i < count; i++) {
		if (kept == 0 || strcmp(nodes[kept - 1].name, listings[i].node.name) != 0)
			nodes[kept++] = listings[i].node;
		entries[i] = (struct entry){&listings[i], (uint32_t)kept - 1};
	}
	return kept;
}

static void
attach_replica(const struct entry *replica, const struct entry *entries, size_t count,
               struct arc_node *nodes)
{
	for (size_t i = 0; i < count; i++) {
		const struct arc_listing *listing = entries[i].listing;
		struct arc_node *master = &nodes[entries[i].position];

		if (!listing->node.is_replica && !master->is_replica &&
		    listing->node.cluster == replica->listing->node.cluster &&
		    strcmp(ring_name(listing), ring_name(replica->listing)) == 0 &&
		    master->replica_count < ARC_REPLICAS_MAX)
			master->replicas[master->replica_count++] = replica->position;
	}
}

static int
compare_ranks(const void *left, const void *right)
{
	uint32_t a = ((const struct entry *)left)->listing->rank;
	uint32_t b = ((const struct entry *)right)->listing->rank;

	return (a > b) - (a < b);
}

static bool
build_rings(struct arc_view *view, struct entry *entries, size_t count, struct arc_ring_style style)
{
	struct arc_ring_member *members = arc_reserve(count, sizeof(*members));
	bool built = members != NULL;

	qsort(entries, count, sizeof(*entries), compare_ranks);
	for (size_t cluster = 0; built && cluster < view->cluster_count; cluster++) {
		size_t found = 0;

		for (size_t i = 0; i < count; i++) {
			const struct arc_listing *listing = entries[i].listing;

			if (listing->node.cluster == cluster && !listing->node.is_replica)
				members[found++] = (struct arc_ring_member){ring_name(listing),
				                                            entries[i].position};
		}
		if (found > 0) {
			view->rings[cluster] = arc_ketama_build(members, found, style);
			built = view->rings[cluster] != NULL;
		}
	}
	arc_free(members);
	return built;
}

bool
arc_layout_build(struct arc_view *view, const struct arc_listing *listings, size_t count,
                 struct arc_ring_style style)
{
	struct arc_node *nodes = arc_alloc(count, sizeof(*nodes));
	struct entry *entries = arc_reserve(count, sizeof(*entries));
	bool built = nodes != NULL && entries != NULL;

	view->nodes = nodes;
	if (built) {
		view->node_count = fold_nodes(listings, count, nodes, entries);
		for (size_t i = 0; i < count; i++)
			if (listings[i].node.is_replica && nodes[entries[i].position].is_replica)
				attach_replica(&entries[i], entries, count, nodes);
		built = build_rings(view, entries, count, style);
	}
	arc_free(entries);
	return built;
}

void
arc_layout_clear(struct arc_view *view)
{
	for (size_t cluster = 0; cluster < view->cluster_count; cluster++)
		arc_ketama_free((struct arc_ketama *)view->rings[cluster]);
	arc_free((struct arc_node *)view->nodes);
}
