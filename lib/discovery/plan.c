/* Gives the primary cluster and each standby a configuration of its own. */
#include "discovery/plan.h"

#include <string.h>

#include "core/alloc.h"
#include "core/error.h"
#include "discovery/live_scan.h"
#include "discovery/lookup.h"
#include "discovery/source.h"

#define BLANKS " \t\r\n"

static char *
trim(char *text)
{
	char *end = text + strlen(text);

	while (end > text && strchr(BLANKS, end[-1]) != NULL)
		*--end = '\0';
	return text + strspn(text, BLANKS);
}

/* Makes config name the cluster of `KIND=VALUE` in place of its own. */
static enum arc_status
redirect(struct arc_config *config, char *text, struct arc_error *error)
{
	const char *kind = strsep(&text, "=");
	const struct arc_source *source = arc_source_named(kind);
	bool stored = true;

	if (source == NULL || text == NULL || text[0] == '\0')
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "it is not servers=HOSTS, zk=[SERVICE@]HOSTS or elasticache=HOSTS");
	if (source != &arc_source_zk)
		stored = arc_config_set(config, "service", "") == ARC_OK;
	else if (text[strcspn(text, "@/")] == '@')
		stored = arc_config_set(config, "service", strsep(&text, "@")) == ARC_OK;
	for (const struct arc_source *const *other = arc_sources; *other != NULL; other++)
		stored &= arc_config_set(config, (*other)->option, *other == source ? text : "") ==
		          ARC_OK;
	if (!stored)
		return arc_fail(error, ARC_NO_MEMORY, "no memory");
	return arc_source_select(config, &source, error);
}

static enum arc_status
add_cluster(struct arc_plan *plan, const struct arc_config *config, struct arc_error *error)
{
	if (plan->count == ARC_CLUSTERS_MAX)
		return arc_fail(error, ARC_INVALID_ARGUMENT, "standby: at most %d clusters fit",
		                ARC_CLUSTERS_MAX - 1);
	plan->configs[plan->count] = arc_config_copy(config);
	if (plan->configs[plan->count] == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "no memory for discovery");
	plan->count++;
	return ARC_OK;
}

static enum arc_status
add_standbys(struct arc_plan *plan, const struct arc_config *config, struct arc_error *error)
{
	char *copy = arc_strdup(config->options.standby);
	enum arc_status status = ARC_OK;
	struct arc_error cause;

	if (copy == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "no memory for discovery");
	for (char *rest = copy; rest != NULL && status == ARC_OK;) {
		char *text = trim(strsep(&rest, ";"));
		size_t index = plan->count;

		status = add_cluster(plan, config, error);
		if (status == ARC_OK && redirect(plan->configs[index], text, &cause) != ARC_OK)
			status = arc_fail(error, cause.status, "standby %zu: %s", index,
			                  cause.message);
	}
	arc_free(copy);
	return status;
}

enum arc_status
arc_plan_read(struct arc_plan *plan, const struct arc_config *config, struct arc_error *error)
{
	const struct arc_source *source;
	enum arc_status status = arc_source_select(config, &source, error);

	*plan = (struct arc_plan){0};
	if (status == ARC_OK)
		status = arc_lookup_check(config, error);
	if (status == ARC_OK && config->options.live_regions)
		status = arc_live_check_options(config, error);
	if (status == ARC_OK)
		status = add_cluster(plan, config, error);
	if (status == ARC_OK && config->options.standby[0] != '\0')
		status = add_standbys(plan, config, error);
	return status;
}

void
arc_plan_clear(struct arc_plan *plan)
{
	while (plan->count > 0)
		arc_config_free(plan->configs[--plan->count]);
}
