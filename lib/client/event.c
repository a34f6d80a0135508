#include "client/event.h"

#include "client/worker_log.h"

void
arc_worker_subscribe(struct arc_worker *worker, arc_event_fn *on_event, void *context)
{
	worker->on_event = on_event;
	worker->event_context = context;
}

void
arc_raise(struct arc_worker *worker, enum arc_event_kind kind, const struct arc_node *node,
          const char *detail)
{
	const struct arc_event event = {
		.kind = kind,
		.cluster = node != NULL ? node->cluster : worker->cluster,
		.node = node != NULL ? node->name : "",
		.detail = detail,
	};

	arc_log_event(worker, &event);
	if (worker->on_event != NULL)
		worker->on_event(&event, worker->event_context);
}

void
arc_raise_view_change(struct arc_worker *worker, const struct arc_view *old)
{
	const struct arc_view *view = worker->view;
	size_t before = 0;
	size_t after = 0;

	while (worker->on_event != NULL && (before < old->node_count || after < view->node_count)) {
		int order = before == old->node_count ? 1 : -1;

		if (before < old->node_count && after < view->node_count)
			order = strcmp(old->nodes[before].name, view->nodes[after].name);
		if (order < 0)
			arc_raise(worker, ARC_EVENT_NODE_REMOVED, &old->nodes[before], "");
		else if (order > 0)
			arc_raise(worker, ARC_EVENT_NODE_ADDED, &view->nodes[after], "");
		before += order <= 0;
		after += order >= 0;
	}
	arc_raise(worker, ARC_EVENT_RING_CHANGED, NULL, "");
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
