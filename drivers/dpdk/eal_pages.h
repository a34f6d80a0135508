/* The huge pages that the EAL would find. Looking changes nothing. */
#ifndef ARC_DPDK_EAL_PAGES_H
#define ARC_DPDK_EAL_PAGES_H

#include <stdbool.h>
#include <stdint.h>

#include "dpdk/eal_args.h"

#define ARC_ANY_NODE (-1)

/* In MiB, over all page sizes. */
struct arc_eal_pages {
	bool is_known; /* the kernel shows them */
	uint64_t reserved;
	/* Those that are free, that the kernel may add, and that a DPDK process left when it ended.
	 */
	uint64_t available;
};

/* On one NUMA node, or on all. Pages that may be on any node count for each. */
struct arc_eal_pages arc_eal_pages_count(const struct arc_eal_args *args, int node);

/* The NUMA node that must have pages for the main lcore's sake, or ARC_ANY_NODE. */
int arc_eal_pages_main_node(const struct arc_eal_args *args);

/* Refuses arguments that need huge pages, if none are available or none on that node. */
enum arc_status arc_eal_pages_check(const struct arc_eal_args *args, struct arc_error *error);

#endif
