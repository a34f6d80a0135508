/* A channel's polling path: the stream interface. */
#include <rte_ethdev.h>

#include "dpdk/capture.h"
#include "dpdk/channel.h"
#include "dpdk/inbox.h"
#include "dpdk/steer.h"
#include "fair/budget.h"
#include "tcp/stack.h"

/* How often a channel looks at what other threads have written. */
#define CHORES_PERIOD ARC_MS
/* A channel this long without a poll has its receive queue read by the others. */
#define ABSENCE (3 * CHORES_PERIOD)
/* Some drivers answer a frame that they will never send as if their queue were full. */
#define TX_PATIENCE (100 * ARC_MS)
/* A longer time between polls is a pause of ours, for which no peer is to blame. */
#define PAUSE (10 * CHORES_PERIOD)
/* Vector receive routines return at most this many, however many are waiting. */
#define LIKELY_FULL_BURST 32
/* Of a full frame, with its replies. One whole burst spends a stage's budget. */
#define PRICE_FRAME (ARC_STAGE_BUDGET / ARC_BURST + 1)
/* The queues get a turn even when other threads fill the inbox as fast as it empties. */
#define MAX_INBOX_TURNS 16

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

static void
announce_once(struct arc_channel *channel)
{
	struct arc_port *port = channel->port;
	unsigned int announced = __atomic_load_n(&port->announced, __ATOMIC_RELAXED);

	if (port->owns_address && (int)(channel->restorations - announced) > 0 &&
	    __atomic_compare_exchange_n(&port->announced, &announced, channel->restorations, false,
	                                __ATOMIC_RELAXED, __ATOMIC_RELAXED))
		arc_stack_announce(channel->stack);
}

static void
follow_outages(struct arc_channel *channel, uint64_t elapsed, uint64_t now)
{
	/* Pairs with the release in remove_causes(): the device is open to what we send next. */
	unsigned int restorations = __atomic_load_n(&channel->port->restorations, __ATOMIC_ACQUIRE);

	if (channel->link.outage != NULL)
		arc_stack_paused(channel->stack, elapsed, now);
	else if (elapsed > PAUSE)
		arc_stack_paused(channel->stack, elapsed - PAUSE, now);
	channel->link.outage = arc_outage_text(channel->port);
	if (restorations != channel->restorations) {
		channel->restorations = restorations;
		arc_stack_link_restored(channel->stack, now);
		ARC_COUNT(&channel->counters, port_link_restored);
	}
	announce_once(channel);
}

static __rte_noinline void
do_chores(struct arc_channel *channel, uint64_t now)
{
	uint64_t before = __atomic_load_n(&channel->heartbeat, __ATOMIC_RELAXED);

	channel->next_chores = now + CHORES_PERIOD;
	__atomic_store_n(&channel->heartbeat, now, __ATOMIC_RELAXED);
	choose_rx_queues(channel, now);
	follow_outages(channel, now - ARC_MIN(before, now), now);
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
	uint16_t count;

	if (!arc_channel_enter_device(channel))
		return 0;
	count = rte_eth_rx_burst(channel->port_id, 0, frames, ARC_BURST);
	arc_channel_leave_device(channel);
	if (count > 0) {
		channel->link.has_backlog = count >= LIKELY_FULL_BURST;
		capture(channel, frames, count, 0, false);
		ARC_COUNT_N(&channel->counters, port_rx_packets, count);
		arc_stack_input(channel->stack, frames, count, now);
	}
	return count;
}

static uint16_t
take_burst(struct arc_channel *channel, uint16_t queue, struct rte_mbuf **frames)
{
	struct arc_gro *gro;
	uint16_t count;

	if (!arc_channel_enter_device(channel))
		return 0;
	gro = channel->port->device.gro;
	if (gro != NULL)
		count = arc_gro_receive(gro, channel->port_id, queue, frames,
		                        &channel->link.has_backlog);
	else
		count = rte_eth_rx_burst(channel->port_id, queue, frames, ARC_BURST);
	arc_channel_leave_device(channel);
	channel->link.has_backlog |= count >= LIKELY_FULL_BURST;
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
	count = take_burst(channel, queue, frames);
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
	struct arc_budget budget = arc_stage_budget();
	unsigned int count = read_inbox(channel, now);

	/* Frames forwarded during an absence are older than those still in the channel's queue. */
	if (count == ARC_BURST) {
		channel->link.has_backlog = true;
		if (++channel->inbox_turns < MAX_INBOX_TURNS)
			return count;
	}
	channel->inbox_turns = 0;
	for (uint16_t left = channel->rx_queue_count; left > 0; left--) {
		unsigned int taken;

		if (arc_budget_is_spent(&budget)) {
			channel->link.has_backlog = true;
			break;
		}
		if (++channel->rx_turn >= channel->rx_queue_count)
			channel->rx_turn = 0;
		taken = read_queue(channel, channel->rx_queues[channel->rx_turn], now);
		arc_budget_spend(&budget, (size_t)taken * PRICE_FRAME);
		count += taken;
	}
	return count;
}

