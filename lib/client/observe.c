/* The public calls that look at a client from outside: counters, snapshots and captures. */
#include <arcline/capture.h>
#include <arcline/counters.h>

#include "client/worker.h"
#include "core/error.h"
#include "dpdk/capture.h"
#include "dpdk/driver.h"

uint64_t
arc_client_counter(const struct arc_client *client, unsigned int worker_id, size_t index)
{
	return arc_published_counter(&client->published, worker_id, index);
}

enum arc_status
arc_stats_take(const struct arc_client *client, struct arc_stats **stats)
{
	return arc_published_snapshot(&client->published, !client->disowned, stats);
}

static enum arc_status
find_port(const struct arc_client *client, struct arc_port **port, struct arc_error *error)
{
	*port = arc_dpdk_driver_port(client->driver);
	if (arc_this_thread.polling || client->disowned)
		return arc_fail(
			error, ARC_WRONG_CONTEXT,
			"a capture cannot start or stop in a callback, or a child of fork()");
	if (*port == NULL)
		return arc_fail(error, ARC_UNSUPPORTED, ARC_CAPTURE_NEEDS_DPDK);
	return ARC_OK;
}

enum arc_status
arc_capture_start(struct arc_client *client, const char *path, const struct arc_capture_args *args,
                  struct arc_error *error)
{
	struct arc_port *port;
	enum arc_status status = find_port(client, &port, error);

	return status == ARC_OK ? arc_port_capture_start(port, path, args, error) : status;
}

enum arc_status
arc_capture_stop(struct arc_client *client, struct arc_error *error)
{
	struct arc_port *port;
	enum arc_status status = find_port(client, &port, error);

	return status == ARC_OK ? arc_port_capture_stop(port, error) : status;
}
