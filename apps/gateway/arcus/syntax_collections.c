/* Lists, sets and maps, and what b+trees share with them. */
#include "syntax.h"

/* A larger exptime is a Unix time. */
#define LONGEST_LIFETIME 2592000

bool
arc_arcus_read_expiry(struct arc_key word, struct arc_expiry *expiry)
{
	int64_t exptime;

	if (!arc_word_i64(word, &exptime))
		return false;
	if (exptime == 0 || exptime == -1)
		*expiry =
			(struct arc_expiry){exptime == 0 ? ARC_EXPIRE_NEVER : ARC_EXPIRE_STICKY, 0};
	else if (exptime < 0)
		*expiry = (struct arc_expiry){ARC_EXPIRE_AT, 0};
	else
		*expiry = (struct arc_expiry){exptime > LONGEST_LIFETIME ? ARC_EXPIRE_AT
		                                                         : ARC_EXPIRE_AFTER,
		                              exptime < INT32_MAX ? exptime : INT32_MAX};
	return true;
}

bool
arc_arcus_read_max_count(struct arc_key word, uint32_t *max_count)
{
	int32_t number;

	if (!arc_word_i32(word, &number))
		return false;
	*max_count = number < 0 ? ARC_MAX_COUNT_CAP : (uint32_t)number;
	return true;
}

enum arc_overflow
arc_arcus_read_overflow(struct arc_key word)
{
	for (enum arc_overflow at = ARC_OVERFLOW_ERROR; arc_overflow_name(at) != NULL; at++)
		if (arc_word_is(word, arc_overflow_name(at)))
			return at;
	return ARC_OVERFLOW_DEFAULT;
}

enum arc_removal
arc_arcus_take_removal(struct arc_words *words, bool is_get)
{
	if (arc_words_accept_last(words, "drop"))
		return ARC_REMOVE_AND_DROP;
	return is_get && arc_words_accept_last(words, "delete") ? ARC_REMOVE_ELEMENTS
	                                                        : ARC_REMOVE_NOTHING;
}

bool
arc_arcus_list_fits(uint32_t len, uint32_t count, uint32_t longest)
{
	return count <= len / 2 + 1 && len < (uint64_t)count * (longest + 1);
}

static bool
suits(enum arc_overflow overflow, struct arc_key family)
{
	if (overflow >= ARC_OVERFLOW_SMALLEST_TRIM)
		return arc_word_is(family, "bop");
	if (overflow >= ARC_OVERFLOW_HEAD_TRIM)
		return arc_word_is(family, "lop");
	return overflow == ARC_OVERFLOW_ERROR;
}

/* FLAGS [EXPTIME [MAXCOUNT [OVERFLOW] [unreadable]]] */
const char *
arc_arcus_create(struct arc_arcus_command *command, struct arc_words *words)
{
	struct arc_create *create = &command->create;
	enum arc_overflow overflow;

	command->request.create = create;
	if (!arc_word_u32(arc_words_take(words), &command->request.flags) ||
	    (arc_words_left(words) > 0 &&
	     !arc_arcus_read_expiry(arc_words_take(words), &command->request.expiry)) ||
	    (arc_words_left(words) > 0 &&
	     !arc_arcus_read_max_count(arc_words_take(words), &create->max_count)))
		return ARC_ARCUS_BAD_FORMAT;
	overflow = arc_arcus_read_overflow(arc_words_peek(words, 0));
	if (suits(overflow, words->word[0])) {
		create->overflow = overflow;
		arc_words_take(words);
	}
	create->unreadable = arc_words_accept(words, "unreadable");
	return arc_arcus_require(arc_words_left(words) == 0);
}

/* BYTES, whose value the frame has */
const char *
arc_arcus_element(struct arc_arcus_command *command, struct arc_words *words)
{
	int32_t len;

	(void)command;
	return arc_arcus_require(arc_word_i32(arc_words_take(words), &len) && len >= 0 &&
	                         len <= INT32_MAX - 2);
}

