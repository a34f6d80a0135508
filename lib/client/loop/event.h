/* Raising the events of <arcline/event.h>. */
#ifndef ARC_CLIENT_LOOP_EVENT_H
#define ARC_CLIENT_LOOP_EVENT_H

#include "client/loop/loop.h"

/* node is NULL for an event about the active cluster. */
void arc_raise(struct arc_loop *loop, enum arc_event_kind kind, const struct arc_node *node,
               const char *detail);

/* Raises what differs between the old view and the loop's. */
void arc_raise_view_change(struct arc_loop *loop, const struct arc_view *old);

#endif
