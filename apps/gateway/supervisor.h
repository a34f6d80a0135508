/* The main thread's work once the client is open: starts the workers, and serves until a signal. */
#ifndef ARC_GATEWAY_SUPERVISOR_H
#define ARC_GATEWAY_SUPERVISOR_H

#include "base/listener.h"
#include "shared/gateway.h"

/* Returns the exit status, once the workers have ended. It closes the listener. */
int arc_gw_supervise(struct arc_gw_gateway *gateway, struct arc_gw_listener *listener,
                     int signal_fd);

#endif
