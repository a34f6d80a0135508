/* Polls one cluster's source, and names each of its nodes once it is resolved. */
#include "discovery/cluster.h"

#include <stdio.h>
#include <string.h>

#include "core/alloc.h"
#include "core/error.h"
#include "core/log.h"

#define NO_MEMORY_RETRY (100 * ARC_MS)

/* In the order of the `ring-names` option's words. */
enum ring_names {
	NAMES_AUTO,
	NAMES_RESOLVED,
	NAMES_LITERAL,
};

bool
arc_cluster_open(struct arc_cluster *cluster, size_t index, const struct arc_config *config,
                 const struct arc_waker *waker, uint64_t now)
{
	cluster->index = (uint8_t)index;
	cluster->feed.config = config;
	cluster->feed.waker = waker;
	cluster->resolver.feed = &cluster->feed;
	cluster->resolver.uses_one_ip = true;
	arc_fail(&cluster->feed.obstacle, ARC_DISCOVERY_FAILED, "nothing was heard");
	if (arc_source_select(config, &cluster->source, NULL) == ARC_OK)
		cluster->state = cluster->source->open(&cluster->feed, now);
	return cluster->state != NULL;
}

void
arc_cluster_close(struct arc_cluster *cluster)
{
	if (cluster->state != NULL && cluster->source->close != NULL)
		cluster->source->close(cluster->state);
	arc_resolver_clear(&cluster->resolver);
	arc_address_list_clear(&cluster->addresses);
	arc_address_list_clear(&cluster->feed.offer);
	arc_free(cluster->listings);
}

/* resolved is the host's IP as text, or the host itself while it has none. */
static void
name_on_ring(const struct arc_cluster *cluster, const struct arc_address *address,
             const char *resolved, char text[ARC_RING_NAME_SIZE])
{
	const struct arc_options *options = &cluster->feed.config->options;
	bool libmemcached = options->ring == ARC_RING_LIBMEMCACHED ||
	                    options->ring == ARC_RING_LIBMEMCACHED_WEIGHTED;
	bool automatic = options->ring_names == NAMES_AUTO;
	bool literal = automatic ? libmemcached || cluster->source->has_stable_names
	                         : options->ring_names == NAMES_LITERAL;
	const char *host = literal ? address->host : resolved;

	if (address->group[0] != '\0')
		snprintf(text, ARC_RING_NAME_SIZE, "%s", address->group);
	else if (automatic && options->ring == ARC_RING_SPYMEMCACHED &&
	         strcmp(address->host, resolved) != 0)
		snprintf(text, ARC_RING_NAME_SIZE, "%s/%.15s:%u", address->host, resolved,
		         address->port);
	else if (libmemcached && address->port == ARC_MEMCACHED_PORT)
		snprintf(text, ARC_RING_NAME_SIZE, "%s", host);
	else
		snprintf(text, ARC_RING_NAME_SIZE, "%s:%u", host, address->port);
}

static void
describe(const struct arc_cluster *cluster, const struct arc_address *address,
         struct arc_listing *listing)
{
	uint32_t ip = address->ip;
	char text[ARC_IP_TEXT_SIZE];
	const char *resolved;

	if (ip == 0)
		ip = arc_resolver_answer(&cluster->resolver, address->host)->ips[0];
	resolved = ip != 0 ? arc_ip_format(ip, text) : address->host;
	listing->node = (struct arc_node){.endpoint = {ip, address->port},
	                                  .cluster = cluster->index,
	                                  .is_replica = address->is_replica};
	snprintf(listing->node.name, sizeof(listing->node.name), "%s:%u", resolved, address->port);
	name_on_ring(cluster, address, resolved, listing->ring_name);
}

/* False without memory. */
static bool
make_listings(struct arc_cluster *cluster)
{
	const struct arc_address_list *list = &cluster->addresses;
	struct arc_listing *listings = arc_alloc(list->count, sizeof(*listings));

	if (listings == NULL)
		return false;
	for (size_t i = 0; i < list->count; i++)
		describe(cluster, &list->items[i], &listings[i]);
	arc_free(cluster->listings);
	cluster->listings = listings;
	cluster->listing_count = list->count;
	cluster->changed = true;
	cluster->outdated = false;
	return true;
}

/* False without memory, and then the offer stands. */
static bool
accept_offer(struct arc_cluster *cluster, uint64_t now)
{
	struct arc_feed *feed = &cluster->feed;

	if (!arc_resolver_follow(&cluster->resolver, &feed->offer, now))
		return false;
	arc_address_list_clear(&cluster->addresses);
	cluster->addresses = feed->offer;
	cluster->outdated = true;
	feed->offer = (struct arc_address_list){0};
	feed->offered = false;
	return true;
}

static uint64_t
retry_without_memory(struct arc_cluster *cluster, uint64_t now)
{
	arc_fail(&cluster->feed.obstacle, ARC_NO_MEMORY, "no memory for the node list");
	arc_log(cluster->feed.config, ARC_LOG_ERROR, ARC_LOG_DISCOVERY,
	        "no memory for a new node list");
	return now + NO_MEMORY_RETRY;
}

static uint64_t
update_listings(struct arc_cluster *cluster, uint64_t now)
{
	bool accepted = !cluster->feed.offered || accept_offer(cluster, now);
	uint64_t next = arc_resolver_poll(&cluster->resolver, now);
	const char *awaited = arc_resolver_awaited(&cluster->resolver);

	cluster->outdated |= cluster->resolver.changed;
	cluster->resolver.changed = false;
	/* A ring with the bare name would briefly send keys where no other client does. */
	if (awaited != NULL)
		arc_fail(&cluster->feed.obstacle, ARC_DISCOVERY_FAILED,
		         "the look-up of %s has not finished", awaited);
	else if (cluster->outdated && !make_listings(cluster))
		accepted = false;
	return accepted ? next : retry_without_memory(cluster, now);
}

uint64_t
arc_cluster_poll(struct arc_cluster *cluster, uint64_t now)
{
	const struct arc_source *source = cluster->source;
	uint64_t source_due = source->poll != NULL ? source->poll(cluster->state, now) : ARC_NEVER;
	uint64_t listings_due = update_listings(cluster, now);

	return ARC_MIN(source_due, listings_due);
}

void
arc_cluster_refresh(struct arc_cluster *cluster)
{
	arc_resolver_refresh(&cluster->resolver);
	if (cluster->source->refresh != NULL)
		cluster->source->refresh(cluster->state);
}

void
arc_cluster_drop(struct arc_cluster *cluster, const char *name)
{
	struct arc_address_list *list = &cluster->addresses;
	struct arc_listing listing;
	size_t kept = 0;

	for (size_t i = 0; i < list->count; i++) {
		describe(cluster, &list->items[i], &listing);
		if (strcmp(listing.node.name, name) != 0)
			list->items[kept++] = list->items[i];
	}
	list->count = kept;

	/* These may be of an older list, while the newest waits for a name. */
	kept = 0;
	for (size_t i = 0; i < cluster->listing_count; i++)
		if (strcmp(cluster->listings[i].node.name, name) != 0)
			cluster->listings[kept++] = cluster->listings[i];
	cluster->changed |= kept != cluster->listing_count;
	cluster->listing_count = kept;
}
