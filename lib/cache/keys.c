/* Spells the layer's own keys. Other processes and releases share them, so they cannot change. */
#include "cache/keys.h"

#include "proto/text.h"

static size_t
append_digest(char *out, char *end, const struct arc_store_key *key)
{
	XXH128_canonical_t name;

	XXH128_canonicalFromHash(&name, XXH3_128bits(key->data, key->len));
	for (size_t i = 0; i < 2 * sizeof(name.digest); i++)
		*end++ = "0123456789abcdef"[name.digest[i / 2] >> (i % 2 ? 0 : 4) & 0xf];
	return (size_t)(end - out);
}

size_t
arc_lease_key(char out[ARC_OWN_KEY_SIZE], const struct arc_store_key *key)
{
	return append_digest(out, stpcpy(out, ARC_OWN_PREFIX "lease."), key);
}

size_t
arc_metadata_key(char out[ARC_OWN_KEY_SIZE], const struct arc_store_key *key)
{
	return append_digest(out, stpcpy(out, ARC_OWN_PREFIX "note."), key);
}

size_t
arc_log_counter_key(char out[ARC_OWN_KEY_SIZE], const char *region_name)
{
	return (size_t)(stpcpy(stpcpy(out, ARC_OWN_PREFIX "seq."), region_name) - out);
}

size_t
arc_log_record_key(char out[ARC_OWN_KEY_SIZE], const char *region_name, uint64_t number)
{
	char *end = stpcpy(stpcpy(stpcpy(out, ARC_OWN_PREFIX "log."), region_name), ".");

	return (size_t)(arc_put_decimal(end, number) - out);
}
