/*
 * Finds the IPs of a list of addresses, and keeps trying the names that fail. No call blocks.
 * For the control thread.
 */
#ifndef ARC_DISCOVERY_RESOLVER_H
#define ARC_DISCOVERY_RESOLVER_H

#include "discovery/lookup.h"
#include "discovery/source.h"

struct arc_host {
	char name[ARC_HOST_SIZE];
	struct arc_dns_answer answer;
	struct arc_lookup *lookup; /* in progress, or NULL */
	uint64_t next_try;         /* ARC_NEVER once resolved */
	uint64_t wait_until;       /* for the first answer; 0 once that wait is over */
};

/* Zero, with feed set, is a resolver without hosts. */
struct arc_resolver {
	struct arc_feed *feed;
	bool uses_one_ip; /* its owner takes only a name's first IP, so others get a warning */
	struct arc_host *hosts; /* distinct, sorted by name */
	size_t host_count;
	bool changed; /* a host got an address, or other ones; the owner clears this */
};

/* Follows the hosts without an ip from now on, keeping what it knows of them. False without memory.
 */
bool arc_resolver_follow(struct arc_resolver *resolver, const struct arc_address_list *list,
                         uint64_t now);

/* Looks every name up again. One that fails now keeps the answer it had, and any keeps its first IP
 * while that is among its addresses. */
void arc_resolver_refresh(struct arc_resolver *resolver);

/* Starts and collects look-ups. Returns when to call it again. */
uint64_t arc_resolver_poll(struct arc_resolver *resolver, uint64_t now);

/* A host whose first look-up has neither ended nor reached `dns-timeout`, or NULL. */
const char *arc_resolver_awaited(const struct arc_resolver *resolver);

/* Whether that is so of this host, which is being followed. */
bool arc_resolver_is_awaited(const struct arc_resolver *resolver, const char *host);

/* What is known of a host that is being followed. */
const struct arc_dns_answer *arc_resolver_answer(const struct arc_resolver *resolver,
                                                 const char *host);

/* Forgets every host and frees what it holds. */
void arc_resolver_clear(struct arc_resolver *resolver);

#endif
