#include "dpdk/eal_lcores.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "core/error.h"
#include "dpdk/address.h"

#define ANY_LCORE (-1)
/* Stands for every number from here up. No machine that DPDK is built for has so many CPUs. */
#define TOO_HIGH (CPU_SETSIZE - 1)

/* The options that choose the lcores, and those that make service cores of some. */
static const char *const lcore_options[] = {"-c", "-l", "--lcores"};
static const char *const service_options[] = {"-s", "-S"};

struct layout {
	cpu_set_t ids;
	cpu_set_t cpus;
	int wanted_main; /* an id, or ANY_LCORE for the lowest */
	int main;        /* or ANY_LCORE if it has not been seen */
	cpu_set_t main_cpus;
};

static bool
is_within(const cpu_set_t *part, const cpu_set_t *whole)
{
	cpu_set_t both;

	CPU_AND(&both, part, whole);
	return CPU_EQUAL(&both, part);
}

static bool
skip(const char **text, char sign)
{
	*text += strspn(*text, " \t");
	if (**text != sign)
		return false;
	(*text)++;
	return true;
}

static bool
scan_number(const char **text, unsigned int *number)
{
	skip(text, '+');
	if (!isdigit((unsigned char)**text))
		return false;
	if (!arc_scan_number(text, TOO_HIGH, number))
		*number = TOO_HIGH;
	*text += strspn(*text, "0123456789");
	return true;
}

/* "2", "2-4" or "(2-4,7)". */
static bool
scan_set(const char **text, cpu_set_t *set, bool *is_group)
{
	CPU_ZERO(set);
	*is_group = skip(text, '(');
	do {
		unsigned int first;
		unsigned int last;

		if (!scan_number(text, &first))
			return false;
		last = first;
		if (skip(text, '-') && !scan_number(text, &last))
			return false;
		for (unsigned int i = ARC_MIN(first, last); i <= ARC_MAX(first, last); i++)
			CPU_SET(i, set);
	} while (*is_group && skip(text, ','));
	return !*is_group || skip(text, ')');
}

/* The lcores share cpus. If that is NULL, each has the CPU of its own number. */
static void
add_lcores(struct layout *layout, const cpu_set_t *ids, const cpu_set_t *cpus)
{
	CPU_OR(&layout->ids, &layout->ids, ids);
	CPU_OR(&layout->cpus, &layout->cpus, cpus != NULL ? cpus : ids);
	for (int id = 0; id < CPU_SETSIZE; id++) {
		bool is_lowest = layout->main == ANY_LCORE || id <= layout->main;

		if (!CPU_ISSET(id, ids) ||
		    !(layout->wanted_main == ANY_LCORE ? is_lowest : id == layout->wanted_main))
			continue;
		layout->main = id;
		CPU_ZERO(&layout->main_cpus);
		CPU_SET(id, &layout->main_cpus);
		if (cpus != NULL)
			layout->main_cpus = *cpus;
	}
}

/* In "0-1@(4,5),7", lcores 0 and 1 share CPUs 4 and 5, and lcore 7 has CPU 7. */
static bool
add_list(struct layout *layout, const char *text)
{
	do {
		cpu_set_t ids;
		cpu_set_t cpus;
		bool is_group;

		if (!scan_set(&text, &ids, &is_group))
			return false;
		if (!skip(&text, '@'))
			add_lcores(layout, &ids, is_group ? &ids : NULL);
		else if (scan_set(&text, &cpus, &is_group))
			add_lcores(layout, &ids, &cpus);
		else
			return false;
	} while (skip(&text, ','));
	return *text == '\0';
}

static void
add_mask(struct layout *layout, const char *text)
{
	size_t end = strlen(text);
	unsigned int id = 0;
	cpu_set_t ids;

	CPU_ZERO(&ids);
	while (end > 0 && isblank((unsigned char)text[end - 1]))
		end--;
	for (; end > 0 && isxdigit((unsigned char)text[end - 1]); end--) {
		const char digit[] = {text[end - 1], '\0'};
		unsigned long bits = strtoul(digit, NULL, 16);

		for (unsigned int bit = 0; bit < 4; bit++, id++)
			if ((bits >> bit & 1) != 0)
				CPU_SET(ARC_MIN(id, TOO_HIGH), &ids);
	}
	add_lcores(layout, &ids, NULL);
}

