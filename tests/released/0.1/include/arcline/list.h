/**
 * @file
 * Lists. Each op takes the request's key, and these:
 *
 * | ARC_OP_LOP_ | Request | struct arc_lop_args |
 * |---|---|---|
 * | CREATE | flags, expiry, create | |
 * | INSERT | value; create, with flags and expiry | index |
 * | DELETE, GET | | index, last, is_range, removal |
 */
#ifndef ARCLINE_LIST_H
#define ARCLINE_LIST_H

#include <arcline/collection.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

struct arc_lop_args {
	int32_t index; /**< From 0 at the head, or from -1 at the tail. */
	int32_t last;  /**< Included. If it lies before index, a get reads backwards. */
	bool is_range; /**< Otherwise last is ignored. */
	enum arc_removal removal;
	uint64_t reserved[2];
};

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
