#include "dpdk/eal_args.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <rte_common.h>
#include <rte_log.h>

#include "core/alloc.h"
#include "core/error.h"
#include "dpdk/compat.h"

#define PROGRAM_NAME "arcline"
#define MIN_TRACE_BYTES 1024 /* more than any one event */

enum kind {
	SWITCH,
	VALUE,    /* the last one counts */
	LIST,     /* every one counts */
	OPTIONAL, /* a value must be in the same word */
	LOG_STYLE /* means nothing, since the log goes to the application's callback */
};

/* The options of all supported releases. Every release that has an option knows it by `name`. */
static const struct eal_option {
	const char *name;
	enum kind kind;
	const char *alias;
} eal_options[] = {
	{"-a", LIST, "--allow"},
	{"-b", LIST, "--block"},
	{"-c", VALUE, "--coremask"},
	{"-d", LIST, "--driver-path"},
	{"-l", VALUE, NULL},
	{"-m", VALUE, "--memory-size"},
	{"-n", VALUE, "--memory-channels"},
	{"-r", VALUE, "--memory-ranks"},
	{"-R", OPTIONAL, "--remap-lcore-ids"},
	{"-s", VALUE, "--service-coremask"},
	{"-S", VALUE, "--service-corelist"},
	{"-v", SWITCH, "--version"},
	{"--base-virtaddr", VALUE, NULL},
	{"--create-uio-dev", SWITCH, NULL},
	{"--file-prefix", VALUE, NULL},
	{"--force-max-simd-bitwidth", VALUE, NULL},
	{"--huge-dir", VALUE, NULL},
	{"--huge-unlink", OPTIONAL, NULL},
	{"--huge-worker-stack", OPTIONAL, NULL},
	{"--in-memory", SWITCH, NULL},
	{"--iova-mode", VALUE, NULL},
	{"--lcores", VALUE, NULL},
	{"--legacy-mem", SWITCH, NULL},
	{"--log-color", LOG_STYLE, NULL},
	{"--log-level", LIST, NULL},
	{"--log-timestamp", LOG_STYLE, NULL},
	{"--main-lcore", VALUE, NULL},
	{"--match-allocations", SWITCH, NULL},
	{"--mbuf-pool-ops-name", VALUE, NULL},
	{"--no-hpet", SWITCH, NULL},
	{"--no-huge", SWITCH, NULL},
	{"--no-pci", SWITCH, NULL},
	{"--no-shconf", SWITCH, NULL},
	{"--no-telemetry", SWITCH, NULL},
	{"--proc-type", VALUE, NULL},
	{"--single-file-segments", SWITCH, NULL},
	{"--socket-limit", VALUE, "--numa-limit"},
	{"--socket-mem", VALUE, "--numa-mem"},
	{"--syslog", LOG_STYLE, NULL},
	{"--telemetry", SWITCH, NULL},
	{"--trace", LIST, NULL},
	{"--trace-bufsz", VALUE, NULL},
	{"--trace-dir", VALUE, NULL},
	{"--trace-mode", VALUE, NULL},
	{"--vdev", LIST, NULL},
	{"--vfio-intr", VALUE, NULL},
	{"--vfio-vf-token", VALUE, NULL},
	{"--vmware-tsc-map", SWITCH, NULL},
};

/* One option as the user gave it. */
struct argument {
	const struct eal_option *option; /* NULL if there is none such */
	char *word;
	char *value; /* or NULL */
};

/* Returns the text after the word, or NULL if a quote or an escape is unfinished. */
static const char *
copy_word(const char *text, char **out)
{
	char quote = '\0';

	for (; *text != '\0' && (quote != '\0' || !isspace((unsigned char)*text)); text++) {
		if (*text == quote) {
			quote = '\0';
		} else if (quote == '\0' && (*text == '\'' || *text == '"')) {
			quote = *text;
		} else {
			if (*text == '\\' &&
			    (quote == '\0' || (quote == '"' && strchr("\"\\$`", text[1]) != NULL)))
				text++;
			if (*text == '\0')
				return NULL;
			*(*out)++ = *text;
		}
	}
	*(*out)++ = '\0';
	return quote == '\0' ? text : NULL;
}

