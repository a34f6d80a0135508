/* Merges the sorted rows of several smget replies, with their missed and trimmed keys. */
#include "proto/smget.h"

#include "proto/reader.h"

/* A head is written before its rows are counted, so its count has a fixed width. */
#define COUNT_WIDTH 10

struct input {
	struct arc_reader reader;
	struct arc_line row;
	bool has_row;
};

struct merge {
	struct arc_smget_order order;
	struct input inputs[2];
	char *out;
	uint32_t elements;
	struct arc_bkey last; /* of those */
	bool duplicated;
};

struct arc_smget_order
arc_smget_order_of(const struct arc_bop_args *args)
{
	return (struct arc_smget_order){
		.count = (uint16_t)args->count,
		.descending = args->is_range && arc_bkey_compare(&args->bkey, &args->last) > 0,
		.unique = args->unique,
	};
}

static int
directed(const struct merge *merge, int order)
{
	return merge->order.descending ? -order : order;
}

static bool
comes_first(const struct merge *merge, const struct arc_element *a, const struct arc_element *b)
{
	int order = arc_bkey_compare(&a->bkey, &b->bkey);

	if (order == 0)
		order = arc_bytes_compare(a->key, a->key_len, b->key, b->key_len);
	return directed(merge, order) < 0;
}

/* The input whose row comes next in a section, or NULL at its end. */
static struct input *
next_input(struct merge *merge, enum arc_element_kind kind)
{
	struct input *best = NULL;

	for (struct input *input = merge->inputs; input < merge->inputs + 2; input++)
		if (input->has_row && input->row.element.kind == kind &&
		    (best == NULL || comes_first(merge, &input->row.element, &best->row.element)))
			best = input;
	return best;
}

static bool
keeps_element(struct merge *merge, const struct arc_bkey *bkey)
{
	bool repeats = merge->elements > 0 && arc_bkey_compare(bkey, &merge->last) == 0;

	if (merge->elements == merge->order.count || (repeats && merge->order.unique))
		return false;
	merge->duplicated |= repeats;
	merge->last = *bkey;
	merge->elements++;
	return true;
}

static bool
keeps(struct merge *merge, const struct arc_element *row)
{
	if (row->kind == ARC_ELEMENT_DATA)
		return keeps_element(merge, &row->bkey);
	/* Once the result is full, a trim at or past its end has hidden nothing from it. */
	return row->kind == ARC_ELEMENT_MISSED_KEY || merge->elements < merge->order.count ||
	       directed(merge, arc_bkey_compare(&row->bkey, &merge->last)) < 0;
}

static void
merge_section(struct merge *merge, const char *head, enum arc_element_kind kind)
{
	char *digits = arc_put_bytes(merge->out, head, strlen(head));
	struct input *input;
	uint32_t rows = 0;

	merge->out = arc_put_bytes(digits + COUNT_WIDTH, "\r\n", 2);
	while ((input = next_input(merge, kind)) != NULL) {
		if (keeps(merge, &input->row.element)) {
			merge->out =
				arc_put_bytes(merge->out, input->row.text, input->row.text_len);
			rows++;
		}
		input->has_row = arc_reader_next(&input->reader, &input->row);
	}
	for (size_t i = COUNT_WIDTH; i-- > 0; rows /= 10)
		digits[i] = (char)('0' + rows % 10);
}

static void
open_input(struct input *input, struct arc_key reply)
{
	const char *text = reply.data;

	input->reader = (struct arc_reader){text, text + reply.len, {.section = ARC_SECTION_SMGET}};
	input->has_row = arc_reader_next(&input->reader, &input->row);
}

void
arc_smget_merge(struct arc_smget_order order, struct arc_key a, struct arc_key b, char *out,
                struct arc_reply *reply)
{
	struct merge merge = {.order = order, .out = out};

	open_input(&merge.inputs[0], a);
	open_input(&merge.inputs[1], b);
	merge_section(&merge, "ELEMENTS ", ARC_ELEMENT_DATA);
	merge_section(&merge, "MISSED_KEYS ", ARC_ELEMENT_MISSED_KEY);
	merge_section(&merge, "TRIMMED_KEYS ", ARC_ELEMENT_TRIMMED_KEY);
	reply->value = out;
	reply->value_len = (size_t)(merge.out - out);
	reply->row_count = merge.elements;
	reply->answer = merge.duplicated ? ARC_ANSWER_DUPLICATED : ARC_ANSWER_END;
}
