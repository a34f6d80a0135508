/* Lists, puts and deletes live regions. */
#include <stdio.h>
#include <string.h>

#include <zookeeper/zookeeper.h>

#include "core/alloc.h"
#include "core/error.h"
#include "discovery/live_scan.h"
#include "discovery/zk_task.h"

/* How often a listing starts over because a child was replaced under it. */
#define MAX_RESTARTS 20

struct job {
	char parent[ARC_ZK_PATH_SIZE];
	struct arc_live_scan scan;
	const char *target;
	const char *json;
};

static enum arc_status
fail(const struct arc_zk_task *task, const char *doing, const char *path, int code)
{
	return arc_fail(
		task->error, code == ZBADARGUMENTS ? ARC_INVALID_ARGUMENT : ARC_DISCOVERY_FAILED,
		"cannot %s %.300s: %s", doing, path,
		code == ZBADARGUMENTS ? "ZooKeeper refuses a character of it" : zerror(code));
}

static int
list_znode(struct arc_zk_task *task, const char *path)
{
	arc_zk_session_list_and_watch(task->session, path);
	return arc_zk_task_await(task);
}

/* A mistyped code must neither look like a service without regions nor gain some. */
static enum arc_status
check_service(struct arc_zk_task *task)
{
	const struct arc_options *options = &task->config->options;
	char path[ARC_ZK_PATH_SIZE];

	for (int replicated = 0; replicated <= 1; replicated++) {
		int code;

		arc_zk_list_path(task->config, replicated, path);
		code = list_znode(task, path);
		if (code != ZNONODE)
			return code == ZOK || code == ZNOAUTH ? ARC_OK
			                                      : fail(task, "read", path, code);
	}
	return arc_fail(task->error, ARC_UNKNOWN_SERVICE,
	                "unknown service code '%s': ZooKeeper at %.100s lists no nodes for it",
	                options->service, options->zk);
}

/* Without a parent, the scan's children are NULL. */
static enum arc_status
list_children(struct arc_zk_task *task, struct job *job)
{
	int code = list_znode(task, job->parent);

	if (code == ZNONODE)
		return check_service(task);
	if (code != ZOK)
		return fail(task, "read", job->parent, code);
	if (!arc_live_scan_start(&job->scan, &task->events))
		return arc_fail(task->error, ARC_NO_MEMORY, "no memory for the live regions");
	return ARC_OK;
}

static enum arc_status
read_all(struct arc_zk_task *task, void *context)
{
	struct job *job = context;
	enum arc_status status = list_children(task, job);
	char path[ARC_LIVE_PATH_SIZE];
	unsigned int restarts = 0;

	while (status == ARC_OK && arc_live_scan_next(&job->scan, job->parent, path)) {
		int code;

		arc_zk_session_read_and_watch(task->session, path);
		code = arc_zk_task_await(task);
		if (code == ZNONODE && restarts++ < MAX_RESTARTS) {
			arc_live_scan_clear(&job->scan);
			status = list_children(task, job);
			continue;
		}
		if (code == ZOK || code == ZNOAUTH)
			code = arc_live_scan_accept(&job->scan, &task->events);
		if (code != ZOK)
			status = fail(task, "read", path, code);
	}
	return status;
}

/* Oldest first, so that no client sees an old setting return. */
static enum arc_status
delete_listed(struct arc_zk_task *task, const struct job *job, const char *doing, bool *found)
{
	char path[ARC_LIVE_PATH_SIZE];

	for (size_t i = job->scan.count; i-- > 0;) {
		const struct arc_live_child *child = &job->scan.children[i];
		int code;

		if (!arc_live_child_is_of(child, job->target, strlen(job->target)))
			continue;
		*found = true;
		snprintf(path, sizeof(path), "%s/%s", job->parent, child->name);
		arc_zk_session_delete(task->session, path);
		code = arc_zk_task_await(task);
		if (code != ZOK && code != ZNONODE)
			return fail(task, doing, path, code);
	}
	return ARC_OK;
}

static enum arc_status
delete_target(struct arc_zk_task *task, void *context)
{
	struct job *job = context;
	enum arc_status status = list_children(task, job);
	bool found = false;

	if (status == ARC_OK)
		status = delete_listed(task, job, "delete", &found);
	if (status == ARC_OK && !found)
		return arc_fail(task->error, ARC_NOT_FOUND, "the target '%s' has no setting",
		                job->target);
	return status;
}

