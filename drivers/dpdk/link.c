/* A lane's polling path: the stream interface. */
#include <rte_ethdev.h>

#include "dpdk/capture.h"
#include "dpdk/inbox.h"
#include "dpdk/lane.h"
#include "dpdk/steer.h"
#include "tcp/stack.h"

/* How often a lane looks at what other threads have written. */
#define CHORES_PERIOD ARC_MS
/* A lane this long without a poll has its receive queue read by the others. */
#define ABSENCE (3 * CHORES_PERIOD)
/* Some drivers answer a frame that they will never send as if their queue were full. */
#define TX_PATIENCE (100 * ARC_MS)
/* Bounds one poll when other threads fill the inbox as fast as it empties. */
#define MAX_INBOX_FRAMES (16 * ARC_BURST)

static inline struct arc_lane *
lane_of(struct arc_link *link)
{
	return (struct arc_lane *)link;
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

/* Any queue may get any lane's frames, so none may go unread, be its worker closed or stuck. */
static void
choose_rx_queues(struct arc_lane *lane, uint64_t now)
{
	const struct arc_port *port = lane->port;

	lane->rx_queue_count = 0;
	for (uint16_t queue = 0; queue < port->device.plan.rx_queues; queue++)
		if (queue == lane->id ||
		    __atomic_load_n(&port->lanes[queue].heartbeat, __ATOMIC_RELAXED) + ABSENCE <
		            now)
			lane->rx_queues[lane->rx_queue_count++] = queue;
}

static __rte_noinline void
do_chores(struct arc_lane *lane, uint64_t now)
{
	struct arc_port *port = lane->port;
	unsigned int restorations = __atomic_load_n(&port->link_restorations, __ATOMIC_RELAXED);

	lane->next_chores = now + CHORES_PERIOD;
	__atomic_store_n(&lane->heartbeat, now, __ATOMIC_RELAXED);
	choose_rx_queues(lane, now);
	if (port->owns_address && __atomic_load_n(&port->must_announce, __ATOMIC_RELAXED) &&
	    __atomic_exchange_n(&port->must_announce, false, __ATOMIC_RELAXED))
		arc_stack_announce(lane->stack);
	if (restorations != lane->link_restorations) {
		lane->link_restorations = restorations;
		arc_stack_link_restored(lane->stack, now);
		ARC_COUNT(&lane->counters, port_link_restored);
	}
}

static inline void
capture(struct arc_lane *lane, struct rte_mbuf **frames, unsigned int count, uint16_t queue,
        bool is_outbound)
{
	if (count > 0 && ARC_UNLIKELY(__atomic_load_n(&lane->capture_len, __ATOMIC_RELAXED) != 0))
		arc_capture_frames(lane, frames, count, queue, is_outbound);
}

static inline unsigned int
read_only_queue(struct arc_lane *lane, uint64_t now)
{
	struct rte_mbuf *frames[ARC_BURST];
	uint16_t count = rte_eth_rx_burst(lane->port_id, 0, frames, ARC_BURST);

	if (count > 0) {
		capture(lane, frames, count, 0, false);
		ARC_COUNT_N(&lane->counters, port_rx_packets, count);
		arc_stack_input(lane->stack, frames, count, now);
	}
	return count;
}

static unsigned int
read_queue(struct arc_lane *lane, uint16_t queue, uint64_t now)
{
	struct arc_gate *gate = &lane->port->lanes[queue].rx_gate;
	struct rte_mbuf *frames[ARC_BURST];
	uint16_t count;
	uint16_t kept;

	if (lane->port->lane_count > 1 && !try_enter(gate))
		return 0;
	count = rte_eth_rx_burst(lane->port_id, queue, frames, ARC_BURST);
	capture(lane, frames, count, queue, false);
	/* Forwarding inside the gate keeps frames in order. Callbacks, which may dawdle, follow. */
	kept = count > 0 ? arc_steer_received(lane, frames, count) : 0;
	leave(gate);
	if (count == 0)
		return 0;
	ARC_COUNT_N(&lane->counters, port_rx_packets, count);
	if (queue != lane->id)
		ARC_COUNT_N(&lane->counters, port_rx_adopted, count);
	if (kept > 0)
		arc_stack_input(lane->stack, frames, kept, now);
	return count;
}

static unsigned int
read_inbox(struct arc_lane *lane, uint64_t now)
{
	struct rte_mbuf *frames[ARC_BURST];
	unsigned int count = arc_inbox_take(lane->inbox, frames, ARC_BURST);
	unsigned int kept = 0;

	/* On any other port they were captured as they came from a queue. */
	if (count > 0 && lane->port->is_attached)
		capture(lane, frames, count, lane->id, false);
	for (unsigned int i = 0; i < count; i++) {
		if (ARC_LIKELY(!arc_steer_is_overheard(frames[i]))) {
			frames[kept++] = frames[i];
			continue;
		}
		arc_stack_learn(lane->stack, frames[i], now);
		rte_pktmbuf_free(frames[i]);
		ARC_COUNT(&lane->counters, port_arp_shared);
	}
	if (kept > 0) {
		if (lane->port->is_attached)
			ARC_COUNT_N(&lane->counters, port_rx_packets, kept);
		arc_stack_input(lane->stack, frames, kept, now);
	}
	return count;
}

static unsigned int
read_steered(struct arc_lane *lane, uint64_t now)
{
	unsigned int count = 0;
	unsigned int taken;

	/* Frames forwarded during an absence are older than those still in the lane's queue. */
	do {
		taken = read_inbox(lane, now);
		count += taken;
	} while (taken == ARC_BURST && count < MAX_INBOX_FRAMES);
	for (uint16_t i = 0; i < lane->rx_queue_count; i++)
		count += read_queue(lane, lane->rx_queues[i], now);
	return count;
}

static unsigned int
lane_receive(struct arc_link *link, uint64_t now)
{
	struct arc_lane *lane = lane_of(link);
	unsigned int count;

	if (ARC_UNLIKELY(now >= lane->next_chores))
		do_chores(lane, now);
	count = lane->is_alone ? read_only_queue(lane, now) : read_steered(lane, now);
	arc_stack_run_timers(lane->stack, now);
	return count;
}

/* Lets the driver finish the headers for its offloads, and drops frames that it refuses. */
static uint16_t
prepare(struct arc_lane *lane, uint16_t count)
{
	struct rte_mbuf **frames = lane->tx_frames;

	for (uint16_t ready = 0; ready < count;) {
		ready += rte_eth_tx_prepare(lane->port_id, lane->tx_queue, frames + ready,
		                            count - ready);
		if (ARC_LIKELY(ready == count))
			break;
		rte_pktmbuf_free(frames[ready]);
		ARC_COUNT(&lane->counters, port_drop_tx_refused);
		count--;
		for (uint16_t i = ready; i < count; i++)
			frames[i] = frames[i + 1];
	}
	return count;
}

void
arc_lane_drop_waiting(struct arc_lane *lane, enum arc_counter_index reason)
{
	unsigned int count = lane->tx_end - lane->tx_next;

	rte_pktmbuf_free_bulk(&lane->tx_frames[lane->tx_next], count);
	arc_counter_add(&lane->counters, reason, count);
	lane->tx_next = lane->tx_end;
}

/* Returns false if the queue did not take them all. */
static inline bool
send_waiting(struct arc_lane *lane, uint64_t now)
{
	struct arc_gate *gate = lane->shared_tx_gate;

	if (lane->tx_next == lane->tx_end)
		return true;
	if (gate == NULL || try_enter(gate)) {
		uint16_t sent = rte_eth_tx_burst(lane->port_id, lane->tx_queue,
		                                 &lane->tx_frames[lane->tx_next],
		                                 lane->tx_end - lane->tx_next);

		if (gate != NULL)
			leave(gate);
		if (sent > 0)
			lane->tx_progress_time = now;
		lane->tx_next += sent;
		ARC_COUNT_N(&lane->counters, port_tx_packets, sent);
	}
	if (ARC_LIKELY(lane->tx_next == lane->tx_end))
		return true;
	ARC_COUNT(&lane->counters, port_tx_deferred);
	if (now > lane->tx_progress_time + TX_PATIENCE)
		arc_lane_drop_waiting(lane, ARC_COUNTER_port_drop_tx_stuck);
	return false;
}

static void
lane_transmit(struct arc_link *link, uint64_t now)
{
	struct arc_lane *lane = lane_of(link);
	uint16_t count = ARC_BURST;

	/* The stack is asked for more only once the queue has taken all: that is back-pressure. */
	while (send_waiting(lane, now) && count == ARC_BURST) {
		count = (uint16_t)arc_stack_output(lane->stack, lane->tx_frames, ARC_BURST, now);
		if (count == 0)
			return;
		lane->tx_progress_time = now;
		lane->tx_next = 0;
		lane->tx_end = lane->must_prepare ? prepare(lane, count) : count;
		/* Afterwards they may be gone. */
		capture(lane, lane->tx_frames, lane->tx_end, lane->tx_queue, true);
	}
}

static struct arc_stream *
lane_connect(struct arc_link *link, struct arc_endpoint remote,
             const struct arc_stream_events *events, void *owner, uint64_t now, const char **reason)
{
	return arc_stack_connect(lane_of(link)->stack, remote, events, owner, now, reason);
}

static char *
lane_reserve(struct arc_link *link, struct arc_stream *stream, size_t *room)
{
	return arc_stack_reserve(lane_of(link)->stack, stream, room);
}

static void
lane_commit(struct arc_link *link, struct arc_stream *stream, size_t used)
{
	arc_stack_commit(lane_of(link)->stack, stream, used);
}

static void
lane_close(struct arc_link *link, struct arc_stream *stream, bool graceful)
{
	arc_stack_close(lane_of(link)->stack, stream, graceful);
}

static const char *
lane_diagnose(struct arc_link *link, struct arc_stream *stream)
{
	struct arc_lane *lane = lane_of(link);

	if (!arc_port_has_link(lane->port))
		return "the port's link is down: check the cable and the far end";
	if (lane->tx_next != lane->tx_end)
		return "the port's transmit queue is full: check the link and its flow control";
	return arc_stack_diagnose(lane->stack, stream);
}

const struct arc_link_ops arc_lane_ops = {
	.receive = lane_receive,
	.transmit = lane_transmit,
	.connect = lane_connect,
	.reserve = lane_reserve,
	.commit = lane_commit,
	.close = lane_close,
	.diagnose = lane_diagnose,
};
