/* Serves /metrics from a thread of its own, which no worker ever waits for. */
#ifndef ARC_GATEWAY_HTTP_H
#define ARC_GATEWAY_HTTP_H

#include "../base/listener.h"
#include "../shared/gateway.h"

struct arc_gw_http;

/* Returns an exit status, having said why if that is not 0. */
int arc_gw_http_start(struct arc_gw_gateway *gateway, const struct arc_gw_listener *listener,
                      struct arc_gw_http **http);

/* NULL is allowed. */
void arc_gw_http_stop(struct arc_gw_http *http);

#endif
