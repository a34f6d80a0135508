/* Opening and closing a client, and what any thread may ask of one. */
#include "client/client.h"

#include <stdio.h>

#include "client/fork.h"
#include "client/startup.h"
#include "client/threads/handover.h"
#include "client/worker.h"
#include "core/alloc.h"
#include "core/error.h"
#include "discovery/discovery.h"
#include "dpdk/capture.h"
#include "dpdk/driver.h"
#include "dpdk/eal.h"
#include "proto/key.h"
#include "socket/driver.h"
#include "telemetry/telemetry.h"

static void
destroy_client(struct arc_client *client)
{
	if (client->layer != NULL)
		client->layer->destroy(client);
	arc_discovery_stop(client->discovery);
	arc_futures_destroy(&client->futures);
	arc_exchange_free(client->exchange);
	arc_outage_log_free(client->outage_log);
	for (unsigned int i = 0; i < client->worker_count; i++) {
		arc_worker_destroy(client->workers[i]);
		arc_worker_inbox_destroy(&client->inboxes[i]);
	}
	arc_published_destroy(&client->published);
	arc_free(client->workers);
	arc_free(client->claimed);
	arc_free(client->inboxes);
	arc_logger_stop(client->logger);
	if (client->driver != NULL)
		client->driver->ops->close(client->driver);
	arc_logger_destroy(client->logger);
	arc_config_free(client->config);
	arc_free(client);
}

static bool
prepare_for_workers(struct arc_client *client)
{
	const struct arc_options *options = &client->config->options;

	client->workers = arc_alloc(options->workers, sizeof(struct arc_worker *));
	client->claimed = arc_alloc(options->workers, sizeof(*client->claimed));
	client->inboxes = arc_alloc(options->workers, sizeof(*client->inboxes));
	if (client->workers == NULL || client->claimed == NULL || client->inboxes == NULL)
		return false;
	while (client->worker_count < options->workers)
		if (!arc_worker_inbox_init(&client->inboxes[client->worker_count++],
		                           (unsigned int)options->inbox_size))
			return false;
	if (arc_hands_over(options)) {
		client->exchange = arc_exchange_new(options, client->inboxes);
		if (client->exchange == NULL)
			return false;
	}
	return arc_published_init(&client->published, options);
}

static struct arc_client *
create_client(const struct arc_config *config)
{
	struct arc_client *client = arc_alloc(1, sizeof(*client));

	if (client == NULL)
		return NULL;
	arc_futures_init(&client->futures);
	client->config = arc_config_copy(config);
	if (client->config == NULL || !arc_logger_create(client->config, &client->logger) ||
	    !prepare_for_workers(client)) {
		destroy_client(client);
		return NULL;
	}
	return client;
}

static enum arc_status
check_options(const struct arc_options *options, struct arc_error *error)
{
	if (options->outage_queue > options->queue_limit / 2)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option 'outage-queue' may be at most half of 'queue-limit'");
	if (options->startup_check && options->servers[0] == '\0')
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option 'startup-check' is for a fixed list of 'servers'");
	if (arc_hands_over(options) && (options->outage_queue > 0 || options->startup_check))
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "'outage-queue' and 'startup-check' need sharding=mesh, where a "
		                "worker sees every node");
	return ARC_OK;
}

static enum arc_status
read_log_options(struct arc_client *client, struct arc_error *error)
{
	const struct arc_options *options = &client->config->options;
	enum arc_status status =
		arc_log_levels_parse(options->log_level, &client->log_levels, error);

	return status == ARC_OK ? arc_trace_parse(options->trace, &client->traced_ops, error)
	                        : status;
}

static enum arc_status
prepare_for_standbys(struct arc_client *client, struct arc_error *error)
{
	const struct arc_view *view = arc_discovery_acquire_locked(client->discovery);
	bool has_standbys = view->cluster_count > 1;

	arc_view_release(view);
	if (!has_standbys)
		return ARC_OK;
	if (client->exchange != NULL)
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"standby clusters need sharding=mesh, where a worker sees every node");
	client->outage_log = arc_outage_log_new(client->config->options.outage_log);
	if (client->outage_log == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory: lower outage-log");
	return ARC_OK;
}

/* Lets other threads find the client. */
static void
announce(struct arc_client *client)
{
	client->published.driver = client->driver;
	client->futures.options = &client->config->options;
	client->futures.driver = client->driver;
	client->futures.discovery = client->discovery;
	client->futures.outage_log = client->outage_log;
	client->futures.disowned = &client->disowned;
	arc_fork_register(client);
	arc_telemetry_register(arc_clients_visit);
}

enum arc_status
arc_client_open_on(const struct arc_config *config, arc_driver_open_fn *open_driver,
                   struct arc_client **result, struct arc_error *error)
{
	enum arc_status status = arc_config_check(config, error);
	struct arc_client *client;

