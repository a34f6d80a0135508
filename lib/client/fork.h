/*
 * A child of fork() has the parent's descriptors and none of its threads. Its copies of clients are
 * disowned, so that nothing it calls can write to the parent's connections or end its session.
 */
#ifndef ARC_CLIENT_FORK_H
#define ARC_CLIENT_FORK_H

#include "client/client.h"

void arc_fork_register(struct arc_client *client);
void arc_fork_unregister(struct arc_client *client);

/* Visits the open clients, oldest first. None closes meanwhile. Their ids count up from 1. */
void arc_clients_visit(void (*visit)(const struct arc_published *client, void *context),
                       void *context);

#endif
