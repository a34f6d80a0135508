/* Publishes views through RCU, and frees each once no reader holds it. */
#include "discovery/publisher.h"

#include <stdalign.h>
#include <string.h>

#include <rte_rcu_qsbr.h>

#include "core/alloc.h"
#include "core/util.h"
#include "discovery/discovery.h"
#include "discovery/live_table.h"

/* A view and what its readers do not see. */
struct arc_publication {
	struct arc_view view;
	/* Itself, or an older publication, which it holds, whose listings, nodes and rings it
	 * shares.
	 */
	struct arc_publication *base;
	struct arc_live_table *live;
	size_t listing_count;
	struct arc_publication *next_retired;
	uint64_t retired_token;
	/* On a line of its own: it is written while other workers read the view. */
	alignas(ARC_CACHE_LINE) unsigned long references;
	alignas(ARC_CACHE_LINE) struct arc_listing listings[];
};

static void
free_publication(struct arc_publication *publication)
{
	if (publication->base == publication)
		arc_layout_clear(&publication->view);
	arc_live_table_release(publication->live);
	arc_free(publication);
}

static struct arc_publication *
build_publication(const struct arc_publisher *publisher, const struct arc_listing *listings,
                  size_t count, size_t cluster_count)
{
	struct arc_publication *publication =
		arc_alloc(1, sizeof(*publication) + count * sizeof(*listings));

	if (publication == NULL)
		return NULL;
	if (count > 0)
		memcpy(publication->listings, listings, count * sizeof(*listings));
	publication->base = publication;
	publication->listing_count = count;
	publication->view.cluster_count = cluster_count;
	if (arc_layout_build(&publication->view, listings, count, publisher->style))
		return publication;
	free_publication(publication);
	return NULL;
}

bool
arc_publisher_init(struct arc_publisher *publisher, unsigned int readers)
{
	*publisher = (struct arc_publisher){.lock = PTHREAD_MUTEX_INITIALIZER};
	publisher->qsbr = arc_alloc(1, rte_rcu_qsbr_get_memsize(readers));
	if (publisher->qsbr == NULL)
		return false;
	rte_rcu_qsbr_init(publisher->qsbr, readers);
	/* A registered reader is offline, and so holds up nothing, until it takes a view. */
	for (unsigned int reader = 0; reader < readers; reader++)
		rte_rcu_qsbr_thread_register(publisher->qsbr, reader);
	return true;
}

void
arc_publisher_destroy(struct arc_publisher *publisher)
{
	while (publisher->retired != NULL) {
		struct arc_publication *publication = publisher->retired;

		publisher->retired = publication->next_retired;
		free_publication(publication);
	}
	if (publisher->current != NULL)
		free_publication(publisher->current);
	arc_live_table_release(publisher->live);
	arc_free(publisher->qsbr);
	pthread_mutex_destroy(&publisher->lock);
}

static void
replace_current(struct arc_publisher *publisher, struct arc_publication *publication)
{
	struct arc_publication *previous = publisher->current;

	publication->view.live = publication->live = arc_live_table_retain(publisher->live);
	pthread_mutex_lock(&publisher->lock);
	__atomic_store_n(&publisher->current, publication, __ATOMIC_RELEASE);
	pthread_mutex_unlock(&publisher->lock);
	if (previous != NULL) {
		previous->retired_token = rte_rcu_qsbr_start(publisher->qsbr);
		previous->next_retired = publisher->retired;
		publisher->retired = previous;
		/*
		 * Pairs with the fence in rte_rcu_qsbr_thread_online(): either a reader sees the
		 * new view, or a later check sees that reader online.
		 */
		rte_atomic_thread_fence(__ATOMIC_SEQ_CST);
	}
}

enum arc_publish_result
arc_publisher_publish(struct arc_publisher *publisher, struct arc_listing *listings, size_t count,
                      size_t cluster_count)
{
	struct arc_publication *previous = publisher->current;
	struct arc_publication *publication;

	count = arc_layout_sort(listings, count, publisher->style);
	if (previous != NULL && previous->view.cluster_count == cluster_count &&
	    previous->base->listing_count == count &&
	    arc_layout_equal(previous->base->listings, listings, count))
		return ARC_PUBLISH_UNCHANGED;
	publication = build_publication(publisher, listings, count, cluster_count);
	if (publication == NULL)
		return ARC_PUBLISH_NO_MEMORY;
	replace_current(publisher, publication);
	return ARC_PUBLISHED;
}

enum arc_publish_result
arc_publisher_publish_live(struct arc_publisher *publisher, struct arc_live_table *live)
{
	struct arc_publication *previous = publisher->current;
	struct arc_publication *publication;

	arc_live_table_retain(live);
	arc_live_table_release(publisher->live);
	publisher->live = live;
	if (previous == NULL || previous->live == live)
		return ARC_PUBLISH_UNCHANGED;
	publication = arc_alloc(1, sizeof(*publication));
	if (publication == NULL)
		return ARC_PUBLISH_NO_MEMORY;
	publication->view = previous->view;
	publication->base = previous->base;
	__atomic_fetch_add(&publication->base->references, 1, __ATOMIC_RELAXED);
	replace_current(publisher, publication);
	return ARC_PUBLISHED;
}

size_t
arc_publisher_reclaim(struct arc_publisher *publisher)
{
	struct arc_publication **link = &publisher->retired;
	size_t remaining = 0;

	while (*link != NULL) {
		struct arc_publication *publication = *link;

		/* After the grace period the count only falls. Pairs with arc_view_release(). */
		if (rte_rcu_qsbr_check(publisher->qsbr, publication->retired_token, false) &&
		    __atomic_load_n(&publication->references, __ATOMIC_ACQUIRE) == 0) {
			*link = publication->next_retired;
			if (publication->base != publication)
				arc_view_release(&publication->base->view);
			free_publication(publication);
		} else {
			link = &publication->next_retired;
			remaining++;
		}
	}
	return remaining;
}

static const struct arc_view *
reference_current(struct arc_publisher *publisher)
{
	/* Pairs with the store in replace_current(). */
	struct arc_publication *publication =
		__atomic_load_n(&publisher->current, __ATOMIC_ACQUIRE);

	__atomic_fetch_add(&publication->references, 1, __ATOMIC_RELAXED);
	return &publication->view;
}

const struct arc_view *
arc_publisher_acquire(struct arc_publisher *publisher, unsigned int reader,
                      const struct arc_view *held)
{
	const void *current = __atomic_load_n(&publisher->current, __ATOMIC_RELAXED);
	const struct arc_view *view;

	/* A held view is not freed, so no newer one can have its address. */
	if (ARC_LIKELY(current == held))
		return NULL;
	rte_rcu_qsbr_thread_online(publisher->qsbr, reader);
	view = reference_current(publisher);
	rte_rcu_qsbr_thread_offline(publisher->qsbr, reader);
	return view;
}

const struct arc_view *
arc_publisher_acquire_locked(struct arc_publisher *publisher)
{
	const struct arc_view *view;

	pthread_mutex_lock(&publisher->lock);
	view = reference_current(publisher);
	pthread_mutex_unlock(&publisher->lock);
	return view;
}

void
arc_view_release(const struct arc_view *view)
{
	struct arc_publication *publication = (struct arc_publication *)view;

	__atomic_fetch_sub(&publication->references, 1, __ATOMIC_RELEASE);
}
