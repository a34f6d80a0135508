/*
 * A pcapng file with one Ethernet interface. One thread at a time.
 *
 * librte_pcapng 22.11 is not used. It converts each frame's time through a process-wide variable
 * that it updates without a lock, so several workers would corrupt it, and it takes a short write
 * for a whole one.
 */
#ifndef ARC_DPDK_PCAPNG_H
#define ARC_DPDK_PCAPNG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <arcline/status.h>

#define ARC_PCAPNG_SNAP_MAX 262144

struct arc_pcapng;

struct arc_pcapng_frame {
	uint64_t time; /* nanoseconds since 1970 */
	const void *data;
	uint32_t len;
	uint32_t full_len;
	uint16_t queue;
	bool is_outbound;
};

enum arc_status arc_pcapng_create(const char *path, const char *interface, uint32_t snap_len,
                                  uint64_t size_limit, struct arc_pcapng **result,
                                  struct arc_error *error);

/* False if the frame would take the file over its limit, or a write has failed. */
bool arc_pcapng_add(struct arc_pcapng *file, const struct arc_pcapng_frame *frame);

/* False if a write has failed. The file then ends with the last whole block. */
bool arc_pcapng_flush(struct arc_pcapng *file);

/* Adds the number of frames that were lost, frees file, and reports any failed write. */
enum arc_status arc_pcapng_close(struct arc_pcapng *file, uint64_t time, uint64_t dropped,
                                 struct arc_error *error);

const char *arc_pcapng_path(const struct arc_pcapng *file);

#endif
