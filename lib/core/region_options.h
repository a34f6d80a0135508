/* A region's options. They lie this low so that every program checks them as it reads a file. */
#ifndef ARC_CORE_REGION_OPTIONS_H
#define ARC_CORE_REGION_OPTIONS_H

#include "core/config.h"

#define ARC_REGION_TEXT_SIZE 256

struct arc_region_options {
#define ARC_OPTION(member, name, type, ...) arc_option_##type member;
#include "core/region_options.def"
#undef ARC_OPTION
};

enum arc_region_option_index {
#define ARC_OPTION(member, ...) ARC_REGION_OPTION_##member,
#include "core/region_options.def"
#undef ARC_OPTION
	ARC_REGION_OPTION_TOTAL
};

extern const struct arc_option arc_region_option_rows[ARC_REGION_OPTION_TOTAL];

/* Whether the option at index can take text. */
enum arc_status arc_region_option_check(size_t index, const char *text, struct arc_error *error);

#endif