static bool
add_option(struct layout *layout, const char *name, const char *value)
{
	if (strcmp(name, "-c") != 0 && strcmp(name, "-s") != 0)
		return add_list(layout, value);
	add_mask(layout, value);
	return true;
}

/* What -R does: the lcores keep their CPUs, and are numbered from first_id. */
static void
remap(struct layout *layout, unsigned int first_id)
{
	cpu_set_t cpus = layout->cpus;

	*layout = (struct layout){.wanted_main = layout->wanted_main, .main = ANY_LCORE};
	for (unsigned int cpu = 0, id = first_id; cpu < CPU_SETSIZE; cpu++) {
		cpu_set_t one_id = {0};
		cpu_set_t one_cpu = {0};

		if (!CPU_ISSET(cpu, &cpus))
			continue;
		CPU_SET(id, &one_id);
		CPU_SET(cpu, &one_cpu);
		add_lcores(layout, &one_id, &one_cpu);
		id++;
	}
}

/* Sets *name to the option that chose the lcores, or NULL. False after a fault of syntax. */
static bool
read_layout(const struct arc_eal_args *args, struct layout *layout, const char **name)
{
	const char *main = arc_eal_args_find(args, "--main-lcore");
	const char *first_id = arc_eal_args_find(args, "-R");

	*layout = (struct layout){
		.wanted_main = main != NULL ? (int)strtol(main, NULL, 0) : ANY_LCORE,
		.main = ANY_LCORE,
	};
	*name = NULL;
	for (size_t i = 0; i < ARC_DIM(lcore_options); i++)
		if (arc_eal_args_find(args, lcore_options[i]) != NULL)
			*name = lcore_options[i];
	if (*name == NULL) {
		cpu_set_t current;

		sched_getaffinity(0, sizeof(current), &current);
		add_lcores(layout, &current, NULL);
	} else if (!add_option(layout, *name, arc_eal_args_find(args, *name))) {
		return false;
	}
	if (first_id != NULL)
		remap(layout, (uint16_t)strtoul(first_id, NULL, 0));
	return true;
}

/* The EAL would wake a service core that has no thread through the process's standard input. */
static enum arc_status
check_services(const struct arc_eal_args *args, const cpu_set_t *ids, struct arc_error *error)
{
	for (size_t i = 0; i < ARC_DIM(service_options); i++) {
		const char *value = arc_eal_args_find(args, service_options[i]);
		struct layout services = {0};

		if (value != NULL && add_option(&services, service_options[i], value) &&
		    !is_within(&services.ids, ids))
			return arc_fail(
				error, ARC_INVALID_ARGUMENT,
				"option 'eal': %s %s names a service core that is not among "
				"the lcores: add it to -l",
				service_options[i], value);
	}
	return ARC_OK;
}

enum arc_status
arc_eal_lcores_check(const struct arc_eal_args *args, const cpu_set_t *allowed,
                     struct arc_error *error)
{
	struct layout layout;
	const char *name;
	bool is_understood = read_layout(args, &layout, &name);

	for (size_t i = 0; i < ARC_DIM(lcore_options); i++)
		if (lcore_options[i] != name && arc_eal_args_find(args, lcore_options[i]) != NULL)
			return arc_fail(error, ARC_INVALID_ARGUMENT,
			                "option 'eal' has both %s and %s: give only one",
			                lcore_options[i], name);
	if (name != NULL && !is_within(&layout.cpus, allowed))
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option 'eal': %s %s names a CPU that is missing, or outside this "
		                "process's cpuset",
		                name, arc_eal_args_find(args, name));
	return is_understood ? check_services(args, &layout.ids, error) : ARC_OK;
}

void
arc_eal_lcores_find_main(const struct arc_eal_args *args, cpu_set_t *cpus)
{
	struct layout layout;
	const char *name;

	CPU_ZERO(cpus);
	if (read_layout(args, &layout, &name))
		*cpus = layout.main_cpus;
}
