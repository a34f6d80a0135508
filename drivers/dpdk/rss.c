/* Learns how a device hashes, and does the same in software. */
#include "dpdk/rss.h"

#include <string.h>

#include <rte_ethdev.h>
#include <rte_thash.h>

#include "core/util.h"

#define USUAL_KEY_SIZE 40 /* what ethdev documents, for a driver that does not say */

/* The key of Microsoft's RSS specification, which most drivers have as their default. */
static const uint8_t given_key[USUAL_KEY_SIZE] = {
	0x6d, 0x5a, 0x56, 0xda, 0x25, 0x5b, 0x0e, 0xc2, 0x41, 0x67, 0x25, 0x3d, 0x43, 0xa3,
	0x8f, 0xb0, 0xd0, 0xca, 0x2b, 0xcb, 0xae, 0x7b, 0x30, 0xb4, 0x77, 0xcb, 0x2d, 0xa3,
	0x80, 0x30, 0xf2, 0x0c, 0x6a, 0x42, 0xb7, 0x3b, 0xbe, 0xac, 0x01, 0xfa,
};

void
arc_rss_give_key(struct rte_eth_rss_conf *conf)
{
	conf->rss_key = (uint8_t *)given_key;
	conf->rss_key_len = sizeof(given_key);
}

static bool
read_key(uint16_t port_id, const struct rte_eth_dev_info *info, struct arc_rss *rss)
{
	struct rte_eth_rss_conf conf = {
		.rss_key = rss->key,
		.rss_key_len = info->hash_key_size != 0 ? info->hash_key_size : USUAL_KEY_SIZE,
	};

	/* net_ena turns its key into the usual byte order by itself. */
	return rte_eth_dev_rss_hash_conf_get(port_id, &conf) == 0 &&
	       (conf.rss_hf & RTE_ETH_RSS_NONFRAG_IPV4_TCP) != 0;
}

void
arc_rss_read(uint16_t port_id, bool key_was_given, struct arc_rss *rss)
{
	struct rte_eth_rss_reta_entry64 groups[ARC_RSS_MAX_TABLE / RTE_ETH_RETA_GROUP_SIZE] = {0};
	struct rte_eth_dev_info info;

	rss->table_size = 0;
	/* Only now is reta_size final: net_mlx5 sizes its table to the queues. */
	if (rte_eth_dev_info_get(port_id, &info) != 0 || info.nb_rx_queues < 2 ||
	    info.reta_size == 0 || info.reta_size > ARC_RSS_MAX_TABLE ||
	    (!key_was_given && !read_key(port_id, &info, rss)))
		return;
	if (key_was_given)
		memcpy(rss->key, given_key, sizeof(given_key));
	for (size_t i = 0; i < ARC_DIM(groups); i++)
		groups[i].mask = UINT64_MAX;
	if (rte_eth_dev_rss_reta_query(port_id, groups, info.reta_size) != 0)
		return;
	for (unsigned int i = 0; i < info.reta_size; i++)
		rss->table[i] =
			groups[i / RTE_ETH_RETA_GROUP_SIZE].reta[i % RTE_ETH_RETA_GROUP_SIZE];
	rss->table_size = info.reta_size;
}

uint16_t
arc_rss_queue(const struct arc_rss *rss, struct arc_endpoint remote, struct arc_endpoint local)
{
	uint32_t tuple[] = {remote.ip, local.ip, (uint32_t)remote.port << 16 | local.port};

	return rss->table[rte_softrss(tuple, ARC_DIM(tuple), rss->key) % rss->table_size];
}
