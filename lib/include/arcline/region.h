/**
 * @file
 * Regions: named sets of cache settings, and requests that follow them. See docs/caching.md.
 */
#ifndef ARCLINE_REGION_H
#define ARCLINE_REGION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <arcline/client.h>
#include <arcline/codec.h>
#include <arcline/config.h>
#include <arcline/request.h>
#include <arcline/status.h>
#include <arcline/worker.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** A region's options, which docs/region-options.md lists. One thread at a time may use it. */
struct arc_region_config;

/** Returns a configuration that holds the defaults, or NULL without memory. */
struct arc_region_config *arc_region_config_new(void);

/** Regions opened from it keep their own copy. NULL is allowed. */
void arc_region_config_free(struct arc_region_config *config);

/**
 * Sets one option from text, which is copied.
 *
 * @return ARC_OK or ARC_INVALID_ARGUMENT. A failure leaves the option as it was, and
 * arc_region_open() reports it with its cause unless the same option is then set successfully.
 */
enum arc_status arc_region_config_set(struct arc_region_config *config, const char *name,
                                      const char *value);

/**
 * Sets the options that [region NAME] gives in the files that `from` has loaded. The others keep
 * their values, so set the application's own defaults first.
 *
 * @return ARC_OK; ARC_NOT_FOUND, with nothing changed, not even error, if there is no such section;
 * or ARC_INVALID_ARGUMENT if there is none but one whose name looks like a misspelling of it.
 */
enum arc_status arc_region_config_load(struct arc_region_config *config,
                                       const struct arc_config *from, const char *name,
                                       struct arc_error *error);

/** An option's text, valid until it is set again. NULL for an unknown name. */
const char *arc_region_config_get(const struct arc_region_config *config, const char *name);

/**
 * Gives the region the application's own codec: see struct arc_codec_params. Workers call it at
 * once, with the one context, which must outlive the client.
 */
void arc_region_config_set_codec(struct arc_region_config *config, arc_transform_fn *encode,
                                 arc_transform_fn *decode, void *context);

/** The region option at index, or NULL past the last. Thread safe; the result is static. */
const struct arc_option_info *arc_region_option_describe(size_t index);

/** It never changes, lasts as long as its client, and serves all of that client's workers. */
struct arc_region;

/**
 * Adds a region to a client that has not yet opened a worker, so that no write escapes it. Each
 * worker then takes its memory for the region in arc_worker_open(). No other thread may be using
 * the client. config is copied, and NULL means the defaults.
 *
 * The name has 1 to 64 letters, digits and `_-.`. Regions of one name in different processes share
 * a log of invalidations.
 *
 * @return ARC_OK, ARC_INVALID_ARGUMENT, ARC_WRONG_CONTEXT or ARC_NO_MEMORY.
 */
enum arc_status arc_region_open(struct arc_client *client, const char *name,
                                const struct arc_region_config *config, struct arc_region **region,
                                struct arc_error *error);

enum arc_region_op {
	ARC_REGION_GET,
	ARC_REGION_GET_OR_LOAD, /**< Needs a loader: see <arcline/load.h>. */
	ARC_REGION_GET_RAW,     /**< The bytes and flags that the server has now. */
	ARC_REGION_SET,
	ARC_REGION_DELETE,
};

/** Members that its op does not use are ignored. */
struct arc_region_request {
	const struct arc_region *region;
	enum arc_region_op op;
	uint32_t flags;  /**< For set. */
	const void *key; /**< The application's, before the region's prefix and digest. */
	size_t key_len;
	const void *value; /**< For set. */
	size_t value_len;
	const void *argument; /**< For get-or-load: bytes that the loader needs beside the key. */
	size_t argument_len;
	/** Zero: the client's `timeout`, or for get-or-load the region's `load-timeout`. */
	uint64_t timeout_us;
	arc_ticket *ticket;   /**< If not NULL, receives a ticket for arc_region_cancel(). */
	uint32_t lifetime;    /**< Seconds, for what is set or loaded. Zero: the region's. */
	uint32_t reserved[5]; /**< Must be zero. */
};

enum arc_source {
	ARC_SOURCE_CLUSTER,
	ARC_SOURCE_FRONT,
	ARC_SOURCE_LOADER, /**< A load in this process, which another request may have begun. */
};

/** It and all it points to last until the callback returns. */
struct arc_region_reply {
	enum arc_status status;
	enum arc_region_op op;
	const char *key; /**< As in the request. Not terminated. */
	size_t key_len;
	const char *value; /**< Not terminated. NULL unless a read succeeded. */
	size_t value_len;
	uint32_t flags;
	enum arc_source source;
	bool stale;           /**< Past its lifetime, or perhaps so. Only with `serve-stale`. */
	bool outcome_unknown; /**< A write was sent and not answered: it may have been applied. */
	const char *detail; /**< The cause of a failure where the status does not say all, or "". */
};

/** The rules of arc_reply_fn apply. */
typedef void arc_region_reply_fn(const struct arc_region_reply *reply, void *context);

/**
 * Queues a request, as arc_submit() does: all its bytes are copied, and if it returns ARC_OK,
 * on_reply runs exactly once, by the deadline, inside arc_poll() or arc_worker_close(). on_reply
 * may be NULL. The request counts in arc_worker_pending().
 *
 * @return ARC_OK; ARC_QUEUE_FULL if the worker is full or the key's node is over its share;
 * ARC_CLOSED; a status of ARC_CLASS_BAD_INPUT; or what the codec says of the value.
 */
enum arc_status arc_region_submit(struct arc_worker *worker,
                                  const struct arc_region_request *request,
                                  arc_region_reply_fn *on_reply, void *context);

/**
 * Answers a get or a get-or-load at once if the worker's front cache can, and lends the value. Like
 * any hit, it may begin an early refresh.
 *
 * @return A reply that lasts until the worker is next polled or given a region request; or NULL,
 * for whatever reason, and then arc_region_submit() is the way to ask.
 */
const struct arc_region_reply *arc_region_peek(struct arc_worker *worker,
                                               const struct arc_region_request *request);

/**
 * The same, with the value copied to the size bytes at buffer, where it stays. If it does not fit,
 * the reply has ARC_TOO_LARGE, no value, and the size that is needed in value_len.
 */
const struct arc_region_reply *arc_region_peek_copy(struct arc_worker *worker,
                                                    const struct arc_region_request *request,
                                                    void *buffer, size_t size);

/** The most keys that arc_region_peek_burst() looks up. */
#define ARC_PEEK_BURST 32

/**
 * arc_region_peek() for each of keys in place of the request's own, at a fraction of the cost: the
 * lookups overlap, and share one reading of the clock. Each of the count replies is set as that
 * function's result, and to NULL past ARC_PEEK_BURST.
 *
 * @return How many replies are not NULL.
 */
size_t arc_region_peek_burst(struct arc_worker *worker, const struct arc_region_request *request,
                             const struct arc_key *keys, size_t count,
                             const struct arc_region_reply **replies);

/**
 * As arc_cancel(), for a region request. A load that it began goes on.
 *
 * @return ARC_OK, or ARC_NOT_FOUND if the request has completed.
 */
enum arc_status arc_region_cancel(struct arc_worker *worker, arc_ticket ticket);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
