/* The server's keys: their hash, and the keys that the layer stores for itself. */
#ifndef ARC_CACHE_KEYS_H
#define ARC_CACHE_KEYS_H

#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <arcline/store.h>

/* Begins every key that the layer stores for itself. The number is the version of their formats. */
#define ARC_OWN_PREFIX "arcline.1:"
#define ARC_OWN_KEY_SIZE 128

static inline struct arc_store_key
arc_hashed_key(const char *data, size_t len)
{
	struct arc_store_key key = {data, len, XXH3_64bits(data, len)};

	return key;
}

static inline bool
arc_key_is_own(const char *key, size_t len)
{
	return len >= strlen(ARC_OWN_PREFIX) &&
	       memcmp(key, ARC_OWN_PREFIX, strlen(ARC_OWN_PREFIX)) == 0;
}

/* Each writes a key, unterminated, and returns its length. */
size_t arc_lease_key(char out[ARC_OWN_KEY_SIZE], const struct arc_store_key *key);
size_t arc_metadata_key(char out[ARC_OWN_KEY_SIZE], const struct arc_store_key *key);
size_t arc_log_counter_key(char out[ARC_OWN_KEY_SIZE], const char *region_name);
size_t arc_log_record_key(char out[ARC_OWN_KEY_SIZE], const char *region_name, uint64_t number);

#endif
