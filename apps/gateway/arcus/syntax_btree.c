/* The arguments of the b+tree commands. */
#include "syntax.h"

#define MGET_KEYS_MAX 200

/* No tree comes near the library's limit, so beyond it all counts and positions act alike. */
static bool
read_count(struct arc_key word, uint32_t *count)
{
	if (!arc_word_u32(word, count))
		return false;
	if (*count > INT32_MAX)
		*count = INT32_MAX;
	return true;
}

static bool
take_bkey(struct arc_arcus_command *command, struct arc_words *words)
{
	command->request.bop = &command->bop;
	return arc_word_bkey(arc_words_take(words), &command->bop.bkey);
}

static bool
take_offset(struct arc_words *words, uint32_t *offset)
{
	return arc_word_u32(arc_words_take(words), offset) && *offset < ARC_BKEY_MAX;
}

static bool
take_bit_op(struct arc_words *words, enum arc_bit_op *bit_op)
{
	static const char *const signs[] = {
		[ARC_BIT_AND] = "&", [ARC_BIT_OR] = "|", [ARC_BIT_XOR] = "^"};
	int found = arc_word_find(arc_words_take(words), signs, ARC_ARCUS_DIM(signs));

	*bit_op = found < 0 ? ARC_BIT_NONE : (enum arc_bit_op)found;
	return found >= 0;
}

static bool
read_filter_values(struct arc_arcus_command *command, struct arc_key list)
{
	struct arc_filter *filter = &command->filter;
	struct arc_eflag *values = command->filter_values;

	filter->values = values;
	while (list.len > 0) {
		struct arc_key value;

		if (arc_word_cut(list, ",", &value, &list) && filter->comparison > ARC_COMPARE_NE)
			return false;
		if (value.len == 0)
			continue;
		if (filter->value_count == ARC_FILTER_VALUES_MAX ||
		    !arc_word_eflag(value, &values[filter->value_count]) ||
		    values[filter->value_count++].len != values[0].len)
			return false;
	}
	return filter->value_count > 0 && filter->offset + values[0].len <= ARC_BKEY_MAX &&
	       (filter->bit_op == ARC_BIT_NONE || filter->operand.len == values[0].len);
}

/* [OFFSET [BITOP OPERAND] COMPARISON VALUE[,VALUE...]], known by where hex words stand */
static bool
take_filter(struct arc_arcus_command *command, struct arc_words *words)
{
	static const char *const comparisons[] = {"EQ", "NE", "LT", "LE", "GT", "GE"};
	struct arc_filter *filter = &command->filter;
	bool has_bit_op = arc_word_is_hex(arc_words_peek(words, 4));
	int comparison;

	if (!arc_word_is_hex(arc_words_peek(words, 2)))
		return true;
	if (!take_offset(words, &filter->offset) ||
	    (has_bit_op && (!take_bit_op(words, &filter->bit_op) ||
	                    !arc_word_eflag(arc_words_take(words), &filter->operand))))
		return false;
	comparison = arc_word_find(arc_words_take(words), comparisons, ARC_ARCUS_DIM(comparisons));
	if (comparison < 0)
		return false;
	filter->comparison = (enum arc_comparison)comparison;
	command->bop.filter = filter;
	return read_filter_values(command, arc_words_take(words));
}

/* BKEY[..BKEY] [FILTER] */
static bool
take_range(struct arc_arcus_command *command, struct arc_words *words)
{
	struct arc_bop_args *args = &command->bop;
	struct arc_key first, last;

	command->request.bop = args;
	args->is_range = arc_word_cut(arc_words_take(words), "..", &first, &last);
	if (args->is_range &&
	    (arc_word_is_hex(first) != arc_word_is_hex(last) || !arc_word_bkey(last, &args->last)))
		return false;
	return arc_word_bkey(first, &args->bkey) && take_filter(command, words);
}

/* [[OFFSET] COUNT], to the end */
static bool
take_page(struct arc_bop_args *args, struct arc_words *words)
{
	if (arc_words_left(words) == 2 && !read_count(arc_words_take(words), &args->offset))
		return false;
	return arc_words_left(words) == 0 ||
	       (arc_words_left(words) == 1 && read_count(arc_words_take(words), &args->count));
}

static bool
take_order(struct arc_bop_args *args, struct arc_words *words)
{
	args->descending = arc_words_accept(words, "desc");
	return args->descending || arc_words_accept(words, "asc");
}

/* BKEY [EFLAG] BYTES [create ATTRIBUTES] [getrim] */
const char *
arc_arcus_bop_store(struct arc_arcus_command *command, struct arc_words *words)
{
	command->bop.get_trimmed =
		!command->pipe && !command->noreply && arc_words_accept_last(words, "getrim");
	if (!take_bkey(command, words) ||
	    (arc_word_is_hex(arc_words_peek(words, 0)) &&
	     !arc_word_eflag(arc_words_take(words), &command->bop.eflag)))
		return ARC_ARCUS_BAD_FORMAT;
	return arc_arcus_insert(command, words);
}

/* [OFFSET BITOP] EFLAG|0 */
static bool
take_eflag_update(struct arc_eflag_update *update, struct arc_words *words)
{
	struct arc_key value;
	int32_t none;

	if (arc_words_left(words) > 2 &&
	    (!take_offset(words, &update->offset) || !take_bit_op(words, &update->bit_op)))
		return false;
	value = arc_words_take(words);
	return arc_word_eflag(value, &update->value) || (arc_word_i32(value, &none) && none == 0);
}

