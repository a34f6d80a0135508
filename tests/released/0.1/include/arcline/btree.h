/**
 * @file
 * B+trees. Each op takes the request's key (MGET and SMGET: its keys), and these, where
 * "range" is bkey, last, is_range and filter:
 *
 * | ARC_OP_BOP_ | Request | struct arc_bop_args | Reply |
 * |---|---|---|---|
 * | CREATE | flags, expiry, create | | |
 * | INSERT, UPSERT | value; create, flags, expiry | bkey, eflag, get_trimmed | a trimmed row |
 * | UPDATE | value, or NULL to keep it | bkey, eflag_update | |
 * | DELETE | | range, count, removal | |
 * | GET | | range, offset, count, removal | rows |
 * | COUNT | | range | number |
 * | INCR, DECR | delta, initial | bkey; eflag, with initial | number |
 * | POSITION | | bkey, descending | number |
 * | GBP | | position, last_position, is_range, descending | rows |
 * | PWG | | bkey, descending, count | rows, number, found_at |
 * | MGET | | range, offset, count | rows, for each key |
 * | SMGET | | range, count, unique | rows, in one reply |
 */
#ifndef ARCLINE_BTREE_H
#define ARCLINE_BTREE_H

#include <arcline/collection.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

#define ARC_FILTER_VALUES_MAX 100
#define ARC_BOP_PWG_MAX 100
#define ARC_BOP_MGET_MAX 50
#define ARC_BOP_SMGET_MAX 2000
#define ARC_BOP_SMGET_KEYS_MAX 10000

enum arc_bit_op {
	ARC_BIT_NONE,
	ARC_BIT_AND,
	ARC_BIT_OR,
	ARC_BIT_XOR,
};

enum arc_comparison {
	ARC_COMPARE_EQ, /**< With several values: any of them. */
	ARC_COMPARE_NE, /**< With several values: none of them. */
	ARC_COMPARE_LT,
	ARC_COMPARE_LE,
	ARC_COMPARE_GT,
	ARC_COMPARE_GE,
};

/**
 * Selects elements by a part of their flag: as many bytes as each value has, from offset, after
 * an optional bit operation with an operand of that length. An element that lacks those bytes
 * passes only ARC_COMPARE_NE.
 */
struct arc_filter {
	uint32_t offset;
	enum arc_bit_op bit_op;
	struct arc_eflag operand;
	enum arc_comparison comparison;
	const struct arc_eflag *values;
	size_t value_count;
};

/** With ARC_BIT_NONE, value replaces the flag, or removes it. Otherwise it is applied at offset. */
struct arc_eflag_update {
	uint32_t offset;
	enum arc_bit_op bit_op;
	struct arc_eflag value;
};

struct arc_bop_args {
	struct arc_bkey bkey;
	struct arc_bkey last; /**< Included. If it is below bkey, the order is descending. */
	bool is_range;        /**< Otherwise last and last_position are ignored. */
	bool descending;      /**< Positions count from the largest bkey. */
	bool get_trimmed;     /**< Return the element that the insert pushes out. */
	bool unique;          /**< Of the elements that share a bkey, keep the first. */
	enum arc_removal removal;
	uint32_t offset; /**< Matches to skip. */
	/** The most matches; zero is all, which MGET and SMGET refuse. PWG: neighbours each side.
	 */
	uint32_t count;
	uint32_t position;
	uint32_t last_position;
	struct arc_eflag eflag;
	const struct arc_filter *filter;
	const struct arc_eflag_update *eflag_update;
	uint64_t reserved[4];
};

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
