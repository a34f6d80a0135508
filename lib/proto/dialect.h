/* What a server can do, judged by its answer to `version`. */
#ifndef ARC_PROTO_DIALECT_H
#define ARC_PROTO_DIALECT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Every server takes keys of this length. */
#define ARC_MEMCACHED_KEY_MAX 250

/* Arcus 1.MINOR.PATCH, as a number that orders releases. */
#define ARC_RELEASE(minor, patch) ((minor)*100 + (patch))

enum {
	ARC_SINCE_ARCUS = ARC_RELEASE(8, 0),
	ARC_SINCE_MAPS = ARC_RELEASE(10, 0),
	ARC_SINCE_LISTS_OF_KEYS = ARC_RELEASE(11, 0), /* with spaces; also mget and long keys */
	ARC_SINCE_MGETS = ARC_RELEASE(13, 0),
	ARC_SINCE_SCAN = ARC_RELEASE(13, 4),
	ARC_SINCE_MOP_UPSERT = ARC_RELEASE(14, 0),
	ARC_SINCE_TOUCH = ARC_RELEASE(15, 0),
};

struct arc_dialect {
	uint16_t release; /* 0 for memcached */
	uint16_t max_key_len;
	bool has_touch;
	bool is_gateway; /* arcline-gateway, which reports its cluster's release */
};

/* A version that it does not recognise gets memcached's dialect. */
struct arc_dialect arc_dialect_of(const char *version, size_t len);

#endif
