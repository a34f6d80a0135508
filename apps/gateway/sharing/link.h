/*
 * The link to a node, as a pool of bytes in flight.
 *
 * A node answers in order, so whatever is in flight delays every later request. The pool's capacity
 * is therefore a congestion window: it grows while the node answers promptly, and shrinks once
 * requests queue for a quarter of the timeout. What does not fit waits in the gateway, where
 * clients take turns. It does no I/O. Times are nanoseconds.
 */
#ifndef ARC_GATEWAY_LINK_H
#define ARC_GATEWAY_LINK_H

#include <arcline/client.h>

#include "pool.h"

/* What a request counts for beside its bytes, since a node also spends time on a small one. */
#define ARC_GW_REQUEST_OVERHEAD 384
#define ARC_GW_WINDOW_MIN ((size_t)128 << 10)
#define ARC_GW_WINDOW_MAX ((size_t)4 << 20)
#define ARC_GW_LINK_BUCKETS 1024

struct arc_gw_link {
	struct arc_gw_pool window;
	size_t window_max;
	uint64_t timeout;
	uint64_t base_latency; /* with nothing queued */
	uint64_t no_growth_until;
	uint64_t answered_at;
	uint64_t silent_until;
	uint64_t busy_since; /* when a request last found nothing in flight */

	struct arc_gw_waiters refused; /* by the library's queue, oldest first */
	TAILQ_ENTRY(arc_gw_link) contended_entry;
	bool is_contended;

	struct arc_gw_link *next; /* in its bucket */
	char node[ARC_NODE_NAME_SIZE];
};

/* One request's part of a window. Zero is none. */
struct arc_gw_charge {
	struct arc_gw_link *link;
	uint64_t sent_at;
	uint32_t bytes;
	bool is_overdraft;
	bool found_idle;
};

/* A worker's links. */
struct arc_gw_links {
	/*
	 * To find a key's node costs as much as the rest of a get. So requests are charged to this
	 * small window while it has room, which under a light or promptly answered load is always.
	 */
	struct arc_gw_link common;
	struct arc_gw_link *buckets[ARC_GW_LINK_BUCKETS];
};

/* The common window stays within a quarter of `queue_room`, so it needs no share of that. */
void arc_gw_links_init(struct arc_gw_links *links, uint64_t timeout, size_t queue_room);
void arc_gw_links_free(struct arc_gw_links *links);

/* Adds a link that is new, which then lasts until arc_gw_links_free(). NULL without memory. */
struct arc_gw_link *arc_gw_link_to(struct arc_gw_links *links, const char *node);

/* Takes what a charge's link, bytes and is_overdraft say. */
static inline void
arc_gw_charge_take(struct arc_gw_charge *charge, uint64_t now)
{
	struct arc_gw_pool *window = &charge->link->window;

	charge->sent_at = now;
	charge->found_idle = window->used == 0 && !window->is_overdrawn;
	if (charge->found_idle)
		charge->link->busy_since = now;
	if (charge->is_overdraft)
		window->is_overdrawn = true;
	else
		window->used += charge->bytes;
}

/* Gives it back. That may be done twice. */
static inline void
arc_gw_charge_release(struct arc_gw_charge *charge)
{
	if (charge->link == NULL)
		return;
	if (charge->is_overdraft)
		charge->link->window.is_overdrawn = false;
	else
		charge->link->window.used -= charge->bytes;
	charge->link = NULL;
}

/* Whether an answer now would leave the window as it is. */
static inline bool
arc_gw_charge_is_routine(const struct arc_gw_charge *charge, uint64_t now)
{
	const struct arc_gw_link *link = charge->link;

	return !charge->found_idle && !charge->is_overdraft &&
	       now - charge->sent_at <= link->timeout / 4 &&
	       (2 * link->window.used < link->window.capacity ||
	        link->window.capacity == link->window_max);
}

/* Each adapts the window, before the charge is released. `node` is the link of the key's node. */
void arc_gw_link_note_answer(const struct arc_gw_charge *charge, uint64_t now);
void arc_gw_link_note_timeout(const struct arc_gw_charge *charge, struct arc_gw_link *node,
                              uint64_t now);

/* Whether a request has just timed out, with nothing heard from the node since it was sent. */
static inline bool
arc_gw_link_is_silent(const struct arc_gw_link *link, uint64_t now)
{
	return now < link->silent_until;
}

/* How much longer it is worth waiting for a silent node, which may be back and about to answer. */
static inline uint64_t
arc_gw_link_grace(const struct arc_gw_link *link, uint64_t now)
{
	uint64_t end = link->busy_since + link->timeout / 4;

	return end > now ? end - now : 0;
}

#endif
