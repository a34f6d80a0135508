/* Trying the nodes before the first request. */
#ifndef ARC_CLIENT_STARTUP_H
#define ARC_CLIENT_STARTUP_H

#include "client/client.h"

/* The `startup-check` option: tries every node through worker 0, and leaves out those that fail. */
enum arc_status arc_startup_check(struct arc_client *client, struct arc_error *error);

/* The nodes that are connecting and, unless only_untried, those that are down. */
size_t arc_count_missing(struct arc_worker *worker, bool only_untried);

#endif
