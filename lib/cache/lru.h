/* The built-in store of a front cache: least recently used, bounded in entries and in bytes. */
#ifndef ARC_CACHE_LRU_H
#define ARC_CACHE_LRU_H

#include <arcline/store.h>

extern const struct arc_store_ops arc_lru_ops;

/*
 * put() in two parts, for a record that is filled over several polls. Until it is committed or
 * discarded, it is neither found nor evicted. NULL declines to keep it.
 */
void *arc_lru_reserve(void *store, const struct arc_store_key *key, size_t size);
void arc_lru_commit(void *store, const struct arc_store_key *key, void *record);
void arc_lru_discard(void *store, size_t key_len, void *record);

#endif
