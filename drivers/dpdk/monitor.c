/* The monitor's thread: what it does first, and what it does on each round. */
#include "dpdk/monitor.h"

#include <semaphore.h>

#include <rte_timer.h>

#include "core/clock.h"
#include "core/error.h"
#include "core/log.h"
#include "dpdk/eal.h"
#include "dpdk/port.h"
#include "dpdk/recovery.h"

/* An event wakes the thread at once. This is for devices that raise none. */
#define PERIOD (50 * ARC_MS)
#define COSTLY_LINK_PERIOD (5 * ARC_SECOND)
#define STATS_PERIOD ARC_SECOND
#define LINK_WAIT_STEP (10 * ARC_MS)

/* The opener's, until `done` is posted. */
struct launch {
	struct arc_port *port;
	struct arc_error *error;
	enum arc_status status;
	sem_t done;
};

struct monitor {
	struct arc_port *port;
	struct arc_recovery_state recovery;
	bool runs_timers;
	uint64_t next_link_check;
	uint64_t next_stats_read;
	struct rte_eth_stats stats; /* as last read */
	const char *logged_outage;
};

static void
check_link(struct monitor *monitor, uint64_t now)
{
	struct arc_port *port = monitor->port;
	enum arc_link_state state;

	if (now < monitor->next_link_check && arc_port_has_link(port))
		return;
	if (port->device.traits->link == ARC_LINK_COSTLY)
		monitor->next_link_check = now + COSTLY_LINK_PERIOD;
	state = arc_device_link(&port->device);
	if (state == ARC_LINK_IFACE_GONE)
		arc_recovery_request(&monitor->recovery, ARC_OUTAGE_IFACE_DELETED);
	else if (state != ARC_LINK_UNKNOWN)
		arc_port_set_link(port, state == ARC_LINK_UP);
}

/* A device's own counts start again when it is reset. */
static void
publish(struct arc_port *port, enum arc_counter_index index, uint64_t value, uint64_t before)
{
	__atomic_add_fetch(&port->channels[0].counters.values[index],
	                   value >= before ? value - before : value, __ATOMIC_RELAXED);
}

static void
read_stats(struct monitor *monitor)
{
	const struct rte_eth_stats *before = &monitor->stats;
	struct arc_port *port = monitor->port;
	struct rte_eth_stats stats;

	if (rte_eth_stats_get(port->device.id, &stats) != 0)
		return;
	publish(port, ARC_COUNTER_port_device_rx_missed, stats.imissed, before->imissed);
	publish(port, ARC_COUNTER_port_device_rx_no_mbuf, stats.rx_nombuf, before->rx_nombuf);
	publish(port, ARC_COUNTER_port_device_errors, stats.ierrors + stats.oerrors,
	        before->ierrors + before->oerrors);
	monitor->stats = stats;
}

static void
check_device(struct monitor *monitor)
{
	uint64_t now = arc_clock_now();

	if (monitor->runs_timers)
		rte_timer_manage();
	check_link(monitor, now);
	if (now < monitor->next_stats_read)
		return;
	monitor->next_stats_read = now + STATS_PERIOD;
	if (arc_device_is_unplugged(&monitor->port->device))
		arc_recovery_request(&monitor->recovery, ARC_OUTAGE_REMOVED);
	else
		read_stats(monitor);
}

static void
log_outage(struct monitor *monitor)
{
	const struct arc_port *port = monitor->port;
	const char *text = arc_outage_text(port);

	if (text == monitor->logged_outage)
		return;
	monitor->logged_outage = text;
	if ((arc_outage_causes(port) & ~ARC_OUTAGE_LINK_DOWN) != 0 && text != NULL)
		arc_log(port->config, ARC_LOG_WARNING, ARC_LOG_PORT, "%s: %s", port->device.name,
		        text);
	else
		arc_log(port->config, ARC_LOG_WARNING, ARC_LOG_PORT, "the link of %s is %s",
		        port->device.name, text == NULL ? "up" : "down");
}

static void
run_round(struct monitor *monitor)
{
	/* No call may reach a device that is gone, or that its driver is repairing. */
	if ((arc_outage_causes(monitor->port) & ~ARC_OUTAGE_LINK_DOWN) == 0)
		check_device(monitor);
	arc_recovery_take_requests(&monitor->recovery);
	log_outage(monitor);
	arc_recovery_repair(&monitor->recovery);
	log_outage(monitor);
}

static enum arc_status
await_link(struct arc_port *port, struct arc_error *error)
{
	uint64_t timeout = port->config->options.link_timeout;
	uint64_t deadline = arc_clock_now() + timeout;

	while (arc_device_link(&port->device) != ARC_LINK_UP) {
		if (timeout == 0) {
			arc_port_set_link(port, false);
			break;
		}
		if (arc_clock_now() >= deadline)
			return arc_fail(
				error, ARC_DRIVER_FAILED,
				"port %s has no link after %s: check the cable and the far "
				"end, or set option 'link-timeout' to 0 to start without one",
				port->device.name, arc_config_get(port->config, "link-timeout"));
		arc_clock_sleep(LINK_WAIT_STEP);
	}
	return ARC_OK;
}

/* A driver sets its timers on the lcore that starts it, so this thread becomes one. */
static bool
become_lcore(const struct arc_port *port)
{
	if (rte_thread_register() == 0)
		return true;
	arc_log(port->config, ARC_LOG_WARNING, ARC_LOG_PORT,
	        "the watchdog of %s will not run, since DPDK has no lcore id for our thread: call "
	        "rte_timer_manage() on the first lcore",
	        port->device.name);
	return false;
}

static enum arc_status
bring_up(struct monitor *monitor, struct arc_error *error)
{
	struct arc_port *port = monitor->port;
	enum arc_status status = arc_recovery_init(&monitor->recovery, port, error);

	monitor->runs_timers = port->device.traits->needs_timers && become_lcore(port);
	if (status == ARC_OK)
		status = arc_device_start(&port->device, &port->config->options, error);
	if (status == ARC_OK)
		status = await_link(port, error);
	monitor->logged_outage = arc_outage_text(port);
	monitor->next_stats_read = arc_clock_now() + STATS_PERIOD;
	return status;
}

static void *
watch(void *argument)
{
	struct launch *launch = argument;
	struct monitor monitor = {.port = launch->port};
	enum arc_status status = bring_up(&monitor, launch->error);

	launch->status = status;
	sem_post(&launch->done);
	while (status == ARC_OK && arc_ticker_wait(&monitor.port->monitor, PERIOD))
		run_round(&monitor);
	arc_recovery_release(&monitor.recovery);
	if (monitor.runs_timers) {
		rte_mempool_cache_flush(NULL, monitor.port->device.pool);
		rte_thread_unregister();
	}
	return NULL;
}

enum arc_status
arc_monitor_start(struct arc_port *port, struct arc_error *error)
{
	struct launch launch = {.port = port, .error = error};
	enum arc_status status;

	sem_init(&launch.done, 0, 0);
	status = arc_eal_start_ticker(&port->monitor, "arc-link", watch, &launch, error);
	if (status == ARC_OK) {
		while (sem_wait(&launch.done) != 0)
			;
		status = launch.status;
	}
	sem_destroy(&launch.done);
	return status;
}
