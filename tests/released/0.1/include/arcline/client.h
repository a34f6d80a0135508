/**
 * @file
 * A client: one cluster, its control thread and its driver.
 */
#ifndef ARCLINE_CLIENT_H
#define ARCLINE_CLIENT_H

#include <stddef.h>

#include <arcline/config.h>
#include <arcline/status.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** Room for a node's name, `address:port`, and its terminator. */
#define ARC_NODE_NAME_SIZE 264

struct arc_client;

/**
 * Starts the driver and the control thread, and blocks until the node list is known or
 * `startup-timeout` has passed. It connects to no cache node unless `startup-check` is on. config
 * is copied.
 *
 * @return ARC_OK, ARC_INVALID_ARGUMENT, ARC_UNKNOWN_SERVICE, ARC_DISCOVERY_FAILED,
 * ARC_DRIVER_FAILED, ARC_NO_MEMORY, ARC_NODE_DOWN if that check reaches no node, or
 * ARC_WRONG_CONTEXT in a log callback.
 */
enum arc_status arc_client_open(const struct arc_config *config, struct arc_client **client,
                                struct arc_error *error);

/**
 * Stops the control thread and frees the client. It may block. No other thread may be using the
 * client. NULL is allowed.
 *
 * @return ARC_OK, or ARC_WRONG_CONTEXT, with nothing done, while a worker is open, a future has
 * not been freed, or a load has not been finished; and in a log callback.
 */
enum arc_status arc_client_close(struct arc_client *client);

/** The value of the `workers` option. Thread safe. */
unsigned int arc_client_workers(const struct arc_client *client);

/**
 * Names the node that owns a key on the primary cluster's newest ring. Thread safe, but it takes a
 * lock: keep it off polling threads.
 *
 * @return ARC_OK, ARC_NO_NODES, or what arc_key_check() returns.
 */
enum arc_status arc_client_locate(struct arc_client *client, const void *key, size_t key_len,
                                  char node[ARC_NODE_NAME_SIZE]);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