/* BYTES [create ATTRIBUTES] */
const char *
arc_arcus_insert(struct arc_arcus_command *command, struct arc_words *words)
{
	const char *refusal = arc_arcus_element(command, words);

	if (refusal != NULL || arc_words_left(words) == 0)
		return refusal;
	return arc_words_accept(words, "create") ? arc_arcus_create(command, words)
	                                         : ARC_ARCUS_BAD_FORMAT;
}

const char *
arc_arcus_lop_insert(struct arc_arcus_command *command, struct arc_words *words)
{
	command->request.lop = &command->lop;
	return arc_word_i32(arc_words_take(words), &command->lop.index)
	               ? arc_arcus_insert(command, words)
	               : ARC_ARCUS_BAD_FORMAT;
}

/* INDEX[..INDEX] [delete|drop] */
const char *
arc_arcus_lop_range(struct arc_arcus_command *command, struct arc_words *words)
{
	struct arc_lop_args *args = &command->lop;
	struct arc_key first, last;

	command->request.lop = args;
	args->is_range = arc_word_cut(arc_words_take(words), "..", &first, &last);
	args->removal = arc_arcus_take_removal(words, command->request.op == ARC_OP_LOP_GET);
	return arc_arcus_require(arc_word_i32(first, &args->index) &&
	                         (!args->is_range || arc_word_i32(last, &args->last)) &&
	                         arc_words_left(words) == 0);
}

/* BYTES [drop] */
const char *
arc_arcus_sop_delete(struct arc_arcus_command *command, struct arc_words *words)
{
	const char *refusal = arc_arcus_element(command, words);

	command->request.sop = &command->sop;
	command->sop.removal = arc_arcus_take_removal(words, false);
	return arc_arcus_require(refusal == NULL && arc_words_left(words) == 0);
}

/* COUNT [delete|drop] */
const char *
arc_arcus_sop_get(struct arc_arcus_command *command, struct arc_words *words)
{
	struct arc_sop_args *args = &command->sop;

	command->request.sop = args;
	if (!arc_word_u32(arc_words_take(words), &args->count))
		return ARC_ARCUS_BAD_FORMAT;
	if (args->count > ARC_SOP_GET_MAX)
		return "CLIENT_ERROR invalid: too many count";
	args->removal = arc_arcus_take_removal(words, true);
	return arc_arcus_require(arc_words_left(words) == 0);
}

const char *
arc_arcus_mop_store(struct arc_arcus_command *command, struct arc_words *words)
{
	command->request.mop = &command->mop;
	command->mop.field = arc_words_take(words);
	if (command->mop.field.len > ARC_FIELD_MAX)
		return "CLIENT_ERROR too long field name";
	return command->request.op == ARC_OP_MOP_UPDATE ? arc_arcus_element(command, words)
	                                                : arc_arcus_insert(command, words);
}

/* BYTES FIELDS [delete|drop] */
const char *
arc_arcus_mop_fields(struct arc_arcus_command *command, struct arc_words *words)
{
	struct arc_mop_args *args = &command->mop;
	uint32_t len;

	command->request.mop = args;
	if (!arc_word_u32(arc_words_take(words), &len) || len > UINT32_MAX - 2 ||
	    !arc_word_u32(arc_words_take(words), &command->list_count) ||
	    (len == 0) != (command->list_count == 0))
		return ARC_ARCUS_BAD_FORMAT;
	args->all_fields = len == 0;
	if (!args->all_fields && !arc_arcus_list_fits(len, command->list_count, ARC_FIELD_MAX))
		return ARC_ARCUS_BAD_VALUE;
	if (arc_words_accept(words, "drop"))
		args->removal = ARC_REMOVE_AND_DROP;
	else if (command->request.op == ARC_OP_MOP_GET && arc_words_accept(words, "delete"))
		args->removal = ARC_REMOVE_ELEMENTS;
	return arc_arcus_require(args->removal != ARC_REMOVE_NOTHING || arc_words_left(words) == 0);
}
