/* The names and descriptions of the counters. */
#include "core/counters.h"

#include <arcline/counters.h>

static const struct arc_counter_info table[] = {
#define ARC_COUNTER(name, help) {#name, help},
#include "core/counters/table.def"
#undef ARC_COUNTER
};

const struct arc_counter_info *
arc_counter_describe(size_t index)
{
	return index < ARC_COUNTER_TOTAL ? &table[index] : NULL;
}
