/*
 * Takes back what idle and stalled clients hold, when others need it. Shares alone cannot do that:
 * they only keep a client from taking more.
 */
#ifndef ARC_GATEWAY_EVICTION_H
#define ARC_GATEWAY_EVICTION_H

#include "worker.h"

/* Closes a client to make room for a new one from `peer`. False if none may be closed. */
bool arc_gw_evict_for_peer(struct arc_gw_worker *worker, unsigned int peer);

/* While memory is short, closes a stalled client that holds some. */
void arc_gw_evict_for_memory(struct arc_gw_worker *worker);

#endif
