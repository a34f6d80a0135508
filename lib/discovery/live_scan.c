/* Reads the live regions' znodes one by one, and finds each target's winner. */
#include "discovery/live_scan.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <zookeeper/zookeeper.h>

#include "core/alloc.h"
#include "core/error.h"
#include "discovery/zk_ensemble.h"

#define MAX_SEQUENCE_DIGITS 18

enum arc_status
arc_live_check_options(const struct arc_config *config, struct arc_error *error)
{
	const char *path = config->options.live_regions_path;
	enum arc_status status;

	if (config->options.zk[0] == '\0')
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "live regions are kept in ZooKeeper: set zk and service");
	if (path[0] != '/' || arc_zk_check_chroot(path, NULL) != ARC_OK)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "live-regions-path: '%.255s' is not a path of up to 255 bytes that "
		                "starts with '/' and has no empty, '.' or '..' part, comma or "
		                "control byte",
		                path);
	status = arc_zk_ensemble_check(config, error);
	return status != ARC_OK ? status : arc_zk_check_service(config->options.service, error);
}

void
arc_live_parent_path(const struct arc_config *config, char path[ARC_ZK_PATH_SIZE])
{
	snprintf(path, ARC_ZK_PATH_SIZE, "%s%s/%s", arc_zk_chroot(config),
	         config->options.live_regions_path, config->options.service);
}

/* False without memory. */
static bool
name_child(struct arc_live_child *child, const char *name)
{
	const char *dash = strrchr(name, '-');
	size_t digits = dash != NULL ? strspn(dash + 1, "0123456789") : 0;

	child->name = name;
	if (digits == 0 || digits > MAX_SEQUENCE_DIGITS || dash[1 + digits] != '\0' ||
	    arc_live_check_target(name, (size_t)(dash - name), NULL) != ARC_OK) {
		child->problem = arc_strdup("its name is not TARGET-SEQUENCE");
		return child->problem != NULL;
	}
	child->target_len = (size_t)(dash - name);
	child->sequence = strtoll(dash + 1, NULL, 10);
	return true;
}

static int
compare_children(const void *left, const void *right)
{
	const struct arc_live_child *a = left, *b = right;
	int order = memcmp(a->name, b->name, ARC_MIN(a->target_len, b->target_len));

	if (order != 0)
		return order;
	if (a->target_len != b->target_len)
		return a->target_len < b->target_len ? -1 : 1;
	if (a->sequence != b->sequence)
		return a->sequence > b->sequence ? -1 : 1;
	return strcmp(a->name, b->name);
}

bool
arc_live_scan_start(struct arc_live_scan *scan, struct arc_zk_events *events)
{
	const char *name = events->children;

	arc_live_scan_clear(scan);
	scan->names = events->children;
	events->children = NULL;
	scan->children = arc_alloc(events->child_count, sizeof(*scan->children));
	if (scan->children == NULL)
		return false;
	for (; scan->count < events->child_count; name += strlen(name) + 1)
		if (!name_child(&scan->children[scan->count++], name))
			return false;
	qsort(scan->children, scan->count, sizeof(*scan->children), compare_children);
	return true;
}

bool
arc_live_scan_next(struct arc_live_scan *scan, const char *parent, char path[ARC_LIVE_PATH_SIZE])
{
	while (scan->next < scan->count && scan->children[scan->next].target_len == 0)
		scan->next++;
	if (scan->next == scan->count)
		return false;
	snprintf(path, ARC_LIVE_PATH_SIZE, "%s/%s", parent, scan->children[scan->next].name);
	return true;
}

bool
arc_live_child_is_of(const struct arc_live_child *child, const char *target, size_t len)
{
	return child->target_len == len && memcmp(child->name, target, len) == 0;
}

static enum arc_status
read_setting(struct arc_live_child *child, const char *text, size_t len, struct arc_error *error)
{
	struct arc_live_setting *setting;
	enum arc_status status = arc_live_setting_parse(text, len, false, &setting, error);

	if (status != ARC_OK)
		return status;
	if (arc_live_child_is_of(child, setting->region.target, strlen(setting->region.target))) {
		setting->sequence = child->sequence;
		child->setting = setting;
		return ARC_OK;
	}
	status = arc_fail(error, ARC_INVALID_ARGUMENT, "its \"target\" is another, '%s'",
	                  setting->region.target);
	arc_live_setting_release(setting);
	return status;
}

int
arc_live_scan_accept(struct arc_live_scan *scan, const struct arc_zk_events *events)
{
	struct arc_live_child *child = &scan->children[scan->next++];
	int code = events->read.code;
	struct arc_error error;

	if (code == ZNOAUTH)
		arc_fail(&error, ARC_DENIED, "its ACL forbids reading it");
	else if (code != ZOK)
		return code == ZNONODE ? ZOK : code;
	else if (read_setting(child, events->data, events->data_len, &error) == ARC_OK)
		return ZOK;
	if (error.status != ARC_NO_MEMORY)
		child->problem = arc_strdup(error.message);
	return child->problem != NULL ? ZOK : ZSYSTEMERROR;
}

static struct arc_live_setting *
find_last(const struct arc_live_table *last, const struct arc_live_child *child)
{
	char target[ARC_ZK_PATH_SIZE];

	snprintf(target, sizeof(target), "%.*s", (int)child->target_len, child->name);
	return arc_live_setting_of(arc_live_table_find(last, target));
}

/* Among one target's children. A bad one never brings back a setting older than the last good. */
static struct arc_live_setting *
choose(const struct arc_live_child *children, size_t count, struct arc_live_setting *last)
{
	for (size_t i = 0; i < count; i++) {
		struct arc_live_setting *setting = children[i].setting;

		if (setting == NULL)
			continue;
		if (last == NULL)
			return setting;
		if (setting->sequence == last->sequence)
			return json_equal(setting->json, last->json) ? last : setting;
		return i > 0 && setting->sequence < last->sequence ? last : setting;
	}
	return last;
}

struct arc_live_table *
arc_live_scan_settle(const struct arc_live_scan *scan, struct arc_live_table *last)
{
	struct arc_live_table *table = arc_live_table_new(scan->count, last);
	bool changed = false;

	for (size_t first = 0, end; table != NULL && first < scan->count; first = end) {
		const struct arc_live_child *child = &scan->children[first];
		struct arc_live_setting *previous = find_last(last, child), *setting;

		end = first + 1;
		while (end < scan->count &&
		       arc_live_child_is_of(&scan->children[end], child->name, child->target_len))
			end++;
		setting = choose(child, end - first, previous);
		changed |= setting != previous;
		if (setting != NULL)
			arc_live_table_append(table, &setting->region);
	}
	if (table == NULL || last == NULL || changed || table->count != last->count)
		return table;
	arc_live_table_release(table);
	return arc_live_table_retain(last);
}

void
arc_live_scan_clear(struct arc_live_scan *scan)
{
	for (size_t i = 0; i < scan->count; i++) {
		arc_live_setting_release(scan->children[i].setting);
		arc_free(scan->children[i].problem);
	}
	arc_free(scan->children);
	arc_free(scan->names);
	*scan = (struct arc_live_scan){0};
}
