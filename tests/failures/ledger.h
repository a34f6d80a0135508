/*
 * What every worker has written, and so what a reply may say. Thread safe.
 *
 * A value names its key and its write's serial number. A key has one write in flight at most, so
 * its serials are in order. Any worker reads any key. These are reported as "violation":
 *
 *   corrupt    not the bytes of a write of this key
 *   stale      older than a write that the same node (if strict: any node) had acknowledged when
 *              the get was submitted. A write of unknown outcome may land late, and is excused
 *   phantom    from a write that was reported as not applied
 *   miscount   a counter outside [acknowledged, acknowledged + unknown]
 *   repeated   a second completion
 */
#ifndef TESTS_FAILURES_LEDGER_H
#define TESTS_FAILURES_LEDGER_H

#include "report.h"

#define LEDGER_KEYS 256
#define LEDGER_COUNTERS 64
#define LEDGER_NODES 16

void ledger_open(bool strict);

/** Submits a request on a key, below LEDGER_KEYS. A write does nothing while another is out. */
void ledger_get(struct arc_worker *worker, unsigned int key);
void ledger_set(struct arc_worker *worker, unsigned int key);

/** Increments a counter, below LEDGER_COUNTERS, or creates it if it was last found missing. */
void ledger_count(struct arc_worker *worker, unsigned int counter);

/**
 * The totals, and each node's replies by status. "lost" is a miss of an acknowledged write, and
 * "undone" a value that landed after a later, acknowledged write of the same worker.
 */
json_t *ledger_tally(void);

#endif
