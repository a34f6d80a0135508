#include "socket/driver.h"

#include "core/alloc.h"
#include "core/clock.h"
#include "core/error.h"
#include "socket/link.h"

struct socket_driver {
	struct arc_driver base;
	const struct arc_config *config;
};

static enum arc_status
open_link(struct arc_driver *base, unsigned int worker_id, struct arc_link **link,
          struct arc_error *error)
{
	const struct socket_driver *driver = (struct socket_driver *)base;

	(void)worker_id;
	return arc_socket_link_open(&driver->config->options, link, error);
}

static void
close_link(struct arc_driver *driver, struct arc_link *link)
{
	(void)driver;
	arc_socket_link_close(link);
}

static uint64_t
read_clock(const struct arc_driver *driver)
{
	(void)driver;
	return arc_clock_now();
}

static const struct arc_counters *
no_counters(const struct arc_driver *driver, unsigned int worker_id)
{
	(void)driver;
	(void)worker_id;
	return NULL;
}

static int
start_thread(struct arc_driver *driver, pthread_t *thread, void *(*run)(void *), void *argument)
{
	(void)driver;
	return pthread_create(thread, NULL, run, argument);
}

static void
close_driver(struct arc_driver *driver)
{
	arc_free(driver);
}

static const struct arc_driver_ops driver_ops = {
	.open_link = open_link,
	.close_link = close_link,
	.now = read_clock,
	.counters = no_counters,
	.start_thread = start_thread,
	.close = close_driver,
};

enum arc_status
arc_socket_driver_open(const struct arc_config *config, struct arc_driver **result,
                       struct arc_error *error)
{
	struct socket_driver *driver = arc_alloc(1, sizeof(*driver));

	if (driver == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory for the socket driver");
	driver->base.ops = &driver_ops;
	driver->config = config;
	*result = &driver->base;
	return ARC_OK;
}
