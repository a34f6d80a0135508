/*
 * Builds views and hands them to readers, as discovery/discovery.h describes. One thread
 * publishes and reclaims, and never waits for a reader. It needs no EAL.
 */
#ifndef ARC_DISCOVERY_PUBLISHER_H
#define ARC_DISCOVERY_PUBLISHER_H

#include <pthread.h>
#include <stdbool.h>

#include "discovery/layout.h"

struct arc_publication;
struct arc_live_table;
struct rte_rcu_qsbr;

struct arc_publisher {
	struct arc_publication *current; /* NULL before the first view */
	struct rte_rcu_qsbr *qsbr;
	pthread_mutex_t lock; /* holds current still for threads that are not readers */
	struct arc_publication *retired;
	struct arc_live_table *live; /* for the next view */
	struct arc_ring_style style; /* Arcus's, unless it is set before the first view */
};

enum arc_publish_result {
	ARC_PUBLISHED,
	ARC_PUBLISH_UNCHANGED,
	ARC_PUBLISH_NO_MEMORY,
};

/* False without memory. */
bool arc_publisher_init(struct arc_publisher *publisher, unsigned int readers);

/* Frees every view. No reader may hold one. */
void arc_publisher_destroy(struct arc_publisher *publisher);

/* Publishes a view of listings, which may repeat and which it reorders, unless it is the newest. */
enum arc_publish_result arc_publisher_publish(struct arc_publisher *publisher,
                                              struct arc_listing *listings, size_t count,
                                              size_t cluster_count);

/*
 * Puts live regions in every later view, and publishes one that shares the newest view's nodes and
 * rings, if there is any yet. It takes its own reference.
 */
enum arc_publish_result arc_publisher_publish_live(struct arc_publisher *publisher,
                                                   struct arc_live_table *live);

/* Frees the replaced views that nobody holds or is taking. Returns how many remain. */
size_t arc_publisher_reclaim(struct arc_publisher *publisher);

/* See arc_discovery_acquire() and arc_discovery_acquire_locked(). A view has been published. */
const struct arc_view *arc_publisher_acquire(struct arc_publisher *publisher, unsigned int reader,
                                             const struct arc_view *held);
const struct arc_view *arc_publisher_acquire_locked(struct arc_publisher *publisher);

#endif
