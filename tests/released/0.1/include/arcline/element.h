/**
 * @file
 * The rows of a reply: a collection's elements, scanned keys, statistics.
 */
#ifndef ARCLINE_ELEMENT_H
#define ARCLINE_ELEMENT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <arcline/request.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** The most bytes in a bkey or an element flag. */
#define ARC_BKEY_MAX 31

/** The key of a b+tree element: a number if len is 0, otherwise bytes. A tree holds one kind. */
struct arc_bkey {
	uint64_t number;
	uint8_t len;
	uint8_t bytes[ARC_BKEY_MAX];
};

/** A b+tree element's flag. A len of 0 is none. */
struct arc_eflag {
	uint8_t len;
	uint8_t bytes[ARC_BKEY_MAX];
};

enum arc_item_type {
	ARC_ITEM_ANY, /**< Or one that this release does not know. */
	ARC_ITEM_KV,
	ARC_ITEM_LIST,
	ARC_ITEM_SET,
	ARC_ITEM_MAP,
	ARC_ITEM_BTREE,
};

/** What a row is, and so which members it sets. The others are zero. */
enum arc_element_kind {
	/** key, flags, data; name in a map; bkey and eflag in a b+tree. */
	ARC_ELEMENT_DATA,
	/** key took no part in an smget, for the reason in status. */
	ARC_ELEMENT_MISSED_KEY,
	/** key's tree was trimmed beyond bkey, within what an smget covers. */
	ARC_ELEMENT_TRIMMED_KEY,
	/** A scanned key, with type and expires_in. */
	ARC_ELEMENT_KEY,
	/** A scanned prefix in key, with items and bytes; data is when it was made, as text. */
	ARC_ELEMENT_PREFIX,
	/** name and data: a statistic or an attribute, as the server wrote it. */
	ARC_ELEMENT_TEXT,
};

/** One row. Its texts are not terminated, and last as long as the reply does. */
struct arc_element {
	enum arc_element_kind kind;
	uint32_t flags; /**< Of the collection. */
	const char *key;
	size_t key_len;
	const char *name;
	size_t name_len;
	const char *data;
	size_t data_len;
	struct arc_bkey bkey;
	struct arc_eflag eflag;
	enum arc_status status;
	enum arc_item_type type;
	int64_t expires_in; /**< Seconds; 0 is never and -1 sticky. */
	uint64_t items;
	uint64_t bytes;
	uint64_t reserved[2];
};

/** A position among a reply's rows. Zero is before the first. */
struct arc_cursor {
	uint64_t opaque[4];
};

/**
 * Reads the next row of a reply where it lies, without copying its data. Thread safe.
 *
 * @return False after the last row, and for a reply that has none.
 */
bool arc_reply_next(const struct arc_reply *reply, struct arc_cursor *cursor,
                    struct arc_element *element);

/** Orders two bkeys of one kind as the server does: negative, zero or positive. Thread safe. */
int arc_bkey_compare(const struct arc_bkey *a, const struct arc_bkey *b);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
