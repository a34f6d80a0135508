/*
 * ARP (RFC 826) and the table of neighbours.
 *
 * Only addresses that someone has asked for get an entry, so no traffic can fill the table. It has
 * no timers: its users, whose own timers run whenever they send, say when to look again.
 */
#ifndef ARC_NET_ARP_H
#define ARC_NET_ARP_H

#include <sys/queue.h>

#include "net/interface.h"

/* Embedded in whatever sends through a neighbour. */
struct arc_neighbour_user {
	LIST_ENTRY(arc_neighbour_user) link;
	struct arc_neighbour *neighbour;
};

struct arc_neighbour {
	LIST_ENTRY(arc_neighbour) bucket_link;
	TAILQ_ENTRY(arc_neighbour) unused_link;
	TAILQ_ENTRY(arc_neighbour) ask_link;
	LIST_HEAD(, arc_neighbour_user) users;
	uint64_t stale_at;
	uint64_t asked_at;
	uint64_t may_ask_at;
	uint32_t ip;
	uint32_t unanswered; /* requests since it was last heard */
	struct rte_ether_addr mac;
	bool resolved;
	bool asking; /* a request waits to be sent */
};

LIST_HEAD(arc_neighbour_bucket, arc_neighbour);

struct arc_arp {
	struct arc_interface *interface;
	uint64_t lifetime;
	bool announcing;
	TAILQ_HEAD(, arc_neighbour) to_ask;
	TAILQ_HEAD(, arc_neighbour) unused; /* least recently used first */
	struct arc_neighbour *neighbours;
	struct arc_neighbour_bucket *buckets;
	uint32_t bucket_mask;
	/* Another host that claims our address. */
	uint64_t conflict_until;
	struct rte_ether_addr conflict_mac;
};

/* Returns false without memory. arc_arp_destroy() follows either way. */
bool arc_arp_init(struct arc_arp *arp, struct arc_interface *interface, uint32_t max_users,
                  uint64_t lifetime);
void arc_arp_destroy(struct arc_arp *arp);

/* Sets user->neighbour, and asks for its address unless a fresh one is known. */
void arc_arp_attach(struct arc_arp *arp, struct arc_neighbour_user *user, uint32_t ip,
                    uint64_t now);
void arc_arp_detach(struct arc_arp *arp, struct arc_neighbour_user *user);

/* Asks again, unless it has just done so. A known address stays in use meanwhile. */
void arc_arp_ask(struct arc_arp *arp, struct arc_neighbour *neighbour, uint64_t now);

/* Asks again if the answer has outlived its time. */
void arc_arp_age(struct arc_arp *arp, struct arc_neighbour *neighbour, uint64_t now);

/* Forgets the requests that went unanswered, since the link was to blame. */
static inline void
arc_arp_forgive(struct arc_neighbour *neighbour)
{
	neighbour->unanswered = 0;
	neighbour->may_ask_at = 0;
}

/* Learns from a message, and may answer it. Returns a neighbour whose address is new, or NULL. */
struct arc_neighbour *arc_arp_input(struct arc_arp *arp, const struct arc_packet *packet,
                                    bool answer, uint64_t now);

static inline bool
arc_arp_has_output(const struct arc_arp *arp)
{
	return arp->announcing || !TAILQ_EMPTY(&arp->to_ask);
}

void arc_arp_output(struct arc_arp *arp, struct arc_burst *burst);

#endif
