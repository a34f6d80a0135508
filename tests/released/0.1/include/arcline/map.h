/**
 * @file
 * Maps. Each op takes the request's key, and these:
 *
 * | ARC_OP_MOP_ | Request | struct arc_mop_args |
 * |---|---|---|
 * | CREATE | flags, expiry, create | |
 * | INSERT, UPSERT | value; create, with flags and expiry | field |
 * | UPDATE | value | field |
 * | DELETE, GET | | field, fields or all_fields; removal |
 */
#ifndef ARCLINE_MAP_H
#define ARCLINE_MAP_H

#include <arcline/collection.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** The most bytes in a field's name, which may hold what a key may. */
#define ARC_FIELD_MAX 250

struct arc_mop_args {
	struct arc_key field;
	const struct arc_key *fields;
	size_t field_count;
	bool all_fields; /**< Explicit, so that an empty list of fields cannot delete them all. */
	enum arc_removal removal;
	uint64_t reserved[2];
};

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
