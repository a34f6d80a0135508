/* Opening, attaching and closing ports, and the rest of <arcline/dpdk.h>. */
#include "dpdk/port.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "core/alloc.h"
#include "core/error.h"
#include "core/log.h"
#include "dpdk/eal.h"
#include "dpdk/eal_log.h"
#include "dpdk/pool.h"
#include "dpdk/steer.h"

static pthread_mutex_t ports_lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, arc_port) ports;

bool
arc_port_begin_setup(const struct arc_config *config)
{
	pthread_mutex_lock(&ports_lock);
	arc_eal_log_direct(config);
	return arc_eal_log_mute(false);
}

void
arc_port_end_setup(bool was_muted)
{
	arc_eal_log_mute(was_muted);
	arc_eal_log_direct(LIST_EMPTY(&ports) ? NULL : LIST_FIRST(&ports)->config);
	pthread_mutex_unlock(&ports_lock);
}

static enum arc_status
fail_in_use(const struct arc_port *other, struct arc_error *error)
{
	return arc_fail(error, ARC_DRIVER_FAILED,
	                "this process already uses port %s: to share it among clients, open it "
	                "once with arc_port_open() and pass it to arc_config_set_port(), from "
	                "<arcline/dpdk.h>",
	                other->device.name);
}

static enum arc_status
check_device_unused(const struct arc_port *port, uint16_t id, struct arc_error *error)
{
	const struct arc_port *other;

	LIST_FOREACH (other, &ports, next)
		if (other != port && other->device.id == id && id != ARC_DEVICE_ABSENT &&
		    !(arc_outage_causes(other) & ARC_OUTAGE_SUSPENDED))
			return fail_in_use(other, error);
	return ARC_OK;
}

static enum arc_status
check_iface_unused(const struct arc_port *port, struct arc_error *error)
{
	const struct arc_port *other;

	LIST_FOREACH (other, &ports, next)
		if (strcmp(other->device.iface.name, port->device.iface.name) == 0)
			return fail_in_use(other, error);
	return ARC_OK;
}

/* What the pool will take, as far as that is known before there is a device to ask. */
static size_t
estimate_memory(const struct arc_options *options, const struct arc_iface *iface)
{
	const struct arc_device_plan plan = {
		.rx_queues = arc_plan_queues_wanted(options),
		.tx_queues = arc_plan_queues_wanted(options),
		.rx_descriptors = (uint16_t)options->rx_descriptors,
		.tx_descriptors = (uint16_t)options->tx_descriptors,
		.buffer_size = arc_plan_buffer_size(iface->mtu),
	};

	return arc_pool_bytes(options, &plan);
}

static enum arc_status
add_iface_device(struct arc_port *port, struct arc_error *error)
{
	const struct arc_options *options = &port->config->options;
	struct arc_device *device = &port->device;
	enum arc_status status;

	if (*options->eal != '\0' || *options->dpdk_port != '\0')
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "options 'iface' and '%s' both name a port: set only one",
		                *options->eal != '\0' ? "eal" : "dpdk-port");
	status = arc_iface_find(options, port->address.ip, &device->iface, error);
	if (status == ARC_OK)
		status = check_iface_unused(port, error);
	if (status == ARC_OK && *options->local_ports == '\0')
		status = arc_iface_claim_ports(&port->address, &port->port_claim, error);
	if (status == ARC_OK)
		status = arc_eal_start(options, estimate_memory(options, &device->iface), error);
	if (status == ARC_OK)
		status = arc_iface_add_device(options, &device->iface, &device->id, error);
	device->is_ours = status == ARC_OK;
	return status;
}

static enum arc_status
find_eal_device(struct arc_port *port, struct arc_error *error)
{
	enum arc_status status = arc_eal_start(&port->config->options, 0, error);

	if (status == ARC_OK)
		status = arc_device_select(&port->device, &port->config->options, error);
	return status == ARC_OK ? check_device_unused(port, port->device.id, error) : status;
}

static enum arc_status
configure_device(struct arc_port *port, struct arc_error *error)
{
	const struct arc_options *options = &port->config->options;
	enum arc_status status = *options->iface != '\0' ? add_iface_device(port, error)
	                                                 : find_eal_device(port, error);

	return status == ARC_OK ? arc_device_configure(&port->device, options, error) : status;
}

