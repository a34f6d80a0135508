/*
 * A value's metadata: its age and what it took to load. A value is stored as any client would store
 * it, so this lies under another key. It names its value by a digest, and is ignored once another
 * client has replaced that.
 */
#ifndef ARC_CACHE_METADATA_H
#define ARC_CACHE_METADATA_H

#include "cache/keys.h"
#include "cache/region.h"
#include "cache/upstream.h"

/* Times are Unix milliseconds. All zeros stand for no metadata. */
struct arc_metadata {
	uint64_t digest;
	uint64_t fresh_until; /* also tells one of a key's values from the next */
	uint64_t stale_until;
	uint64_t lifetime; /* in seconds */
	uint64_t load_us;
};

uint64_t arc_metadata_digest(const struct arc_value *stored);

/* The metadata of a value that is about to be stored. */
struct arc_metadata arc_metadata_make(const struct arc_region *region,
                                      const struct arc_value *stored, uint32_t lifetime,
                                      uint64_t load_time);

/* How long the server is to keep a value that has this metadata, or none. */
struct arc_expiry arc_metadata_expiry(const struct arc_metadata *metadata, uint32_t lifetime);

/* Gives all zeros for text that is no metadata. */
struct arc_metadata arc_metadata_parse(const char *text, size_t len);

/* Five numbers, each followed by a space. */
#define ARC_METADATA_TEXT_SIZE (5 * 21)

struct arc_metadata_write {
	struct arc_request request;
	char key[ARC_OWN_KEY_SIZE];
	char text[ARC_METADATA_TEXT_SIZE];
};

/* The request that stores a key's metadata. It lies in *write. */
const struct arc_request *arc_metadata_write(struct arc_metadata_write *write,
                                             const struct arc_store_key *key,
                                             const struct arc_metadata *metadata);

/* What -ln(random) is multiplied by, in nanoseconds. 0 if the value is never refreshed early. */
uint64_t arc_metadata_lead(const struct arc_region *region, const struct arc_metadata *metadata);

/* Draws whether a read that finds time_left of the lifetime is to refresh the value. */
bool arc_refresh_is_due(struct arc_upstream *upstream, uint64_t lead, uint64_t time_left);

#endif
