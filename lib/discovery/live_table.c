/* Builds the table of live regions, and finds a target in it. */
#include "discovery/live_table.h"

#include <stdlib.h>
#include <string.h>

#include "core/alloc.h"
#include "discovery/live_setting.h"

static int
compare_target(const void *target, const void *entry)
{
	return strcmp(target, (*(const struct arc_live_region *const *)entry)->target);
}

const struct arc_live_region *
arc_live_table_find(const struct arc_live_table *table, const char *target)
{
	const struct arc_live_region *const *entry;

	if (table == NULL || target == NULL)
		return NULL;
	entry = bsearch(target, table->regions, table->count, sizeof(void *), compare_target);
	return entry != NULL ? *entry : NULL;
}

struct arc_live_table *
arc_live_table_new(size_t capacity, const struct arc_live_table *last)
{
	struct arc_live_table *table = arc_alloc(1, sizeof(*table) + capacity * sizeof(void *));

	if (table != NULL)
		table->generation = arc_live_table_generation(last) + 1;
	return arc_live_table_retain(table);
}

void
arc_live_table_append(struct arc_live_table *table, const struct arc_live_region *region)
{
	arc_live_setting_of(region)->references++;
	table->regions[table->count++] = region;
}

struct arc_live_table *
arc_live_table_retain(struct arc_live_table *table)
{
	if (table != NULL)
		table->references++;
	return table;
}

void
arc_live_table_release(struct arc_live_table *table)
{
	if (table == NULL || --table->references > 0)
		return;
	for (size_t i = 0; i < table->count; i++)
		arc_live_setting_release(arc_live_setting_of(table->regions[i]));
	arc_free(table);
}
