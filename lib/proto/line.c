/* Parses a value's line, and looks a status line up among the protocol's phrases. */
#include "proto/line.h"

enum tail {
	NOTHING,
	WORDS, /* optionally, a space and more */
	TEXT,  /* at least one byte */
	NUMBER,
};

struct phrase {
	const char *text;
	size_t len;
	enum tail tail;
	enum arc_line_kind kind;
	enum arc_status status;
	enum arc_answer answer;
};

#define PHRASE(text, tail) text, sizeof(text) - 1, tail
#define YES(word) PHRASE(#word, NOTHING), ARC_LINE_ANSWER, ARC_OK, ARC_ANSWER_##word
#define YES_WITH(text, tail, word) PHRASE(text, tail), ARC_LINE_ANSWER, ARC_OK, ARC_ANSWER_##word
#define NO(word) PHRASE(#word, NOTHING), ARC_LINE_DECLINED, ARC_##word, ARC_ANSWER_NONE
#define FAULT(text, kind, status) PHRASE(text, WORDS), ARC_LINE_##kind, status, ARC_ANSWER_NONE

/* The first match wins, so the frequent come first and the specific before the general. */
static const struct phrase phrases[] = {
	{YES(END)},
	{YES(STORED)},
	{YES_WITH("", NUMBER, NUMBER)},
	{YES(DELETED)},
	{NO(NOT_FOUND)},
	{NO(NOT_STORED)},
	{NO(EXISTS)},
	{YES(TOUCHED)},
	{YES(OK)},
	{YES(CREATED)},
	{YES(CREATED_STORED)},
	{YES(REPLACED)},
	{YES(UPDATED)},
	{YES(DELETED_DROPPED)},
	{YES(EXIST)},
	{YES(TRIMMED)},
	{YES(DUPLICATED)},
	{YES_WITH("COUNT=", NUMBER, COUNT)},
	{YES_WITH("POSITION=", NUMBER, POSITION)},
	{YES_WITH("VERSION ", TEXT, VERSION)},
	{NO(TYPE_MISMATCH)},
	{NO(NOT_FOUND_ELEMENT)},
	{NO(ELEMENT_EXISTS)},
	{NO(NOT_EXIST)},
	{NO(OVERFLOWED)},
	{NO(OUT_OF_RANGE)},
	{NO(UNREADABLE)},
	{NO(BKEY_MISMATCH)},
	{NO(EFLAG_MISMATCH)},
	{NO(NOTHING_TO_UPDATE)},
	{NO(DENIED)},
	{FAULT("ATTR_ERROR not found", DECLINED, ARC_ATTR_NOT_FOUND)},
	{FAULT("ATTR_ERROR bad value", DECLINED, ARC_ATTR_BAD_VALUE)},
	{FAULT("PIPE_ERROR bad error", PIPE_ERROR, ARC_NOT_RUN)},
	{FAULT("PIPE_ERROR command overflow", PIPE_ERROR, ARC_NOT_RUN)},
	/* After "memory overflow" the server has run a command for whose line it had no room. */
	{FAULT("PIPE_ERROR", PIPE_ERROR, ARC_PIPE_ERROR)},
};

const struct arc_line arc_line_stored = {
	.kind = ARC_LINE_ANSWER,
	.answer = ARC_ANSWER_STORED,
	.text = "STORED",
	.text_len = sizeof("STORED") - 1,
};

static bool
matches(const struct phrase *phrase, const char *text, size_t len, struct arc_line *line)
{
	const char *tail;

	if (len < phrase->len || (phrase->tail == NOTHING && len != phrase->len) ||
	    !arc_bytes_equal(text, phrase->text, phrase->len))
		return false;
	tail = text + phrase->len;
	switch (phrase->tail) {
	case WORDS:
		return len == phrase->len || *tail == ' ';
	case TEXT:
		line->text = tail;
		line->text_len = len - phrase->len;
		return line->text_len > 0;
	case NUMBER:
		return arc_take_decimal(tail, text + len, &line->number) == text + len;
	default:
		return true;
	}
}

/* Reads " FLAGS BYTES[ CAS]", the rest of a VALUE line. Returns the position after it, or NULL. */
static const char *
take_value_fields(const char *pos, const char *end, struct arc_line *line)
{
	uint64_t flags = 0;

	pos = arc_take_field(pos, end, &flags);
	pos = arc_take_field(pos, end, &line->data_len);
	if (pos == NULL || flags > UINT32_MAX)
		return NULL;
	line->flags = (uint32_t)flags;
	line->number = 0;
	line->has_cas = pos < end && *pos == ' ';
	return line->has_cas ? arc_take_field(pos, end, &line->number) : pos;
}

static bool
parse_value_line(const char *key, const char *end, struct arc_line *line)
{
	const char *fields = memchr(key, ' ', (size_t)(end - key));

	if (fields == NULL || fields == key)
		return false;
	line->kind = ARC_LINE_VALUE;
	line->text = key;
	line->text_len = (size_t)(fields - key);
	return take_value_fields(fields, end, line) == end;
}

bool
arc_line_parse(const char *text, size_t len, struct arc_line *line)
{
	line->status = ARC_OK;
	line->answer = ARC_ANSWER_NONE;
	line->text = text;
	line->text_len = len;
	line->number = 0;
	line->has_data = len > 6 && memcmp(text, "VALUE ", 6) == 0;
	if (line->has_data)
		return parse_value_line(text + 6, text + len, line);
	for (size_t i = 0; i < ARC_DIM(phrases); i++) {
		if (matches(&phrases[i], text, len, line)) {
			line->kind = phrases[i].kind;
			line->status = phrases[i].status;
			line->answer = phrases[i].answer;
			return true;
		}
	}
	line->error = arc_error_line_find(text, len);
	if (line->error == NULL)
		return false;
	line->kind = ARC_LINE_ERROR;
	line->status = line->error->status;
	return true;
}

const char *
arc_answer_name(enum arc_answer answer)
{
	static const char *const names[] = {
		[ARC_ANSWER_NONE] = "none",
		[ARC_ANSWER_OK] = "ok",
		[ARC_ANSWER_END] = "end",
		[ARC_ANSWER_STORED] = "stored",
		[ARC_ANSWER_CREATED] = "created",
		[ARC_ANSWER_CREATED_STORED] = "created_stored",
		[ARC_ANSWER_REPLACED] = "replaced",
		[ARC_ANSWER_UPDATED] = "updated",
		[ARC_ANSWER_DELETED] = "deleted",
		[ARC_ANSWER_DELETED_DROPPED] = "deleted_dropped",
		[ARC_ANSWER_TOUCHED] = "touched",
		[ARC_ANSWER_EXIST] = "exist",
		[ARC_ANSWER_TRIMMED] = "trimmed",
		[ARC_ANSWER_DUPLICATED] = "duplicated",
		[ARC_ANSWER_NUMBER] = "number",
		[ARC_ANSWER_COUNT] = "count",
		[ARC_ANSWER_POSITION] = "position",
		[ARC_ANSWER_VERSION] = "version",
	};

	return (size_t)answer < ARC_DIM(names) ? names[answer] : "unknown";
}
