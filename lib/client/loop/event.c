/* Events: each goes to the log and to the subscriber. */
#include "client/loop/event.h"

/* For the kinds that neither a connection nor discovery tells of. */
static void
log_event(struct arc_loop *loop, const struct arc_event *event)
{
	const char *kind = arc_event_name(event->kind);

	switch (event->kind) {
	case ARC_EVENT_SWITCHOVER:
		arc_loop_log(loop, ARC_LOG_WARNING, ARC_LOG_NODE, event->node,
		             "%s is no longer the master: %s is", event->node, event->detail);
		break;
	case ARC_EVENT_CLUSTER_SWITCHED:
		arc_loop_log(loop, ARC_LOG_WARNING, ARC_LOG_CLIENT, kind,
		             "requests now go to cluster %u, %s", event->cluster,
		             event->cluster == 0 ? "the primary" : "a standby");
		break;
	case ARC_EVENT_OUTAGE_LOG_FULL:
		arc_loop_log(
			loop, ARC_LOG_WARNING, ARC_LOG_CLIENT, kind,
			"the outage log has overflowed: a cluster may serve stale values after the "
			"next move");
		break;
	case ARC_EVENT_DEFERRED_LOST:
		arc_loop_log(loop, ARC_LOG_WARNING, ARC_LOG_CLIENT, kind,
		             "a deferred write was lost: %s", event->detail);
		break;
	default:
		break;
	}
}

void
arc_raise(struct arc_loop *loop, enum arc_event_kind kind, const struct arc_node *node,
          const char *detail)
{
	const struct arc_event event = {
		.kind = kind,
		.cluster = node != NULL ? node->cluster : loop->cluster,
		.node = node != NULL ? node->name : "",
		.detail = detail,
	};

	log_event(loop, &event);
	if (loop->on_event != NULL)
		loop->on_event(&event, loop->event_context);
}

const char *
arc_event_name(enum arc_event_kind kind)
{
	static const char *const names[] = {
		[ARC_EVENT_NODE_UP] = "node_up",
		[ARC_EVENT_NODE_DOWN] = "node_down",
		[ARC_EVENT_NODE_ADDED] = "node_added",
		[ARC_EVENT_NODE_REMOVED] = "node_removed",
		[ARC_EVENT_RING_CHANGED] = "ring_changed",
		[ARC_EVENT_SWITCHOVER] = "switchover",
		[ARC_EVENT_CLUSTER_SWITCHED] = "cluster_switched",
		[ARC_EVENT_OUTAGE_LOG_FULL] = "outage_log_full",
		[ARC_EVENT_DEFERRED_LOST] = "deferred_lost",
		[ARC_EVENT_PORT_DOWN] = "port_down",
		[ARC_EVENT_PORT_UP] = "port_up",
	};

	return (size_t)kind < ARC_DIM(names) ? names[kind] : "unknown";
}
