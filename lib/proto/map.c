/* The arguments of the map commands. */
#include <arcline/map.h>

#include "proto/arguments.h"
#include "proto/dialect.h"
#include "proto/key.h"

static bool
check_field(struct arc_encoder *encoder, const struct arc_key *field)
{
	return arc_require(encoder,
	                   field->len <= ARC_FIELD_MAX &&
	                           arc_key_status(field->data, field->len) == ARC_OK,
	                   "a field must have 1 to 250 bytes, and no space or control byte");
}

void
arc_put_mop_store(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_key *field = &ARC_ARGS(request, mop, struct arc_mop_args)->field;

	if (!check_field(encoder, field))
		return;
	arc_put_word(encoder, "");
	arc_append(encoder, field->data, field->len);
	arc_put_element_head(encoder, request, request->op != ARC_OP_MOP_UPDATE);
	arc_put_element_data(encoder, request);
}

void
arc_put_mop_fields(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_mop_args *args = ARC_ARGS(request, mop, struct arc_mop_args);
	bool has_one = args->field.data != NULL;
	bool has_list = args->fields != NULL && args->field_count > 0;
	const struct arc_key *fields = has_one ? &args->field : args->fields;
	size_t count = has_list ? args->field_count : has_one;
	size_t list_len = 0;

	if (!arc_require(encoder, has_one + has_list + args->all_fields == 1,
	                 "name one field, or a list of fields, or all fields"))
		return;
	for (size_t i = 0; i < count; i++) {
		if (!check_field(encoder, &fields[i]))
			return;
		list_len += fields[i].len + (i > 0);
	}
	arc_put_number(encoder, list_len);
	arc_put_number(encoder, count);
	arc_put_removal(encoder, args->removal, request->op == ARC_OP_MOP_GET);
	if (count == 0)
		return;

	if (count > 1)
		encoder->needs = ARC_SINCE_LISTS_OF_KEYS;
	/* Skipping the rest of a failed pipe, the server misses the CRLF after a list of fields. */
	encoder->traits &= (uint8_t)~ARC_PIPEABLE;
	arc_end_line(encoder);
	for (size_t i = 0; i < count; i++) {
		arc_append(encoder, " ", i > 0);
		arc_append(encoder, fields[i].data, fields[i].len);
	}
}
