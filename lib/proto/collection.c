/* Arguments that several kinds of collection share. */
#include "proto/arguments.h"
#include "proto/dialect.h"

const char *
arc_overflow_name(enum arc_overflow overflow)
{
	static const char *const names[] = {
		[ARC_OVERFLOW_ERROR] = "error",
		[ARC_OVERFLOW_HEAD_TRIM] = "head_trim",
		[ARC_OVERFLOW_TAIL_TRIM] = "tail_trim",
		[ARC_OVERFLOW_SMALLEST_TRIM] = "smallest_trim",
		[ARC_OVERFLOW_LARGEST_TRIM] = "largest_trim",
		[ARC_OVERFLOW_SMALLEST_SILENT_TRIM] = "smallest_silent_trim",
		[ARC_OVERFLOW_LARGEST_SILENT_TRIM] = "largest_silent_trim",
	};

	return (size_t)overflow < ARC_DIM(names) ? names[overflow] : NULL;
}

static bool
overflow_suits(enum arc_overflow overflow, enum arc_op op)
{
	if (arc_overflow_name(overflow) == NULL)
		return false;
	if (overflow >= ARC_OVERFLOW_SMALLEST_TRIM)
		return op == ARC_OP_BOP_CREATE || op == ARC_OP_BOP_INSERT ||
		       op == ARC_OP_BOP_UPSERT;
	return overflow == ARC_OVERFLOW_ERROR || op == ARC_OP_LOP_CREATE || op == ARC_OP_LOP_INSERT;
}

static void
put_flags_and_expiry(struct arc_encoder *encoder, const struct arc_request *request)
{
	arc_put_number(encoder, request->flags);
	arc_put_word(encoder, "");
	arc_append_expiry(encoder, request->expiry);
}

void
arc_append_max_count(struct arc_encoder *encoder, uint32_t max_count)
{
	if (max_count == ARC_MAX_COUNT_CAP)
		arc_append_signed(encoder, -1);
	else if (arc_require(encoder, max_count <= INT32_MAX, "max_count must be below 2^31"))
		arc_append_number(encoder, max_count);
}

void
arc_put_create(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_create *create = ARC_ARGS(request, create, struct arc_create);

	put_flags_and_expiry(encoder, request);
	arc_put_word(encoder, "");
	arc_append_max_count(encoder, create->max_count);
	if (create->overflow != ARC_OVERFLOW_DEFAULT &&
	    arc_require(encoder, overflow_suits(create->overflow, request->op),
	                "this kind of collection has no such overflow action"))
		arc_put_word(encoder, arc_overflow_name(create->overflow));
	if (create->unreadable)
		arc_put_word(encoder, "unreadable");
}

void
arc_put_counter_create(struct arc_encoder *encoder, const struct arc_request *request)
{
	encoder->needs = ARC_SINCE_ARCUS;
	arc_put_number(encoder, request->delta);
	put_flags_and_expiry(encoder, request);
	arc_put_number(encoder, *request->initial);
}

void
arc_put_removal(struct arc_encoder *encoder, enum arc_removal removal, bool is_get)
{
	arc_require(encoder, (unsigned int)removal <= ARC_REMOVE_AND_DROP, "unknown removal");
	if (removal != ARC_REMOVE_NOTHING)
		encoder->traits |= ARC_WRITES;
	if (removal == ARC_REMOVE_AND_DROP)
		arc_put_word(encoder, "drop");
	else if (removal == ARC_REMOVE_ELEMENTS && is_get)
		arc_put_word(encoder, "delete");
}

void
arc_put_element_head(struct arc_encoder *encoder, const struct arc_request *request,
                     bool may_create)
{
	arc_put_number(encoder, request->value_len);
	if (may_create && request->create != NULL) {
		arc_put_word(encoder, "create");
		arc_put_create(encoder, request);
	}
}

void
arc_put_element_data(struct arc_encoder *encoder, const struct arc_request *request)
{
	arc_end_line(encoder);
	if (request->value_len > ARC_ELEMENT_MAX)
		arc_refuse(encoder, ARC_TOO_LARGE, "no server takes an element over 32766 bytes");
	else if (arc_require(encoder, request->value != NULL || request->value_len == 0,
	                     "the value is NULL"))
		arc_append(encoder, request->value, request->value_len);
}
