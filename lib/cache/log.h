/*
 * A region's log of invalidations, in the cluster: a counter, and a record under each number.
 *
 * A writer raises the counter once its writes have ended, and stores their keys under the new
 * number. Each worker tails the log for its own front cache, which it trusts only for a while after
 * it was last known to have seen every record. So no fault needs to be noticed to be safe.
 */
#ifndef ARC_CACHE_LOG_H
#define ARC_CACHE_LOG_H

#define ARC_LOG_RECORD_SIZE 16384
/* A record's first line is its origin in decimal, and one of these. Keys follow, one a line. */
#define ARC_LOG_KEYS " keys\n"
#define ARC_LOG_ALL " all\n"

/* Shares of invalidation-bound. A writer has one round to log, and a tail is trusted for three. */
#define ARC_LOG_ROUND(bound) ((bound) / 4)
#define ARC_LOG_PAUSE(bound) ((bound) / 32)

#endif
