/* Which command a line is, what follows it, and who parses its arguments. */
#include "syntax.h"

#define UNKNOWN_COMMAND "ERROR unknown command"
#define TOO_LARGE "CLIENT_ERROR too large value"

enum trait {
	NOREPLY = 1 << 0,
	PIPE = 1 << 1,
	KEYLESS = 1 << 2,
	QUIET = NOREPLY | PIPE,
};

/* What the block holds, and so where its length stands. */
enum block {
	NO_BLOCK,
	ELEMENT,     /* the first argument */
	PLACED,      /* the second, after an index or a field */
	FLAGGED,     /* the second, or the third after an element flag */
	REPLACEMENT, /* the last; -1 is no block */
	NAMES,       /* the first; 0 is no block */
};

struct form {
	const char *verb; /* the second word, in a family that has verbs */
	enum arc_op op;
	uint8_t fewest; /* words in the line */
	uint8_t most;
	uint8_t traits;
	enum block block;
	arc_arcus_syntax_fn *parse;
};

struct family {
	const char *name;
	uint8_t fewest; /* outside these, the server does not know the command at all */
	uint8_t most;
	const struct form *forms;
	size_t form_count;
};

static const struct form lop[] = {
	{"insert", ARC_OP_LOP_INSERT, 5, 12, QUIET, PLACED, arc_arcus_lop_insert},
	{"get", ARC_OP_LOP_GET, 4, 5, 0, NO_BLOCK, arc_arcus_lop_range},
	{"delete", ARC_OP_LOP_DELETE, 4, 6, QUIET, NO_BLOCK, arc_arcus_lop_range},
	{"create", ARC_OP_LOP_CREATE, 6, 9, NOREPLY, NO_BLOCK, arc_arcus_create},
};

static const struct form sop[] = {
	{"insert", ARC_OP_SOP_INSERT, 4, 11, QUIET, ELEMENT, arc_arcus_insert},
	{"exist", ARC_OP_SOP_EXIST, 4, 5, PIPE, ELEMENT, arc_arcus_element},
	{"get", ARC_OP_SOP_GET, 4, 5, 0, NO_BLOCK, arc_arcus_sop_get},
	{"delete", ARC_OP_SOP_DELETE, 4, 6, QUIET, ELEMENT, arc_arcus_sop_delete},
	{"create", ARC_OP_SOP_CREATE, 6, 9, NOREPLY, NO_BLOCK, arc_arcus_create},
};

static const struct form mop[] = {
	{"insert", ARC_OP_MOP_INSERT, 5, 12, QUIET, PLACED, arc_arcus_mop_store},
	{"get", ARC_OP_MOP_GET, 5, 6, 0, NAMES, arc_arcus_mop_fields},
	{"upsert", ARC_OP_MOP_UPSERT, 5, 12, QUIET, PLACED, arc_arcus_mop_store},
	{"update", ARC_OP_MOP_UPDATE, 5, 6, QUIET, PLACED, arc_arcus_mop_store},
	{"delete", ARC_OP_MOP_DELETE, 5, 7, QUIET, NAMES, arc_arcus_mop_fields},
	{"create", ARC_OP_MOP_CREATE, 6, 9, NOREPLY, NO_BLOCK, arc_arcus_create},
};

static const struct form bop[] = {
	{"insert", ARC_OP_BOP_INSERT, 5, 13, QUIET, FLAGGED, arc_arcus_bop_store},
	{"get", ARC_OP_BOP_GET, 4, 12, 0, NO_BLOCK, arc_arcus_bop_get},
	{"upsert", ARC_OP_BOP_UPSERT, 5, 13, QUIET, FLAGGED, arc_arcus_bop_store},
	{"update", ARC_OP_BOP_UPDATE, 5, 9, QUIET, REPLACEMENT, arc_arcus_bop_update},
	{"delete", ARC_OP_BOP_DELETE, 4, 12, QUIET, NO_BLOCK, arc_arcus_bop_delete},
	{"count", ARC_OP_BOP_COUNT, 4, 9, 0, NO_BLOCK, arc_arcus_bop_count},
	{"incr", ARC_OP_BOP_INCR, 5, 8, QUIET, NO_BLOCK, arc_arcus_bop_count_by},
	{"decr", ARC_OP_BOP_DECR, 5, 8, QUIET, NO_BLOCK, arc_arcus_bop_count_by},
	{"mget", ARC_OP_BOP_MGET, 6, 13, KEYLESS, NAMES, arc_arcus_bop_many},
	{"smget", ARC_OP_BOP_SMGET, 6, 13, KEYLESS, NAMES, arc_arcus_bop_many},
	{"position", ARC_OP_BOP_POSITION, 5, 5, 0, NO_BLOCK, arc_arcus_bop_position},
	{"pwg", ARC_OP_BOP_PWG, 5, 6, 0, NO_BLOCK, arc_arcus_bop_position},
	{"gbp", ARC_OP_BOP_GBP, 5, 5, 0, NO_BLOCK, arc_arcus_bop_gbp},
	{"create", ARC_OP_BOP_CREATE, 6, 9, NOREPLY, NO_BLOCK, arc_arcus_create},
};

#define FORMS(forms) forms, ARC_ARCUS_DIM(forms)
#define ALONE(op, traits, parse)                                                                   \
	&(const struct form){NULL, op, 0, ARC_WORDS_MAX, traits, NO_BLOCK, parse}, 1

