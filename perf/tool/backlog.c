/* Keeps a queue of refused requests for each node that has had any. */
#include "tool/backlog.h"

bool
arc_perf_backlog_add(struct arc_perf_backlog **backlogs, const struct arc_perf_node *node,
                     struct arc_perf_refused request)
{
	struct arc_perf_backlog *backlog;

	while (*backlogs != NULL && (*backlogs)->node != node)
		backlogs = &(*backlogs)->next;
	if (*backlogs == NULL) {
		*backlogs = arc_perf_alloc(1, sizeof(**backlogs));
		(*backlogs)->node = node;
		(*backlogs)->ring = arc_perf_alloc(ARC_PERF_BACKLOG_MAX, sizeof(request));
	}
	backlog = *backlogs;
	if (backlog->count == ARC_PERF_BACKLOG_MAX)
		return false;
	backlog->ring[(backlog->first + backlog->count++) % ARC_PERF_BACKLOG_MAX] = request;
	return true;
}

/* An empty one starts again at the pages that it has touched. */
void
arc_perf_backlog_remove_first(struct arc_perf_backlog *backlog)
{
	backlog->first = --backlog->count > 0 ? (backlog->first + 1) % ARC_PERF_BACKLOG_MAX : 0;
}

void
arc_perf_backlogs_free(struct arc_perf_backlog **backlogs)
{
	while (*backlogs != NULL) {
		struct arc_perf_backlog *backlog = *backlogs;

		*backlogs = backlog->next;
		free(backlog->ring);
		free(backlog);
	}
}
