/* The lines that a connection logs. */
#ifndef ARC_CLIENT_CONNECTION_LOG_H
#define ARC_CLIENT_CONNECTION_LOG_H

#include "client/connection/connection.h"

/* The connection has failed, with status and its detail. */
void arc_log_failure(const struct arc_connection *connection, enum arc_status status,
                     bool was_down);

void arc_log_connected(const struct arc_connection *connection, bool was_down);

#endif
