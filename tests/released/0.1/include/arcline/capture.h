/**
 * @file
 * Packet capture to a pcapng file, on the DPDK driver. docs/operations.md says what it holds.
 *
 * A capture belongs to a port, so clients that share a port share it. It ends when the port closes.
 * These calls are thread safe, but they may block: keep them off polling threads.
 */
#ifndef ARCLINE_CAPTURE_H
#define ARCLINE_CAPTURE_H

#include <stdint.h>

#include <arcline/client.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

struct arc_capture_args {
	uint64_t size_limit;  /**< Of the file: 4,096 bytes or more. 0 is option `capture-limit`. */
	uint32_t snap_len;    /**< Kept of a frame: 64 to 262,144 bytes. 0 is `capture-snap`. */
	uint32_t reserved[7]; /**< Must be zero. */
};

/**
 * Starts to write the port's frames to a new file that only this user can read. An older capture of
 * Arcline's or an empty file at path is replaced; anything else is left alone. args may be NULL.
 *
 * @return ARC_OK; ARC_UNSUPPORTED on the socket driver; ARC_WRONG_CONTEXT from a callback, or while
 * a capture is running; ARC_INVALID_ARGUMENT, also if the file cannot be made; ARC_DRIVER_FAILED or
 * ARC_NO_MEMORY.
 */
enum arc_status arc_capture_start(struct arc_client *client, const char *path,
                                  const struct arc_capture_args *args, struct arc_error *error);

/**
 * Writes what is still in memory and closes the file. It does nothing if there is no capture.
 * The counters `port_capture_written` and `port_capture_dropped` say how it went.
 *
 * @return ARC_OK, also if the capture had ended at its size limit; ARC_DRIVER_FAILED if a write had
 * failed; ARC_UNSUPPORTED on the socket driver; ARC_WRONG_CONTEXT from a callback.
 */
enum arc_status arc_capture_stop(struct arc_client *client, struct arc_error *error);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
