/*
 * What differs between the supported releases of DPDK, 22.11 to 25.11. No other file tests DPDK's
 * version. Code is written for the newest release, and the older ones are brought up to it here.
 */
#ifndef ARC_DPDK_COMPAT_H
#define ARC_DPDK_COMPAT_H

#include <pthread.h>
#include <stdint.h>

#include <rte_lcore.h>
#include <rte_thread.h>
#include <rte_version.h>

#define ARC_DPDK_IS_BEFORE(year, month) (RTE_VERSION < RTE_VERSION_NUM(year, month, 0, 0))

/* Whether the EAL has the option -R. */
#define ARC_DPDK_REMAPS_LCORES (!ARC_DPDK_IS_BEFORE(25, 11))
/* Whether ports need memory on the main lcore's NUMA node, wherever their devices are. */
#define ARC_DPDK_NEEDS_MAIN_NODE ARC_DPDK_IS_BEFORE(25, 11)
/* Whether net_tap has one file for each pair of queues. 23.11 has one for each queue. */
#define ARC_DPDK_TAP_SHARES_FILES (!ARC_DPDK_IS_BEFORE(24, 3))

#if ARC_DPDK_IS_BEFORE(23, 3)
#define rte_tel_data_add_array_uint rte_tel_data_add_array_u64
#define rte_tel_data_add_dict_uint rte_tel_data_add_dict_u64
#endif

#if ARC_DPDK_IS_BEFORE(23, 11)
typedef void *arc_dpdk_thread_result;
#else
typedef uint32_t arc_dpdk_thread_result;
#endif

/* Starts a joinable thread on the CPUs that are no lcore's. Returns 0 or an errno value. */
static inline int
arc_dpdk_create_control_thread(pthread_t *thread, arc_dpdk_thread_result (*run)(void *),
                               void *argument)
{
#if ARC_DPDK_IS_BEFORE(23, 11)
	return -rte_ctrl_thread_create(thread, NULL, NULL, run, argument);
#else
	rte_thread_t created = {0};
	int code = rte_thread_create_control(&created, NULL, run, argument);

	*thread = (pthread_t)created.opaque_id;
	/* It is negative if the thread was not created, and positive if it could not be pinned. */
	return code < 0 ? -code : code;
#endif
}

#endif
