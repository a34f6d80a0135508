/* Where the EAL's arguments put its lcores. */
#ifndef ARC_DPDK_EAL_LCORES_H
#define ARC_DPDK_EAL_LCORES_H

#include <sched.h>

#include "dpdk/eal_args.h"

/*
 * Refuses lcores that are chosen twice or on a CPU that is not among allowed, and a service core
 * that is no lcore. Faults of syntax are left to the EAL.
 */
enum arc_status arc_eal_lcores_check(const struct arc_eal_args *args, const cpu_set_t *allowed,
                                     struct arc_error *error);

/* The CPUs of the main lcore, if this thread started the EAL. None if the arguments are faulty. */
void arc_eal_lcores_find_main(const struct arc_eal_args *args, cpu_set_t *cpus);

#endif
