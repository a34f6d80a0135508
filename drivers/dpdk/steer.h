/* Gets each frame to the channel that owns its local port, and each ARP frame to all of them. */
#ifndef ARC_DPDK_STEER_H
#define ARC_DPDK_STEER_H

#include "dpdk/port.h"

/* Sorts frames that a channel read from a queue. Its own stay, at the front; returns how many. */
uint16_t arc_steer_received(struct arc_channel *channel, struct rte_mbuf **frames, uint16_t count);

/* Sorts frames that the application read, on any thread. Its own stay, likewise. */
uint16_t arc_steer_handed_in(struct arc_port *port, struct rte_mbuf **frames, uint16_t count);

/* Whether a frame from an inbox is a copy of an ARP frame that someone else answers. */
bool arc_steer_is_overheard(const struct rte_mbuf *frame);

#endif
