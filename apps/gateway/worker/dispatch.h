/* Runs a client's commands, in order, as far as its limits and the worker's queue allow. */
#ifndef ARC_GATEWAY_DISPATCH_H
#define ARC_GATEWAY_DISPATCH_H

#include "session.h"

/* Returns whether it stopped for lack of input. */
bool arc_gw_dispatch(struct arc_gw_session *session);

/* After a poll: goes on with the sessions that the worker's queue had no room for. */
void arc_gw_dispatch_held_up(struct arc_gw_worker *worker);

#endif
