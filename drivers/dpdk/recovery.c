/*
 * A device that asks for it is reset in place. One that is gone, or that a reset does not cure, is
 * removed from the EAL and probed again until it is back. Either way it then gets the same plan and
 * the same pool, so the workers' connections can carry on.
 */

/* For rte_dev_event_callback_register() in DPDK 22.11. */
#define ALLOW_EXPERIMENTAL_API

#include "dpdk/recovery.h"

#include <errno.h>
#include <string.h>

#include <rte_dev.h>

#include "core/clock.h"
#include "core/error.h"
#include "core/log.h"
#include "dpdk/eal_log.h"
#include "dpdk/port.h"

#define NEEDS_PROBE (ARC_OUTAGE_FAILED | ARC_OUTAGE_REMOVED | ARC_OUTAGE_IFACE_DELETED)
#define NEEDS_REPAIR (ARC_OUTAGE_RESET | NEEDS_PROBE)
#define RETRY_PERIOD (250 * ARC_MS)
/* A virtual function cannot be reset until its physical function is back. */
#define RESET_ATTEMPTS 8

static const enum rte_eth_event_type events[] = {
	RTE_ETH_EVENT_INTR_LSC,       RTE_ETH_EVENT_INTR_RESET,       RTE_ETH_EVENT_INTR_RMV,
	RTE_ETH_EVENT_ERR_RECOVERING, RTE_ETH_EVENT_RECOVERY_SUCCESS, RTE_ETH_EVENT_RECOVERY_FAILED,
};

static void
count_recovery(struct arc_port *port)
{
	__atomic_add_fetch(&port->channels[0].counters.values[ARC_COUNTER_port_device_recoveries],
	                   1, __ATOMIC_RELAXED);
}

void
arc_recovery_request(struct arc_recovery_state *recovery, unsigned int cause)
{
	__atomic_fetch_or(&recovery->requests, cause, __ATOMIC_RELAXED);
	arc_ticker_wake(&recovery->port->monitor);
}

/* A handler may not stop or close the device, so most of them leave the work to the monitor. */
static int
on_port_event(uint16_t id __rte_unused, enum rte_eth_event_type event, void *context,
              void *detail __rte_unused)
{
	struct arc_recovery_state *recovery = context;
	unsigned int cause = 0;

	if (event == RTE_ETH_EVENT_INTR_RESET) {
		cause = ARC_OUTAGE_RESET;
	} else if (event == RTE_ETH_EVENT_INTR_RMV) {
		cause = ARC_OUTAGE_REMOVED;
	} else if (event == RTE_ETH_EVENT_RECOVERY_FAILED) {
		cause = ARC_OUTAGE_FAILED;
	} else if (event == RTE_ETH_EVENT_ERR_RECOVERING) {
		/* The driver frees its queues as soon as we return. */
		arc_outage_begin(recovery->port, ARC_OUTAGE_DRIVER_RECOVERING);
	} else if (event == RTE_ETH_EVENT_RECOVERY_SUCCESS) {
		count_recovery(recovery->port);
		arc_outage_end(recovery->port, ARC_OUTAGE_DRIVER_RECOVERING);
	}
	arc_recovery_request(recovery, cause);
	return 0;
}

/* vfio asks for the device back in this way, and Linux waits until we have closed it. */
static void
on_bus_event(const char *name __rte_unused, enum rte_dev_event_type event, void *context)
{
	if (event == RTE_DEV_EVENT_REMOVE)
		arc_recovery_request(context, ARC_OUTAGE_REMOVED);
}

static enum arc_status
subscribe(struct arc_recovery_state *recovery, struct arc_error *error)
{
	const struct arc_device *device = &recovery->port->device;
	int code = rte_dev_event_callback_register(device->origin.name, on_bus_event, recovery);

	for (size_t i = 0; code == 0 && i < ARC_DIM(events); i++)
		code = rte_eth_dev_callback_register(device->id, events[i], on_port_event,
		                                     recovery);
	if (code != 0)
		return arc_fail(error, ARC_DRIVER_FAILED, "cannot follow the events of port %s: %s",
		                device->name, arc_errno_text(-code));
	return ARC_OK;
}

