/*
 * A bounded queue of received frames that any thread fills and one channel empties. No thread ever
 * waits for another, wherever that one is preempted.
 */
#ifndef ARC_DPDK_INBOX_H
#define ARC_DPDK_INBOX_H

struct rte_mbuf;
struct arc_inbox;

/* NULL without memory. arc_free() frees it. */
struct arc_inbox *arc_inbox_create(unsigned int capacity);

/* Each returns how many frames it moved. Their tx_offload comes out as zero. */
unsigned int arc_inbox_put(struct arc_inbox *inbox, struct rte_mbuf **frames, unsigned int count);
unsigned int arc_inbox_take(struct arc_inbox *inbox, struct rte_mbuf **frames, unsigned int count);

#endif
