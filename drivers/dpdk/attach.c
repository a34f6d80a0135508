/* Reading a device that the application configured. */

/* For rte_eth_dev_conf_get(), the only way to learn which offloads are on. */
#define ALLOW_EXPERIMENTAL_API

#include "core/error.h"
#include "dpdk/device.h"
#include "dpdk/pool.h"

static enum arc_status
plan_tx_queues(struct arc_device *device, const struct arc_options *options,
               const struct arc_port_attachment *attachment, const struct rte_eth_dev_info *info,
               struct arc_error *error)
{
	struct arc_device_plan *plan = &device->plan;

	plan->first_tx_queue = attachment->first_tx_queue;
	plan->tx_queues = (uint16_t)options->workers;
	if (attachment->tx_queues != 0)
		plan->tx_queues = ARC_MIN(plan->tx_queues, attachment->tx_queues);
	if (plan->first_tx_queue + plan->tx_queues > info->nb_tx_queues)
		return arc_fail(
			error, ARC_DRIVER_FAILED,
			"port %s has too few queues: %u to transmit on, and Arcline needs %u "
			"from queue %u; configure more, or lower tx_queues so that workers "
			"share them",
			device->name, info->nb_tx_queues, plan->tx_queues, plan->first_tx_queue);
	return ARC_OK;
}

/* Sets tx_descriptors, and returns the offloads that are on for any of our queues. */
static uint64_t
read_tx_queues(struct arc_device *device, const struct arc_options *options)
{
	struct arc_device_plan *plan = &device->plan;
	uint64_t offloads = 0;

	plan->tx_descriptors = (uint16_t)options->tx_descriptors;
	for (uint16_t i = 0; i < plan->tx_queues; i++) {
		struct rte_eth_txq_info queue;

		if (rte_eth_tx_queue_info_get(device->id, plan->first_tx_queue + i, &queue) != 0)
			continue;
		offloads |= queue.conf.offloads;
		plan->tx_descriptors = ARC_MAX(plan->tx_descriptors, queue.nb_desc);
	}
	return offloads;
}

static enum arc_status
read_configuration(struct arc_device *device, const struct arc_options *options,
                   const struct rte_eth_dev_info *info, struct arc_error *error)
{
	struct rte_eth_conf conf;

	if (rte_eth_dev_conf_get(device->id, &conf) != 0)
		return arc_fail(error, ARC_DRIVER_FAILED,
		                "cannot read the configuration of port %s", device->name);
	if (((conf.txmode.offloads | read_tx_queues(device, options)) &
	     RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE) != 0)
		return arc_fail(
			error, ARC_DRIVER_FAILED,
			"port %s would free mbufs that TCP still holds: configure it without "
			"RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE",
			device->name);
	arc_plan_attached_offloads(options, info, &conf, &device->plan);
	if ((conf.rxmode.mq_mode & RTE_ETH_MQ_RX_RSS_FLAG) != 0)
		arc_rss_read(device->id, false, &device->rss);
	return ARC_OK;
}

static enum arc_status
inspect(struct arc_device *device, const struct arc_options *options,
        const struct arc_port_attachment *attachment, struct arc_error *error)
{
	struct rte_eth_dev_info info;
	uint16_t mtu = 0;
	enum arc_status status = arc_device_identify(device, &info, &mtu, error);

	if (device->iface.index != 0)
		mtu = ARC_MIN(mtu, device->iface.mtu);
	if (status == ARC_OK)
		status = plan_tx_queues(device, options, attachment, &info, error);
	if (status == ARC_OK)
		status = read_configuration(device, options, &info, error);
	if (status == ARC_OK)
		status = arc_plan_mtu(options, device->name, mtu, mtu, &device->plan, error);
	return status;
}

enum arc_status
arc_device_attach(struct arc_device *device, const struct arc_options *options,
                  const struct arc_port_attachment *attachment, struct arc_error *error)
{
	enum arc_status status = inspect(device, options, attachment, error);

	if (status == ARC_OK)
		status = arc_pool_create(options, &device->plan, device->id, false, &device->pool,
		                         error);
	return status == ARC_OK ? arc_device_check_dma(device, error) : status;
}

/* Frames that TCP has already built rely on the plan. Returns what the new one lacks, or NULL. */
static const char *
find_shortfall(const struct arc_device_plan *old, const struct arc_device_plan *new)
{
	if ((old->tx_offloads & ~new->tx_offloads) != 0 ||
	    new->max_tx_segments < old->max_tx_segments)
		return "transmit offloads";
	return new->mtu - new->mtu_margin < old->mtu - old->mtu_margin ? "MTU" : NULL;
}

enum arc_status
arc_device_reattach(struct arc_device *device, const struct arc_options *options, uint16_t id,
                    struct arc_error *error)
{
	const struct arc_port_attachment attachment = {
		.first_tx_queue = device->plan.first_tx_queue, .tx_queues = device->plan.tx_queues};
	struct arc_device found = {.id = id};
	enum arc_status status = inspect(&found, options, &attachment, error);
	const char *shortfall = find_shortfall(&device->plan, &found.plan);

	if (status != ARC_OK)
		return status;
	if (shortfall != NULL)
		return arc_fail(
			error, ARC_DRIVER_FAILED,
			"port %s lacks the %s that it had when it was attached: configure it as "
			"before",
			found.name, shortfall);
	device->handle = found.handle;
	device->mac = found.mac;
	device->rss = found.rss;
	__atomic_store_n(&device->id, id, __ATOMIC_RELAXED);
	return ARC_OK;
}
