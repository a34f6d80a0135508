/* A port's mbufs. */
#ifndef ARC_DPDK_POOL_H
#define ARC_DPDK_POOL_H

#include <rte_mempool.h>

#include "core/config.h"
#include "dpdk/plan.h"

/* The most frames that a worker moves at a time. */
#define ARC_BURST 64

/* The frames that a worker's forwarding ring holds. */
unsigned int arc_pool_ring_capacity(const struct arc_options *options);

/* The memory of a pool that fills every queue, ring, cache and stack at once. */
size_t arc_pool_bytes(const struct arc_options *options, const struct arc_device_plan *plan);

/*
 * Creates that pool for a port, or takes up the like one that it retired. without_dma: the device
 * only ever copies.
 */
enum arc_status arc_pool_create(const struct arc_options *options,
                                const struct arc_device_plan *plan, uint16_t port_id,
                                bool without_dma, struct rte_mempool **pool,
                                struct arc_error *error);

/*
 * For a pool that a device may outlive: frees it now if every mbuf is back, and otherwise with a
 * later call that finds it so. One thread at a time, as for arc_pool_create(). NULL is allowed.
 */
void arc_pool_retire(struct rte_mempool *pool, uint16_t port_id);

#endif
