/* Asks each member of a ZooKeeper ensemble which services it knows. */
#ifndef ARC_DOCTOR_ENSEMBLE_H
#define ARC_DOCTOR_ENSEMBLE_H

#include "core/config.h"
#include "doctor/report.h"

/* The codes under /arcus and under /arcus_repl, each as strings laid end to end. */
struct arc_services {
	char *codes[2];
	size_t counts[2];
};

/*
 * Reports on each member of `zk`, which has been checked. True if any answered, and services then
 * has its list. Either way, arc_services_clear() follows.
 */
bool arc_doctor_check_ensemble(struct arc_report *report, unsigned int cluster,
                               const struct arc_config *config, struct arc_services *services);

/* Appends the code nearest to the one in config, and those that exist, to note's fix. */
void arc_services_advise(const struct arc_services *services, const struct arc_config *config,
                         struct arc_note *note);

void arc_services_clear(struct arc_services *services);

#endif
