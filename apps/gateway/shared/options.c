/* The table of the gateway's options, and the checks of its command line. */
#include "options.h"

#include <string.h>

#include "../base/system.h"
#include "../protocol/parser.h"

#define REGION "gateway"

#define SERVING(member, ...) ARC_OPTION_OF(struct arc_gw_options, member, "Gateway", __VA_ARGS__)
#define LIMIT(member, ...) ARC_OPTION_OF(struct arc_gw_options, member, "Client limit", __VA_ARGS__)
#define FRONT(member, ...) ARC_OPTION_OF(struct arc_gw_options, member, "Front cache", __VA_ARGS__)

static const struct arc_option table[] = {
	SERVING(listen, "listen", TEXT, "[HOST:]PORT|unix:PATH", "127.0.0.1:11211", 0, 0,
                "Where clients connect. A port alone is on 127.0.0.1, and port 0 is any free one."),
	SERVING(socket_mode, "socket-mode", TEXT, "OCTAL", "600", 0, 0,
                "The permissions of a Unix socket."),
	SERVING(metrics, "metrics", TEXT, "[HOST:]PORT|unix:PATH", "", 0, 0,
                "Serve Prometheus text over HTTP here, at /metrics."),
	SERVING(cpus, "cpus", TEXT, "CPU,...", "", 0, 0, "Pin each worker to one of these CPUs."),
	SERVING(idle_sleep, "idle-sleep", DURATION, "DURATION", "1ms", 0, 100 * ARC_GW_MS,
                "The longest sleep of an idle worker, which a client's request ends at once. 0 "
                "spins, and takes a whole core for each worker."),
	SERVING(stop_timeout, "stop-timeout", DURATION, "DURATION", "5s", 0, 3600 * ARC_GW_SECOND,
                "How long clients get to take their replies after SIGTERM or SIGINT."),
	LIMIT(max_clients, "max-clients", COUNT, "N", "4096", 1, 1 << 20,
              "The most connections. A further one replaces an idle one, or gets an error."),
	LIMIT(max_line_size, "max-line-size", BYTES, "BYTES", "1MiB", ARC_GW_LINE_MAX, 1 << 30,
              "The longest get, or list of keys of an mget. Other lines stop at 16 KiB."),
	LIMIT(max_item_size, "max-item-size", BYTES, "BYTES", "1MiB", 1024, 1 << 30,
              "The largest value that a client may store."),
	LIMIT(client_requests, "client-requests", COUNT, "N", "256", 1, 1 << 16,
              "The most keys and commands of one client that are under way."),
	LIMIT(client_buffer, "client-buffer", BYTES, "BYTES", "1MiB", 4096, 1 << 30,
              "Unread replies, or unanswered writes, at which a client is read no further."),
	LIMIT(worker_memory, "worker-memory", BYTES, "BYTES", "256MiB", 1 << 20, UINT64_C(1) << 40,
              "The memory for commands and replies that a worker's clients share."),
	LIMIT(evict_after, "evict-after", DURATION, "DURATION", "500ms", 0, 86400 * ARC_GW_SECOND,
              "When connections or memory run out, close clients that have been idle or stalled "
              "for this long. 0 closes none."),
	FRONT(front_cache, "front-cache", SWITCH, "on|off", "off", 0, 0,
              "Keep the values that get finds in each worker's memory."),
	FRONT(front_lifetime, "front-lifetime", TEXT, "DURATION", "1s", 0, 0,
              "The longest that a value is served from there."),
	FRONT(front_entries, "front-entries", TEXT, "N", "65536", 0, 0,
              "The most values that a worker keeps."),
	FRONT(front_bytes, "front-bytes", TEXT, "BYTES", "64MiB", 0, 0,
              "A worker's room for them."),
	FRONT(invalidation, "invalidation", TEXT, "off|remove|refetch", "off", 0, 0,
              "Tell other gateways of writes through the cluster, and remove, or also read again, "
              "what they write."),
	FRONT(invalidation_bound, "invalidation-bound", TEXT, "DURATION", "100ms", 0, 0,
              "The longest that a value outlives another gateway's write."),
};

#define TABLE_SIZE (sizeof(table) / sizeof(table[0]))

static void
print_help(const struct arc_config *config)
{
	puts("Usage: arcline-gateway [OPTION...]\n\n"
	     "Serves the memcached and Arcus ASCII protocol in front of a cluster.\n"
	     "SIGTERM or SIGINT stops it once clients have their replies.\n"
	     "Exit status: 0 stopped, 2 bad usage or input, 3 failure.\n\n"
	     "  arcline-gateway --servers 10.0.0.5,10.0.0.6 --listen 11211\n"
	     "  arcline-gateway --zk 10.0.0.9:2181 --service test --listen unix:/run/cache.sock\n\n"
	     "General options:");
	arc_help_print(stdout, "--help", "Describe the program.", NULL);
	arc_help_print(stdout, "--version", "Print the version.", NULL);
	arc_config_print_help(config, stdout);
}

