/* Reads a server's release from its version. */
#include "proto/dialect.h"

#include <arcline/request.h>

#include "proto/text.h"

#define GATEWAY_MARK " arcline-gateway "

/*
 * The enterprise edition counts from 0 and adds "-E". Arcus's clients know only these two of its
 * steps, so from the second on the server itself has to refuse what it lacks.
 */
static uint16_t
enterprise_release(uint64_t major, uint64_t minor)
{
	if (major > 0 || minor >= 9)
		return UINT16_MAX;
	return minor >= 7 ? ARC_SINCE_LISTS_OF_KEYS : ARC_SINCE_ARCUS;
}

static uint16_t
release_of(const char *version, size_t len)
{
	const char *end = version + len;
	const char *pos = version;
	uint64_t parts[3] = {0};
	uint64_t release;

	for (size_t i = 0; i < ARC_DIM(parts); i++) {
		pos = arc_take_decimal(pos, end, &parts[i]);
		if (pos == NULL || pos == end || *pos++ != '.')
			break;
	}
	if (memmem(version, len, "-E", 2) != NULL)
		return enterprise_release(parts[0], parts[1]);
	/* Neither names itself. memcached has been at 1.6 since 2020, and Arcus past 1.7 since
	 * 2014. */
	release = ARC_RELEASE(ARC_MIN(parts[1], 99), ARC_MIN(parts[2], 99));
	return parts[0] == 1 && release >= ARC_SINCE_ARCUS ? (uint16_t)release : 0;
}

struct arc_dialect
arc_dialect_of(const char *version, size_t len)
{
	uint16_t release = release_of(version, len);

	return (struct arc_dialect){
		.release = release,
		.max_key_len =
			release >= ARC_SINCE_LISTS_OF_KEYS ? ARC_KEY_MAX : ARC_MEMCACHED_KEY_MAX,
		.has_touch = release == 0 || release >= ARC_SINCE_TOUCH,
		.is_gateway = memmem(version, len, GATEWAY_MARK, strlen(GATEWAY_MARK)) != NULL,
	};
}
