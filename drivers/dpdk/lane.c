/* Opening and closing lanes. */
#include "dpdk/lane.h"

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

#define LINGER_STEP (50 * ARC_US)
#define FLUSH_TIMEOUT (20 * ARC_MS)

static void
place_lane(struct arc_port *port, uint16_t id)
{
	const struct arc_device_plan *plan = &port->device.plan;
	struct arc_lane *lane = &port->lanes[id];
	uint16_t home = id % plan->tx_queues;

	lane->link.ops = &arc_lane_ops;
	lane->port = port;
	lane->id = id;
	lane->port_id = port->device.id;
	/* An interface also carries the frames of other processes, which must get no reset. */
	lane->is_alone =
		port->lane_count == 1 && !port->is_attached && port->device.iface.index == 0;
	lane->must_prepare = (plan->tx_offloads & ~RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0;
	lane->tx_queue = plan->first_tx_queue + home;
	if (home + plan->tx_queues < port->lane_count)
		lane->shared_tx_gate = &port->lanes[home].tx_gate;
}

bool
arc_lanes_create(struct arc_port *port)
{
	const struct arc_options *options = &port->config->options;

	port->lanes = arc_alloc(options->workers, sizeof(*port->lanes));
	if (port->lanes == NULL)
		return false;
	port->lane_count = (uint16_t)options->workers;
	port->ports_per_lane = port->address.port_count / port->lane_count;
	for (uint16_t id = 0; id < port->lane_count; id++) {
		place_lane(port, id);
		port->lanes[id].inbox = arc_inbox_create(arc_pool_ring_capacity(options));
		if (port->lanes[id].inbox == NULL)
			return false;
	}
	return true;
}

/* A sender that saw the lane open may add a frame afterwards, so this is also done later. */
static void
empty_inbox(struct arc_lane *lane)
{
	struct rte_mbuf *frames[ARC_BURST];
	unsigned int count;

	while ((count = arc_inbox_take(lane->inbox, frames, ARC_BURST)) > 0) {
		rte_pktmbuf_free_bulk(frames, count);
		__atomic_add_fetch(&lane->counters.values[ARC_COUNTER_port_drop_worker_closed],
		                   count, __ATOMIC_RELAXED);
	}
}

void
arc_lanes_destroy(struct arc_port *port)
{
	for (uint16_t id = 0; id < port->lane_count && port->lanes[id].inbox != NULL; id++) {
		empty_inbox(&port->lanes[id]);
		arc_free(port->lanes[id].inbox);
	}
	arc_free(port->lanes);
}

static bool
lands_on_lane(void *context, struct arc_endpoint remote, uint16_t local_port)
{
	const struct arc_lane *lane = context;
	const struct arc_endpoint local = {lane->port->address.ip, local_port};

	return arc_rss_queue(&lane->port->device.rss, remote, local) == lane->id;
}

static bool
is_in_rss_table(const struct arc_lane *lane)
{
	const struct arc_rss *rss = &lane->port->device.rss;

	for (unsigned int i = 0; i < rss->table_size; i++)
		if (rss->table[i] == lane->id)
			return true;
	return false;
}

static enum arc_status
create_stack(struct arc_lane *lane, struct arc_error *error)
{
	const struct arc_port *port = lane->port;
	const struct arc_options *options = &port->config->options;
	const struct arc_device_plan *plan = &port->device.plan;
	struct arc_stack_params params = {
		.options = options,
		.counters = &lane->counters,
		.pool = port->device.pool,
		.mbuf_budget = (uint32_t)options->worker_mbufs,
		.max_connections = (uint32_t)options->max_connections,
		.mac = port->device.mac,
		.ip = port->address.ip,
		.prefix_len = port->address.prefix_len,
		.router = port->address.router,
		.vlan = (uint16_t)options->vlan,
		.mtu = plan->mtu,
		.tx_offloads = plan->tx_offloads,
		.rx_offloads = plan->rx_offloads,
		.max_tx_segments = plan->max_tx_segments,
		.first_port = port->address.first_port + lane->id * port->ports_per_lane,
		.port_stride = 1,
		.port_count = port->ports_per_lane,
		.prefers_port = is_in_rss_table(lane) ? lands_on_lane : NULL,
		.context = lane,
	};

	if (getentropy(params.secret, sizeof(params.secret)) != 0)
		return arc_fail(error, ARC_DRIVER_FAILED, "cannot get random bytes: %s",
		                arc_errno_text(errno));
	lane->stack = arc_stack_create(&params, arc_eal_now());
	return lane->stack != NULL ? ARC_OK : arc_fail(error, ARC_NO_MEMORY, "out of memory");
}

static enum arc_status
start_lane(struct arc_lane *lane, struct arc_error *error)
{
	enum arc_status status = create_stack(lane, error);

	if (status != ARC_OK)
		return status;
	if (!arc_eal_enter_thread())
		arc_log(lane->port->config, ARC_LOG_WARNING, ARC_LOG_PORT,
		        "worker %u has no lcore id and so no mbuf cache: run it on an EAL lcore",
		        lane->id);
	empty_inbox(lane);
	lane->thread = pthread_self();
	lane->next_chores = 0;
	lane->link_restorations = __atomic_load_n(&lane->port->link_restorations, __ATOMIC_RELAXED);
	__atomic_store_n(&lane->heartbeat, arc_eal_now(), __ATOMIC_RELAXED);
	return ARC_OK;
}

enum arc_status
arc_lane_open(struct arc_lane *lane, struct arc_error *error)
{
	enum arc_status status = ARC_OK;

	pthread_mutex_lock(&lane->port->lanes_lock);
	if (lane->users == 0)
		status = start_lane(lane, error);
	else if (!pthread_equal(lane->thread, pthread_self()))
		status = arc_fail(
			error, ARC_WRONG_CONTEXT,
			"another thread has worker %u of port %s open: clients that share a "
			"port open each worker on the same thread",
			lane->id, lane->port->device.name);
	if (status == ARC_OK)
		lane->users++;
	pthread_mutex_unlock(&lane->port->lanes_lock);
	return status;
}

/* Sends what the stack has, unless the queue stays full. */
static void
flush(struct arc_lane *lane)
{
	uint64_t deadline = arc_eal_now() + FLUSH_TIMEOUT;

	for (uint64_t now = arc_eal_now();; now = arc_eal_now()) {
		arc_lane_ops.transmit(&lane->link, now);
		if (lane->tx_next == lane->tx_end || now >= deadline)
			return;
		arc_clock_sleep(LINGER_STEP);
	}
}

static void
linger(struct arc_lane *lane)
{
	const struct arc_port *port = lane->port;
	uint64_t now = arc_eal_now();
	uint64_t deadline = now + port->config->options.close_timeout;

	/* An attached port's answers would come through the loop that is waiting for us. */
	while (!port->is_attached && arc_stack_lingering(lane->stack) > 0 && now < deadline &&
	       arc_port_has_link(port)) {
		if (arc_lane_ops.receive(&lane->link, now) == 0)
			arc_clock_sleep(LINGER_STEP);
		arc_lane_ops.transmit(&lane->link, now);
		now = arc_eal_now();
	}
}

static void
stop_lane(struct arc_lane *lane)
{
	flush(lane);
	linger(lane);
	arc_stack_abort_lingering(lane->stack);
	flush(lane);
	__atomic_store_n(&lane->heartbeat, 0, __ATOMIC_RELAXED);

	arc_lane_drop_waiting(lane, ARC_COUNTER_port_drop_tx_closing);
	empty_inbox(lane);
	arc_stack_destroy(lane->stack);
	lane->stack = NULL;
	/* The lcore id may go to a thread that never uses this pool. */
	rte_mempool_cache_flush(NULL, lane->port->device.pool);
	arc_eal_leave_thread();
}

void
arc_lane_close(struct arc_lane *lane)
{
	/*
	 * Only this thread can change users now, so lingering need not hold up other lanes. While
	 * another client remains, its polls finish our connections.
	 */
	if (lane->users == 1)
		stop_lane(lane);
	else
		arc_lane_ops.transmit(&lane->link, arc_eal_now());
	pthread_mutex_lock(&lane->port->lanes_lock);
	lane->users--;
	pthread_mutex_unlock(&lane->port->lanes_lock);
}