static int
answer_argument(const struct arc_config *config, const char *argument)
{
	static const char *const others[] = {"--help", "--version", NULL};
	struct arc_error error;

	if (strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0) {
		print_help(config);
	} else if (strcmp(argument, "--version") == 0) {
		printf("arcline-gateway %s\n", arc_version());
	} else {
		arc_config_refuse_argument(config, argument, others, &error);
		return ARC_GW_FAIL(ARC_CLASS_BAD_INPUT, "%s", error.message);
	}
	if (fflush(stdout) != 0)
		return ARC_GW_FAIL(ARC_CLASS_FAILURE, "cannot write to stdout");
	return ARC_CLASS_OK;
}

/*
 * A setting of a front cache that is off would be ignored in silence. A file may keep its own
 * while the cache is turned off by name.
 */
static const char *
find_unused(const struct arc_gw_options *options, const struct arc_config *config)
{
	bool turned_off = arc_config_origin(config, "gateway", "front-cache") != ARC_ORIGIN_DEFAULT;
	enum arc_origin least = turned_off ? ARC_ORIGIN_FLAG : ARC_ORIGIN_FILE;

	for (size_t i = 0; i < TABLE_SIZE && !options->front_cache; i++)
		if (table[i].offset > offsetof(struct arc_gw_options, front_cache) &&
		    arc_config_origin(config, "gateway", table[i].info.name) >= least)
			return table[i].info.name;
	return NULL;
}

/* So would this section, most of whose options would change keys or values. */
static bool
has_region_section(const struct arc_config *config)
{
	const char *name;

	for (size_t i = 0; (name = arc_config_region_name(config, i)) != NULL; i++)
		if (strcmp(name, REGION) == 0)
			return true;
	return false;
}

bool
arc_gw_options_read(struct arc_gw_options *options, struct arc_config *config, int argc,
                    char **argv, int *status)
{
	struct arc_error error;
	const char *unused;

	/* The library's own is for the waits in which it opens and closes a worker. */
	arc_config_set(config, "idle-sleep", "1ms");
	if (arc_config_add_options(config, "gateway", table, TABLE_SIZE, options, &error) !=
	            ARC_OK ||
	    arc_config_parse_args(config, &argc, argv, &error) != ARC_OK)
		*status = ARC_GW_FAIL(arc_status_classify(error.status), "%s", error.message);
	else if (argc > 1)
		*status = answer_argument(config, argv[1]);
	else if ((unused = find_unused(options, config)) != NULL)
		*status = ARC_GW_FAIL(ARC_CLASS_BAD_INPUT, "option '%s' needs --front-cache on",
		                      unused);
	else if (has_region_section(config))
		*status = ARC_GW_FAIL(ARC_CLASS_BAD_INPUT,
		                      "[region " REGION
		                      "] is not read: set the front cache's options in [gateway]");
	else
		return true;
	return false;
}

/* The library gives an option only as text. As the default of a copy, it is read as a number. */
#define COPY(member, name, type)                                                                   \
	SERVING(member, "copy-of-" name, type, "", arc_config_get(config, name), 0, 0, "")

bool
arc_gw_options_copy_library(struct arc_gw_options *options, const struct arc_config *config)
{
	const struct arc_option copies[] = {
		COPY(timeout, "timeout", DURATION),
		COPY(queue_limit, "queue-limit", COUNT),
		COPY(queue_bytes, "queue-bytes", BYTES),
	};
	struct arc_config *reader = arc_config_new();
	enum arc_status status = arc_config_add_options(
		reader, "gateway", copies, sizeof(copies) / sizeof(copies[0]), options, NULL);

	arc_config_free(reader);
	return status == ARC_OK;
}

enum arc_status
arc_gw_open_front(const struct arc_gw_options *options, struct arc_client *client,
                  struct arc_region **region, struct arc_error *error)
{
	struct arc_region_config *config = arc_region_config_new();
	enum arc_status status;

	if (config == NULL) {
		*error = (struct arc_error){ARC_NO_MEMORY, "out of memory"};
		return ARC_NO_MEMORY;
	}
	arc_region_config_set(config, "gzip", "off");
	arc_region_config_set(config, "front", REGION);
	arc_region_config_set(config, "front-lifetime", options->front_lifetime);
	arc_region_config_set(config, "front-entries", options->front_entries);
	arc_region_config_set(config, "front-bytes", options->front_bytes);
	arc_region_config_set(config, "invalidation", options->invalidation);
	arc_region_config_set(config, "invalidation-bound", options->invalidation_bound);
	status = arc_region_open(client, REGION, config, region, error);
	arc_region_config_free(config);
	return status;
}
