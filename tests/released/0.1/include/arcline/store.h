/**
 * @file
 * A front cache's store, for an application that wants another than the built-in LRU.
 *
 * A store only keeps records by key, and may drop any of them whenever put() is called. Lifetimes
 * and invalidation are checked by the library, from what it writes into each record.
 */
#ifndef ARCLINE_STORE_H
#define ARCLINE_STORE_H

#include <arcline/region.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** The server's key, borrowed for the call. Different keys may have one hash. */
struct arc_store_key {
	const char *data;
	size_t len;
	uint64_t hash;
};

struct arc_store_params {
	unsigned int worker_id;
	size_t entries; /**< The option `front-entries`. */
	size_t bytes;   /**< The option `front-bytes`. */
};

/**
 * Each worker has a store of its own. All but open and close run on that worker's thread, and must
 * neither block nor call the library.
 */
struct arc_store_ops {
	/** From the worker's first arc_worker_open(). NULL fails that call with ARC_NO_MEMORY. */
	void *(*open)(const struct arc_store_params *params, void *context);
	/** From arc_client_close(), or from an arc_worker_open() that fails. */
	void (*close)(void *store);
	/** The record and its size, or NULL. It must stay in place until a put or its removal. */
	const void *(*find)(void *store, const struct arc_store_key *key, size_t *size);
	/**
	 * Drops the key's record, and returns room for its new one, aligned to 8 bytes, which the
	 * library fills before its next call. NULL declines to keep it.
	 */
	void *(*put)(void *store, const struct arc_store_key *key, size_t size);
	/** The key may have no record. */
	void (*remove)(void *store, const struct arc_store_key *key);
	/** May be NULL. find() is about to be called for each of these keys. */
	void (*prefetch)(void *store, const struct arc_store_key *keys, size_t count);
	void (*reserved[3])(void); /**< Must be NULL. */
};

/**
 * Replaces the store of the region's front cache; NULL restores the built-in one. ops and context
 * must outlive the client. Regions that share a front cache must give it the same ones.
 */
void arc_region_config_set_store(struct arc_region_config *config, const struct arc_store_ops *ops,
                                 void *context);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
