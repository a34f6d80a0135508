/*
 * Packet capture. Each channel copies its frames to a spool of its own, and a thread merges the
 * spools into a file. The spools last as long as the port, so stopping need not wait for any
 * channel.
 */
#ifndef ARC_DPDK_CAPTURE_H
#define ARC_DPDK_CAPTURE_H

#include <arcline/capture.h>

#include "core/ticker.h"
#include "log/spool.h"

#define ARC_CAPTURE_NEEDS_DPDK                                                                     \
	"packet capture is for the DPDK driver: tcpdump sees the socket driver's traffic"

struct arc_channel;
struct arc_port;
struct rte_mbuf;

struct arc_capture {
	pthread_mutex_t lock;     /* to start and to stop */
	struct arc_spool *spools; /* one for each channel, from the first start on */
	struct arc_ticker ticker;
	bool has_ended; /* atomic: the thread has closed the file */

	/* The thread's, while it runs. */
	struct arc_pcapng *file;
	uint64_t started_at;
	uint64_t epoch; /* the wall clock, less the EAL's */
	uint64_t frames;
	uint64_t dropped_before;
	uint32_t snap_len;
	struct arc_error failure;
};

/* For a channel whose capture_len is set. The frames stay the caller's. */
void arc_capture_frames(struct arc_channel *channel, struct rte_mbuf *const *frames,
                        unsigned int count, uint16_t queue, bool is_outbound);

enum arc_status arc_port_capture_start(struct arc_port *port, const char *path,
                                       const struct arc_capture_args *args,
                                       struct arc_error *error);
enum arc_status arc_port_capture_stop(struct arc_port *port, struct arc_error *error);

/* Stops it and frees the spools, once every channel is closed. */
void arc_port_capture_release(struct arc_port *port);

#endif
