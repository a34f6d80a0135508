/* Accepts clients on the main thread, and hands each to the worker that has the fewest. */
#ifndef ARC_GATEWAY_ACCEPTOR_H
#define ARC_GATEWAY_ACCEPTOR_H

#include "shared/gateway.h"

/* Raises the limit on open files, and lowers max-clients if the cluster's would not fit too. */
void arc_gw_budget_files(struct arc_gw_gateway *gateway);

struct arc_gw_acceptor {
	struct arc_gw_gateway *gateway;
	int spare_fd; /* closed to make room for telling a client that there is none; or -1 */
	uint64_t quiet_until;
	unsigned int next_to_evict; /* counts through the workers */
};

/* Takes the clients that wait. Returns false if some are left that cannot be taken for now. */
bool arc_gw_accept(struct arc_gw_acceptor *acceptor, int listener_fd);

#endif
