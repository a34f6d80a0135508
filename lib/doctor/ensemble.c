#include "doctor/ensemble.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <zookeeper/zookeeper.h>

#include "core/alloc.h"
#include "core/error.h"
#include "discovery/zk_names.h"
#include "discovery/zk_task.h"

#define CODES_SHOWN 20

struct visit {
	char name[ARC_NODE_NAME_SIZE];
	struct arc_config *config; /* with this member alone */
	pthread_t thread;
	bool has_thread;
	struct arc_error error;
	struct arc_services services;
};

void
arc_services_clear(struct arc_services *services)
{
	arc_free(services->codes[0]);
	arc_free(services->codes[1]);
	*services = (struct arc_services){0};
}

static enum arc_status
list_services(struct arc_zk_task *task, void *context)
{
	struct arc_services *services = context;
	char path[ARC_ZK_PATH_SIZE];

	for (size_t root = 0; root < ARC_DIM(services->codes); root++) {
		int code;

		arc_zk_list_path(task->config, root == 1, path);
		*strrchr(path, '/') = '\0';
		arc_zk_session_list_and_watch(task->session, path);
		code = arc_zk_task_await(task);
		if (arc_zk_is_connection_error(code))
			return arc_fail(task->error, ARC_DISCOVERY_FAILED,
			                "it accepted a session, but did not answer (%s)",
			                zerror(code));
		services->codes[root] = task->events.children;
		services->counts[root] = task->events.child_count;
		task->events.children = NULL;
	}
	return ARC_OK;
}

static void *
run_visit(void *argument)
{
	struct visit *visit = argument;

	arc_zk_task_run(visit->config, list_services, &visit->services, &visit->error);
	return NULL;
}

/* All at once, so that dead members cost one timeout between them. */
static void
start_visit(struct visit *visit, const struct arc_config *config, const struct arc_address *member)
{
	char zk[ARC_NODE_NAME_SIZE + ARC_ZK_PATH_SIZE];

	snprintf(visit->name, sizeof(visit->name), "%s:%u", member->host, member->port);
	snprintf(zk, sizeof(zk), "%s%s", visit->name, arc_zk_chroot(config));
	visit->config = arc_config_copy(config);
	visit->has_thread = visit->config != NULL &&
	                    arc_config_set(visit->config, "zk", zk) == ARC_OK &&
	                    arc_config_set(visit->config, "service", "") == ARC_OK &&
	                    pthread_create(&visit->thread, NULL, run_visit, visit) == 0;
	if (!visit->has_thread)
		arc_fail(&visit->error, ARC_NO_MEMORY, "out of memory or threads");
}

static void
report_visit(struct arc_report *report, unsigned int cluster, const struct visit *visit,
             bool others_answer)
{
	struct arc_note note = {.check = "ensemble", .cluster = cluster};
	const char *cause = visit->error.message;

	/* "cannot reach ZooKeeper at MEMBER: " says no more than the subject. */
	if (strstr(cause, visit->name) != NULL && strstr(cause, ": ") != NULL)
		cause = strstr(cause, ": ") + 2;
	ARC_SAY(note.subject, "%s", visit->name);
	if (visit->error.status == ARC_OK) {
		ARC_SAY(note.detail, "it answers");
		arc_report_add(report, &note);
		return;
	}
	ARC_NOTE_FAIL(&note, visit->error.status, "cannot reach it: %s", cause);
	if (others_answer)
		note.verdict = ARC_VERDICT_WARNING;
	if (strstr(cause, "name") != NULL)
		ARC_SAY(note.fix, "correct the name in 'zk', or add it to DNS or /etc/hosts");
	else if (strstr(cause, "refused") != NULL)
		ARC_SAY(note.fix,
		        "start ZooKeeper there, or correct the port in 'zk' to its clientPort");
	else
		ARC_SAY(note.fix,
		        "check that %s is ZooKeeper's client port and has a quorum (send it "
		        "'srvr'), "
		        "and that Linux has a route to it: ZooKeeper is never reached through DPDK",
		        visit->name);
	arc_report_add(report, &note);
}

bool
arc_doctor_check_ensemble(struct arc_report *report, unsigned int cluster,
                          const struct arc_config *config, struct arc_services *services)
{
	struct arc_address_list members;
	struct visit *visits = NULL;
	bool answered = false;

	*services = (struct arc_services){0};
	if (arc_zk_ensemble_members(config, &members, NULL) == ARC_OK)
		visits = arc_alloc(members.count, sizeof(*visits));
	if (visits == NULL) {
		report_visit(report, cluster,
		             &(struct visit){.error = {ARC_NO_MEMORY, "out of memory"}}, false);
		arc_address_list_clear(&members);
		return false;
	}
	for (size_t i = 0; i < members.count; i++)
		start_visit(&visits[i], config, &members.items[i]);
	for (struct visit *visit = visits; visit < visits + members.count; visit++) {
		if (visit->has_thread)
			pthread_join(visit->thread, NULL);
		if (visit->error.status == ARC_OK && !answered)
			*services = visit->services;
		else
			arc_services_clear(&visit->services);
		answered |= visit->error.status == ARC_OK;
		arc_config_free(visit->config);
	}
	for (size_t i = 0; i < members.count; i++)
		report_visit(report, cluster, &visits[i], answered);
	arc_free(visits);
	arc_address_list_clear(&members);
	return answered;
}

static int
compare_codes(const void *a, const void *b)
{
	return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* Sorted, and ending with NULL; or NULL without memory. */
static const char **
sort_codes(const struct arc_services *services, size_t total)
{
	const char **codes = (const char **)arc_alloc(total + 1, sizeof(*codes));
	size_t count = 0;

	if (codes == NULL)
		return NULL;
	for (size_t root = 0; root < ARC_DIM(services->codes); root++) {
		const char *code = services->codes[root];

		for (size_t i = 0; i < services->counts[root]; i++, code += strlen(code) + 1)
			codes[count++] = code;
	}
	qsort((void *)codes, count, sizeof(*codes), compare_codes);
	return codes;
}

void
arc_services_advise(const struct arc_services *services, const struct arc_config *config,
                    struct arc_note *note)
{
	size_t total = services->counts[0] + services->counts[1];
	const char **codes = total > 0 ? sort_codes(services, total) : NULL;
	const char *nearest = arc_suggest(config->options.service, codes);

	if (codes == NULL) {
		ARC_SAY(note->fix,
		        "no service at all is listed in %s/arcus/cache_list: check that 'zk' names "
		        "Arcus's ensemble, with the right /CHROOT if it has one",
		        arc_zk_chroot(config));
		return;
	}
	if (nearest != NULL)
		ARC_SAY(note->fix, "did you mean '%s'? ", nearest);
	ARC_SAY(note->fix, "%s %s to one of", nearest != NULL ? "Set" : "set",
	        note->cluster > 0 ? "SERVICE in that standby's zk=SERVICE@HOSTS" : "'service'");
	for (size_t i = 0; i < ARC_MIN(total, CODES_SHOWN); i++)
		if (i == 0 || strcmp(codes[i], codes[i - 1]) != 0)
			ARC_SAY(note->fix, "%s %s", i > 0 ? "," : ":", codes[i]);
	if (total > CODES_SHOWN)
		ARC_SAY(note->fix, ", and %zu more", total - CODES_SHOWN);
	arc_free((void *)codes);
}
