/* The control thread: polls the clusters, publishes what has changed, and sleeps. */
#include "discovery/control.h"

#include <inttypes.h>

#include "core/alloc.h"
#include "core/clock.h"
#include "core/error.h"
#include "core/log.h"

/* Neither dropping a view nor reporting a failure makes a system call, so this thread looks. */
#define RECLAIM_INTERVAL (50 * ARC_MS)
#define REFRESH_INTERVAL ARC_SECOND
#define NO_MEMORY_RETRY (100 * ARC_MS)
/* How long start-up waits for the standbys once it has the primary. */
#define STANDBY_GRACE ARC_SECOND

static const char *const cluster_names[ARC_CLUSTERS_MAX] = {"the primary cluster", "standby 1",
                                                            "standby 2", "standby 3"};

static enum arc_publish_result
publish_listings(struct arc_discovery *discovery)
{
	enum arc_publish_result result;
	struct arc_listing *listings;
	size_t count = 0;

	for (size_t i = 0; i < discovery->plan.count; i++)
		count += discovery->clusters[i].listing_count;
	listings = arc_reserve(count, sizeof(*listings));
	if (listings == NULL)
		return ARC_PUBLISH_NO_MEMORY;
	count = 0;
	for (size_t i = 0; i < discovery->plan.count; i++)
		for (size_t j = 0; j < discovery->clusters[i].listing_count; j++)
			listings[count++] = discovery->clusters[i].listings[j];
	result = arc_publisher_publish(&discovery->publisher, listings, count,
	                               discovery->plan.count);
	arc_free(listings);
	return result;
}

/* False without memory. */
static bool
publish_changes(struct arc_discovery *discovery)
{
	const struct arc_config *config = discovery->plan.configs[0];
	enum arc_publish_result result;
	bool changed = false;

	for (size_t i = 0; i < discovery->plan.count; i++)
		changed |= discovery->clusters[i].changed;
	result = changed ? publish_listings(discovery) : ARC_PUBLISH_UNCHANGED;
	if (result == ARC_PUBLISH_NO_MEMORY) {
		arc_fail(&discovery->clusters[0].feed.obstacle, ARC_NO_MEMORY,
		         "no memory for the ring");
		arc_log(config, ARC_LOG_ERROR, ARC_LOG_DISCOVERY, "no memory for a new ring");
		return false;
	}
	for (size_t i = 0; i < discovery->plan.count; i++) {
		struct arc_cluster *cluster = &discovery->clusters[i];

		if (cluster->changed && result == ARC_PUBLISHED)
			arc_log(config, cluster->listing_count > 0 ? ARC_LOG_INFO : ARC_LOG_WARNING,
			        ARC_LOG_DISCOVERY, "%s: the node list now has %zu entries",
			        cluster_names[i], cluster->listing_count);
		cluster->changed = false;
	}
	return true;
}

static void
finish_startup(struct arc_discovery *discovery)
{
	for (size_t i = 0; i < discovery->plan.count; i++)
		if (discovery->clusters[i].listings == NULL)
			arc_log(discovery->plan.configs[0], ARC_LOG_WARNING, ARC_LOG_DISCOVERY,
			        "starting without %s: %s", cluster_names[i],
			        discovery->clusters[i].feed.obstacle.message);
	if (arc_live_watch_is_awaited(&discovery->live))
		arc_log(discovery->plan.configs[0], ARC_LOG_WARNING, ARC_LOG_DISCOVERY,
		        "starting without live regions: %s", discovery->live.feed.obstacle.message);
	discovery->startup_deadline = ARC_NEVER;
	sem_post(&discovery->answered);
}

/*
 * Answers arc_discovery_start() on success. False, with the error written, once it has failed.
 * A standby that is known first does not end the wait, or writes would miss a healthy primary.
 */