static const struct family families[] = {
	{"bop", 4, 13, FORMS(bop)},
	{"lop", 4, 12, FORMS(lop)},
	{"sop", 4, 11, FORMS(sop)},
	{"mop", 5, 12, FORMS(mop)},
	{"getattr", 2, 13, ALONE(ARC_OP_GETATTR, 0, arc_arcus_getattr)},
	{"setattr", 3, 7, ALONE(ARC_OP_SETATTR, 0, arc_arcus_setattr)},
	{"flush_prefix", 2, 4,
         ALONE(ARC_OP_FLUSH_PREFIX, NOREPLY | KEYLESS, arc_arcus_flush_prefix)},
	{"scan", 3, ARC_WORDS_MAX, ALONE(ARC_OP_SCAN_KEYS, KEYLESS, arc_arcus_scan)},
};

static const struct family *
find_family(struct arc_key name)
{
	for (size_t i = 0; i < ARC_ARCUS_DIM(families); i++)
		if (arc_word_is(name, families[i].name))
			return &families[i];
	return NULL;
}

bool
arc_arcus_serves(const char *word, size_t len)
{
	return find_family((struct arc_key){word, len}) != NULL;
}

static const struct form *
take_form(const struct family *family, struct arc_words *words)
{
	for (const struct form *at = family->forms; at < family->forms + family->form_count; at++)
		if (at->verb == NULL || arc_words_accept(words, at->verb))
			return at;
	return NULL;
}

static struct arc_key
length_word(enum block block, const struct arc_words *words)
{
	struct arc_words rest;

	if (block == FLAGGED)
		return arc_words_peek(words, 1 + arc_word_is_hex(arc_words_peek(words, 1)));
	if (block != REPLACEMENT)
		return arc_words_peek(words, block == PLACED);
	rest = *words;
	arc_words_take(&rest);
	if (!arc_words_accept_last(&rest, "pipe"))
		arc_words_accept_last(&rest, "noreply");
	return arc_words_peek(&rest, arc_words_left(&rest) - 1);
}

/* It looks at nothing but the length, so that it also serves a line that is refused. */
static struct arc_arcus_frame
find_block(enum block block, const struct arc_words *words)
{
	struct arc_arcus_frame frame = {ARC_ARCUS_BLOCK_NONE, 0};
	int64_t len;

	if (block == NO_BLOCK)
		return frame;
	if (!arc_word_i64(length_word(block, words), &len))
		len = INT64_MAX;
	if ((block == REPLACEMENT && len == -1) || (block == NAMES && len == 0))
		return frame;
	if (len < 0 || len > UINT32_MAX - 2)
		return (struct arc_arcus_frame){ARC_ARCUS_BLOCK_UNKNOWN, 0};
	return (struct arc_arcus_frame){ARC_ARCUS_BLOCK_READ, (size_t)len + 2};
}

/*
 * A space in a key or a field moves the length to the right, and puts another number in its place.
 * So a number that is left over, outside the attributes, casts doubt on the length.
 */
static bool
has_stray_number(enum block block, struct arc_words words)
{
	size_t through_length = block == ELEMENT ? 1 : 2;
	uint64_t number;

	if (block == REPLACEMENT)
		return false;
	words.next +=
		through_length + (block == FLAGGED && arc_word_is_hex(arc_words_peek(&words, 1)));
	while (arc_words_left(&words) > 0 && !arc_words_accept(&words, "create"))
		if (arc_word_u64(arc_words_take(&words), &number))
			return true;
	return false;
}

static const char *
parse_words(struct arc_arcus_command *command, struct arc_words *words, bool *in_doubt)
{
	const struct family *family = find_family(arc_words_take(words));
	const struct form *form = family != NULL ? take_form(family, words) : NULL;
	struct arc_key key = {NULL, 0};

	if (form != NULL) {
		if (!(form->traits & KEYLESS))
			key = arc_words_take(words);
		command->frame = find_block(form->block, words);
		*in_doubt = form->block != NO_BLOCK && key.len > 0 &&
		            has_stray_number(form->block, *words);
	}
	if (family == NULL || words->count < family->fewest || words->count > family->most)
		return UNKNOWN_COMMAND;
	if (form == NULL || key.len > ARC_ARCUS_KEY_MAX || words->count < form->fewest ||
	    words->count > form->most)
		return ARC_ARCUS_BAD_FORMAT;

	command->request.op = form->op;
	command->request.key = key.data;
	command->request.key_len = key.len;
	command->pipeable = form->traits & PIPE;
	command->pipe = command->pipeable && arc_words_accept_last(words, "pipe");
	command->noreply = !command->pipe && (form->traits & NOREPLY) &&
	                   arc_words_accept_last(words, "noreply");
	return form->parse(command, words);
}

void
arc_arcus_parse_line(struct arc_arcus_command *command, const char *line, size_t len)
{
	struct arc_words words;
	bool in_doubt = false;

	arc_words_split(&words, line, len);
	command->refusal = parse_words(command, &words, &in_doubt);
	command->malformed = command->refusal != NULL;
	if (command->malformed && in_doubt)
		command->frame = (struct arc_arcus_frame){ARC_ARCUS_BLOCK_UNKNOWN, 0};
	if (command->frame.block != ARC_ARCUS_BLOCK_READ)
		return;
	if (!command->malformed &&
	    command->frame.block_len >
	            (command->list_count > 0 ? ARC_ARCUS_BLOCK_MAX : ARC_ELEMENT_MAX + 2))
		command->refusal = TOO_LARGE;
	if (command->refusal != NULL)
		command->frame.block = ARC_ARCUS_BLOCK_SKIP;
}

struct arc_arcus_frame
arc_arcus_frame(const char *line, size_t len)
{
	struct arc_eflag filter_values[ARC_FILTER_VALUES_MAX];
	struct arc_arcus_command command = {.filter_values = filter_values};

	arc_arcus_parse_line(&command, line, len);
	return command.frame;
}
