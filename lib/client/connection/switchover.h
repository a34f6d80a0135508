/*
 * Arcus replication: a master that has become a replica refuses writes with SWITCHOVER or
 * REPL_SLAVE, before ZooKeeper says so.
 *
 * The connection then stops sending and reads its wire to the end. Refused writes, and the reads
 * behind them, are set aside; writes that were applied complete as usual. Only then does all that
 * waits go to the successor, so that each key's order holds.
 */
#ifndef ARC_CLIENT_CONNECTION_SWITCHOVER_H
#define ARC_CLIENT_CONNECTION_SWITCHOVER_H

#include "client/connection/connection.h"

/* Begins a switchover for such a line, if the view shows who the new master is. */
void arc_switchover_begin(struct arc_connection *connection, const struct arc_line *line);

/* For a connection whose wire has been read to its end, or lost. */
void arc_switchover_end(struct arc_connection *connection);

/* While switching: whether the slot is to be sent again instead of completing with this status. */
bool arc_switchover_takes(const struct arc_connection *connection, const struct arc_slot *slot,
                          enum arc_status status);

/* Newer writes may have passed those on its wire, which therefore must not be sent again. */
void arc_switchover_depose(struct arc_connection *connection);

#endif
