/* The drivers that the EAL's option -d loads. */
#ifndef ARC_DPDK_EAL_DRIVERS_H
#define ARC_DPDK_EAL_DRIVERS_H

#include "dpdk/eal_args.h"

/*
 * Refuses drivers that end the process as they load, as a second copy of one of DPDK's libraries
 * does. Only trying tells, so a child process tries them. Without -d there is no child. Call it
 * before rte_eal_init(), with normalised arguments.
 */
enum arc_status arc_eal_drivers_check(const struct arc_eal_args *args, struct arc_error *error);

#endif