/* Whatever was waiting when a lap began has been read once the queues' capacity has gone by. */
static void
follow_backlog(struct arc_backlog *backlog, unsigned int count, uint64_t now)
{
	if (backlog->lap_left == 0) {
		backlog->lap_began_at = now;
		backlog->lap_left = backlog->capacity;
	}
	backlog->lap_left -= (int32_t)count;
	if (backlog->lap_left <= 0) {
		backlog->read_up_to = backlog->lap_began_at;
		backlog->lap_left = 0;
	}
}

static unsigned int
channel_receive(struct arc_link *link, uint64_t now)
{
	struct arc_channel *channel = channel_of(link);
	struct arc_backlog *backlog = &channel->backlog;
	unsigned int count;

	if (ARC_UNLIKELY(now >= channel->next_chores))
		do_chores(channel, now);
	link->has_backlog = false;
	count = channel->is_alone ? read_only_queue(channel, now) : read_steered(channel, now);
	if (ARC_UNLIKELY(link->has_backlog)) {
		follow_backlog(backlog, count, now);
	} else {
		backlog->read_up_to = now;
		backlog->lap_left = 0;
	}
	arc_stack_run_timers(channel->stack, backlog->read_up_to, now);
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

static inline bool
send_bursts(struct arc_channel *channel, uint64_t now)
{
	unsigned int left = channel->tx_frames_a_poll;
	uint16_t count = 0;
	uint16_t wanted = 0;

	/* The stack is asked for more only once the queue has taken all: that is back-pressure. */
	for (; send_waiting(channel, now); left -= count) {
		if (count < wanted || left == 0)
			return count < wanted;
		wanted = (uint16_t)ARC_MIN(left, (unsigned int)ARC_BURST);
		count = (uint16_t)arc_stack_output(channel->stack, channel->tx_frames, wanted, now);
		if (count == 0)
			return true;
		channel->tx_progress_time = now;
		channel->tx_next = 0;
		channel->tx_end = channel->must_prepare ? prepare(channel, count) : count;
		/* Afterwards they may be gone. */
		capture(channel, channel->tx_frames, channel->tx_end, channel->tx_queue, true);
	}
	return false;
}

bool
arc_channel_send(struct arc_channel *channel, uint64_t now)
{
	bool is_done;

	/* Without a device, waiting for the rest to leave would be in vain. */
	if (!arc_channel_enter_device(channel))
		return true;
	is_done = send_bursts(channel, now);
	arc_channel_leave_device(channel);
	return is_done;
}

static void
channel_transmit(struct arc_link *link, uint64_t now)
{
	arc_channel_send(channel_of(link), now);
}

static struct arc_stream *
channel_connect(struct arc_link *link, struct arc_endpoint remote,
                const struct arc_stream_events *events, void *owner, uint64_t now,
                const char **reason)
{
	struct arc_channel *channel = channel_of(link);
	/* The choice of a local port reads the device's RSS table, if it may. */
	bool has_device = arc_channel_enter_device(channel);
	struct arc_stream *stream =
		arc_stack_connect(channel->stack, remote, events, owner, now, reason);

	if (has_device)
		arc_channel_leave_device(channel);
	return stream;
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
channel_shutdown(struct arc_link *link, struct arc_stream *stream)
{
	arc_stack_shutdown(channel_of(link)->stack, stream);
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
	const char *outage = arc_outage_text(channel->port);

	if (outage != NULL)
		return outage;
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
	.shutdown = channel_shutdown,
	.close = channel_close,
	.diagnose = channel_diagnose,
};
