/**
 * @file
 * Sets. Each op takes the request's key, and these:
 *
 * | ARC_OP_SOP_ | Request | struct arc_sop_args |
 * |---|---|---|
 * | CREATE | flags, expiry, create | |
 * | INSERT | value; create, with flags and expiry | |
 * | DELETE | value | removal |
 * | EXIST | value | |
 * | GET | | count, removal |
 */
#ifndef ARCLINE_SET_H
#define ARCLINE_SET_H

#include <arcline/collection.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

#define ARC_SOP_GET_MAX 1000

struct arc_sop_args {
	uint32_t count; /**< How many to pick at random, up to ARC_SOP_GET_MAX. Zero: all. */
	enum arc_removal removal;
	uint64_t reserved[2];
};

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
