/* A channel's polling path: the stream interface. */
#include <rte_ethdev.h>

#include "dpdk/capture.h"
#include "dpdk/channel.h"
#include "dpdk/inbox.h"
#include "dpdk/steer.h"
#include "tcp/stack.h"

/* How often a channel looks at what other threads have written. */
#define CHORES_PERIOD ARC_MS
/* A channel this long without a poll has its receive queue read by the others. */
#define ABSENCE (3 * CHORES_PERIOD)
/* Some drivers answer a frame that they will never send as if their queue were full. */
#define TX_PATIENCE (100 * ARC_MS)
/* Bounds one poll when other threads fill the inbox as fast as it empties. */
#define MAX_INBOX_FRAMES (16 * ARC_BURST)

static inline struct arc_channel *
channel_of(struct arc_link *link)
{
	return (struct arc_channel *)link;
}

static inline bool
try_enter(struct arc_gate *gate)
{
	/* The acquire pairs with the release in leave(), and hands over the queue's state. */
	return !__atomic_load_n(&gate->is_taken, __ATOMIC_RELAXED) &&
	       !__atomic_exchange_n(&gate->is_taken, true, __ATOMIC_ACQUIRE);
}

static inline void
leave(struct arc_gate *gate)
{
	__atomic_store_n(&gate->is_taken, false, __ATOMIC_RELEASE);
}

/* Any queue may get any channel's frames, so none may go unread, be its worker closed or stuck. */
static void
choose_rx_queues(struct arc_channel *channel, uint64_t now)
{
	const struct arc_port *port = channel->port;

	channel->rx_queue_count = 0;
	for (uint16_t queue = 0; queue < port->device.plan.rx_queues; queue++)
		if (queue == channel->id ||
		    __atomic_load_n(&port->channels[queue].heartbeat, __ATOMIC_RELAXED) + ABSENCE <
		            now)
			channel->rx_queues[channel->rx_queue_count++] = queue;
}

static __rte_noinline void
do_chores(struct arc_channel *channel, uint64_t now)
{
	struct arc_port *port = channel->port;
	unsigned int restorations = __atomic_load_n(&port->link_restorations, __ATOMIC_RELAXED);

	channel->next_chores = now + CHORES_PERIOD;
	__atomic_store_n(&channel->heartbeat, now, __ATOMIC_RELAXED);
	choose_rx_queues(channel, now);
	if (port->owns_address && __atomic_load_n(&port->must_announce, __ATOMIC_RELAXED) &&
	    __atomic_exchange_n(&port->must_announce, false, __ATOMIC_RELAXED))
		arc_stack_announce(channel->stack);
	if (restorations != channel->link_restorations) {
		channel->link_restorations = restorations;
		arc_stack_link_restored(channel->stack, now);
		ARC_COUNT(&channel->counters, port_link_restored);
	}
}

static inline void
capture(struct arc_channel *channel, struct rte_mbuf **frames, unsigned int count, uint16_t queue,
        bool is_outbound)
{
	if (count > 0 &&
	    ARC_UNLIKELY(__atomic_load_n(&channel->capture_len, __ATOMIC_RELAXED) != 0))
		arc_capture_frames(channel, frames, count, queue, is_outbound);
}

static inline unsigned int
read_only_queue(struct arc_channel *channel, uint64_t now)
{
	struct rte_mbuf *frames[ARC_BURST];
	uint16_t count = rte_eth_rx_burst(channel->port_id, 0, frames, ARC_BURST);

	if (count > 0) {
		capture(channel, frames, count, 0, false);
		ARC_COUNT_N(&channel->counters, port_rx_packets, count);
		arc_stack_input(channel->stack, frames, count, now);
	}
	return count;
}

static unsigned int
read_queue(struct arc_channel *channel, uint16_t queue, uint64_t now)
{
	struct arc_gate *gate = &channel->port->channels[queue].rx_gate;
	struct rte_mbuf *frames[ARC_BURST];
	uint16_t count;
	uint16_t kept;

	if (channel->port->channel_count > 1 && !try_enter(gate))
		return 0;
	count = rte_eth_rx_burst(channel->port_id, queue, frames, ARC_BURST);
	capture(channel, frames, count, queue, false);
	/* Forwarding inside the gate keeps frames in order. Callbacks, which may dawdle, follow. */
	kept = count > 0 ? arc_steer_received(channel, frames, count) : 0;
	leave(gate);
	if (count == 0)
		return 0;
	ARC_COUNT_N(&channel->counters, port_rx_packets, count);
	if (queue != channel->id)
		ARC_COUNT_N(&channel->counters, port_rx_adopted, count);
	if (kept > 0)
		arc_stack_input(channel->stack, frames, kept, now);
	return count;
}

static unsigned int
read_inbox(struct arc_channel *channel, uint64_t now)
{
	struct rte_mbuf *frames[ARC_BURST];
	unsigned int count = arc_inbox_take(channel->inbox, frames, ARC_BURST);
	unsigned int kept = 0;

	/* On any other port they were captured as they came from a queue. */
	if (count > 0 && channel->port->is_attached)
		capture(channel, frames, count, channel->id, false);
	for (unsigned int i = 0; i < count; i++) {
		if (ARC_LIKELY(!arc_steer_is_overheard(frames[i]))) {
			frames[kept++] = frames[i];
			continue;
		}
		arc_stack_learn(channel->stack, frames[i], now);
		rte_pktmbuf_free(frames[i]);
		ARC_COUNT(&channel->counters, port_arp_shared);
	}
	if (kept > 0) {
		if (channel->port->is_attached)
			ARC_COUNT_N(&channel->counters, port_rx_packets, kept);
		arc_stack_input(channel->stack, frames, kept, now);
	}
	return count;
}

