#include "dpdk/driver.h"

#include "core/alloc.h"
#include "core/error.h"
#include "dpdk/eal.h"
#include "dpdk/port.h"

/* One client's use of a port. */
struct dpdk_driver {
	struct arc_driver driver;
	struct arc_port *port;
	bool owns_port;
};

static struct arc_port *
port_of(const struct arc_driver *driver)
{
	return ((const struct dpdk_driver *)driver)->port;
}

static enum arc_status
open_link(struct arc_driver *driver, unsigned int worker_id, struct arc_link **link,
          struct arc_error *error)
{
	struct arc_channel *channel = &port_of(driver)->channels[worker_id];
	enum arc_status status = arc_channel_open(channel, error);

	if (status == ARC_OK)
		*link = &channel->link;
	return status;
}

static void
close_link(struct arc_driver *driver, struct arc_link *link)
{
	(void)driver;
	arc_channel_close((struct arc_channel *)link);
}

static uint64_t
read_clock(const struct arc_driver *driver)
{
	(void)driver;
	return arc_eal_now();
}

static const struct arc_counters *
find_counters(const struct arc_driver *driver, unsigned int worker_id)
{
	const struct arc_port *port = port_of(driver);

	return worker_id < port->channel_count ? &port->channels[worker_id].counters : NULL;
}

static int
start_thread(struct arc_driver *driver, pthread_t *thread, void *(*run)(void *), void *argument)
{
	(void)driver;
	return arc_eal_start_thread(thread, NULL, run, argument);
}

static void
close_driver(struct arc_driver *driver)
{
	struct dpdk_driver *self = (struct dpdk_driver *)driver;

	/* Pairs with the acquire in arc_port_close(). */
	__atomic_sub_fetch(&self->port->clients, 1, __ATOMIC_RELEASE);
	if (self->owns_port)
		arc_port_close(self->port);
	arc_free(self);
}

static const struct arc_driver_ops driver_ops = {
	.open_link = open_link,
	.close_link = close_link,
	.now = read_clock,
	.counters = find_counters,
	.start_thread = start_thread,
	.close = close_driver,
};

struct arc_port *
arc_dpdk_driver_port(const struct arc_driver *driver)
{
	return driver->ops == &driver_ops ? port_of(driver) : NULL;
}

bool
arc_dpdk_is_configured(const struct arc_config *config)
{
	const struct arc_options *options = &config->options;

	return config->port != NULL || *options->iface != '\0' || *options->eal != '\0' ||
	       *options->dpdk_port != '\0';
}

enum arc_status
arc_dpdk_driver_open(const struct arc_config *config, struct arc_driver **driver,
                     struct arc_error *error)
{
	struct dpdk_driver *self;

	if (config->port != NULL && config->options.workers > config->port->channel_count)
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"the client has %u workers and its port only %u: open the port with "
			"option 'workers' at least as high",
			(unsigned int)config->options.workers, config->port->channel_count);
	self = arc_alloc(1, sizeof(*self));
	if (self == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory");
	self->driver.ops = &driver_ops;
	self->port = config->port;
	self->owns_port = config->port == NULL;
	if (self->owns_port) {
		enum arc_status status = arc_port_open(config, &self->port, error);

		if (status != ARC_OK) {
			arc_free(self);
			return status;
		}
	}
	__atomic_add_fetch(&self->port->clients, 1, __ATOMIC_RELAXED);
	*driver = &self->driver;
	return ARC_OK;
}
