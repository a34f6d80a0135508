#include "dpdk/eal_log.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <rte_eal.h>
#include <rte_log.h>

#include "core/error.h"
#include "core/log.h"

/* The EAL warns of these at starts that are sound. */
static const char *const routine_warnings[] = {
	"TELEMETRY: No legacy callbacks",   /* unless the program links with rte_metrics */
	"kB hugepages reported on node",    /* for each page size that has none reserved */
	"Error disabling MSI-X interrupts", /* net_virtio does that before it first enables them */
};

static pthread_mutex_t sink_lock = PTHREAD_MUTEX_INITIALIZER;
static const struct arc_config *sink;
static char complaints[240]; /* the first errors, which name the cause */
static _Thread_local bool thread_muted;
static _Thread_local enum {
	PANIC_ENDS_PROCESS,
	PANIC_ENDS_THREAD,
	PANIC_HAS_BEGUN
} thread_panic;

static enum arc_log_level
current_level(void)
{
	unsigned int level = (unsigned int)rte_log_cur_msg_loglevel();

	if (level <= RTE_LOG_ERR)
		return ARC_LOG_ERROR;
	if (level == RTE_LOG_WARNING)
		return ARC_LOG_WARNING;
	return level == RTE_LOG_DEBUG ? ARC_LOG_DEBUG : ARC_LOG_INFO;
}

static void
take_line(const char *line, int len)
{
	enum arc_log_level level = current_level();
	size_t used = strlen(complaints);

	for (size_t i = 0; i < ARC_DIM(routine_warnings); i++)
		if (memmem(line, (size_t)len, routine_warnings[i], strlen(routine_warnings[i])))
			level = ARC_LOG_DEBUG;
	if (level == ARC_LOG_ERROR)
		snprintf(complaints + used, sizeof(complaints) - used, "%s%.*s",
		         used > 0 ? "; " : "", len, line);
	if (sink != NULL)
		arc_log(sink, level, ARC_LOG_DPDK, "%.*s", len, line);
}

/* rte_panic() and rte_exit() log a heading and then their reason, before they end the process. */
static void
follow_panic(const char *text, size_t size)
{
	static const char *const headings[] = {"PANIC in ", "Error - exiting with code"};

	if (thread_panic == PANIC_HAS_BEGUN) {
		thread_panic = PANIC_ENDS_PROCESS;
		/* A write is a cancellation point, so stdio unlocks the stream on the way out. */
		pthread_exit(NULL);
	}
	/*
	 * The EAL chooses this mode after it has loaded the drivers. To end a thread inside
	 * dlopen() would keep the loader's lock for ever: arc_eal_drivers_check() covers that
	 * stage.
	 */
	if (thread_panic == PANIC_ENDS_PROCESS || rte_eal_iova_mode() == RTE_IOVA_DC ||
	    (unsigned int)rte_log_cur_msg_loglevel() != RTE_LOG_CRIT)
		return;
	for (size_t i = 0; i < ARC_DIM(headings); i++)
		if (memmem(text, size, headings[i], strlen(headings[i])) != NULL)
			thread_panic = PANIC_HAS_BEGUN;
}

static ssize_t
write_log(void *cookie, const char *text, size_t size)
{
	(void)cookie;
	/* A callback that passes its lines on to rte_log() would be handed them again. */
	if (thread_muted || arc_log_is_in_callback())
		return (ssize_t)size;
	pthread_mutex_lock(&sink_lock);
	for (size_t start = 0, len; start < size; start += len + 1) {
		const char *end = memchr(text + start, '\n', size - start);

		len = end != NULL ? (size_t)(end - text) - start : size - start;
		if (len > 0)
			take_line(text + start, (int)len);
	}
	pthread_mutex_unlock(&sink_lock);
	follow_panic(text, size);
	return (ssize_t)size;
}

bool
arc_eal_log_capture(void)
{
	FILE *stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_log});

	return stream != NULL && rte_openlog_stream(stream) == 0;
}

void
arc_eal_log_catch_panics(void)
{
	thread_panic = PANIC_ENDS_THREAD;
}

void
arc_eal_log_direct(const struct arc_config *config)
{
	pthread_mutex_lock(&sink_lock);
	sink = config;
	complaints[0] = '\0';
	pthread_mutex_unlock(&sink_lock);
}

bool
arc_eal_log_mute(bool muted)
{
	bool before = thread_muted;

	thread_muted = muted;
	return before;
}

enum arc_status
arc_eal_fail(struct arc_error *error, const char *format, ...)
{
	char text[sizeof(error->message)];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	pthread_mutex_lock(&sink_lock);
	arc_fail(error, ARC_DRIVER_FAILED, "%s%s%s", text,
	         *complaints != '\0' ? ". DPDK said: " : "", complaints);
	pthread_mutex_unlock(&sink_lock);
	return ARC_DRIVER_FAILED;
}
