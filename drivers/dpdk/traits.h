/*
 * What is known of DPDK's drivers beyond what they report. No other file tests a driver's name.
 * Zero is the ordinary case of every trait, and so is what an unknown driver gets.
 */
#ifndef ARC_DPDK_TRAITS_H
#define ARC_DPDK_TRAITS_H

#include <stdbool.h>
#include <stdint.h>

enum arc_link_source {
	ARC_LINK_ORDINARY,   /* by interrupt if the device has one, and cheap to ask for if not */
	ARC_LINK_POLLED,     /* cheap to ask for, and its interrupt cannot be relied on */
	ARC_LINK_COSTLY,     /* asking disturbs the device, and no interrupt spares us that */
	ARC_LINK_FROM_LINUX, /* it runs on a Linux interface, whose settings are the host's */
};

/* Who brings the device back after a reset. The monitor obeys the events, whatever this says. */
enum arc_recovery {
	ARC_RECOVERY_NONE,        /* the driver reports no reset */
	ARC_RECOVERY_APPLICATION, /* RTE_ETH_EVENT_INTR_RESET asks for rte_eth_dev_reset() */
	ARC_RECOVERY_DRIVER,      /* between RTE_ETH_EVENT_ERR_RECOVERING and its outcome */
};

struct arc_traits {
	const char *driver_name;

	/* Frames. */
	uint16_t max_tx_segments;  /* the mbufs that it takes in a frame, if it reports no limit */
	uint16_t tx_segments_lost; /* by how many the limit that it reports is too high */
	bool tso_counts_ethernet;  /* against the MTU; and its TSO is software, so gains nothing */
	bool tso_needs_tx_first;   /* no TSO frame leaves if the receive queue was set up first */
	bool sees_gro;         /* it gets frames after Linux has merged them, and cuts them short */
	bool mtu_follows_ring; /* it reports 1,500 bytes, whatever its ring was made to hold */

	/* Queues. */
	uint16_t working_queues;     /* if fewer than it reports */
	uint16_t power_of_two_up_to; /* a device with no more queues than this takes only 1, 2, 4...
	                              */
	bool hides_rss_key;          /* it takes a key, but cannot give one back */

	/* The control path. */
	enum arc_link_source link;
	enum arc_recovery recovery;
	bool needs_timers;   /* rte_timer_manage(), on the lcore that started it */
	bool must_be_closed; /* stopping it is not enough to let go of what it holds */
};

/* Never NULL. The result is static. */
const struct arc_traits *arc_traits_of(const char *driver_name);

#endif
