/**
 * @file
 * Requests to nodes rather than to keys.
 *
 * ARC_OP_VERSION, ARC_OP_STATS, ARC_OP_FLUSH_ALL and ARC_OP_FLUSH_PREFIX go to every node, or to
 * those that the request's key or keys name. Each node's reply has its name as the key.
 *
 * ARC_OP_SCAN_KEYS and ARC_OP_SCAN_PREFIXES walk the whole cluster, one page of rows a request.
 * Pass each reply's resume to the next request, until it is "". After a failure it leads to the
 * next node, so either repeat the request or go on without that node. A page may be empty.
 */
#ifndef ARCLINE_ADMIN_H
#define ARCLINE_ADMIN_H

#include <arcline/element.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** Room for a reply's resume text, with its terminator. */
#define ARC_RESUME_SIZE (ARC_NODE_NAME_SIZE + 24)
#define ARC_SCAN_COUNT_MAX 2000

struct arc_admin_args {
	/** STATS: NULL, "settings", "items", "slabs" or "zookeeper". */
	const char *group;
	/** FLUSH_PREFIX: the text before a key's first colon; "<null>" for keys without one. */
	const char *prefix;
	uint32_t delay; /**< Flushes: seconds until they take effect, up to 30 days. */

	uint32_t count;      /**< Scans: about how many items to look at. Zero: 20. */
	const char *resume;  /**< NULL to begin. */
	const char *pattern; /**< NULL, or a glob of up to 64 bytes with `?` and up to four `*`. */
	enum arc_item_type type;
	uint64_t reserved[2];
};

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
