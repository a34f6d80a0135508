/* Keeps the workers' picture of the cluster up to date. Each may see only some of the nodes. */
#ifndef ARC_GATEWAY_VERSIONS_H
#define ARC_GATEWAY_VERSIONS_H

#include "worker.h"

void arc_gw_versions_begin(struct arc_gw_worker *worker);

/* After each poll: shares any change in this worker's nodes, and takes up the others'. */
void arc_gw_versions_follow(struct arc_gw_worker *worker);

/* Tells the main thread that this worker cannot run. */
void arc_gw_versions_give_up(struct arc_gw_worker *worker);

#endif
