/**
 * @file
 * Live regions: cache settings that ZooKeeper holds and running clients follow. See
 * docs/live-regions.md.
 */
#ifndef ARCLINE_LIVE_H
#define ARCLINE_LIVE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <arcline/status.h>
#include <arcline/worker.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** How much of the date, in UTC, ends a key. */
enum arc_key_date {
	ARC_KEY_DATE_NONE,
	ARC_KEY_DATE_YEAR,
	ARC_KEY_DATE_MONTH,
	ARC_KEY_DATE_DAY,
	ARC_KEY_DATE_HOUR,
	ARC_KEY_DATE_MINUTE,
	ARC_KEY_DATE_SECOND,
};

/** One target's setting. */
struct arc_live_region {
	const char *target;
	const char *prefix;       /**< For arc_key_format. "" if the setting has none. */
	uint32_t expire_time;     /**< The lifetime in seconds. 0 never expires. */
	bool enable;              /**< If not, go straight to the loader. */
	bool key_auto_generation; /**< Keys take every parameter, and not just key_params. */
	enum arc_key_date key_date;
	const char *const *key_params;
	size_t key_param_count;
};

/**
 * A target's setting as the worker now sees it, or NULL if it has none or the `live-regions`
 * option is off. The result lasts until the next arc_poll(), or until the running callback returns.
 */
const struct arc_live_region *arc_worker_live_region(const struct arc_worker *worker,
                                                     const char *target);

/** A named parameter. Its value may hold any bytes. */
struct arc_key_param {
	const char *name;
	const void *value;
	size_t value_len;
};

/**
 * Builds a key, without the prefix and unterminated, in the size bytes at out. Parameters may come
 * in any order. Those that the setting selects can be told from the key, so different ones never
 * share it. unix_time, in seconds, matters only with a key_date. Thread safe; it does not allocate.
 *
 * @return ARC_OK, ARC_KEY_TOO_LONG (over size), or ARC_INVALID_ARGUMENT: a selected parameter is
 * missing or given twice, one has no name, or the time is outside the years 1970 to 9999.
 */
enum arc_status arc_live_key(const struct arc_live_region *region,
                             const struct arc_key_param *params, size_t count, int64_t unix_time,
                             char *out, size_t size, size_t *out_len);

/** The most bytes of JSON in a setting. */
#define ARC_LIVE_JSON_MAX 65536

/** One znode. It and all that it points to last until the callback returns. */
struct arc_live_entry {
	const char *name;                     /**< `TARGET-SEQUENCE`, unless that is its problem. */
	const struct arc_live_region *region; /**< NULL if it has a problem. */
	const char *json;                     /**< With a region: its JSON, on one line. */
	const char *problem;                  /**< Without one: why clients ignore it. */
	bool wins; /**< It is its target's good znode with the highest sequence. */
};

typedef void arc_live_entry_fn(const struct arc_live_entry *entry, void *context);

/**
 * Reads every znode, and then calls back on this thread, by target and from the newest down.
 *
 * Like the two calls below, it needs no client. It opens a ZooKeeper session from config, which
 * must not change meanwhile, and blocks up to `startup-timeout` for that and for each answer.
 *
 * @return ARC_OK, ARC_INVALID_ARGUMENT, ARC_UNKNOWN_SERVICE, ARC_DISCOVERY_FAILED or ARC_NO_MEMORY.
 */
enum arc_status arc_live_list(const struct arc_config *config, arc_live_entry_fn *on_entry,
                              void *context, struct arc_error *error);

/**
 * Checks a setting, stores it under a new sequence, and deletes its target's older znodes. After
 * ARC_DISCOVERY_FAILED it may have been stored; putting it again is harmless.
 *
 * @return As arc_live_list(), or ARC_READ_ONLY.
 */
enum arc_status arc_live_put(const struct arc_config *config, const char *json, size_t len,
                             struct arc_error *error);

/**
 * Deletes every znode of a target.
 *
 * @return As arc_live_put(), or ARC_NOT_FOUND.
 */
enum arc_status arc_live_delete(const struct arc_config *config, const char *target,
                                struct arc_error *error);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
