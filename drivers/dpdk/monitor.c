#include "dpdk/monitor.h"

#include "core/clock.h"
#include "core/error.h"
#include "core/log.h"
#include "dpdk/eal.h"
#include "dpdk/port.h"

/* Polled, since many devices and some vfio set-ups have no link interrupt. */
#define LINK_PERIOD (50 * ARC_MS)
#define LINK_PERIODS_A_STATS_READ 20
#define LINK_WAIT_STEP (10 * ARC_MS)

static void
check_link(struct arc_port *port)
{
	bool up = arc_device_has_link(&port->device);

	if (up == arc_port_has_link(port))
		return;
	arc_port_set_link(port, up);
	arc_log(port->config, ARC_LOG_WARNING, ARC_LOG_PORT, "the link of %s is %s",
	        port->device.name, up ? "up" : "down");
}

static void
publish(struct arc_port *port, enum arc_counter_index index, uint64_t value)
{
	__atomic_store_n(&port->channels[0].counters.values[index], value, __ATOMIC_RELAXED);
}

static void
read_stats(struct arc_port *port)
{
	struct rte_eth_stats stats;

	if (rte_eth_stats_get(port->device.id, &stats) != 0)
		return;
	publish(port, ARC_COUNTER_port_device_rx_missed, stats.imissed);
	publish(port, ARC_COUNTER_port_device_rx_no_mbuf, stats.rx_nombuf);
	publish(port, ARC_COUNTER_port_device_errors, stats.ierrors + stats.oerrors);
}

static void *
watch(void *argument)
{
	struct arc_port *port = argument;

	for (unsigned int period = 1; arc_ticker_wait(&port->monitor, LINK_PERIOD); period++) {
		check_link(port);
		if (period % LINK_PERIODS_A_STATS_READ == 0)
			read_stats(port);
	}
	return NULL;
}

static enum arc_status
await_link(struct arc_port *port, struct arc_error *error)
{
	uint64_t timeout = port->config->options.link_timeout;
	uint64_t deadline = arc_clock_now() + timeout;

	while (!arc_device_has_link(&port->device)) {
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

enum arc_status
arc_monitor_start(struct arc_port *port, struct arc_error *error)
{
	enum arc_status status = await_link(port, error);

	if (status != ARC_OK)
		return status;
	return arc_eal_start_ticker(&port->monitor, "arc-link", watch, port, error);
}
