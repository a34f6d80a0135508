/* Where each cluster's nodes come from: the ensemble and the service code. */
#include <string.h>

#include <arcline/dpdk.h>

#include "client/client.h"
#include "discovery/discovery.h"
#include "discovery/plan.h"
#include "discovery/zk_ensemble.h"
#include "discovery/zk_names.h"
#include "doctor/doctor.h"
#include "doctor/ensemble.h"

#define NO_ENSEMBLE "it needs the ensemble"

/* A client of this cluster alone, which connects to no node yet. Returns its number of nodes. */
static size_t
open_client(struct arc_doctor *doctor, unsigned int cluster, struct arc_config *config,
            struct arc_error *error)
{
	const struct arc_view *view;
	size_t count;

	arc_config_set(config, "standby", "");
	arc_config_set(config, "workers", "1");
	arc_config_set(config, "startup-check", "off");
	arc_config_set(config, "live-regions", "off");
	arc_config_set(config, "driver", doctor->port != NULL ? "dpdk" : "socket");
	arc_config_set_port(config, doctor->port);
	if (arc_client_open(config, &doctor->clients[cluster], error) != ARC_OK)
		return 0;
	view = arc_discovery_acquire_locked(doctor->clients[cluster]->discovery);
	count = view->node_count;
	arc_view_release(view);
	return count;
}

static void
check_service(struct arc_doctor *doctor, unsigned int cluster, struct arc_config *config,
              const struct arc_services *services)
{
	struct arc_note note = {.check = "service", .cluster = cluster};
	struct arc_error error = {ARC_OK, ""};
	size_t count = open_client(doctor, cluster, config, &error);

	ARC_SAY(note.subject, "%s", config->options.service);
	if (count > 0) {
		ARC_SAY(note.detail, "it lists %zu node%s", count, count == 1 ? "" : "s");
	} else if (error.status == ARC_OK) {
		ARC_NOTE_FAIL(&note, ARC_NO_NODES, "it exists, but lists no usable node");
		ARC_SAY(note.fix,
		        "start its cache servers with -z %s, and check that each has its ip:port "
		        "in "
		        "%s/arcus/cache_server_mapping; a server stops when its session expires",
		        config->options.zk, arc_zk_chroot(config));
	} else if (error.status == ARC_UNKNOWN_SERVICE) {
		ARC_NOTE_FAIL(&note, error.status, "the ensemble has no such service code");
		arc_services_advise(services, config, &note);
	} else if (error.status == ARC_DISCOVERY_FAILED) {
		ARC_NOTE_FAIL(&note, error.status, "%s", error.message);
		ARC_SAY(note.fix, "%s",
		        strstr(error.message, "cannot read") != NULL
		                ? "let world:anyone read that znode: Arcline does not authenticate"
		                : "raise 'startup-timeout', and take dead members out of 'zk'");
	} else {
		arc_note_take_error(&note, &error);
	}
	arc_report_add(&doctor->report, &note);
}

/* Without a service code there is no plan, but the ensemble can still say which there are. */
static void
check_zk(struct arc_doctor *doctor, unsigned int cluster, struct arc_config *config)
{
	struct arc_note note = {.check = "service"};
	struct arc_services services;

	if (!arc_doctor_check_ensemble(&doctor->report, cluster, config, &services)) {
		arc_report_skip(&doctor->report, "service", cluster, NO_ENSEMBLE);
	} else if (config->options.service[0] != '\0') {
		check_service(doctor, cluster, config, &services);
	} else {
		ARC_NOTE_FAIL(&note, ARC_INVALID_ARGUMENT, "option 'service' is not set");
		arc_services_advise(&services, config, &note);
		arc_report_add(&doctor->report, &note);
	}
	arc_services_clear(&services);
}

static void
check_other_source(struct arc_doctor *doctor, unsigned int cluster, struct arc_config *config)
{
	const char *endpoints = config->options.elasticache;
	struct arc_note note = {.check = "ensemble", .cluster = cluster};
	struct arc_error error = {ARC_OK, ""};
	size_t count = open_client(doctor, cluster, config, &error);

	ARC_SAY(note.subject, "%s", endpoints);
	if (error.status == ARC_DISCOVERY_FAILED) {
		ARC_NOTE_FAIL(&note, error.status, "%s", error.message);
		ARC_SAY(note.fix, "%s",
		        endpoints[0] != '\0'
		                ? "check that 'elasticache' names the cluster's configuration "
		                  "endpoint, and "
		                  "that its security group admits this host's Linux address"
		                : "check the name servers, or give addresses in 'servers'");
	} else if (error.status != ARC_OK) {
		arc_note_take_error(&note, &error);
	} else if (endpoints[0] != '\0') {
		ARC_SAY(note.detail, "ElastiCache lists %zu node%s", count, count == 1 ? "" : "s");
	} else {
		note.verdict = ARC_VERDICT_SKIPPED;
		ARC_SAY(note.detail, "option 'servers' lists the nodes");
	}
	arc_report_add(&doctor->report, &note);
	arc_report_skip(&doctor->report, "service", cluster, "only ZooKeeper has service codes");
}

static bool
lacks_only_service(const struct arc_config *config)
{
	const struct arc_options *options = &config->options;

	return options->zk[0] != '\0' && options->service[0] == '\0' &&
	       options->servers[0] == '\0' && options->elasticache[0] == '\0' &&
	       arc_zk_ensemble_check(config, NULL) == ARC_OK;
}

void
arc_doctor_check_clusters(struct arc_doctor *doctor)
{
	struct arc_note note = {.check = "ensemble"};
	struct arc_error error;
	struct arc_plan plan;

	if (lacks_only_service(doctor->config)) {
		check_zk(doctor, 0, doctor->config);
		return;
	}
	if (arc_plan_read(&plan, doctor->config, &error) != ARC_OK) {
		arc_config_blame(doctor->given, error.status, &error);
		ARC_NOTE_FAIL(&note, error.status, "%s", error.message);
		ARC_SAY(note.fix,
		        "name one cluster: servers=HOST[:PORT],..., or zk=HOST[:PORT],... with "
		        "service=CODE, or elasticache=HOST[:PORT]");
		arc_report_add(&doctor->report, &note);
		arc_report_skip(&doctor->report, "service", 0, NO_ENSEMBLE);
		arc_plan_clear(&plan);
	}
	for (unsigned int i = 0; i < plan.count; i++) {
		if (plan.configs[i]->options.zk[0] != '\0')
			check_zk(doctor, i, plan.configs[i]);
		else
			check_other_source(doctor, i, plan.configs[i]);
	}
	doctor->cluster_count = (unsigned int)plan.count;
	arc_plan_clear(&plan);
}
