/* The end of a region's log (log.h) that tells other processes of this worker's writes. */
#ifndef ARC_CACHE_LOG_WRITER_H
#define ARC_CACHE_LOG_WRITER_H

#include "cache/local_region.h"

struct arc_log_writer;

/* NULL without memory; arc_free() frees it. */
struct arc_log_writer *arc_log_writer_new(struct arc_local_region *region);

void arc_log_write_key(struct arc_log_writer *writer, const struct arc_store_key *key);
void arc_log_write_all(struct arc_log_writer *writer);

bool arc_log_writer_has_news(const struct arc_log_writer *writer);

/* For a worker that has closed: its news no longer counts as pending. */
void arc_log_writer_leave(struct arc_log_writer *writer);

#endif
