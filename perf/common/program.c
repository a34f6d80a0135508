#include "common/program.h"

#include <errno.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/error.h"

#define HELP_INDENT 6
#define HELP_WIDTH 80

bool arc_perf_signalled;

static void
set_flag(const struct arc_option *flag, void *values, const char *text)
{
	struct arc_error error;
	char seconds[32];
	size_t digits = strspn(text, "0123456789.");

	if (flag->type == ARC_OPTION_DURATION && digits > 0 && text[digits] == '\0' &&
	    digits + 3 <= sizeof(seconds)) {
		snprintf(seconds, sizeof(seconds), "%s%ss", *text == '.' ? "0" : "", text);
		text = seconds;
	}
	if (arc_option_parse(flag, text, values, &error) != ARC_OK)
		ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT, "%s", error.message);
}

void
arc_perf_flags_reset(const struct arc_perf_flags *tables)
{
	for (; tables->rows != NULL; tables++) {
		for (const struct arc_option *flag = tables->rows; flag->info.name; flag++) {
			void *member = (char *)tables->values + flag->offset;

			if (flag->type == ARC_OPTION_SWITCH)
				*(bool *)member = false;
			else if (flag->type == ARC_OPTION_TEXT || *flag->info.default_value != '\0')
				set_flag(flag, tables->values, flag->info.default_value);
			else
				*(uint64_t *)member = ARC_PERF_UNSET;
		}
	}
}

static const struct arc_option *
find_flag(const struct arc_perf_flags *tables, const char *argument, void **values)
{
	size_t len = strcspn(argument, "=");

	for (; tables->rows != NULL && strncmp(argument, "--", 2) == 0; tables++) {
		*values = tables->values;
		for (const struct arc_option *flag = tables->rows; flag->info.name; flag++)
			if (strlen(flag->info.name) == len - 2 &&
			    memcmp(flag->info.name, argument + 2, len - 2) == 0)
				return flag;
	}
	ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT, "unknown option '%s'; see --help", argument);
}

bool
arc_perf_flags_apply(const struct arc_perf_flags *tables, int argc, const char *const *argv)
{
	for (int i = 1; i < argc; i++) {
		const char *equals = strchr(argv[i], '=');
		const struct arc_option *flag;
		void *values;

		if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0)
			return false;
		flag = find_flag(tables, argv[i], &values);
		if (equals != NULL)
			set_flag(flag, values, equals + 1);
		else if (flag->type == ARC_OPTION_SWITCH)
			set_flag(flag, values, "on");
		else if (++i < argc)
			set_flag(flag, values, argv[i]);
		else
			ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT, "option '%s' needs a value: %s",
			              flag->info.name, flag->info.argument);
	}
	return true;
}

void
arc_perf_print_flag(const struct arc_option_info *flag)
{
	const char *text = flag->help;

	printf("  --%s%s%s", flag->name, *flag->argument != '\0' ? " " : "", flag->argument);
	if (*flag->default_value != '\0')
		printf("  (default %s)", flag->default_value);
	putchar('\n');
	while (*text != '\0') {
		int len = (int)strnlen(text, HELP_WIDTH - HELP_INDENT);

		while (len > 1 && text[len] != '\0' && text[len] != ' ')
			len--;
		printf("%*s%.*s\n", HELP_INDENT, "", len, text);
		text += len + (text[len] == ' ');
	}
}

void
arc_perf_print_help(const char *purpose, const struct arc_perf_flags *tables)
{
	printf("Usage: %s [OPTION]...\n%s\n", program_invocation_short_name, purpose);
	for (; tables->rows != NULL; tables++) {
		printf("\n%s:\n", tables->heading);
		for (const struct arc_option *flag = tables->rows; flag->info.name; flag++)
			arc_perf_print_flag(&flag->info);
	}
}

void
arc_perf_flags_parse(const char *purpose, const struct arc_perf_flags *tables, int argc,
                     char **argv)
{
	arc_perf_flags_reset(tables);
	if (!arc_perf_flags_apply(tables, argc, (const char *const *)argv)) {
		arc_perf_print_help(purpose, tables);
		exit(ARC_CLASS_OK);
	}
}

void
arc_perf_warn(const char *format, ...)
{
	char line[1024];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	arc_text_sanitize(line, strlen(line));
	fprintf(stderr, "%s: %s\n", program_invocation_short_name, line);
}

void *
arc_perf_alloc(size_t count, size_t size)
{
	void *memory = calloc(ARC_MAX(count, 1), size);

	if (memory == NULL)
		ARC_PERF_EXIT(ARC_CLASS_FAILURE, "out of memory");
	return memory;
}

static void
on_signal(int number)
{
	(void)number;
	__atomic_store_n(&arc_perf_signalled, true, __ATOMIC_RELAXED);
}

void
arc_perf_catch_signals(void)
{
	struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
}
