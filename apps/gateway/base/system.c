/* Reads the clock, and writes messages to stderr. */
#include "system.h"

#include <stdarg.h>
#include <stdio.h>
#include <time.h>

uint64_t
arc_gw_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * ARC_GW_SECOND + (uint64_t)now.tv_nsec;
}

void
arc_gw_say(const char *format, ...)
{
	char message[2048];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	for (char *at = message; *at != '\0'; at++)
		if ((unsigned char)*at < ' ' || *at == 0x7f)
			*at = '?';
	fprintf(stderr, "arcline-gateway: %s\n", message);
}

void
arc_gw_log(void *context, enum arc_log_level level, const char *component, const char *message)
{
	static const char *const levels[] = {"error", "warning", "info", "debug"};

	(void)context;
	arc_gw_say("%s: %s: %s", levels[level < ARC_LOG_DEBUG ? level : ARC_LOG_DEBUG], component,
	           message);
}
