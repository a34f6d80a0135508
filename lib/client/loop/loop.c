/* The state of a polling thread, and logging from a worker. */
#include "client/loop/loop.h"

#include <stdarg.h>
#include <stdio.h>

__thread struct arc_thread arc_this_thread;

void
arc_loop_log(struct arc_loop *loop, enum arc_log_level level, enum arc_log_component component,
             const char *subject, const char *format, ...)
{
	char text[ARC_LOG_LINE_SIZE];
	va_list arguments;

	if (loop->logger == NULL || level > loop->log_levels->of[component])
		return;
	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	if (!arc_logger_post(loop->logger, loop->worker_id, level, component, subject, text))
		ARC_COUNT(loop->counters, log_lines_dropped);
}
