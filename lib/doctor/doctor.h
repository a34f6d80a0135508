/* One run of the doctor. Each check reports its own findings, also that it was skipped. */
#ifndef ARC_DOCTOR_DOCTOR_H
#define ARC_DOCTOR_DOCTOR_H

#include <arcline/client.h>

#include "core/config.h"
#include "discovery/view.h"
#include "doctor/report.h"
#include "dpdk/eal_args.h"

struct arc_node_list {
	struct arc_node *nodes;
	size_t count;
};

struct arc_doctor {
	struct arc_report report;
	const struct arc_config *given;
	struct arc_config *config; /* a copy */
	bool may_write;
	bool uses_dpdk;
	struct arc_eal_args eal; /* the `eal` option; no words if it is unset or faulty */
	struct arc_port *port;
	int port_claim;       /* on local ports that the doctor chose for itself; -1 if none */
	const char *obstacle; /* why the DPDK port can carry nothing, or NULL */
	unsigned int cluster_count;
	struct arc_client *clients[ARC_CLUSTERS_MAX]; /* of the clusters whose nodes are known */
	struct arc_node_list answering[ARC_CLUSTERS_MAX]; /* those that passed the node check */
};

#define ARC_DOCTOR_NO_DPDK "the socket driver leaves this to Linux"

void arc_doctor_check_huge_pages(struct arc_doctor *doctor);
void arc_doctor_check_port(struct arc_doctor *doctor);
void arc_doctor_check_link(struct arc_doctor *doctor);
void arc_doctor_check_arp(struct arc_doctor *doctor);
/* The ensemble and the service code of each cluster. It opens their clients. */
void arc_doctor_check_clusters(struct arc_doctor *doctor);
void arc_doctor_check_nodes(struct arc_doctor *doctor);
void arc_doctor_check_transfer(struct arc_doctor *doctor);

/*
 * Fills in note and returns true if opening the port would disturb another process on its Linux
 * interface. Where the two can share it, this moves the doctor's `local-ports` out of the way.
 */
bool arc_doctor_find_iface_user(struct arc_doctor *doctor, struct arc_note *note);

#endif
