/*
 * Keeps one node from taking the slots and chunks that all of a worker's nodes share.
 *
 * While the pools have plenty, nobody asks whose a request is. Once either is scarce, a request is
 * looked up as it is submitted. It is refused if its node is over its share (fair/share.h) while
 * another node holds less than half as much. So a cluster that is slow as a whole fills the pools
 * and pushes back, and nothing that has been accepted is ever evicted.
 *
 * Refusing would hold up a caller who has other work, so there is one exception, on evidence
 * against the node. Its keys are then accepted and fail at the next poll: they are shed.
 */
#ifndef ARC_CLIENT_ROUTING_ADMISSION_H
#define ARC_CLIENT_ROUTING_ADMISSION_H

#include "client/routing/router.h"

/* The two functions of struct arc_arbiter. context is the router. */
bool arc_admission_admits(void *context, struct arc_slot_list *slots, size_t count,
                          size_t used_chunks, size_t chunks);
bool arc_admission_is_hogged(void *context, size_t slots, size_t chunks);

#endif
