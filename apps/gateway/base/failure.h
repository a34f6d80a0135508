/* The line that tells a client why its request was declined or failed. */
#ifndef ARC_GATEWAY_FAILURE_H
#define ARC_GATEWAY_FAILURE_H

#include <arcline/request.h>

#define ARC_GW_FAILURE_SIZE 512
/* The library knows that a connection is still in step after an error that begins so. */
#define ARC_GW_SERVER_ERROR "SERVER_ERROR arcline: "

/* Returns its length, with the CRLF. The reply's node and detail may be NULL. */
size_t arc_gw_failure_line(const struct arc_reply *reply, char line[ARC_GW_FAILURE_SIZE]);

#endif