enum arc_status
arc_eal_args_split(const char *text, struct arc_eal_args *args, struct arc_error *error)
{
	size_t len = strlen(text);
	size_t slots = len / 2 + 3;
	char *out;

	args->words = arc_alloc(1, slots * sizeof(char *) + sizeof(PROGRAM_NAME) + len + 1);
	if (args->words == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory");
	out = (char *)(args->words + slots);
	args->words[0] = out;
	out = stpcpy(out, PROGRAM_NAME) + 1;
	for (args->count = 1; text != NULL; args->count++) {
		while (isspace((unsigned char)*text))
			text++;
		if (*text == '\0')
			return ARC_OK;
		args->words[args->count] = out;
		text = copy_word(text, &out);
	}
	arc_free(args->words);
	args->words = NULL;
	return arc_fail(error, ARC_INVALID_ARGUMENT,
	                "option 'eal' ends inside a quote or after a backslash");
}

/* Full names only: getopt would also take "--he" and "-vh" for "--help". */
static const struct eal_option *
find_option(const char *word, size_t len)
{
	for (size_t i = 0; i < ARC_DIM(eal_options); i++) {
		const char *names[] = {eal_options[i].name, eal_options[i].alias};

		for (size_t j = 0; j < ARC_DIM(names) && names[j] != NULL; j++)
			if (strlen(names[j]) == len && memcmp(names[j], word, len) == 0)
				return &eal_options[i];
	}
	return NULL;
}

/* Reads the argument after word *position, and moves that to its last word. */
static bool
read_argument(const struct arc_eal_args *args, int *position, struct argument *argument)
{
	const struct eal_option *option;
	char *word;
	char *next;
	size_t len;

	if (args->words == NULL || *position + 1 >= args->count)
		return false;
	word = args->words[++*position];
	next = args->words[*position + 1];
	len = strncmp(word, "--", 2) == 0 ? strcspn(word, "=") : strnlen(word, 2);
	option = find_option(word, len);
	*argument = (struct argument){.option = option, .word = word};
	if (word[len] != '\0')
		argument->value = word + len + (word[len] == '=');
	else if (option != NULL && next != NULL &&
	         (option->kind == VALUE || option->kind == LIST ||
	          (option->kind == LOG_STYLE && next[0] != '-')))
		argument->value = args->words[++*position];
	return true;
}

const char *
arc_eal_args_next(const struct arc_eal_args *args, const char *name, int *position)
{
	const struct eal_option *option = find_option(name, strlen(name));
	struct argument argument;

	while (option != NULL && read_argument(args, position, &argument))
		if (argument.option == option)
			return argument.value != NULL ? argument.value : "";
	return NULL;
}

const char *
arc_eal_args_find(const struct arc_eal_args *args, const char *name)
{
	const char *last = NULL;
	const char *value;

	for (int position = 0; (value = arc_eal_args_next(args, name, &position)) != NULL;)
		last = value;
	return last;
}

static enum arc_status
check_argument(const struct argument *argument, struct arc_error *error)
{
	const struct eal_option *option = argument->option;

	/* An optional value stays in its word, where the EAL would take "-Rx=1" for option "-Rx".
	 */
	if (option == NULL || (argument->value != NULL &&
	                       (option->kind == SWITCH || (option->kind == OPTIONAL &&
	                                                   strchr(argument->value, '=') != NULL))))
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option 'eal' cannot take '%s': give options that start the EAL, "
		                "spelt in full (dpdk-testpmd --help lists them)",
		                argument->word);
	if (argument->value == NULL && (option->kind == VALUE || option->kind == LIST))
		return arc_fail(error, ARC_INVALID_ARGUMENT, "option 'eal': %s needs a value",
		                argument->word);
	if (option->kind == LIST && strcmp(option->name, "--log-level") == 0 &&
	    strcmp(argument->value, "help") == 0)
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"option 'eal' cannot ask for help: run dpdk-testpmd --log-level=help");
	if (strcmp(option->name, "-R") == 0 && !ARC_DPDK_REMAPS_LCORES)
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"option 'eal': %s does not have %s; number the lcores with --lcores",
			rte_version(), argument->word);
	return ARC_OK;
}

