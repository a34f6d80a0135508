/**
 * @file
 * The application's side of get-or-load. See docs/caching.md.
 */
#ifndef ARCLINE_LOAD_H
#define ARCLINE_LOAD_H

#include <arcline/region.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

struct arc_load;

/** What to load. It and all it points to last until arc_load_finish(). */
struct arc_load_request {
	const char *key; /**< The application's. Not terminated. */
	size_t key_len;
	/** Of the request that began the load. Aligned for any standard type. */
	const void *argument;
	size_t argument_len;
	const struct arc_region *region;
	struct arc_worker *worker; /**< The one on whose thread the loader is called. */
	bool is_refresh;           /**< Its request was answered from the old value. */
};

/**
 * Begins a load. It runs inside arc_poll(), so it must not block, and it may submit requests.
 * Several workers may call it at once.
 *
 * Every load must end in one arc_load_finish(), even after its requests have timed out or its
 * worker has closed. Until then it counts against `max-loads`, and arc_client_close() refuses.
 */
typedef void arc_loader_fn(struct arc_load *load, const struct arc_load_request *request,
                           void *context);

/** context must outlive the client. */
void arc_region_config_set_loader(struct arc_region_config *config, arc_loader_fn *loader,
                                  void *context);

struct arc_load_result {
	/**
	 * ARC_OK; ARC_NOT_FOUND, which every waiter gets; or any other, such as ARC_LOAD_FAILED,
	 * which only the request that began the load gets, while one of the others takes over.
	 */
	enum arc_status status;
	uint32_t flags;
	const void *value;
	size_t value_len;
	uint32_t lifetime;    /**< Seconds. Zero: the request's. */
	uint32_t reserved[7]; /**< Must be zero. */
};

/**
 * Ends a load, from any thread or from within the loader. It copies the value, and does not block,
 * lock or allocate. Whatever it returns, the load is over and must not be used again.
 *
 * @return ARC_OK; or ARC_TOO_LARGE (over `max-load-size`) or ARC_INVALID_ARGUMENT, with which the
 * load then fails.
 */
enum arc_status arc_load_finish(struct arc_load *load, const struct arc_load_result *result);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
