/*
 * A channel, as ethtool calls it: what one worker has of a port, which is a pair of queues and a
 * TCP stack. It is the link of that worker id in every client.
 *
 * Channel N is the home of the port's Nth queue pair, if it has that many. Frames for a channel
 * that arrive anywhere else come through its inbox.
 */
#ifndef ARC_DPDK_CHANNEL_H
#define ARC_DPDK_CHANNEL_H

#include <stdalign.h>

#include "core/counters.h"
#include "core/stream.h"
#include "core/util.h"
#include "dpdk/pool.h"

#define ARC_MAX_CHANNELS 128 /* the bound of the `workers` option */

struct arc_port;
struct arc_stack;
struct arc_inbox;

/* Admits one thread at a time to a queue. Nobody waits at it: the loser tries on its next poll. */
struct arc_gate {
	alignas(ARC_CACHE_LINE) bool is_taken;
};

/* See outage.h. */
enum arc_device_access {
	ARC_ACCESS_RENEWED, /* open, but the worker must first adopt what port->device now says */
	ARC_ACCESS_OPEN,
	ARC_ACCESS_BARRED,
};

/* Tells up to what time the queues have been read, while they never run empty. */
struct arc_backlog {
	uint64_t read_up_to;   /* every frame that had arrived by then has been read */
	uint64_t lap_began_at; /* the same will hold of this time after lap_left more frames */
	int32_t lap_left;
	int32_t capacity; /* the frames that can be waiting */
};

struct arc_channel {
	/* The worker's own. */
	struct arc_link link;
	struct arc_port *port;
	struct arc_stack *stack;
	uint64_t next_chores;
	struct arc_backlog backlog;
	unsigned int restorations; /* as many of the port's as it has acted on */
	uint32_t capture_len;      /* atomic, set by the capture: 0 unless there is one */
	uint8_t access;            /* atomic, set by an outage: enum arc_device_access */
	bool is_in_device;         /* atomic, read by an outage */
	uint16_t id;
	uint16_t port_id;
	bool is_alone;      /* every frame on the device is this channel's */
	bool must_prepare;  /* offloads need rte_eth_tx_prepare() */
	bool has_rss_entry; /* the device's table is known, and names its queue */
	uint16_t tx_queue;
	uint16_t tx_frames_a_poll;
	uint16_t tx_next; /* tx_frames from here to tx_end wait for room in the queue */
	uint16_t tx_end;
	struct arc_gate *shared_tx_gate; /* NULL if no other channel uses tx_queue */
	struct rte_mbuf *tx_frames[ARC_BURST];
	uint64_t tx_progress_time; /* when they were made, or the queue last took one */
	uint16_t rx_queue_count;   /* its home queue, and those that nobody else is reading */
	uint16_t rx_turn;          /* which of them is read first */
	uint16_t inbox_turns;      /* polls in a row that the inbox has had to itself */
	uint16_t rx_queues[ARC_MAX_CHANNELS];
	struct arc_counters counters;

	/* Under the port's channels_lock. */
	unsigned int users;
	pthread_t thread;

	/* Read by other channels. */
	alignas(ARC_CACHE_LINE) struct arc_inbox *inbox;
	uint64_t heartbeat; /* atomic: about when it last polled; 0 while closed */

	/* Those of its queue pair. */
	struct arc_gate rx_gate;
	struct arc_gate tx_gate;
};

/* Gives a port whose device is ready its channels, all closed. False without memory. */
bool arc_port_channels_create(struct arc_port *port);
void arc_port_channels_destroy(struct arc_port *port);

/* Counted: the first call creates the stack, and the last close ends its connections. */
enum arc_status arc_channel_open(struct arc_channel *channel, struct arc_error *error);
void arc_channel_close(struct arc_channel *channel);

/* Frees the frames that wait for the transmit queue. */
void arc_channel_drop_waiting(struct arc_channel *channel, enum arc_counter_index reason);

/* Sends what the stack has, within one poll's share. False if some is left. */
bool arc_channel_send(struct arc_channel *channel, uint64_t now);

/* The slow half of the function below. */
bool arc_channel_reenter_device(struct arc_channel *channel);

/* Whether the worker may use the device now. If so, arc_channel_leave_device() follows soon. */
static inline bool
arc_channel_enter_device(struct arc_channel *channel)
{
	__atomic_store_n(&channel->is_in_device, true, __ATOMIC_RELAXED);
	/* Only the compiler is held to this order here. bar_workers() sees to the processor. */
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
	return ARC_LIKELY(__atomic_load_n(&channel->access, __ATOMIC_ACQUIRE) == ARC_ACCESS_OPEN) ||
	       arc_channel_reenter_device(channel);
}

static inline void
arc_channel_leave_device(struct arc_channel *channel)
{
	__atomic_store_n(&channel->is_in_device, false, __ATOMIC_RELEASE);
}

extern const struct arc_link_ops arc_channel_ops;

static inline bool
arc_channel_is_open(const struct arc_channel *channel)
{
	return __atomic_load_n(&channel->heartbeat, __ATOMIC_RELAXED) != 0;
}

#endif