static unsigned int
read_steered(struct arc_channel *channel, uint64_t now)
{
	unsigned int count = 0;
	unsigned int taken;

	/* Frames forwarded during an absence are older than those still in the channel's queue. */
	do {
		taken = read_inbox(channel, now);
		count += taken;
	} while (taken == ARC_BURST && count < MAX_INBOX_FRAMES);
	for (uint16_t i = 0; i < channel->rx_queue_count; i++)
		count += read_queue(channel, channel->rx_queues[i], now);
	return count;
}

static unsigned int
channel_receive(struct arc_link *link, uint64_t now)
{
	struct arc_channel *channel = channel_of(link);
	unsigned int count;

	if (ARC_UNLIKELY(now >= channel->next_chores))
		do_chores(channel, now);
	count = channel->is_alone ? read_only_queue(channel, now) : read_steered(channel, now);
	arc_stack_run_timers(channel->stack, now, now);
	return count;
}

/* Lets the driver finish the headers for its offloads, and drops frames that it refuses. */
static uint16_t
prepare(struct arc_channel *channel, uint16_t count)
{
	struct rte_mbuf **frames = channel->tx_frames;

	for (uint16_t ready = 0; ready < count;) {
		ready += rte_eth_tx_prepare(channel->port_id, channel->tx_queue, frames + ready,
		                            count - ready);
		if (ARC_LIKELY(ready == count))
			break;
		rte_pktmbuf_free(frames[ready]);
		ARC_COUNT(&channel->counters, port_drop_tx_refused);
		count--;
		for (uint16_t i = ready; i < count; i++)
			frames[i] = frames[i + 1];
	}
	return count;
}

void
arc_channel_drop_waiting(struct arc_channel *channel, enum arc_counter_index reason)
{
	unsigned int count = channel->tx_end - channel->tx_next;

	rte_pktmbuf_free_bulk(&channel->tx_frames[channel->tx_next], count);
	arc_counter_add(&channel->counters, reason, count);
	channel->tx_next = channel->tx_end;
}

/* Returns false if the queue did not take them all. */
static inline bool
send_waiting(struct arc_channel *channel, uint64_t now)
{
	struct arc_gate *gate = channel->shared_tx_gate;

	if (channel->tx_next == channel->tx_end)
		return true;
	if (gate == NULL || try_enter(gate)) {
		uint16_t sent = rte_eth_tx_burst(channel->port_id, channel->tx_queue,
		                                 &channel->tx_frames[channel->tx_next],
		                                 channel->tx_end - channel->tx_next);

		if (gate != NULL)
			leave(gate);
		if (sent > 0)
			channel->tx_progress_time = now;
		channel->tx_next += sent;
		ARC_COUNT_N(&channel->counters, port_tx_packets, sent);
	}
	if (ARC_LIKELY(channel->tx_next == channel->tx_end))
		return true;
	ARC_COUNT(&channel->counters, port_tx_deferred);
	if (now > channel->tx_progress_time + TX_PATIENCE)
		arc_channel_drop_waiting(channel, ARC_COUNTER_port_drop_tx_stuck);
	return false;
}

static void
channel_transmit(struct arc_link *link, uint64_t now)
{
	struct arc_channel *channel = channel_of(link);
	uint16_t count = ARC_BURST;

	/* The stack is asked for more only once the queue has taken all: that is back-pressure. */
	while (send_waiting(channel, now) && count == ARC_BURST) {
		count = (uint16_t)arc_stack_output(channel->stack, channel->tx_frames, ARC_BURST,
		                                   now);
		if (count == 0)
			return;
		channel->tx_progress_time = now;
		channel->tx_next = 0;
		channel->tx_end = channel->must_prepare ? prepare(channel, count) : count;
		/* Afterwards they may be gone. */
		capture(channel, channel->tx_frames, channel->tx_end, channel->tx_queue, true);
	}
}

static struct arc_stream *
channel_connect(struct arc_link *link, struct arc_endpoint remote,
                const struct arc_stream_events *events, void *owner, uint64_t now,
                const char **reason)
{
	return arc_stack_connect(channel_of(link)->stack, remote, events, owner, now, reason);
}

static char *
channel_reserve(struct arc_link *link, struct arc_stream *stream, size_t *room)
{
	return arc_stack_reserve(channel_of(link)->stack, stream, room);
}

static void
channel_commit(struct arc_link *link, struct arc_stream *stream, size_t used)
{
	arc_stack_commit(channel_of(link)->stack, stream, used);
}

static void
channel_close(struct arc_link *link, struct arc_stream *stream, bool graceful)
{
	arc_stack_close(channel_of(link)->stack, stream, graceful);
}

static const char *
channel_diagnose(struct arc_link *link, struct arc_stream *stream)
{
	struct arc_channel *channel = channel_of(link);

	if (!arc_port_has_link(channel->port))
		return "the port's link is down: check the cable and the far end";
	if (channel->tx_next != channel->tx_end)
		return "the port's transmit queue is full: check the link and its flow control";
	return arc_stack_diagnose(channel->stack, stream);
}

const struct arc_link_ops arc_channel_ops = {
	.receive = channel_receive,
	.transmit = channel_transmit,
	.connect = channel_connect,
	.reserve = channel_reserve,
	.commit = channel_commit,
	.close = channel_close,
	.diagnose = channel_diagnose,
};