static void
unsubscribe(struct arc_recovery_state *recovery)
{
	const struct arc_device *device = &recovery->port->device;

	if (device->id == ARC_DEVICE_ABSENT)
		return;
	while (rte_dev_event_callback_unregister(device->origin.name, on_bus_event, recovery) ==
	       -EAGAIN)
		arc_clock_sleep(ARC_MS);
	for (size_t i = 0; i < ARC_DIM(events); i++)
		while (rte_eth_dev_callback_unregister(device->id, events[i], on_port_event,
		                                       recovery) == -EAGAIN)
			arc_clock_sleep(ARC_MS);
}

enum arc_status
arc_recovery_init(struct arc_recovery_state *recovery, struct arc_port *port,
                  struct arc_error *error)
{
	*recovery = (struct arc_recovery_state){.port = port};
	return subscribe(recovery, error);
}

void
arc_recovery_release(struct arc_recovery_state *recovery)
{
	unsubscribe(recovery);
}

void
arc_recovery_take_requests(struct arc_recovery_state *recovery)
{
	unsigned int causes = __atomic_exchange_n(&recovery->requests, 0, __ATOMIC_RELAXED);

	if (causes != 0)
		arc_outage_begin(recovery->port, causes);
}

static enum arc_status
reset(struct arc_recovery_state *recovery, struct arc_error *error)
{
	struct arc_port *port = recovery->port;
	enum arc_status status = arc_device_reset(&port->device, error);

	/* Some drivers report the reset that we asked for. */
	__atomic_fetch_and(&recovery->requests, ~ARC_OUTAGE_RESET, __ATOMIC_RELAXED);
	return status == ARC_OK ? arc_device_restart(&port->device, &port->config->options, error)
	                        : status;
}

static void
let_go(struct arc_recovery_state *recovery)
{
	unsubscribe(recovery);
	arc_device_remove(&recovery->port->device);
	__atomic_store_n(&recovery->requests, 0, __ATOMIC_RELAXED);
	/* Nobody is left to report its end. */
	arc_outage_end(recovery->port, ARC_OUTAGE_DRIVER_RECOVERING);
}

static enum arc_status
probe(struct arc_recovery_state *recovery, struct arc_error *error)
{
	struct arc_port *port = recovery->port;
	enum arc_status status = arc_device_probe(&port->device, error);

	if (status == ARC_OK)
		status = subscribe(recovery, error);
	if (status == ARC_OK)
		status = arc_device_restart(&port->device, &port->config->options, error);
	if (status != ARC_OK)
		let_go(recovery);
	return status;
}

static void
note_failure(struct arc_recovery_state *recovery, const struct arc_error *error)
{
	struct arc_port *port = recovery->port;

	if (strcmp(error->message, recovery->logged.message) != 0)
		arc_log(port->config, ARC_LOG_WARNING, ARC_LOG_PORT, "%s", error->message);
	recovery->logged = *error;
	if (++recovery->failures == RESET_ATTEMPTS && !(arc_outage_causes(port) & NEEDS_PROBE))
		arc_outage_begin(port, ARC_OUTAGE_FAILED);
}

static void
note_success(struct arc_recovery_state *recovery)
{
	struct arc_port *port = recovery->port;

	recovery->failures = 0;
	recovery->logged.message[0] = '\0';
	count_recovery(port);
	arc_port_set_link(port, arc_device_link(&port->device) == ARC_LINK_UP);
	arc_outage_end(port, NEEDS_REPAIR);
}

void
arc_recovery_repair(struct arc_recovery_state *recovery)
{
	struct arc_port *port = recovery->port;
	unsigned int causes = arc_outage_causes(port);
	bool needs_probe = (causes & NEEDS_PROBE) != 0;
	bool needs_reset = (causes & ARC_OUTAGE_RESET) && !(causes & ARC_OUTAGE_DRIVER_RECOVERING);
	struct arc_error error;
	enum arc_status status;
	bool was_muted;

	if (!(needs_probe || needs_reset) || arc_clock_now() < recovery->retry_at)
		return;
	was_muted = arc_port_begin_setup(port->config);
	if (needs_probe && port->device.id != ARC_DEVICE_ABSENT) {
		/* Probing waits, so that Linux can finish taking the device away. */
		let_go(recovery);
	} else {
		/* DPDK would repeat its complaints with every attempt. */
		arc_eal_log_mute(recovery->failures > 0);
		status = needs_probe ? probe(recovery, &error) : reset(recovery, &error);
		if (status == ARC_OK)
			note_success(recovery);
		else
			note_failure(recovery, &error);
	}
	arc_port_end_setup(was_muted);
	recovery->retry_at = arc_clock_now() + RETRY_PERIOD;
}
