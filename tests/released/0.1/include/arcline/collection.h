/**
 * @file
 * What Arcus's lists, sets, maps and b+trees have in common.
 */
#ifndef ARCLINE_COLLECTION_H
#define ARCLINE_COLLECTION_H

#include <stdbool.h>
#include <stdint.h>

#include <arcline/element.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** The most bytes in an element that any server takes. The default limit is 16,382. */
#define ARC_ELEMENT_MAX 32766

/** As a max_count: the server's cap, also if that is raised later. */
#define ARC_MAX_COUNT_CAP UINT32_MAX

/** What inserting into a full collection does. */
enum arc_overflow {
	ARC_OVERFLOW_DEFAULT, /**< Lists trim the tail, b+trees the smallest; the others fail. */
	ARC_OVERFLOW_ERROR,
	ARC_OVERFLOW_HEAD_TRIM, /**< This and the next are for lists, the rest for b+trees. */
	ARC_OVERFLOW_TAIL_TRIM,
	ARC_OVERFLOW_SMALLEST_TRIM,
	ARC_OVERFLOW_LARGEST_TRIM,
	ARC_OVERFLOW_SMALLEST_SILENT_TRIM, /**< Silent: later reads do not report the trim. */
	ARC_OVERFLOW_LARGEST_SILENT_TRIM,
};

/** The server's name for an action, such as "head_trim", or NULL. Thread safe and static. */
const char *arc_overflow_name(enum arc_overflow overflow);

/**
 * A new collection, beside the request's flags and expiry. It is optional for a create. On an
 * insert or upsert it asks for the collection to be created if there is none.
 */
struct arc_create {
	uint32_t max_count; /**< Zero: the server's default. */
	enum arc_overflow overflow;
	bool unreadable; /**< Reads fail until the `readable` attribute is set. */
	uint64_t reserved[2];
};

/** What a get does to the elements that it reads. A delete heeds only ARC_REMOVE_AND_DROP. */
enum arc_removal {
	ARC_REMOVE_NOTHING,
	ARC_REMOVE_ELEMENTS,
	ARC_REMOVE_AND_DROP, /**< Also the collection, if that leaves it empty. */
};

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