/* BKEY [EFLAG-UPDATE] BYTES|-1 */
const char *
arc_arcus_bop_update(struct arc_arcus_command *command, struct arc_words *words)
{
	int32_t len;

	if (!take_bkey(command, words))
		return ARC_ARCUS_BAD_FORMAT;
	if (arc_words_left(words) > 1) {
		command->bop.eflag_update = &command->eflag_update;
		if (!take_eflag_update(&command->eflag_update, words))
			return ARC_ARCUS_BAD_FORMAT;
	}
	if (arc_words_left(words) != 1)
		return ARC_ARCUS_BAD_FORMAT;
	if (arc_word_i32(arc_words_peek(words, 0), &len) && len == -1)
		return NULL;
	return arc_arcus_element(command, words);
}

/* RANGE [COUNT] [drop] */
const char *
arc_arcus_bop_delete(struct arc_arcus_command *command, struct arc_words *words)
{
	command->bop.removal = arc_arcus_take_removal(words, false);
	return arc_arcus_require(take_range(command, words) && arc_words_left(words) <= 1 &&
	                         take_page(&command->bop, words));
}

/* RANGE [[OFFSET] COUNT] [delete|drop] */
const char *
arc_arcus_bop_get(struct arc_arcus_command *command, struct arc_words *words)
{
	command->bop.removal = arc_arcus_take_removal(words, true);
	return arc_arcus_require(take_range(command, words) && take_page(&command->bop, words));
}

const char *
arc_arcus_bop_count(struct arc_arcus_command *command, struct arc_words *words)
{
	return arc_arcus_require(take_range(command, words) && arc_words_left(words) == 0);
}

/* BKEY DELTA [INITIAL [EFLAG]] */
const char *
arc_arcus_bop_count_by(struct arc_arcus_command *command, struct arc_words *words)
{
	struct arc_request *request = &command->request;

	if (!take_bkey(command, words) || !arc_word_u64(arc_words_take(words), &request->delta) ||
	    request->delta == 0)
		return ARC_ARCUS_BAD_FORMAT;
	if (arc_words_left(words) == 0)
		return NULL;
	request->initial = &command->initial;
	return arc_arcus_require(arc_word_u64(arc_words_take(words), &command->initial) &&
	                         (arc_words_left(words) == 0 ||
	                          arc_word_eflag(arc_words_take(words), &command->bop.eflag)));
}

/* BKEY ORDER, and for pwg [COUNT] */
const char *
arc_arcus_bop_position(struct arc_arcus_command *command, struct arc_words *words)
{
	if (!take_bkey(command, words) || !take_order(&command->bop, words) ||
	    !take_page(&command->bop, words))
		return ARC_ARCUS_BAD_FORMAT;
	return command->bop.count > ARC_BOP_PWG_MAX ? "CLIENT_ERROR too large count value" : NULL;
}

/* ORDER POSITION[..POSITION] */
const char *
arc_arcus_bop_gbp(struct arc_arcus_command *command, struct arc_words *words)
{
	struct arc_bop_args *args = &command->bop;
	struct arc_key first, last;

	command->request.bop = args;
	if (!take_order(args, words))
		return ARC_ARCUS_BAD_FORMAT;
	args->is_range = arc_word_cut(arc_words_take(words), "..", &first, &last);
	return arc_arcus_require(read_count(first, &args->position) &&
	                         (!args->is_range || read_count(last, &args->last_position)));
}

/* A node cannot skip rows of a merge that it sees only a part of. */
static const char *
widen_smget(struct arc_arcus_command *command)
{
	struct arc_bop_args *args = &command->bop;

	command->smget.offset = args->offset;
	args->count += args->offset;
	args->offset = 0;
	return command->list_count > ARC_BOP_SMGET_KEYS_MAX || args->count > ARC_BOP_SMGET_MAX
	               ? ARC_ARCUS_BAD_VALUE
	               : NULL;
}

/* BYTES KEYS RANGE [OFFSET] COUNT, and for smget [duplicate|unique] */
const char *
arc_arcus_bop_many(struct arc_arcus_command *command, struct arc_words *words)
{
	bool is_smget = command->request.op == ARC_OP_BOP_SMGET;
	struct arc_bop_args *args = &command->bop;
	uint32_t len;

	if (is_smget) {
		args->unique = arc_words_accept_last(words, "unique");
		command->smget.old_form =
			!args->unique && !arc_words_accept_last(words, "duplicate");
	}
	if (!arc_word_u32(arc_words_take(words), &len) || len == 0 || len > UINT32_MAX - 2 ||
	    !arc_word_u32(arc_words_take(words), &command->list_count) ||
	    command->list_count == 0 || !take_range(command, words) || arc_words_left(words) == 0 ||
	    !take_page(args, words))
		return ARC_ARCUS_BAD_FORMAT;
	if (args->count == 0 || !arc_arcus_list_fits(len, command->list_count, ARC_ARCUS_KEY_MAX))
		return ARC_ARCUS_BAD_VALUE;
	if (is_smget)
		return widen_smget(command);
	return command->list_count > MGET_KEYS_MAX || args->count > ARC_BOP_MGET_MAX
	               ? ARC_ARCUS_BAD_VALUE
	               : NULL;
}
