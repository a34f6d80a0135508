/* The arguments of the set commands. */
#include <arcline/set.h>

#include "proto/arguments.h"

void
arc_put_sop_value(struct arc_encoder *encoder, const struct arc_request *request)
{
	arc_put_element_head(encoder, request, request->op == ARC_OP_SOP_INSERT);
	if (request->op == ARC_OP_SOP_DELETE)
		arc_put_removal(encoder, ARC_ARGS(request, sop, struct arc_sop_args)->removal,
		                false);
	arc_put_element_data(encoder, request);
}

void
arc_put_sop_get(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_sop_args *args = ARC_ARGS(request, sop, struct arc_sop_args);

	arc_require(encoder, args->count <= ARC_SOP_GET_MAX,
	            "count must be at most 1000, or 0 for all");
	arc_put_number(encoder, args->count);
	arc_put_removal(encoder, args->removal, true);
}
