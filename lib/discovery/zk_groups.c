/* Checks each replication group, and keeps its last valid members while it has none. */
#include "discovery/zk_groups.h"

#include <stdlib.h>
#include <string.h>

#include "core/alloc.h"
#include "core/log.h"
#include "discovery/view.h"

static int
compare_members(const void *left, const void *right)
{
	const struct arc_address *a = left;
	const struct arc_address *b = right;
	int order = strcmp(a->group, b->group);

	if (order == 0)
		order = arc_address_compare(a, b);
	return order != 0 ? order : a->is_replica - b->is_replica;
}

/* A server that restarted may be listed twice, until its old session expires. */
static void
sort_distinct(struct arc_address_list *list)
{
	size_t kept = 0;

	qsort(list->items, list->count, sizeof(*list->items), compare_members);
	for (size_t i = 0; i < list->count; i++)
		if (kept == 0 || compare_members(&list->items[i], &list->items[kept - 1]) != 0)
			list->items[kept++] = list->items[i];
	list->count = kept;
}

static bool
is_valid(const struct arc_address *members, size_t count)
{
	size_t masters = 0;

	for (size_t i = 0; i < count; i++) {
		if (i > 0 && arc_address_compare(&members[i], &members[i - 1]) == 0)
			return false;
		masters += !members[i].is_replica;
	}
	return masters == 1 && count <= 1 + ARC_REPLICAS_MAX;
}

static void
keep_previous(const struct arc_config *config, const char *group,
              const struct arc_address_list *previous, struct arc_address_list *result)
{
	size_t before = result->count;

	for (size_t i = 0; i < previous->count; i++)
		if (strcmp(previous->items[i].group, group) == 0)
			result->items[result->count++] = previous->items[i];
	arc_log(config, ARC_LOG_WARNING, ARC_LOG_ZOOKEEPER,
	        "group '%s' is not one master with at most two replicas, so it %s", group,
	        result->count > before ? "keeps its previous members" : "stays out");
}

bool
arc_zk_groups_settle(const struct arc_config *config, struct arc_address_list *list,
                     struct arc_address_list *previous)
{
	struct arc_address_list result = {
		.items = arc_alloc(list->count + previous->count, sizeof(*result.items))};

	if (result.items == NULL)
		return false;
	sort_distinct(list);
	for (size_t first = 0, end = 0; first < list->count; first = end) {
		const struct arc_address *members = &list->items[first];

		while (end < list->count && strcmp(list->items[end].group, members->group) == 0)
			end++;
		if (is_valid(members, end - first)) {
			memcpy(result.items + result.count, members,
			       (end - first) * sizeof(*members));
			result.count += end - first;
		} else {
			keep_previous(config, members->group, previous, &result);
		}
	}
	arc_address_list_clear(list);
	*list = result;
	return arc_address_list_copy(previous, list);
}
