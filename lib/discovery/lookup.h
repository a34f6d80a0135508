/* One look-up of a host name, through c-ares. No call waits for the network. Control thread. */
#ifndef ARC_DISCOVERY_LOOKUP_H
#define ARC_DISCOVERY_LOOKUP_H

#include <stddef.h>

#include "core/config.h"
#include "discovery/waker.h"

#define ARC_LOOKUP_MAX_IPS 8
#define ARC_LOOKUP_TIMED_OUT "no answer within dns-timeout"

struct arc_dns_answer {
	uint32_t ips[ARC_LOOKUP_MAX_IPS]; /* the lowest ones, ascending and distinct */
	size_t count;
	const char *problem; /* static text: why count is 0 */
};

struct arc_lookup;

/* Checks the `dns-servers` option. */
enum arc_status arc_lookup_check(const struct arc_config *config, struct arc_error *error);

/* Returns NULL without memory. */
struct arc_lookup *arc_lookup_start(const struct arc_config *config, const struct arc_waker *waker,
                                    const char *host, uint64_t now);

/*
 * Returns the answer, which lasts as long as the lookup, by `dns-timeout` at the latest. Until then
 * it returns NULL, and lowers *next to when it must be called again.
 */
const struct arc_dns_answer *arc_lookup_poll(struct arc_lookup *lookup, uint64_t now,
                                             uint64_t *next);

/* Abandons it if it has not finished. NULL is allowed. */
void arc_lookup_free(struct arc_lookup *lookup);

#endif
