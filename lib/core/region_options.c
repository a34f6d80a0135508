/* The table of a region's options, and the check of a value against it. */
#include "core/region_options.h"

#include <string.h>

#include "core/error.h"
#include "core/option_value.h"

const struct arc_option arc_region_option_rows[ARC_REGION_OPTION_TOTAL] = {
#define ARC_OPTION(...) ARC_OPTION_ROW(struct arc_region_options, __VA_ARGS__)
#include "core/region_options.def"
#undef ARC_OPTION
};

enum arc_status
arc_region_option_check(size_t index, const char *text, struct arc_error *error)
{
	const struct arc_option *option = &arc_region_option_rows[index];

	if (strlen(text) >= ARC_REGION_TEXT_SIZE)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "option '%s' needs a value of at most %d bytes: %s",
		                option->info.name, ARC_REGION_TEXT_SIZE - 1, option->info.argument);
	return arc_option_parse(option, text, NULL, error);
}
