/* What every source of nodes shares, and the choice among them. */
#include "discovery/source.h"

#include <string.h>

#include "core/error.h"

const struct arc_source *const arc_sources[] = {&arc_source_static, &arc_source_zk,
                                                &arc_source_elasticache, NULL};

const struct arc_source *
arc_source_named(const char *option)
{
	const struct arc_source *const *source = arc_sources;

	while (*source != NULL && strcmp((*source)->option, option) != 0)
		source++;
	return *source;
}

void
arc_feed_offer(struct arc_feed *feed, struct arc_address_list *list)
{
	arc_address_list_clear(&feed->offer);
	feed->offer = *list;
	feed->offered = true;
	*list = (struct arc_address_list){0};
}

enum arc_status
arc_source_select(const struct arc_config *config, const struct arc_source **source,
                  struct arc_error *error)
{
	*source = NULL;
	for (size_t i = 0; arc_sources[i] != NULL; i++) {
		if (arc_config_get(config, arc_sources[i]->option)[0] == '\0')
			continue;
		if (*source != NULL)
			return arc_fail(error, ARC_INVALID_ARGUMENT,
			                "both %s and %s name a cluster: set only one",
			                (*source)->option, arc_sources[i]->option);
		*source = arc_sources[i];
	}
	if (*source == NULL)
		return arc_fail(
			error, ARC_INVALID_ARGUMENT,
			"no cluster is named: set servers, or zk and service, or elasticache");
	if (*source != &arc_source_zk && config->options.service[0] != '\0')
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "service goes with zk, and would have no effect with %s",
		                (*source)->option);
	return (*source)->check(config, error);
}
