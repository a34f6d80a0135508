/* Opening and closing channels, and fitting one to a device that is new or has come back. */
#include "dpdk/channel.h"

#include <errno.h>
#include <sys/random.h>

#include "core/alloc.h"
#include "core/clock.h"
#include "core/error.h"
#include "core/log.h"
#include "dpdk/eal.h"
#include "dpdk/inbox.h"
#include "dpdk/port.h"
#include "tcp/stack.h"

/* In one poll. Through Linux each takes microseconds, and on a veth runs the peer's stack too. */
#define TX_FRAMES (4 * ARC_BURST)
#define TX_FRAMES_THROUGH_LINUX 24
#define LINGER_STEP (50 * ARC_US)
#define FLUSH_TIMEOUT (20 * ARC_MS)

static void
place_channel(struct arc_port *port, uint16_t id)
{
	const struct arc_device_plan *plan = &port->device.plan;
	struct arc_channel *channel = &port->channels[id];
	uint16_t home = id % plan->tx_queues;

	channel->link.ops = &arc_channel_ops;
	channel->port = port;
	channel->id = id;
	/* An interface also carries the frames of other processes, which must get no reset. */
	channel->is_alone =
		port->channel_count == 1 && !port->is_attached && port->device.iface.index == 0;
	channel->backlog.capacity = plan->rx_queues * plan->rx_descriptors;
	if (!channel->is_alone)
		channel->backlog.capacity +=
			(int32_t)arc_pool_ring_capacity(&port->config->options);
	channel->must_prepare = (plan->tx_offloads & ~RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0;
	channel->tx_frames_a_poll =
		port->device.iface.index != 0 ? TX_FRAMES_THROUGH_LINUX : TX_FRAMES;
	channel->tx_queue = plan->first_tx_queue + home;
	if (home + plan->tx_queues < port->channel_count)
		channel->shared_tx_gate = &port->channels[home].tx_gate;
}

bool
arc_port_channels_create(struct arc_port *port)
{
	const struct arc_options *options = &port->config->options;

	port->channels = arc_alloc(options->workers, sizeof(*port->channels));
	if (port->channels == NULL)
		return false;
	port->channel_count = (uint16_t)options->workers;
	port->ports_per_channel = port->address.port_count / port->channel_count;
	for (uint16_t id = 0; id < port->channel_count; id++) {
		place_channel(port, id);
		port->channels[id].inbox = arc_inbox_create(arc_pool_ring_capacity(options));
		if (port->channels[id].inbox == NULL)
			return false;
	}
	return true;
}

/* A sender that saw the channel open may add a frame afterwards, so this is also done later. */
static void
empty_inbox(struct arc_channel *channel)
{
	struct rte_mbuf *frames[ARC_BURST];
	unsigned int count;

	while ((count = arc_inbox_take(channel->inbox, frames, ARC_BURST)) > 0) {
		rte_pktmbuf_free_bulk(frames, count);
		__atomic_add_fetch(&channel->counters.values[ARC_COUNTER_port_drop_worker_closed],
		                   count, __ATOMIC_RELAXED);
	}
}

void
arc_port_channels_destroy(struct arc_port *port)
{
	for (uint16_t id = 0; id < port->channel_count && port->channels[id].inbox != NULL; id++) {
		empty_inbox(&port->channels[id]);
		arc_free(port->channels[id].inbox);
	}
	arc_free(port->channels);
}

static bool
lands_on_channel(void *context, struct arc_endpoint remote, uint16_t local_port)
{
	const struct arc_channel *channel = context;
	const struct arc_endpoint local = {channel->port->address.ip, local_port};

	/* Without a prediction any port will do, and during an outage the table may be changing. */
	if (!channel->has_rss_entry || !__atomic_load_n(&channel->is_in_device, __ATOMIC_RELAXED))
		return true;
	return arc_rss_queue(&channel->port->device.rss, remote, local) == channel->id;
}

static bool
is_in_rss_table(const struct arc_channel *channel)
{
	const struct arc_rss *rss = &channel->port->device.rss;

	for (unsigned int i = 0; i < rss->table_size; i++)
		if (rss->table[i] == channel->id)
			return true;
	return false;
}

bool
arc_channel_reenter_device(struct arc_channel *channel)
{
	const struct arc_device *device = &channel->port->device;
	uint8_t access = __atomic_load_n(&channel->access, __ATOMIC_ACQUIRE);

	if (access == ARC_ACCESS_BARRED) {
		arc_channel_leave_device(channel);
		arc_channel_drop_waiting(channel, ARC_COUNTER_port_drop_tx_outage);
		/* Has the next poll report the outage. */
		if (channel->link.outage == NULL)
			channel->next_chores = 0;
		return false;
	}
	channel->port_id = device->id;
	channel->has_rss_entry = is_in_rss_table(channel);
	arc_stack_set_mac(channel->stack, device->mac);
	/* If it fails, another outage has begun, and is waiting for us to leave. */
	__atomic_compare_exchange_n(&channel->access, &access, ARC_ACCESS_OPEN, false,
	                            __ATOMIC_RELAXED, __ATOMIC_RELAXED);
	return true;
}

static enum arc_status
create_stack(struct arc_channel *channel, struct arc_error *error)
{
	const struct arc_port *port = channel->port;
	const struct arc_options *options = &port->config->options;
	const struct arc_device_plan *plan = &port->device.plan;
	struct arc_stack_params params = {
		.options = options,
		.counters = &channel->counters,
		.pool = port->device.pool,
		.mbuf_budget = (uint32_t)options->worker_mbufs,
		.max_connections = (uint32_t)options->max_connections,
		.ip = port->address.ip,
		.prefix_len = port->address.prefix_len,
		.router = port->address.router,
		.vlan = (uint16_t)options->vlan,
		.mtu = plan->mtu - plan->mtu_margin,
		.tx_offloads = plan->tx_offloads,
		/* gro.c passes on the verdict of Linux, and the driver gives none. */
		.rx_offloads = plan->rx_offloads |
	                       (port->device.traits->sees_gro ? RTE_ETH_RX_OFFLOAD_TCP_CKSUM : 0),
		.max_tx_segments = plan->max_tx_segments,
		.first_port = port->address.first_port + channel->id * port->ports_per_channel,
		.port_stride = 1,
		.port_count = port->ports_per_channel,
		.prefers_port = lands_on_channel,
		.context = channel,
	};

	if (getentropy(params.secret, sizeof(params.secret)) != 0)
		return arc_fail(error, ARC_DRIVER_FAILED, "cannot get random bytes: %s",
		                arc_errno_text(errno));
	channel->stack = arc_stack_create(&params, arc_eal_now());
	return channel->stack != NULL ? ARC_OK : arc_fail(error, ARC_NO_MEMORY, "out of memory");
}

static enum arc_status
start_channel(struct arc_channel *channel, struct arc_error *error)
{
	enum arc_status status = create_stack(channel, error);
	uint8_t open = ARC_ACCESS_OPEN;

	if (status != ARC_OK)
		return status;
	if (!arc_eal_enter_thread())
		arc_log(channel->port->config, ARC_LOG_WARNING, ARC_LOG_PORT,
		        "worker %u has no lcore id and so no mbuf cache: run it on an EAL lcore",
		        channel->id);
	empty_inbox(channel);
	channel->thread = pthread_self();
	channel->next_chores = 0;
	channel->restorations = __atomic_load_n(&channel->port->restorations, __ATOMIC_ACQUIRE);
	channel->link.outage = arc_outage_text(channel->port);
	/* The new stack has yet to learn the MAC address. */
	__atomic_compare_exchange_n(&channel->access, &open, ARC_ACCESS_RENEWED, false,
	                            __ATOMIC_RELAXED, __ATOMIC_RELAXED);
	__atomic_store_n(&channel->heartbeat, arc_eal_now(), __ATOMIC_RELAXED);
	return ARC_OK;
}

enum arc_status
arc_channel_open(struct arc_channel *channel, struct arc_error *error)
{
	enum arc_status status = ARC_OK;

	pthread_mutex_lock(&channel->port->channels_lock);
	if (channel->users == 0)
		status = start_channel(channel, error);
	else if (!pthread_equal(channel->thread, pthread_self()))
		status = arc_fail(
			error, ARC_WRONG_CONTEXT,
			"another thread has worker %u of port %s open: clients that share a "
			"port open each worker on the same thread",
			channel->id, channel->port->device.name);
	if (status == ARC_OK)
		channel->users++;
	pthread_mutex_unlock(&channel->port->channels_lock);
	return status;
}

/* Sends what the stack has, unless the queue stays full. */
static void
flush(struct arc_channel *channel)
{
	uint64_t deadline = arc_eal_now() + FLUSH_TIMEOUT;

	for (uint64_t now = arc_eal_now();; now = arc_eal_now()) {
		if (arc_channel_send(channel, now) || now >= deadline)
			return;
		if (channel->tx_next != channel->tx_end)
			arc_clock_sleep(LINGER_STEP);
	}
}

static void
linger(struct arc_channel *channel)
{
	const struct arc_port *port = channel->port;
	uint64_t now = arc_eal_now();
	uint64_t deadline = now + port->config->options.close_timeout;

	/* An attached port's answers would come through the loop that is waiting for us. */
	while (!port->is_attached && arc_stack_lingering(channel->stack) > 0 && now < deadline &&
	       arc_port_has_link(port)) {
		if (arc_channel_ops.receive(&channel->link, now) == 0)
			arc_clock_sleep(LINGER_STEP);
		arc_channel_ops.transmit(&channel->link, now);
		now = arc_eal_now();
	}
}

static void
stop_channel(struct arc_channel *channel)
{
	flush(channel);
	linger(channel);
	arc_stack_abort_lingering(channel->stack);
	flush(channel);
	__atomic_store_n(&channel->heartbeat, 0, __ATOMIC_RELAXED);

	arc_channel_drop_waiting(channel, ARC_COUNTER_port_drop_tx_closing);
	empty_inbox(channel);
	arc_stack_destroy(channel->stack);
	channel->stack = NULL;
	/* The lcore id may go to a thread that never uses this pool. */
	rte_mempool_cache_flush(NULL, channel->port->device.pool);
	arc_eal_leave_thread();
}

void
arc_channel_close(struct arc_channel *channel)
{
	/*
	 * Only this thread can change users now, so lingering need not hold up other channels.
	 * While another client remains, its polls finish our connections.
	 */
	if (channel->users == 1)
		stop_channel(channel);
	else
		arc_channel_ops.transmit(&channel->link, arc_eal_now());
	pthread_mutex_lock(&channel->port->channels_lock);
	channel->users--;
	pthread_mutex_unlock(&channel->port->channels_lock);
}