	*result = NULL;
	if (status == ARC_OK && arc_log_is_in_callback())
		return arc_fail(error, ARC_WRONG_CONTEXT,
		                "a client cannot open in the log callback");
	if (status == ARC_OK)
		status = arc_discovery_check(config, error);
	if (status == ARC_OK)
		status = check_options(&config->options, error);
	if (status != ARC_OK)
		return status;
	client = create_client(config);
	if (client == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory for the client");
	status = read_log_options(client, error);
	if (status == ARC_OK)
		status = open_driver(client->config, &client->driver, error);
	if (status == ARC_OK)
		status = arc_logger_start(client->logger, client->driver, error);
	if (status == ARC_OK)
		status = arc_discovery_start(client->config, client->driver, &client->discovery,
		                             error);
	if (status == ARC_OK)
		status = prepare_for_standbys(client, error);
	if (status == ARC_OK && config->options.startup_check)
		status = arc_startup_check(client, error);
	if (status != ARC_OK) {
		destroy_client(client);
		return status;
	}
	announce(client);
	*result = client;
	return ARC_OK;
}

static enum arc_status
open_socket_driver(const struct arc_config *config, struct arc_driver **driver,
                   struct arc_error *error)
{
	if (config->options.capture[0] != '\0')
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option 'capture': " ARC_CAPTURE_NEEDS_DPDK);
	if (config->options.telemetry && !arc_eal_is_running())
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option 'telemetry' needs DPDK's EAL, which the socket driver does "
		                "not start");
	return arc_socket_driver_open(config, driver, error);
}

static enum arc_status
open_chosen_driver(const struct arc_config *config, struct arc_driver **driver,
                   struct arc_error *error)
{
	const struct arc_options *options = &config->options;

	if (options->driver == ARC_DRIVER_SOCKET)
		return open_socket_driver(config, driver, error);
	if (options->driver == ARC_DRIVER_DPDK || arc_dpdk_is_configured(config))
		return arc_dpdk_driver_open(config, driver, error);
	if (options->ip[0] != '\0')
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"option 'ip' is for a DPDK port: name one with 'iface' or 'eal', or "
			"set 'driver' to socket");
	return open_socket_driver(config, driver, error);
}

enum arc_status
arc_client_open(const struct arc_config *config, struct arc_client **client,
                struct arc_error *error)
{
	enum arc_status status = arc_client_open_on(config, open_chosen_driver, client, error);

	return arc_config_blame(config, status, error);
}

static bool
is_in_use(struct arc_client *client)
{
	for (unsigned int i = 0; i < client->worker_count; i++)
		if (__atomic_load_n(&client->claimed[i], __ATOMIC_ACQUIRE))
			return true;
	return client->futures.in_use > 0 ||
	       (client->layer != NULL && client->layer->is_in_use(client));
}

enum arc_status
arc_client_close(struct arc_client *client)
{
	if (client == NULL || client->disowned)
		return ARC_OK;
	if (is_in_use(client) || arc_log_is_in_callback())
		return ARC_WRONG_CONTEXT;
	arc_fork_unregister(client);
	destroy_client(client);
	return ARC_OK;
}

unsigned int
arc_client_workers(const struct arc_client *client)
{
	return client->worker_count;
}

enum arc_status
arc_client_locate(struct arc_client *client, const void *key, size_t key_len,
                  char node[ARC_NODE_NAME_SIZE])
{
	enum arc_status status = client->disowned ? ARC_WRONG_CONTEXT : arc_key_check(key, key_len);
	const struct arc_view *view;

	if (status != ARC_OK)
		return status;
	view = arc_discovery_acquire_locked(client->discovery);
	if (view->rings[0] != NULL) {
		struct arc_key hashed = client->config->options.shard_keys
		                                ? arc_key_shard(key, key_len)
		                                : (struct arc_key){key, key_len};
		const char *text = hashed.data;
		uint16_t len = (uint16_t)hashed.len;
		uint32_t hash, owner;

		arc_ketama_hash(view->rings[0], &text, &len, 1, &hash);
		arc_ketama_lookup(view->rings[0], &hash, 1, &owner);
		snprintf(node, ARC_NODE_NAME_SIZE, "%s", view->nodes[owner].name);
	} else {
		status = ARC_NO_NODES;
	}
	arc_view_release(view);
	return status;
}

enum arc_status
arc_future_new(struct arc_client *client, unsigned int worker_id, size_t value_capacity,
               struct arc_future **result)
{
	*result = NULL;
	if (client->disowned)
		return ARC_WRONG_CONTEXT;
	if (worker_id >= client->worker_count)
		return ARC_INVALID_ARGUMENT;
	*result = arc_futures_add(&client->futures, &client->inboxes[worker_id], value_capacity);
	return *result != NULL ? ARC_OK : ARC_NO_MEMORY;
}