/* An ancestor that exists may still refuse to be created, so only the last answer counts. */
static enum arc_status
create_parent(struct arc_zk_task *task, const char *parent)
{
	char path[ARC_ZK_PATH_SIZE];
	const char *end = parent;
	int code;

	do {
		end = strchrnul(end + 1, '/');
		snprintf(path, sizeof(path), "%.*s", (int)(end - parent), parent);
		arc_zk_session_create(task->session, path, NULL, ZOO_PERSISTENT);
		code = arc_zk_task_await(task);
	} while (*end != '\0' && (code == ZOK || code == ZNODEEXISTS || code == ZNOAUTH));
	return code == ZOK || code == ZNODEEXISTS ? ARC_OK : fail(task, "create", path, code);
}

/*
 * The new child is there before the old ones go, so the target never lacks a setting. Only those
 * listed beforehand go, so of two puts at once the later one stands.
 */
static enum arc_status
put_target(struct arc_zk_task *task, void *context)
{
	struct job *job = context;
	enum arc_status status = list_children(task, job);
	char path[ARC_LIVE_PATH_SIZE];
	bool found;
	int code;

	if (status == ARC_OK && job->scan.children == NULL)
		status = create_parent(task, job->parent);
	if (status != ARC_OK)
		return status;
	snprintf(path, sizeof(path), "%s/%s-", job->parent, job->target);
	arc_zk_session_create(task->session, path, job->json, ZOO_PERSISTENT_SEQUENTIAL);
	code = arc_zk_task_await(task);
	if (code != ZOK)
		return fail(task,
		            arc_zk_is_connection_error(code) ? "tell whether ZooKeeper created"
		                                             : "create",
		            path, code);
	return delete_listed(task, job, "delete, though the new setting is stored,", &found);
}

static enum arc_status
run(const struct arc_config *config, arc_zk_task_fn *work, struct job *job, struct arc_error *error)
{
	enum arc_status status = arc_config_check(config, error);

	if (status == ARC_OK)
		status = arc_live_check_options(config, error);
	if (status != ARC_OK)
		return status;
	if (work != read_all && config->options.read_only)
		return arc_fail(error, ARC_READ_ONLY,
		                "option 'read-only' forbids changing regions");
	arc_live_parent_path(config, job->parent);
	return arc_zk_task_run(config, work, job, error);
}

/* False without memory. */
static bool
report(const struct arc_live_scan *scan, arc_live_entry_fn *on_entry, void *context)
{
	struct arc_live_table *table = arc_live_scan_settle(scan, NULL);
	bool whole = table != NULL;

	for (size_t i = 0; whole && i < scan->count; i++) {
		const struct arc_live_child *child = &scan->children[i];
		struct arc_live_entry entry = {.name = child->name, .problem = child->problem};
		char *json = NULL;

		if (child->setting != NULL) {
			entry.region = &child->setting->region;
			entry.json = json = arc_live_setting_print(child->setting);
			entry.wins =
				arc_live_table_find(table, entry.region->target) == entry.region;
			whole = json != NULL;
		}
		if (whole)
			on_entry(&entry, context);
		arc_free(json);
	}
	arc_live_table_release(table);
	return whole;
}

enum arc_status
arc_live_list(const struct arc_config *config, arc_live_entry_fn *on_entry, void *context,
              struct arc_error *error)
{
	struct job job = {0};
	enum arc_status status = run(config, read_all, &job, error);

	if (status == ARC_OK && !report(&job.scan, on_entry, context))
		status = arc_fail(error, ARC_NO_MEMORY, "no memory for the live regions");
	arc_live_scan_clear(&job.scan);
	return status;
}

enum arc_status
arc_live_put(const struct arc_config *config, const char *json, size_t len, struct arc_error *error)
{
	struct arc_live_setting *setting;
	enum arc_status status = arc_live_setting_parse(json, len, true, &setting, error);
	struct job job = {0};
	char *compact;

	if (status != ARC_OK)
		return status;
	job.target = setting->region.target;
	job.json = compact = arc_live_setting_print(setting);
	status = compact != NULL ? run(config, put_target, &job, error)
	                         : arc_fail(error, ARC_NO_MEMORY, "no memory for a setting");
	arc_live_scan_clear(&job.scan);
	arc_free(compact);
	arc_live_setting_release(setting);
	return status;
}

enum arc_status
arc_live_delete(const struct arc_config *config, const char *target, struct arc_error *error)
{
	struct job job = {.target = target};
	enum arc_status status =
		arc_live_check_target(target, target != NULL ? strlen(target) : 0, error);

	if (status == ARC_OK)
		status = run(config, delete_target, &job, error);
	arc_live_scan_clear(&job.scan);
	return status;
}