static bool
follow_startup(struct arc_discovery *discovery, uint64_t now)
{
	const struct arc_feed *primary = &discovery->clusters[0].feed;
	bool awaited =
		arc_live_watch_is_awaited(&discovery->live) && !discovery->live.feed.hopeless;

	if (discovery->startup_deadline == ARC_NEVER)
		return true;
	if (!awaited && discovery->clusters[0].listings != NULL &&
	    discovery->publisher.current != NULL)
		discovery->startup_deadline =
			ARC_MIN(discovery->startup_deadline, now + STANDBY_GRACE);
	for (size_t i = 0; i < discovery->plan.count; i++) {
		const struct arc_cluster *cluster = &discovery->clusters[i];

		awaited |= cluster->listings == NULL ? !cluster->feed.hopeless : cluster->changed;
	}
	if (awaited && now < discovery->startup_deadline)
		return true;
	if (discovery->publisher.current != NULL)
		finish_startup(discovery);
	else if (primary->hopeless)
		discovery->startup = primary->obstacle;
	else
		arc_fail(&discovery->startup, primary->obstacle.status,
		         "no node list within startup-timeout (%" PRIu64 " ms): %s",
		         primary->config->options.startup_timeout / ARC_MS,
		         primary->obstacle.message);
	return discovery->startup_deadline == ARC_NEVER;
}

/* Returns when to call it again. */
static uint64_t
poll_clusters(struct arc_discovery *discovery, uint64_t now)
{
	bool refresh = false;
	uint64_t next;

	if (now >= discovery->refresh_at) {
		refresh =
			__atomic_exchange_n(&discovery->failure_reported, false, __ATOMIC_RELAXED);
		discovery->refresh_at = now + REFRESH_INTERVAL;
	}
	next = discovery->refresh_at;
	for (size_t i = 0; i < discovery->plan.count; i++) {
		uint64_t due;

		if (refresh)
			arc_cluster_refresh(&discovery->clusters[i]);
		due = arc_cluster_poll(&discovery->clusters[i], now);
		next = ARC_MIN(next, due);
	}
	return next;
}

/* False without memory. */
static bool
update_view(struct arc_discovery *discovery)
{
	/* Pairs with the store in arc_discovery_leave_out(). */
	const char *const *unwanted = __atomic_load_n(&discovery->unwanted, __ATOMIC_ACQUIRE);

	for (size_t name = 0; unwanted != NULL && name < discovery->unwanted_count; name++)
		for (size_t i = 0; i < discovery->plan.count; i++)
			arc_cluster_drop(&discovery->clusters[i], unwanted[name]);
	if (arc_publisher_publish_live(&discovery->publisher, discovery->live.table) ==
	            ARC_PUBLISH_NO_MEMORY ||
	    !publish_changes(discovery))
		return false;
	if (unwanted != NULL) {
		__atomic_store_n(&discovery->unwanted, NULL, __ATOMIC_RELAXED);
		sem_post(&discovery->answered);
	}
	return true;
}

static void
follow_clusters(struct arc_discovery *discovery)
{
	while (!__atomic_load_n(&discovery->stopping, __ATOMIC_RELAXED)) {
		uint64_t now = arc_clock_now();
		uint64_t next = poll_clusters(discovery, now);
		uint64_t live_due = arc_live_watch_poll(&discovery->live, now);

		next = ARC_MIN(next, live_due);
		if (!update_view(discovery))
			next = ARC_MIN(next, now + NO_MEMORY_RETRY);
		if (!follow_startup(discovery, now))
			return;
		if (arc_publisher_reclaim(&discovery->publisher) > 0)
			next = ARC_MIN(next, now + RECLAIM_INTERVAL);
		arc_waker_sleep(&discovery->waker, ARC_MIN(next, discovery->startup_deadline));
	}
}

void *
arc_control_run(void *argument)
{
	struct arc_discovery *discovery = argument;
	bool opened;

	pthread_setname_np(pthread_self(), "arc-control");
	opened = arc_live_watch_open(&discovery->live, discovery->plan.configs[0],
	                             &discovery->waker, arc_clock_now());

	for (size_t i = 0; opened && i < discovery->plan.count; i++)
		opened = arc_cluster_open(&discovery->clusters[i], i, discovery->plan.configs[i],
		                          &discovery->waker, arc_clock_now());
	if (opened)
		follow_clusters(discovery);
	else
		arc_fail(&discovery->startup, ARC_NO_MEMORY, "no memory to follow the cluster");
	for (size_t i = 0; i < discovery->plan.count; i++)
		arc_cluster_close(&discovery->clusters[i]);
	arc_live_watch_close(&discovery->live);
	if (discovery->startup.status != ARC_OK)
		sem_post(&discovery->answered);
	return NULL;
}
