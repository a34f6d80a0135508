/* The arguments of the b+tree commands, and the order of bkeys. */
#include <arcline/btree.h>

#include "proto/arguments.h"

#define BOP_ARGS(request) ARC_ARGS(request, bop, struct arc_bop_args)

int
arc_bkey_compare(const struct arc_bkey *a, const struct arc_bkey *b)
{
	if (a->len == 0 && b->len == 0)
		return (a->number > b->number) - (a->number < b->number);
	return arc_bytes_compare(a->bytes, ARC_MIN(a->len, ARC_BKEY_MAX), b->bytes,
	                         ARC_MIN(b->len, ARC_BKEY_MAX));
}

static void
put_bkey(struct arc_encoder *encoder, const struct arc_bkey *bkey)
{
	arc_put_word(encoder, "");
	arc_append_bkey(encoder, bkey);
}

static void
put_eflag(struct arc_encoder *encoder, const struct arc_eflag *eflag)
{
	arc_put_word(encoder, "");
	arc_append_hex(encoder, eflag->bytes, eflag->len);
}

static void
put_offset(struct arc_encoder *encoder, uint32_t offset, const struct arc_eflag *part)
{
	arc_require(encoder, (uint64_t)offset + part->len <= ARC_BKEY_MAX,
	            "the offset and the value run past the 31 bytes of an element flag");
	arc_put_number(encoder, offset);
}

static void
put_bit_op(struct arc_encoder *encoder, enum arc_bit_op bit_op, const struct arc_eflag *operand)
{
	static const char *const signs[] = {
		[ARC_BIT_AND] = "&", [ARC_BIT_OR] = "|", [ARC_BIT_XOR] = "^"};

	if (!arc_require(encoder, (size_t)bit_op < ARC_DIM(signs), "unknown bit operation"))
		return;
	arc_put_word(encoder, signs[bit_op]);
	put_eflag(encoder, operand);
}

static void
put_filter(struct arc_encoder *encoder, const struct arc_filter *filter)
{
	static const char *const comparisons[] = {"EQ", "NE", "LT", "LE", "GT", "GE"};
	size_t most = filter->comparison <= ARC_COMPARE_NE ? ARC_FILTER_VALUES_MAX : 1;
	const struct arc_eflag *values = filter->values;

	if (!arc_require(encoder, (size_t)filter->comparison < ARC_DIM(comparisons),
	                 "unknown comparison") ||
	    !arc_require(encoder,
	                 values != NULL && filter->value_count >= 1 && filter->value_count <= most,
	                 "a filter takes one value, or up to 100 for EQ and NE"))
		return;
	put_offset(encoder, filter->offset, &values[0]);
	if (filter->bit_op != ARC_BIT_NONE) {
		arc_require(encoder, filter->operand.len == values[0].len,
		            "a filter's operand must be as long as its values");
		put_bit_op(encoder, filter->bit_op, &filter->operand);
	}
	arc_put_word(encoder, comparisons[filter->comparison]);
	for (size_t i = 0; i < filter->value_count; i++) {
		arc_require(encoder, values[i].len == values[0].len,
		            "a filter's values must all have one length");
		arc_append(encoder, i == 0 ? " " : ",", 1);
		arc_append_hex(encoder, values[i].bytes, values[i].len);
	}
}

void
arc_put_bop_range(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_bop_args *args = BOP_ARGS(request);

	put_bkey(encoder, &args->bkey);
	if (args->is_range) {
		arc_require(encoder, (args->bkey.len == 0) == (args->last.len == 0),
		            "both ends of a range must be numbers, or both bytes");
		arc_append(encoder, "..", 2);
		arc_append_bkey(encoder, &args->last);
	}
	if (args->filter != NULL)
		put_filter(encoder, args->filter);
}

static void
put_page(struct arc_encoder *encoder, uint32_t offset, uint32_t count)
{
	arc_require(encoder, offset <= INT32_MAX && count <= INT32_MAX,
	            "offset and count must be below 2^31");
	if (offset > 0)
		arc_put_number(encoder, offset);
	if (offset > 0 || count > 0)
		arc_put_number(encoder, count);
}

void
arc_put_bop_store(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_bop_args *args = BOP_ARGS(request);

	put_bkey(encoder, &args->bkey);
	if (args->eflag.len > 0)
		put_eflag(encoder, &args->eflag);
	arc_put_element_head(encoder, request, true);
	if (args->get_trimmed) {
		arc_put_word(encoder, "getrim");
		encoder->traits &= (uint8_t)~ARC_PIPEABLE;
	}
	arc_put_element_data(encoder, request);
}