static bool
is_set_to(const struct arc_eal_args *args, const char *name, const char *expected)
{
	const char *value = arc_eal_args_find(args, name);

	return value != NULL && strcasecmp(value, expected) == 0;
}

/* Values that DPDK takes without a check, and then crashes or hangs on. Returns why, or NULL. */
static const char *
find_unchecked_fault(const struct arc_eal_args *args)
{
	const char *trace_size = arc_eal_args_find(args, "--trace-bufsz");

	if (trace_size != NULL && rte_str_to_size(trace_size) < MIN_TRACE_BYTES)
		return "--trace-bufsz must be at least 1K";
	if (is_set_to(args, "--mbuf-pool-ops-name", "bucket") &&
	    arc_eal_args_find(args, "--no-huge") != NULL)
		return "the mempool driver 'bucket' cannot work with --no-huge";
	if (is_set_to(args, "--proc-type", "secondary") &&
	    (arc_eal_args_find(args, "--no-shconf") != NULL ||
	     arc_eal_args_find(args, "--in-memory") != NULL))
		return "a secondary process cannot find its primary with --no-shconf or "
		       "--in-memory";
	return NULL;
}

/* A panic is known by its message, so no level may hide the critical ones. */
static void
keep_critical_messages(char *setting)
{
	char *separator = strchr(setting, strchr(setting, ',') != NULL ? ',' : ':');
	char *level = separator != NULL ? separator + 1 : setting;
	unsigned long number = strtoul(level, NULL, 0);
	size_t len = strlen(level);

	if (len > 0 &&
	    (number == RTE_LOG_EMERG || number == RTE_LOG_ALERT ||
	     strncmp(level, "emergency", len) == 0 || strncmp(level, "alert", len) == 0)) {
		level[0] = '0' + RTE_LOG_CRIT;
		level[1] = '\0';
	}
}

static void
append(struct arc_eal_args *plain, const struct argument *argument)
{
	const struct eal_option *option = argument->option;

	plain->words[plain->count++] =
		option->kind == OPTIONAL ? argument->word : (char *)option->name;
	if (option->kind == VALUE || option->kind == LIST)
		plain->words[plain->count++] = argument->value;
	if (strcmp(option->name, "--log-level") == 0)
		keep_critical_messages(argument->value);
}

enum arc_status
arc_eal_args_normalise(struct arc_eal_args *args, struct arc_eal_args *plain,
                       struct arc_error *error)
{
	const char *fault = find_unchecked_fault(args);
	struct argument argument;

	*plain = (struct arc_eal_args){0};
	for (int position = 0; read_argument(args, &position, &argument);) {
		enum arc_status status = check_argument(&argument, error);

		if (status != ARC_OK)
			return status;
	}
	if (fault != NULL)
		return arc_fail(error, ARC_INVALID_ARGUMENT, "option 'eal': %s", fault);
	plain->words = arc_alloc(2 * (size_t)args->count, sizeof(char *));
	if (plain->words == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory");
	plain->words[plain->count++] = args->words[0];
	for (int position = 0; read_argument(args, &position, &argument);) {
		enum kind kind = argument.option->kind;
		int later = position;

		/* It is the default, and DPDK 25.11 refuses it beside --no-telemetry. */
		if (strcmp(argument.option->name, "--telemetry") == 0)
			continue;
		if (kind == LIST ||
		    (kind != LOG_STYLE &&
		     arc_eal_args_next(args, argument.option->name, &later) == NULL))
			append(plain, &argument);
	}
	return ARC_OK;
}
