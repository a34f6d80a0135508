/* Predicts the receive queue of a connection. A wrong guess costs a hop, never a frame. */
#ifndef ARC_DPDK_RSS_H
#define ARC_DPDK_RSS_H

#include <stdalign.h>
#include <stdbool.h>
#include <stdint.h>

#include "core/endpoint.h"

#define ARC_RSS_MAX_TABLE 2048

struct arc_rss {
	alignas(uint32_t) uint8_t key[UINT8_MAX + 1];
	uint16_t table[ARC_RSS_MAX_TABLE];
	uint16_t table_size; /* 0: nothing is known */
};

struct rte_eth_rss_conf;

/* Puts a static key into a configuration, for a device whose own cannot be read. */
void arc_rss_give_key(struct rte_eth_rss_conf *conf);

/*
 * Reads the redirection table back from a started device, if it hashes TCP ports. The key is read
 * too, unless it was given.
 */
void arc_rss_read(uint16_t port_id, bool key_was_given, struct arc_rss *rss);

/* The queue that gets frames from remote to local, by the Toeplitz hash. */
uint16_t arc_rss_queue(const struct arc_rss *rss, struct arc_endpoint remote,
                       struct arc_endpoint local);

#endif