void
arc_put_bop_update(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_bop_args *args = BOP_ARGS(request);
	const struct arc_eflag_update *update = args->eflag_update;

	put_bkey(encoder, &args->bkey);
	if (update != NULL && update->bit_op != ARC_BIT_NONE) {
		put_offset(encoder, update->offset, &update->value);
		put_bit_op(encoder, update->bit_op, &update->value);
	} else if (update != NULL) {
		arc_require(encoder, update->offset == 0, "an offset needs a bit operation");
		if (update->value.len > 0)
			put_eflag(encoder, &update->value);
		else
			arc_put_word(encoder, "0");
	}
	if (request->value == NULL && request->value_len == 0) {
		arc_put_word(encoder, "-1");
		return;
	}
	arc_put_element_head(encoder, request, false);
	arc_put_element_data(encoder, request);
}

void
arc_put_bop_delete(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_bop_args *args = BOP_ARGS(request);

	/* Ignoring it would delete the very elements that the caller means to skip. */
	arc_require(encoder, args->offset == 0,
	            "a delete takes no offset; a get that removes does");
	arc_put_bop_range(encoder, request);
	put_page(encoder, 0, args->count);
	arc_put_removal(encoder, args->removal, false);
}

void
arc_put_bop_get(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_bop_args *args = BOP_ARGS(request);

	arc_put_bop_range(encoder, request);
	put_page(encoder, args->offset, args->count);
	arc_put_removal(encoder, args->removal, true);
}

void
arc_put_bop_count_by(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_bop_args *args = BOP_ARGS(request);

	arc_require(encoder, request->delta > 0, "delta must be at least 1");
	arc_require(encoder, args->eflag.len == 0 || request->initial != NULL,
	            "an element flag needs an initial value");
	put_bkey(encoder, &args->bkey);
	arc_put_number(encoder, request->delta);
	if (request->initial != NULL)
		arc_put_number(encoder, *request->initial);
	if (args->eflag.len > 0)
		put_eflag(encoder, &args->eflag);
}

void
arc_put_bop_position(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_bop_args *args = BOP_ARGS(request);

	put_bkey(encoder, &args->bkey);
	arc_put_word(encoder, args->descending ? "desc" : "asc");
	if (request->op == ARC_OP_BOP_PWG) {
		arc_require(encoder, args->count <= ARC_BOP_PWG_MAX, "count must be at most 100");
		put_page(encoder, 0, args->count);
	}
}

void
arc_put_bop_gbp(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_bop_args *args = BOP_ARGS(request);

	arc_require(encoder,
	            args->position <= INT32_MAX &&
	                    (!args->is_range || args->last_position <= INT32_MAX),
	            "a position must be below 2^31");
	arc_put_word(encoder, args->descending ? "desc" : "asc");
	arc_put_number(encoder, args->position);
	if (args->is_range) {
		arc_append(encoder, "..", 2);
		arc_append_number(encoder, args->last_position);
	}
}

void
arc_put_bop_mget(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_bop_args *args = BOP_ARGS(request);

	arc_require(encoder, args->count >= 1 && args->count <= ARC_BOP_MGET_MAX,
	            "count must be from 1 to 50");
	arc_require(encoder, args->removal == ARC_REMOVE_NOTHING, "bop mget cannot remove");
	arc_put_bop_range(encoder, request);
	put_page(encoder, args->offset, args->count);
}

/* A server notices a repeated key only when its elements happen to meet. */
static bool
has_repeats(const struct arc_key *keys, size_t count)
{
	uint16_t seen[16384]; /* 1 + a position in keys, by hash */
	size_t size = 16;

	while (size < count + count / 2)
		size *= 2;
	memset(seen, 0, size * sizeof(seen[0]));
	for (size_t i = 0; i < count; i++) {
		size_t at = (arc_fnv1a(keys[i].data, keys[i].len) >> 8) & (size - 1);

		for (; seen[at] != 0; at = (at + 1) & (size - 1)) {
			const struct arc_key *other = &keys[seen[at] - 1];

			if (arc_bytes_compare(other->data, other->len, keys[i].data, keys[i].len) ==
			    0)
				return true;
		}
		seen[at] = (uint16_t)(i + 1);
	}
	return false;
}

void
arc_put_bop_smget(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_bop_args *args = BOP_ARGS(request);

	arc_require(encoder, args->count >= 1 && args->count <= ARC_BOP_SMGET_MAX,
	            "count must be from 1 to 2000");
	arc_require(encoder, args->offset == 0 && args->removal == ARC_REMOVE_NOTHING,
	            "bop smget takes no offset and cannot remove");
	if (arc_require(encoder, request->key_count <= ARC_BOP_SMGET_KEYS_MAX,
	                "bop smget takes at most 10000 keys"))
		arc_require(encoder, !has_repeats(request->keys, request->key_count),
		            "bop smget takes each key once");
	arc_put_bop_range(encoder, request);
	arc_put_number(encoder, args->count);
	arc_put_word(encoder, args->unique ? "unique" : "duplicate");
}
