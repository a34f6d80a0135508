/* Makes, reads and stores metadata, and draws the early refreshes that it allows. */
#include "cache/metadata.h"

#include <math.h>

#include "cache/wall_clock.h"
#include "proto/text.h"

/* -ln(random) stays below this, for a random of 53 bits. */
#define LARGEST_DRAW 37
/* Ten years, and a day. Within these, arithmetic on metadata cannot overflow. */
#define LIFETIME_MAX (UINT64_C(3650) * 86400)
#define LOAD_US_MAX (UINT64_C(86400) * 1000000)

uint64_t
arc_metadata_digest(const struct arc_value *stored)
{
	return XXH3_64bits_withSeed(stored->data, stored->len, stored->flags);
}

struct arc_metadata
arc_metadata_make(const struct arc_region *region, const struct arc_value *stored,
                  uint32_t lifetime, uint64_t load_time)
{
	const struct arc_region_options *options = &region->config.options;
	uint64_t extra = arc_whole_seconds(options->stale_lifetime);
	struct arc_metadata metadata = {0};

	if (!region->keeps_metadata || lifetime == 0)
		return metadata;
	if (options->serve_stale && extra == 0)
		extra = lifetime;
	metadata.digest = arc_metadata_digest(stored);
	metadata.fresh_until = arc_wall_clock_ms() + lifetime * UINT64_C(1000);
	metadata.stale_until = metadata.fresh_until + extra * 1000;
	metadata.lifetime = lifetime;
	metadata.load_us = ARC_MIN(load_time / ARC_US, LOAD_US_MAX);
	return metadata;
}

/* A server's clock has whole seconds, so an item may go up to one early. */
static int64_t
seconds_to_keep(const struct arc_metadata *metadata)
{
	return (int64_t)(metadata->lifetime +
	                 (metadata->stale_until - metadata->fresh_until) / 1000 + 1);
}

struct arc_expiry
arc_metadata_expiry(const struct arc_metadata *metadata, uint32_t lifetime)
{
	if (metadata->fresh_until != 0)
		return (struct arc_expiry){ARC_EXPIRE_AFTER, seconds_to_keep(metadata)};
	return (struct arc_expiry){lifetime > 0 ? ARC_EXPIRE_AFTER : ARC_EXPIRE_NEVER, lifetime};
}

struct arc_metadata
arc_metadata_parse(const char *text, size_t len)
{
	const char *end = text + len;
	struct arc_metadata metadata;

	text = arc_take_decimal(text, end, &metadata.digest);
	text = arc_take_field(text, end, &metadata.fresh_until);
	text = arc_take_field(text, end, &metadata.stale_until);
	text = arc_take_field(text, end, &metadata.lifetime);
	text = arc_take_field(text, end, &metadata.load_us);
	if (text == NULL || text != end || metadata.fresh_until == 0 ||
	    metadata.fresh_until > metadata.stale_until ||
	    metadata.stale_until > UINT64_MAX / ARC_MS / 2 || metadata.load_us > LOAD_US_MAX)
		return (struct arc_metadata){0};
	return metadata;
}

const struct arc_request *
arc_metadata_write(struct arc_metadata_write *write, const struct arc_store_key *key,
                   const struct arc_metadata *metadata)
{
	const uint64_t fields[] = {metadata->digest, metadata->fresh_until, metadata->stale_until,
	                           metadata->lifetime, metadata->load_us};
	char *end = write->text;

	for (size_t i = 0; i < ARC_DIM(fields); i++)
		end = arc_put_bytes(arc_put_decimal(end, fields[i]), " ", 1);
	write->request = (struct arc_request){
		.op = ARC_OP_SET,
		.key = write->key,
		.key_len = arc_metadata_key(write->key, key),
		.value = write->text,
		.value_len = (size_t)(end - 1 - write->text),
		/* It must outlast its value, whose server's clock ticks at another moment. */
		.expiry = {ARC_EXPIRE_AFTER, seconds_to_keep(metadata) + 1},
	};
	return &write->request;
}

uint64_t
arc_metadata_lead(const struct arc_region *region, const struct arc_metadata *metadata)
{
	const struct arc_region_options *options = &region->config.options;
	uint64_t lead = metadata->load_us * ARC_US;

	if (options->refresh == ARC_REFRESH_OFF)
		return 0;
	if (options->refresh == ARC_REFRESH_SUS)
		lead = ARC_MAX(lead, ARC_MIN(metadata->lifetime, LIFETIME_MAX) * (ARC_SECOND / 10));
	return lead / 100 * options->refresh_beta;
}

bool
arc_refresh_is_due(struct arc_upstream *upstream, uint64_t lead, uint64_t time_left)
{
	double random;

	if (time_left / LARGEST_DRAW >= lead)
		return false;
	random = (double)((arc_upstream_random(upstream) >> 11) + 1) * 0x1p-53;
	return (double)lead * -log(random) >= (double)time_left;
}