static enum arc_status
join_device(struct arc_port *port, const struct arc_port_attachment *attachment,
            struct arc_error *error)
{
	const struct arc_options *options = &port->config->options;
	enum arc_status status;

	if (!arc_eal_is_running() || *options->eal != '\0' || *options->iface != '\0')
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"arc_port_attach() joins a port that the application has started: "
			"call rte_eal_init() first, and leave options 'eal' and 'iface' unset");
	if (!attachment->own_address && *options->local_ports == '\0')
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"to share the application's address, set option 'local-ports' to TCP "
			"ports that the application does not use");
	port->device.id = attachment->port_id;
	status = arc_eal_start(options, 0, error);
	if (status == ARC_OK)
		status = check_device_unused(port, port->device.id, error);
	if (status == ARC_OK)
		status = arc_device_attach(&port->device, options, attachment, error);
	return status;
}

static void
log_summary(const struct arc_port *port)
{
	static const char *const resets[] = {
		[ARC_RECOVERY_NONE] = "",
		[ARC_RECOVERY_APPLICATION] = ", resets left to the port's owner",
		[ARC_RECOVERY_DRIVER] = ", resets handled by the driver",
	};
	const struct arc_device *device = &port->device;

	arc_log(port->config, ARC_LOG_INFO, ARC_LOG_PORT,
	        "%s: %s, MTU %u, %u workers on %u transmit queues, local ports %u-%u, offloads rx "
	        "%#" PRIx64 " tx %#" PRIx64 ", RSS %s%s%s",
	        device->name, port->config->options.ip, device->plan.mtu, port->channel_count,
	        device->plan.tx_queues, port->address.first_port,
	        port->address.first_port + port->address.port_count - 1, device->plan.rx_offloads,
	        device->plan.tx_offloads, device->rss.table_size != 0 ? "predicted" : "not used",
	        device->gro != NULL ? ", frames merged by Linux" : "",
	        resets[device->traits->recovery]);
	if (device->plan.forgoes_tso)
		arc_log(port->config, ARC_LOG_WARNING, ARC_LOG_PORT,
		        "%s: TSO is not used, since this driver's works only if the transmit "
		        "queues "
		        "were set up first",
		        device->name);
}

static enum arc_status
set_up(struct arc_port *port, const struct arc_port_attachment *attachment, struct arc_error *error)
{
	enum arc_status status =
		arc_port_address_parse(&port->config->options, &port->address, error);

	port->is_attached = attachment != NULL;
	port->owns_address = attachment == NULL || attachment->own_address;
	port->restorations = 1;
	port->device.ip = port->address.ip;
	if (status == ARC_OK)
		status = attachment != NULL ? join_device(port, attachment, error)
		                            : configure_device(port, error);
	if (status == ARC_OK && !arc_port_channels_create(port))
		status = arc_fail(error, ARC_NO_MEMORY, "out of memory");
	if (status == ARC_OK && attachment == NULL)
		status = arc_monitor_start(port, error);
	if (status == ARC_OK && *port->config->options.capture != '\0')
		status = arc_port_capture_start(port, port->config->options.capture, NULL, error);
	return status;
}

/* The monitor ends first, since it may be waiting for the lock. */
static void
tear_down(struct arc_port *port, bool is_listed)
{
	bool was_muted;

	arc_ticker_stop(&port->monitor);
	was_muted = arc_port_begin_setup(port->config);
	if (is_listed)
		LIST_REMOVE(port, next);
	arc_port_capture_release(port);
	arc_port_channels_destroy(port);
	arc_device_release(&port->device);
	if (port->port_claim >= 0)
		close(port->port_claim);
	arc_port_end_setup(was_muted);
}

static struct arc_port *
new_port(const struct arc_config *config)
{
	struct arc_port *port = arc_alloc(1, sizeof(*port));

	if (port == NULL)
		return NULL;
	port->config = arc_config_copy(config);
	if (port->config == NULL) {
		arc_free(port);
		return NULL;
	}
	port->port_claim = -1;
	pthread_mutex_init(&port->access_lock, NULL);
	pthread_mutex_init(&port->channels_lock, NULL);
	pthread_mutex_init(&port->capture.lock, NULL);
	return port;
}

static void
free_port(struct arc_port *port)
{
	pthread_mutex_destroy(&port->access_lock);
	pthread_mutex_destroy(&port->channels_lock);
	pthread_mutex_destroy(&port->capture.lock);
	arc_config_free(port->config);
	arc_free(port);
}

