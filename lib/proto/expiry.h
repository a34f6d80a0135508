/* When an item expires, as the protocol writes it. */
#ifndef ARC_PROTO_EXPIRY_H
#define ARC_PROTO_EXPIRY_H

#include <arcline/request.h>

#define ARC_EXPTIME_STICKY (-1)
/* Servers take an exptime above 30 days for a Unix time. */
#define ARC_LONGEST_LIFETIME 2592000

/* The protocol's one field for every kind of expiry. Returns ARC_OK or ARC_BAD_EXPIRY. */
enum arc_status arc_exptime_encode(struct arc_expiry expiry, int64_t unix_now, int32_t *exptime);

#endif
