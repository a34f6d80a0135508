/* Sorts received frames by the channel that owns them, and forwards them there. */
#include "dpdk/steer.h"

#include "dpdk/inbox.h"
#include "net/classify.h"

/* What a frame in an inbox is for, in hash.usr: the RSS hash there has served its purpose. */
enum purpose {
	PURPOSE_INPUT,
	PURPOSE_OVERHEARD,
};

/* Consecutive frames for one channel, which enter its inbox together. */
struct run {
	struct arc_channel *channel;
	unsigned int count;
	struct rte_mbuf *frames[ARC_BURST];
};

/* Any thread may drop a channel's frames, so these counters take a locked instruction. */
static void
count_drops(struct arc_channel *channel, enum arc_counter_index index, unsigned int count)
{
	__atomic_add_fetch(&channel->counters.values[index], count, __ATOMIC_RELAXED);
}

static void
deliver(struct arc_channel *channel, struct rte_mbuf **frames, unsigned int count)
{
	bool is_open = arc_channel_is_open(channel);
	unsigned int taken = is_open ? arc_inbox_put(channel->inbox, frames, count) : 0;

	if (ARC_LIKELY(taken == count))
		return;
	rte_pktmbuf_free_bulk(frames + taken, count - taken);
	count_drops(channel,
	            is_open ? ARC_COUNTER_port_drop_ring_full : ARC_COUNTER_port_drop_worker_closed,
	            count - taken);
}

static void
begin_run(struct run *run)
{
	run->channel = NULL;
	run->count = 0;
}

static void
end_run(struct run *run)
{
	if (run->count > 0)
		deliver(run->channel, run->frames, run->count);
	run->count = 0;
}

static void
forward(struct run *run, struct arc_channel *channel, struct rte_mbuf *frame)
{
	if (channel != run->channel || run->count == ARC_BURST)
		end_run(run);
	frame->hash.usr = PURPOSE_INPUT;
	run->channel = channel;
	run->frames[run->count++] = frame;
}

/* A copy, since an mbuf can be in only one inbox, and the original may be the application's. */
static void
copy_arp(struct arc_channel *channel, const struct rte_mbuf *frame, enum purpose purpose)
{
	struct rte_mbuf *copy =
		rte_pktmbuf_copy(frame, channel->port->device.pool, 0, RTE_ETHER_MIN_LEN);

	if (copy == NULL) {
		count_drops(channel, ARC_COUNTER_port_drop_arp_no_mbuf, 1);
		return;
	}
	copy->hash.usr = purpose;
	deliver(channel, &copy, 1);
}

static void
share_arp(struct arc_port *port, const struct arc_channel *answerer, const struct rte_mbuf *frame)
{
	for (struct arc_channel *channel = port->channels;
	     channel < port->channels + port->channel_count; channel++)
		if (channel != answerer && arc_channel_is_open(channel))
			copy_arp(channel, frame, PURPOSE_OVERHEARD);
}

bool
arc_steer_is_overheard(const struct rte_mbuf *frame)
{
	return frame->hash.usr == PURPOSE_OVERHEARD;
}

/* Sets *owner to the channel of a TCP frame's local port, or to NULL. */
static enum arc_frame_kind
classify(const struct arc_port *port, const struct rte_mbuf *frame, struct arc_channel **owner)
{
	uint16_t local_port = 0;
	enum arc_frame_kind kind = arc_frame_classify(
		frame, port->address.ip, (uint16_t)port->config->options.vlan, &local_port);
	unsigned int offset = (unsigned int)local_port - port->address.first_port;

	*owner = NULL;
	if (kind == ARC_FRAME_FLOW &&
	    offset < (unsigned int)port->ports_per_channel * port->channel_count)
		*owner = &port->channels[offset / port->ports_per_channel];
	return kind;
}

uint16_t
arc_steer_received(struct arc_channel *channel, struct rte_mbuf **frames, uint16_t count)
{
	uint16_t kept = 0;
	struct run run;

	begin_run(&run);
	for (uint16_t i = 0; i < count; i++) {
		struct arc_channel *owner;
		enum arc_frame_kind kind = classify(channel->port, frames[i], &owner);

		if (kind == ARC_FRAME_ARP)
			share_arp(channel->port, channel, frames[i]);
		if (owner == channel || kind != ARC_FRAME_FLOW) {
			frames[kept++] = frames[i]; /* the stack counts what it has no use for */
		} else if (owner != NULL) {
			forward(&run, owner, frames[i]);
			ARC_COUNT(&channel->counters, port_rx_forwarded);
		} else {
			rte_pktmbuf_free(frames[i]);
			ARC_COUNT(&channel->counters, port_drop_foreign);
		}
	}
	end_run(&run);
	return kept;
}

/* The channel that answers ARP and echo requests on an attached port, if Arcline does. */
static struct arc_channel *
find_answerer(const struct arc_port *port)
{
	struct arc_channel *latest = NULL;
	uint64_t latest_beat = 0;

	for (uint16_t id = 0; port->owns_address && id < port->channel_count; id++) {
		uint64_t beat = __atomic_load_n(&port->channels[id].heartbeat, __ATOMIC_RELAXED);

		if (beat > latest_beat) {
			latest = &port->channels[id];
			latest_beat = beat;
		}
	}
	return latest;
}

uint16_t
arc_steer_handed_in(struct arc_port *port, struct rte_mbuf **frames, uint16_t count)
{
	uint16_t kept = 0;
	struct run run;

	begin_run(&run);
	for (uint16_t i = 0; i < count; i++) {
		struct arc_channel *owner;
		enum arc_frame_kind kind = classify(port, frames[i], &owner);

		if (kind == ARC_FRAME_ICMP) {
			owner = find_answerer(port);
		} else if (kind == ARC_FRAME_ARP) {
			struct arc_channel *answerer = find_answerer(port);

			if (answerer != NULL)
				copy_arp(answerer, frames[i], PURPOSE_INPUT);
			share_arp(port, answerer, frames[i]);
		}
		if (owner != NULL)
			forward(&run, owner, frames[i]);
		else
			frames[kept++] = frames[i];
	}
	end_run(&run);
	return kept;
}
