/* Raising the events of <arcline/event.h>. */
#ifndef ARC_CLIENT_LOOP_EVENT_H
#define ARC_CLIENT_LOOP_EVENT_H

#include "client/loop/loop.h"

/* node is NULL for an event about the active cluster. */
void arc_raise(struct arc_loop *loop, enum arc_event_kind kind, const struct arc_node *node,
               const char *detail);

#endif
