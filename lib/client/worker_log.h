/* Logging from a worker: it only copies the line to memory that the logger's thread reads. */
#ifndef ARC_CLIENT_WORKER_LOG_H
#define ARC_CLIENT_WORKER_LOG_H

#include "client/connection.h"

/* The connection has failed, with status and its detail. */
void arc_log_failure(const struct arc_connection *connection, enum arc_status status,
                     bool was_failing);

void arc_log_connected(const struct arc_connection *connection, bool was_failing);

/* For the kinds that neither those two nor discovery tell of. */
void arc_log_event(struct arc_worker *worker, const struct arc_event *event);

#endif
