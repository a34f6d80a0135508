/* Gathers the parts of a `bop smget`, one from each node, into its one reply. */
#ifndef ARC_CLIENT_REQUEST_SMGET_H
#define ARC_CLIENT_REQUEST_SMGET_H

#include "client/request/requests.h"

/*
 * Takes in the reply for one key, after the group has counted it. Returns true, having rewritten
 * the reply, when the request is to be reported: at its last key, or at its first failure.
 */
bool arc_smget_fold(struct arc_requests *requests, struct arc_group *group,
                    struct arc_reply *reply);

/* Frees what any group has gathered. */
void arc_smget_forget(struct arc_requests *requests, struct arc_group *group);

#endif