static enum arc_status
open_port(const struct arc_config *config, const struct arc_port_attachment *attachment,
          struct arc_port **result, struct arc_error *error)
{
	enum arc_status status = arc_config_check(config, error);
	struct arc_log_levels levels;
	struct arc_port *port;
	bool was_muted;

	if (result == NULL)
		return arc_fail(error, ARC_INVALID_ARGUMENT, "the place for the port is NULL");
	*result = NULL;
	if (status == ARC_OK)
		status = arc_log_levels_parse(config->options.log_level, &levels, error);
	if (status != ARC_OK)
		return status;
	if (attachment != NULL && !arc_is_zero(attachment->reserved, sizeof(attachment->reserved)))
		return arc_fail(error, ARC_INVALID_ARGUMENT, "a reserved member is not zero");
	if (arc_log_is_in_callback())
		return arc_fail(error, ARC_WRONG_CONTEXT, "a port cannot open in the log callback");
	port = new_port(config);
	if (port == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory");

	was_muted = arc_port_begin_setup(port->config);
	status = set_up(port, attachment, error);
	if (status == ARC_OK) {
		LIST_INSERT_HEAD(&ports, port, next);
		log_summary(port);
	}
	arc_port_end_setup(was_muted);

	if (status != ARC_OK) {
		tear_down(port, false);
		free_port(port);
		return status;
	}
	*result = port;
	return ARC_OK;
}

enum arc_status
arc_port_open(const struct arc_config *config, struct arc_port **port, struct arc_error *error)
{
	return arc_config_blame(config, open_port(config, NULL, port, error), error);
}

enum arc_status
arc_port_attach(const struct arc_config *config, const struct arc_port_attachment *attachment,
                struct arc_port **port, struct arc_error *error)
{
	static const struct arc_port_attachment defaults;
	enum arc_status status =
		open_port(config, attachment != NULL ? attachment : &defaults, port, error);

	return arc_config_blame(config, status, error);
}

enum arc_status
arc_port_close(struct arc_port *port)
{
	if (port == NULL)
		return ARC_OK;
	if (__atomic_load_n(&port->clients, __ATOMIC_ACQUIRE) > 0 || arc_log_is_in_callback())
		return ARC_WRONG_CONTEXT;
	tear_down(port, true);
	free_port(port);
	return ARC_OK;
}

void
arc_config_set_port(struct arc_config *config, struct arc_port *port)
{
	if (config != NULL)
		config->port = port;
}

uint16_t
arc_port_input(struct arc_port *port, struct rte_mbuf **frames, uint16_t count)
{
	return port->is_attached ? arc_steer_handed_in(port, frames, count) : count;
}

void
arc_port_set_link(struct arc_port *port, bool up)
{
	if (up)
		arc_outage_end(port, ARC_OUTAGE_LINK_DOWN);
	else
		arc_outage_begin(port, ARC_OUTAGE_LINK_DOWN);
}

enum arc_status
arc_port_suspend(struct arc_port *port)
{
	if (port == NULL || !port->is_attached)
		return ARC_INVALID_ARGUMENT;
	arc_outage_begin(port, ARC_OUTAGE_SUSPENDED);
	return ARC_OK;
}

enum arc_status
arc_port_resume(struct arc_port *port, uint16_t port_id, struct arc_error *error)
{
	enum arc_status status;
	bool was_muted;

	if (port == NULL || !port->is_attached)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "only a port from arc_port_attach() can be resumed");
	if (arc_log_is_in_callback())
		return arc_fail(error, ARC_WRONG_CONTEXT,
		                "a port cannot resume in the log callback");
	was_muted = arc_port_begin_setup(port->config);
	if (arc_outage_causes(port) & ARC_OUTAGE_SUSPENDED)
		status = check_device_unused(port, port_id, error);
	else
		status = arc_fail(error, ARC_WRONG_CONTEXT,
		                  "the port is in use: call arc_port_suspend() first");
	if (status == ARC_OK)
		status = arc_device_reattach(&port->device, &port->config->options, port_id, error);
	if (status == ARC_OK)
		arc_outage_end(port, ARC_OUTAGE_SUSPENDED);
	arc_port_end_setup(was_muted);
	return status;
}

uint16_t
arc_port_id(const struct arc_port *port)
{
	return __atomic_load_n(&port->device.id, __ATOMIC_RELAXED);
}
