/* One run of the doctor. Each check reports its own findings, also that it was skipped. */
#ifndef ARC_DOCTOR_DOCTOR_H
#define ARC_DOCTOR_DOCTOR_H

#include <arcline/client.h>

#include "core/config.h"
#include "discovery/view.h"
#include "doctor/report.h"
#include "dpdk/eal_args.h"

struct arc_doctor {
	struct arc_report report;
	const struct arc_config *given;
	struct arc_config *config; /* a copy */
	bool uses_dpdk;
	struct arc_eal_args eal; /* the `eal` option; no words if it is unset or faulty */
	struct arc_port *port;
	const char *obstacle; /* why the DPDK port can carry nothing, or NULL */
	unsigned int cluster_count;
	struct arc_client *clients[ARC_CLUSTERS_MAX]; /* of the clusters whose nodes are known */
};

#define ARC_DOCTOR_NO_DPDK "the socket driver leaves this to Linux"

void arc_doctor_check_huge_pages(struct arc_doctor *doctor);
void arc_doctor_check_port(struct arc_doctor *doctor);
void arc_doctor_check_link(struct arc_doctor *doctor);
void arc_doctor_check_arp(struct arc_doctor *doctor);
/* The ensemble and the service code of each cluster. It opens their clients. */
void arc_doctor_check_clusters(struct arc_doctor *doctor);
void arc_doctor_check_nodes(struct arc_doctor *doctor);

#endif
