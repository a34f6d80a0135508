/**
 * @file
 * Attributes of Arcus items: ARC_OP_GETATTR and ARC_OP_SETATTR.
 */
#ifndef ARCLINE_ATTRIBUTES_H
#define ARCLINE_ATTRIBUTES_H

#include <arcline/collection.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** Each is a bit, so that a set of them is their sum. */
enum arc_attribute {
	ARC_ATTR_TYPE = 1 << 0,
	ARC_ATTR_FLAGS = 1 << 1,
	ARC_ATTR_EXPIRY = 1 << 2,
	ARC_ATTR_TRIMMED = 1 << 3,
	ARC_ATTR_COUNT = 1 << 4,
	ARC_ATTR_MAX_COUNT = 1 << 5,
	ARC_ATTR_OVERFLOW = 1 << 6,
	ARC_ATTR_READABLE = 1 << 7,
	ARC_ATTR_MAX_BKEY_RANGE = 1 << 8,
	ARC_ATTR_MIN_BKEY = 1 << 9,
	ARC_ATTR_MAX_BKEY = 1 << 10,
};

/**
 * `which` names the members that count. For a getattr it is those to fetch, and zero is all. A
 * setattr can set expiry, max_count, overflow, max_bkey_range, and readable (to true only).
 */
struct arc_attributes {
	uint32_t which;
	enum arc_item_type type;
	uint32_t flags;
	struct arc_expiry expiry; /**< Read back as never, sticky, or the lifetime that is left. */
	uint32_t count;
	uint32_t max_count;
	enum arc_overflow overflow;
	bool readable;
	bool trimmed;
	struct arc_bkey max_bkey_range; /**< The number 0 is no limit. */
	struct arc_bkey min_bkey;       /**< An empty tree reports neither of these. */
	struct arc_bkey max_bkey;
	uint64_t reserved[4];
};

/**
 * Decodes the reply to a getattr. Thread safe.
 *
 * @return ARC_OK; the reply's status if that is another; ARC_INVALID_ARGUMENT for the reply to
 * another op; ARC_PROTOCOL_ERROR for a value that cannot be read.
 */
enum arc_status arc_reply_attributes(const struct arc_reply *reply,
                                     struct arc_attributes *attributes);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
