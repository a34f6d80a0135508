/* The logger's thread, which takes workers' lines through the limiter to the callback. */
#include "log/logger.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "core/alloc.h"
#include "core/clock.h"
#include "core/error.h"
#include "core/ticker.h"
#include "log/limiter.h"
#include "log/spool.h"

/* A worker cannot wake the thread, so that looks: soon again while there is something to find. */
#define IDLE_PERIOD (50 * ARC_MS)
#define BUSY_PERIOD ARC_MS
/* A trace leaves this share of a spool to other lines. */
#define KEPT_FROM_TRACE 4
#define ESCAPE_MAX 4

/* Its text follows it, and then its data. */
struct record {
	uint64_t subject;
	enum arc_log_level level;
	enum arc_log_component component;
	bool is_trace;
	bool is_cut;
	uint16_t text_len;
	uint16_t data_len;
};

struct inlet {
	struct arc_spool spool;
	uint64_t reported_refusals;
};

struct arc_logger {
	arc_log_fn *callback;
	void *context;
	struct inlet *inlets;
	unsigned int inlet_count;
	const char *complaint; /* atomic */
	struct arc_ticker ticker;

	pthread_mutex_t lock; /* for the limiter; never held across the callback */
	struct arc_limiter limiter;

	char line[ARC_LOG_LINE_SIZE + ESCAPE_MAX * ARC_TRACE_BYTES_MAX + 64]; /* the thread's */
};

static uint64_t
subject_of(enum arc_log_level level, const char *text)
{
	return XXH64(text, strlen(text), level);
}

static void
deliver(const struct arc_logger *logger, enum arc_log_level level, const char *component,
        const char *text)
{
	arc_log_call(logger->callback, logger->context, level, component, text);
}

/* Called with the lock held, which it lets go of around the callback. */
static void
release_held(struct arc_logger *logger, uint64_t now)
{
	char text[ARC_LOG_LINE_SIZE + 64];
	struct arc_held_line held;

	while (arc_limiter_release(&logger->limiter, now, &held)) {
		pthread_mutex_unlock(&logger->lock);
		snprintf(text, sizeof(text), "%s (the last of %" PRIu64 " suppressed)", held.text,
		         held.count);
		deliver(logger, held.level, held.component, text);
		pthread_mutex_lock(&logger->lock);
	}
}

static void
catch_up(struct arc_logger *logger, uint64_t now)
{
	pthread_mutex_lock(&logger->lock);
	release_held(logger, now);
	pthread_mutex_unlock(&logger->lock);
}

static void
write_about(struct arc_logger *logger, uint64_t subject, enum arc_log_level level,
            const char *component, const char *text)
{
	uint64_t now = arc_clock_now();
	bool passes;

	pthread_mutex_lock(&logger->lock);
	release_held(logger, now);
	passes = arc_limiter_admit(&logger->limiter, subject, now, level, component, text);
	pthread_mutex_unlock(&logger->lock);
	if (passes)
		deliver(logger, level, component, text);
}

static void
write_line(void *logger, enum arc_log_level level, const char *component, const char *text)
{
	write_about(logger, subject_of(level, text), level, component, text);
}

static char *
put_escaped(char *out, unsigned char byte)
{
	static const char special[] = "\r\n\t\"\\";
	const char *found = memchr(special, byte, sizeof(special) - 1);

	if (found != NULL) {
		*out++ = '\\';
		*out++ = "rnt\"\\"[found - special];
	} else if (byte < ' ' || byte > '~') {
		out += snprintf(out, ESCAPE_MAX + 1, "\\x%02x", byte);
	} else {
		*out++ = (char)byte;
	}
	return out;
}

static void
write_record(struct arc_logger *logger, unsigned int worker_id, const struct record *record)
{
	const char *bytes = (const char *)(record + 1);
	char *out = logger->line + snprintf(logger->line, sizeof(logger->line), "worker %u: %.*s",
	                                    worker_id, record->text_len, bytes);

	arc_text_sanitize(logger->line, (size_t)(out - logger->line));
	if (!record->is_trace) {
		write_about(logger, record->subject, record->level,
		            arc_log_component_name(record->component), logger->line);
		return;
	}
	out = stpcpy(out, " \"");
	for (size_t i = 0; i < record->data_len; i++)
		out = put_escaped(out, (unsigned char)bytes[record->text_len + i]);
	stpcpy(out, record->is_cut ? "\"..." : "\"");
	deliver(logger, ARC_LOG_INFO, "trace", logger->line);
}

/* Never limited, since each has its own count. So it comes with the thread's pace, at most. */
static void
report_refusals(struct arc_logger *logger, unsigned int worker_id)
{
	struct inlet *inlet = &logger->inlets[worker_id];
	uint64_t refusals = arc_spool_refusals(&inlet->spool);

	if (refusals == inlet->reported_refusals)
		return;
	snprintf(logger->line, sizeof(logger->line),
	         "worker %u: %" PRIu64 " lines were dropped: trace less, or raise log-buffer",
	         worker_id, refusals - inlet->reported_refusals);
	inlet->reported_refusals = refusals;
	deliver(logger, ARC_LOG_WARNING, arc_log_component_name(ARC_LOG_CLIENT), logger->line);
}

