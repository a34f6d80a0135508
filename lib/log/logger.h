/*
 * A client's log. Every line passes its limiter on the way to the host's callback. Workers only
 * copy theirs to a spool each, which the logger's thread empties.
 */
#ifndef ARC_LOG_LOGGER_H
#define ARC_LOG_LOGGER_H

#include "core/config.h"
#include "core/log.h"
#include "core/stream.h"

#define ARC_TRACE_BYTES_MAX 4096

struct arc_logger;

/*
 * Puts a logger in the place of config's callback, so that it also serves copies made from then on.
 * It must outlive their use. Without a callback, *logger is NULL. False without memory.
 */
bool arc_logger_create(struct arc_config *config, struct arc_logger **logger);

/* The thread, which must stop before the driver does. NULL is allowed in these three. */
enum arc_status arc_logger_start(struct arc_logger *logger, struct arc_driver *driver,
                                 struct arc_error *error);
void arc_logger_stop(struct arc_logger *logger);

/* Logs what is still held back, and frees the logger. */
void arc_logger_destroy(struct arc_logger *logger);

/*
 * These two are for a worker's thread, and return false if its spool had no room. Lines of one
 * level about one subject count as repeats, whatever their text and worker.
 */
bool arc_logger_post(struct arc_logger *logger, unsigned int worker_id, enum arc_log_level level,
                     enum arc_log_component component, const char *subject, const char *text);

/* The line is text, then data in quotes and escaped, and "..." if it was cut short. */
bool arc_logger_trace(struct arc_logger *logger, unsigned int worker_id, const char *text,
                      const char *data, size_t len, bool is_cut);

/* Logs a static text as an error soon. Any thread, without a lock; of several, the last stays. */
void arc_logger_complain(struct arc_logger *logger, const char *text);

/* Logs it at once and takes no lock, for a child of fork(). */
void arc_logger_complain_now(const struct arc_logger *logger, const char *text);

#endif
