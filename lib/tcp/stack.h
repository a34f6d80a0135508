/*
 * One worker's network stack: client TCP over IPv4, ARP and ICMP.
 *
 * It does no I/O and reads no clock. The caller hands in frames and the time, and takes frames
 * out. One thread uses it, and only creating it allocates.
 */
#ifndef ARC_TCP_STACK_H
#define ARC_TCP_STACK_H

#include <rte_ether.h>
#include <rte_mbuf.h>

#include "core/config.h"
#include "core/counters.h"
#include "core/stream.h"

struct arc_stack;

struct arc_stack_params {
	const struct arc_options *options; /* outlives the stack */
	struct arc_counters *counters;     /* likewise */
	struct rte_mempool *pool;          /* for frames to send; its mbufs may be below the MTU */
	uint32_t mbuf_budget; /* the most mbufs held for unacknowledged and out-of-order data */
	uint32_t max_connections;
	uint8_t secret[16]; /* random; keys initial sequence numbers and the choice of ports */

	struct rte_ether_addr mac;
	uint32_t ip;
	uint8_t prefix_len;
	uint32_t router; /* 0: none */
	uint16_t vlan;   /* 0: untagged */
	uint16_t mtu;
	uint64_t tx_offloads;     /* the RTE_ETH_TX_OFFLOAD_* that are enabled on the port */
	uint64_t rx_offloads;     /* the RTE_ETH_RX_OFFLOAD_* whose verdict is to be trusted */
	uint16_t max_tx_segments; /* mbufs in one frame, also with TSO */

	/* The local ports of this stack: first_port + i * port_stride, for i below port_count. */
	uint16_t first_port;
	uint16_t port_stride;
	uint16_t port_count;
	/* Optional. Ports for which it returns true are tried first. */
	bool (*prefers_port)(void *context, struct arc_endpoint remote, uint16_t local_port);
	void *context;
};

/* Returns NULL without memory. */
struct arc_stack *arc_stack_create(const struct arc_stack_params *params, uint64_t now);

/* Frees every mbuf that the stack holds. It sends nothing and raises no event. */
void arc_stack_destroy(struct arc_stack *stack);

/* Consumes frames, answers ARP and echo requests, and raises stream events. */
void arc_stack_input(struct arc_stack *stack, struct rte_mbuf **frames, unsigned int count,
                     uint64_t now);

/* Learns from an ARP frame that someone else answers. The frame stays the caller's. */
void arc_stack_learn(struct arc_stack *stack, const struct rte_mbuf *frame, uint64_t now);

/* Queues a gratuitous ARP request. */
void arc_stack_announce(struct arc_stack *stack);

/* The link came back: announces nothing, but retries at once whatever was backing off. */
void arc_stack_link_restored(struct arc_stack *stack, uint64_t now);

/* The device has another MAC address. Connections carry on. */
void arc_stack_set_mac(struct arc_stack *stack, struct rte_ether_addr mac);

/*
 * For this long before now, the stack was not polled or its link was out. That time does not count
 * towards giving up on a peer, and no round trip that spans it is measured.
 */
void arc_stack_paused(struct arc_stack *stack, uint64_t duration, uint64_t now);

/*
 * Runs timers, which may raise stream events; what exceeds a stage's budget waits for the next
 * call. due_by is now, or with frames still unread, a time by which none of them had arrived: so
 * no timer fires for want of an answer that is waiting. One comparison when none is due.
 */
void arc_stack_run_timers(struct arc_stack *stack, uint64_t due_by, uint64_t now);

/*
 * Yields up to capacity frames to send, which become the caller's. What does not fit waits for the
 * next call, so a full transmit queue is back-pressure. Frames may share payload with the stack by
 * reference count: the port must not use RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE. Raises no event.
 */
unsigned int arc_stack_output(struct arc_stack *stack, struct rte_mbuf **frames,
                              unsigned int capacity, uint64_t now);

/* These six are struct arc_link_ops's operations of the same names. */
struct arc_stream *arc_stack_connect(struct arc_stack *stack, struct arc_endpoint remote,
                                     const struct arc_stream_events *events, void *owner,
                                     uint64_t now, const char **reason);
char *arc_stack_reserve(struct arc_stack *stack, struct arc_stream *stream, size_t *room);
void arc_stack_commit(struct arc_stack *stack, struct arc_stream *stream, size_t used);
void arc_stack_shutdown(struct arc_stack *stack, struct arc_stream *stream);
void arc_stack_close(struct arc_stack *stack, struct arc_stream *stream, bool graceful);
const char *arc_stack_diagnose(struct arc_stack *stack, struct arc_stream *stream);

/* Closed streams whose peer still expects something of us. TIME-WAIT does not count. */
unsigned int arc_stack_lingering(const struct arc_stack *stack);

/* Resets those, for a caller that cannot wait any longer. */
void arc_stack_abort_lingering(struct arc_stack *stack);

#endif