/* It stops at a mark, so that a worker that never rests keeps no other waiting. */
static bool
empty_inlet(struct arc_logger *logger, unsigned int worker_id)
{
	struct arc_spool *spool = &logger->inlets[worker_id].spool;
	uint64_t mark = arc_spool_mark(spool);
	bool had_any = arc_spool_is_before(spool, mark);

	for (; arc_spool_is_before(spool, mark); arc_spool_pop(spool))
		write_record(logger, worker_id, arc_spool_peek(spool));
	report_refusals(logger, worker_id);
	return had_any;
}

static bool
empty_inlets(struct arc_logger *logger)
{
	const char *complaint = __atomic_exchange_n(&logger->complaint, NULL, __ATOMIC_RELAXED);
	bool had_any = false;

	if (complaint != NULL)
		write_line(logger, ARC_LOG_ERROR, arc_log_component_name(ARC_LOG_CLIENT),
		           complaint);
	for (unsigned int id = 0; id < logger->inlet_count; id++)
		had_any |= empty_inlet(logger, id);
	return had_any;
}

static void *
run(void *argument)
{
	struct arc_logger *logger = argument;
	uint64_t period = IDLE_PERIOD;

	pthread_setname_np(pthread_self(), "arc-log");
	while (arc_ticker_wait(&logger->ticker, period)) {
		period = empty_inlets(logger) ? BUSY_PERIOD : ARC_MIN(2 * period, IDLE_PERIOD);
		catch_up(logger, arc_clock_now());
	}
	empty_inlets(logger);
	return NULL;
}

static bool
allocate_memory(struct arc_logger *logger, const struct arc_options *options)
{
	logger->inlets = arc_alloc(options->workers, sizeof(*logger->inlets));
	if (logger->inlets == NULL)
		return false;
	while (logger->inlet_count < options->workers)
		if (!arc_spool_init(&logger->inlets[logger->inlet_count++].spool,
		                    options->log_buffer))
			return false;
	return arc_limiter_init(&logger->limiter, options->log_repeats, options->log_repeat_period);
}

bool
arc_logger_create(struct arc_config *config, struct arc_logger **result)
{
	struct arc_logger *logger;

	*result = NULL;
	if (config->log == NULL)
		return true;
	logger = arc_alloc(1, sizeof(*logger));
	if (logger == NULL)
		return false;
	pthread_mutex_init(&logger->lock, NULL);
	if (!allocate_memory(logger, &config->options)) {
		arc_logger_destroy(logger);
		return false;
	}
	logger->callback = config->log;
	logger->context = config->log_context;
	arc_config_set_log(config, write_line, logger);
	*result = logger;
	return true;
}

static int
start_thread(void *driver, pthread_t *thread, void *(*body)(void *), void *argument)
{
	return ((struct arc_driver *)driver)->ops->start_thread(driver, thread, body, argument);
}

enum arc_status
arc_logger_start(struct arc_logger *logger, struct arc_driver *driver, struct arc_error *error)
{
	if (logger == NULL)
		return ARC_OK;
	return arc_ticker_start(&logger->ticker, start_thread, driver, run, logger, error);
}

void
arc_logger_stop(struct arc_logger *logger)
{
	if (logger != NULL)
		arc_ticker_stop(&logger->ticker);
}

void
arc_logger_destroy(struct arc_logger *logger)
{
	if (logger == NULL)
		return;
	catch_up(logger, ARC_NEVER);
	for (unsigned int id = 0; id < logger->inlet_count; id++)
		arc_spool_destroy(&logger->inlets[id].spool);
	arc_free(logger->inlets);
	arc_limiter_destroy(&logger->limiter);
	pthread_mutex_destroy(&logger->lock);
	arc_free(logger);
}

static bool
post(struct arc_spool *spool, struct record head, const char *text, const char *data)
{
	size_t spare = head.is_trace ? spool->size / KEPT_FROM_TRACE : 0;
	struct record *record;

	head.text_len = (uint16_t)strnlen(text, ARC_LOG_LINE_SIZE - 1);
	record = arc_spool_reserve(spool, sizeof(head) + head.text_len + head.data_len, spare);
	if (record == NULL)
		return false;
	*record = head;
	memcpy(mempcpy(record + 1, text, head.text_len), data, head.data_len);
	arc_spool_commit(spool);
	return true;
}

bool
arc_logger_post(struct arc_logger *logger, unsigned int worker_id, enum arc_log_level level,
                enum arc_log_component component, const char *subject, const char *text)
{
	const struct record head = {
		.subject = subject_of(level, subject),
		.level = level,
		.component = component,
	};

	return post(&logger->inlets[worker_id].spool, head, text, "");
}

bool
arc_logger_trace(struct arc_logger *logger, unsigned int worker_id, const char *text,
                 const char *data, size_t len, bool is_cut)
{
	const struct record head = {
		.is_trace = true,
		.is_cut = is_cut || len > ARC_TRACE_BYTES_MAX,
		.data_len = (uint16_t)ARC_MIN(len, ARC_TRACE_BYTES_MAX),
	};

	return post(&logger->inlets[worker_id].spool, head, text, data);
}

void
arc_logger_complain(struct arc_logger *logger, const char *text)
{
	if (logger != NULL)
		__atomic_store_n(&logger->complaint, text, __ATOMIC_RELAXED);
}

void
arc_logger_complain_now(const struct arc_logger *logger, const char *text)
{
	if (logger != NULL)
		deliver(logger, ARC_LOG_ERROR, arc_log_component_name(ARC_LOG_CLIENT), text);
}
