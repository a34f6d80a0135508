/* Turns each kind of expiry into an exptime. */
#include "proto/expiry.h"

#include "core/util.h"

enum arc_status
arc_exptime_encode(struct arc_expiry expiry, int64_t unix_now, int32_t *exptime)
{
	int64_t seconds = expiry.seconds;

	switch (expiry.kind) {
	case ARC_EXPIRE_NEVER:
	case ARC_EXPIRE_STICKY:
		/* Seconds without a kind are a mistake that would store the item for good. */
		if (seconds != 0)
			return ARC_BAD_EXPIRY;
		*exptime = expiry.kind == ARC_EXPIRE_STICKY ? ARC_EXPTIME_STICKY : 0;
		return ARC_OK;
	case ARC_EXPIRE_AFTER:
		if (seconds < 1 || seconds > INT32_MAX)
			return ARC_BAD_EXPIRY;
		if (seconds > ARC_LONGEST_LIFETIME)
			seconds += unix_now;
		break;
	case ARC_EXPIRE_AT:
		if (seconds < 0)
			return ARC_BAD_EXPIRY;
		/* A time in January 1970 would pass for a lifetime. February is as long past. */
		seconds = ARC_MAX(seconds, ARC_LONGEST_LIFETIME + 1);
		break;
	default:
		return ARC_BAD_EXPIRY;
	}
	if (seconds > INT32_MAX)
		return ARC_BAD_EXPIRY;
	*exptime = (int32_t)seconds;
	return ARC_OK;
}
