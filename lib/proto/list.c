/* The arguments of the list commands. */
#include <arcline/list.h>

#include "proto/arguments.h"

void
arc_put_lop_insert(struct arc_encoder *encoder, const struct arc_request *request)
{
	arc_put_word(encoder, "");
	arc_append_signed(encoder, ARC_ARGS(request, lop, struct arc_lop_args)->index);
	arc_put_element_head(encoder, request, true);
	arc_put_element_data(encoder, request);
}

void
arc_put_lop_range(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_lop_args *args = ARC_ARGS(request, lop, struct arc_lop_args);

	arc_put_word(encoder, "");
	arc_append_signed(encoder, args->index);
	if (args->is_range) {
		arc_append(encoder, "..", 2);
		arc_append_signed(encoder, args->last);
	}
	arc_put_removal(encoder, args->removal, request->op == ARC_OP_LOP_GET);
}
