/* The gateway's own options: flags, and the [gateway] section of a configuration file. */
#ifndef ARC_GATEWAY_OPTIONS_H
#define ARC_GATEWAY_OPTIONS_H

#include <arcline/region.h>

struct arc_gw_options {
	const char *listen;
	const char *socket_mode;
	const char *metrics;
	const char *cpus;
	uint64_t idle_sleep;
	uint64_t stop_timeout;
	uint64_t max_clients;
	uint64_t max_line_size;
	uint64_t max_item_size;
	uint64_t client_requests;
	uint64_t client_buffer;
	uint64_t worker_memory;
	uint64_t evict_after;
	bool front_cache;
	const char *front_lifetime;
	const char *front_entries;
	const char *front_bytes;
	const char *invalidation;
	const char *invalidation_bound;

	/* The library's. */
	uint64_t timeout;
	uint64_t queue_limit;
	uint64_t queue_bytes;
};

/* Returns false if the program is to end, with *status. The texts last as long as config. */
bool arc_gw_options_read(struct arc_gw_options *options, struct arc_config *config, int argc,
                         char **argv, int *status);

/* Copies the library's options, once it has accepted them. False without memory. */
bool arc_gw_options_copy_library(struct arc_gw_options *options, const struct arc_config *config);

/* Opens the region that holds the front cache, and changes neither keys nor values. */
enum arc_status arc_gw_open_front(const struct arc_gw_options *options, struct arc_client *client,
                                  struct arc_region **region, struct arc_error *error);

#endif
