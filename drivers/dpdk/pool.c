/* Sizing, creating and retiring a port's pool. */
#include "dpdk/pool.h"

#include <stdio.h>
#include <string.h>
#include <sys/queue.h>

#include <rte_mbuf.h>
#include <rte_mbuf_pool_ops.h>

#include "core/alloc.h"
#include "core/error.h"

#define CACHE_SIZE 256

struct retired_pool {
	SLIST_ENTRY(retired_pool) next;
	struct rte_mempool *pool;
	uint16_t port_id;
};

static SLIST_HEAD(retired_pools, retired_pool) retired;

unsigned int
arc_pool_ring_capacity(const struct arc_options *options)
{
	return 2 * (unsigned int)options->rx_descriptors;
}

static unsigned int
count_in_queues(const struct arc_device_plan *plan)
{
	return plan->rx_queues * plan->rx_descriptors + 2 * plan->tx_queues * plan->tx_descriptors;
}

static unsigned int
count_mbufs(const struct arc_options *options, const struct arc_device_plan *plan)
{
	/* A frame being sent may be a header, and a reference to data that the stack has let go. */
	unsigned int each_worker =
		(unsigned int)options->worker_mbufs + 2 * CACHE_SIZE + 8 * ARC_BURST;

	if (options->workers > 1 && plan->rx_queues > 0)
		each_worker += arc_pool_ring_capacity(options);
	return (unsigned int)options->workers * each_worker + count_in_queues(plan);
}

static unsigned int
element_size(const struct arc_device_plan *plan)
{
	return sizeof(struct rte_mbuf) + RTE_PKTMBUF_HEADROOM + plan->buffer_size;
}

size_t
arc_pool_bytes(const struct arc_options *options, const struct arc_device_plan *plan)
{
	return (size_t)count_mbufs(options, plan) * (element_size(plan) + 2 * RTE_CACHE_LINE_SIZE);
}

/*
 * Some drivers, as net_virtio, keep their queues filled across a stop. A new pool for each start
 * would leave a few mbufs of every old one there, and so none of those could ever be freed.
 */
static struct rte_mempool *
take_retired(const struct arc_options *options, const struct arc_device_plan *plan,
             uint16_t port_id)
{
	struct retired_pool *entry;

	SLIST_FOREACH(entry, &retired, next)
	{
		struct rte_mempool *pool = entry->pool;

		if (entry->port_id == port_id && pool->size == count_mbufs(options, plan) &&
		    rte_pktmbuf_data_room_size(pool) == RTE_PKTMBUF_HEADROOM + plan->buffer_size &&
		    rte_mempool_in_use_count(pool) <= count_in_queues(plan)) {
			SLIST_REMOVE(&retired, entry, retired_pool, next);
			arc_free(entry);
			return pool;
		}
	}
	return NULL;
}

enum arc_status
arc_pool_create(const struct arc_options *options, const struct arc_device_plan *plan,
                uint16_t port_id, bool without_dma, struct rte_mempool **pool,
                struct arc_error *error)
{
	static unsigned int serial;
	int socket = rte_eth_dev_socket_id(port_id);
	const char *driver = rte_mbuf_best_mempool_ops();
	char name[RTE_MEMPOOL_NAMESIZE];
	bool driver_failed;
	/*
	 * An mbuf for DMA stays within a page, which with small pages wastes half of each. Worse,
	 * net_af_xdp takes the pool for a dense array, and would register only part of it.
	 */
	unsigned int flags = without_dma ? RTE_MEMPOOL_F_NO_IOVA_CONTIG : 0;

	*pool = take_retired(options, plan, port_id);
	if (*pool != NULL)
		return ARC_OK;
	snprintf(name, sizeof(name), "arcline_%u", serial++);
	*pool = rte_mempool_create_empty(name, count_mbufs(options, plan), element_size(plan),
	                                 CACHE_SIZE, sizeof(struct rte_pktmbuf_pool_private),
	                                 socket, flags);
	if (*pool != NULL && rte_mempool_set_ops_byname(*pool, driver, NULL) == 0) {
		rte_pktmbuf_pool_init(*pool, NULL);
		if (rte_mempool_populate_default(*pool) >= 0) {
			rte_mempool_obj_iter(*pool, rte_pktmbuf_init, NULL);
			return ARC_OK;
		}
	}
	/* A driver may crash freeing what it failed to make. If it made it, this is refused. */
	driver_failed = *pool != NULL && rte_mempool_set_ops_byname(*pool, "ring_mp_mc", NULL) == 0;
	rte_mempool_free(*pool);
	*pool = NULL;
	if (driver_failed && strncmp(driver, "ring_", strlen("ring_")) != 0)
		return arc_fail(
			error, ARC_DRIVER_FAILED,
			"the mempool driver '%s' is not installed, or lacks its device or memory: "
			"check --mbuf-pool-ops-name among the EAL's arguments",
			driver);
	return arc_fail(error, ARC_DRIVER_FAILED,
	                "the EAL has no room for %zu MiB of mbufs on NUMA socket %d: give it more "
	                "huge pages (with --no-huge, -m twice that), or lower 'worker-mbufs'",
	                (arc_pool_bytes(options, plan) >> 20) + 1, ARC_MAX(socket, 0));
}

void
arc_pool_retire(struct rte_mempool *pool, uint16_t port_id)
{
	struct retired_pool **link = &SLIST_FIRST(&retired);
	/* Without memory to remember it, the pool stays for good. */
	struct retired_pool *entry = pool != NULL ? arc_alloc(1, sizeof(*entry)) : NULL;

	if (entry != NULL) {
		entry->pool = pool;
		entry->port_id = port_id;
		SLIST_INSERT_HEAD(&retired, entry, next);
	}
	while ((entry = *link) != NULL) {
		if (!rte_mempool_full(entry->pool)) {
			link = &SLIST_NEXT(entry, next);
			continue;
		}
		*link = SLIST_NEXT(entry, next);
		rte_mempool_free(entry->pool);
		arc_free(entry);
	}
}
