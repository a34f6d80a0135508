#include "common/program.h"

#include <errno.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/error.h"
#include "core/suggest.h"

bool arc_perf_signalled;

static void
set_flag(const struct arc_option *flag, void *values, const char *text)
{
	struct arc_error error;

	if (arc_option_parse(flag, text, values, &error) != ARC_OK)
		ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT, "%s", error.message);
}

void
arc_perf_flags_reset(const struct arc_perf_flags *tables)
{
	for (; tables->rows != NULL; tables++) {
		for (const struct arc_option *flag = tables->rows; flag->info.name; flag++) {
			if (flag->type != ARC_OPTION_SWITCH && flag->type != ARC_OPTION_TEXT)
				*(uint64_t *)((char *)tables->values + flag->offset) =
					ARC_PERF_UNSET;
			arc_option_reset(flag, tables->values, NULL);
		}
	}
}

static size_t
count_rows(const struct arc_option *rows)
{
	size_t count = 0;

	while (rows[count].info.name != NULL)
		count++;
	return count;
}

static const struct arc_option *
find_flag(const struct arc_perf_flags *tables, const char *argument, void **values)
{
	struct arc_nearest nearest = {.word = argument + strspn(argument, "-")};

	nearest.len = strcspn(nearest.word, "=");
	for (; tables->rows != NULL; tables++) {
		size_t count = count_rows(tables->rows);
		size_t index = arc_option_find(tables->rows, count, nearest.word, nearest.len);

		*values = tables->values;
		if (index < count && nearest.word == argument + 2)
			return &tables->rows[index];
		arc_option_offer(&nearest, tables->rows, count);
	}
	ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT, "unknown option '%s'%s", argument,
	              nearest.best != NULL ? arc_nearest_hint(&nearest, "'--", "'")
	                                   : "; see --help");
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

static void
print_usage(const char *purpose)
{
	printf("Usage: %s [OPTION...]\n\n%s\n", program_invocation_short_name, purpose);
}

void
arc_perf_flags_parse(const char *purpose, const struct arc_perf_flags *tables, int argc,
                     char **argv)
{
	char term[128];

	arc_perf_flags_reset(tables);
	if (arc_perf_flags_apply(tables, argc, (const char *const *)argv))
		return;
	print_usage(purpose);
	for (; tables->rows != NULL; tables++) {
		printf("\n%s:\n", tables->heading);
		for (const struct arc_option *flag = tables->rows; flag->info.name; flag++) {
			snprintf(term, sizeof(term), "--%s %s", flag->info.name,
			         flag->info.argument);
			arc_help_print(stdout, term, flag->info.help, flag->info.default_value);
		}
	}
	exit(ARC_CLASS_OK);
}

void
arc_perf_config_parse(const char *purpose, const struct arc_perf_flags *tables,
                      struct arc_config *config, int argc, char **argv)
{
	static const char *const others[] = {"--help", "--version", NULL};
	struct arc_error error = {ARC_OK, ""};

	arc_perf_flags_reset(tables);
	for (; tables->rows != NULL && error.status == ARC_OK; tables++)
		arc_config_add_options(config, "perf", tables->rows, count_rows(tables->rows),
		                       tables->values, &error);
	if (error.status == ARC_OK &&
	    arc_config_parse_args(config, &argc, argv, &error) == ARC_OK && argc <= 1)
		return;
	if (error.status != ARC_OK)
		ARC_PERF_EXIT(arc_status_classify(error.status), "%s", error.message);
	if (strcmp(argv[1], "--version") == 0) {
		printf("%s %s\n", program_invocation_short_name, arc_version());
	} else if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0) {
		print_usage(purpose);
		puts("\nGeneral options:");
		arc_help_print(stdout, "--help", "Describe the program.", NULL);
		arc_help_print(stdout, "--version", "Print the version.", NULL);
		arc_config_print_help(config, stdout);
	} else {
		arc_config_refuse_argument(config, argv[1], others, &error);
		ARC_PERF_EXIT(ARC_CLASS_BAD_INPUT, "%s", error.message);
	}
	exit(ARC_CLASS_OK);
}

void
arc_perf_warn(const char *format, ...)
{
	va_list arguments;
	char *line;
	int len;

	va_start(arguments, format);
	len = vasprintf(&line, format, arguments);
	va_end(arguments);
	if (len < 0) {
		fprintf(stderr, "%s: out of memory\n", program_invocation_short_name);
		return;
	}
	arc_text_sanitize(line, (size_t)len);
	fprintf(stderr, "%s: %s\n", program_invocation_short_name, line);
	free(line);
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
