/* Finds the link to a node, and fits its window to the speed at which the node answers. */
#include "link.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "../base/hash.h"

/* All of it may turn out to be one slow node's. */
#define COMMON_WINDOW_MAX ((size_t)1 << 20)

static void
init_link(struct arc_gw_link *link, size_t window_max, uint64_t timeout)
{
	*link = (struct arc_gw_link){.window_max = window_max, .timeout = timeout};
	arc_gw_pool_init(&link->window, MIN(ARC_GW_WINDOW_MIN, window_max));
	TAILQ_INIT(&link->refused);
}

void
arc_gw_links_init(struct arc_gw_links *links, uint64_t timeout, size_t queue_room)
{
	init_link(&links->common, MIN(COMMON_WINDOW_MAX, queue_room / 4), timeout);
	memset(links->buckets, 0, sizeof(links->buckets));
}

void
arc_gw_links_free(struct arc_gw_links *links)
{
	for (size_t i = 0; i < ARC_GW_LINK_BUCKETS; i++) {
		while (links->buckets[i] != NULL) {
			struct arc_gw_link *link = links->buckets[i];

			links->buckets[i] = link->next;
			free(link);
		}
	}
}

struct arc_gw_link *
arc_gw_link_to(struct arc_gw_links *links, const char *node)
{
	struct arc_gw_link **at =
		&links->buckets[arc_gw_hash(node, strlen(node)) % ARC_GW_LINK_BUCKETS];

	while (*at != NULL && strcmp((*at)->node, node) != 0)
		at = &(*at)->next;
	if (*at == NULL && (*at = malloc(sizeof(**at))) != NULL) {
		init_link(*at, ARC_GW_WINDOW_MAX, links->common.timeout);
		snprintf((*at)->node, sizeof((*at)->node), "%s", node);
	}
	return *at;
}

/* A whole window of late answers halves it. */
static void
shrink(struct arc_gw_link *link, size_t bytes, uint64_t now)
{
	struct arc_gw_pool *window = &link->window;
	size_t capacity = MIN(window->capacity, 2 * window->used);

	capacity = MAX(capacity, ARC_GW_WINDOW_MIN + bytes / 2) - bytes / 2;
	window->capacity = MIN(capacity, link->window_max);
	link->no_growth_until = now + link->timeout;
}

void
arc_gw_link_note_answer(const struct arc_gw_charge *charge, uint64_t now)
{
	struct arc_gw_link *link = charge->link;
	struct arc_gw_pool *window = &link->window;
	uint64_t latency = now - charge->sent_at;
	bool is_in_use = charge->is_overdraft || 2 * window->used >= window->capacity;

	link->answered_at = now;
	link->silent_until = 0;
	/* A node that is merely far away is not congested, and needs a large window. */
	if (charge->found_idle || latency < link->base_latency)
		link->base_latency = MIN(latency, link->timeout / 2);
	latency -= link->base_latency;
	if (latency > link->timeout / 4)
		shrink(link, charge->bytes, now);
	else if (is_in_use && latency < link->timeout / 8 && now >= link->no_growth_until)
		window->capacity = MIN(window->capacity + charge->bytes, link->window_max);
}

void
arc_gw_link_note_timeout(const struct arc_gw_charge *charge, struct arc_gw_link *node, uint64_t now)
{
	shrink(charge->link, charge->bytes, now);
	if (node != NULL && node->answered_at <= charge->sent_at)
		node->silent_until = now + node->timeout;
}
