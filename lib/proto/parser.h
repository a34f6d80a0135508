/*
 * Cuts a reply stream into lines and data blocks. Input may stop anywhere. Whatever lies within
 * one piece of input is returned in place; only what spans pieces is copied. Data is framed by its
 * length alone, and an error is final.
 */
#ifndef ARC_PROTO_PARSER_H
#define ARC_PROTO_PARSER_H

#include <arcline/request.h>

#include "proto/grammar.h"

#define ARC_LINE_MAX (ARC_KEY_MAX + 256)
/* A scan may return a key of 16,000 bytes, the most that an Arcus server stores. */
#define ARC_SCAN_LINE_MAX (16000 + 256)

enum arc_parse_event {
	ARC_PARSE_MORE, /* the input is used up */
	ARC_PARSE_LINE, /* a line and all of its data, if it has any */
	/* A line whose data goes on past this input: call arc_parser_gather() next. */
	ARC_PARSE_DATA_BEGINS,
	/* The end of that data. The line is as it was then, but for its text. */
	ARC_PARSE_DATA_ENDS,
	ARC_PARSE_ERROR, /* parser->error says why; the line's text is what was read, if any */
};

struct arc_parser {
	uint32_t carried; /* bytes of an unfinished line in carry */
	bool in_data;
	uint64_t max_data_len;
	const char *error;
	struct arc_grammar grammar; /* its user sets the section where a reply with rows begins */

	struct arc_line pending; /* the line whose data is being gathered */
	char *gather;
	uint64_t gathered; /* counts the CRLF too */
	char carry[ARC_SCAN_LINE_MAX];
};

void arc_parser_reset(struct arc_parser *parser, uint64_t max_data_len);

/* Consumes input from *pos. The line lasts as long as the input does, up to the next call. */
enum arc_parse_event arc_parser_next(struct arc_parser *parser, const char **pos, const char *end,
                                     struct arc_line *line);

/* Names room for the data_len bytes that have begun. NULL discards them. */
static inline void
arc_parser_gather(struct arc_parser *parser, char *room)
{
	parser->gather = room;
}

static inline bool
arc_parser_between_lines(const struct arc_parser *parser)
{
	return parser->carried == 0 && !parser->in_data && parser->error == NULL;
}

/* The shortcut for the usual answer to a write, which stands for arc_line_stored. */
static inline bool
arc_parser_take_stored(const struct arc_parser *parser, const char **pos, const char *end)
{
	if (end - *pos < 8 || memcmp(*pos, "STORED\r\n", 8) != 0 ||
	    !arc_parser_between_lines(parser))
		return false;
	*pos += 8;
	return true;
}

/* Digits, of which the first lies before limit, up to limit. NULL if there are none. */
static inline const char *
arc_parser_take_digits(const char *pos, const char *limit, uint64_t *number)
{
	uint64_t value = (unsigned char)*pos - (uint64_t)'0';
	uint64_t digit;

	if (ARC_UNLIKELY(value > 9))
		return NULL;
	while ((digit = (unsigned char)*++pos - (uint64_t)'0') <= 9 && pos < limit)
		value = value * 10 + digit;
	*number = value;
	return pos;
}

/*
 * The shortcut for the usual case: the parser is between lines, and a whole value for the expected
 * key lies at pos. Knowing the key saves looking for its end. Returns the position after the
 * value, having set the line's fields and data, or NULL to leave it to arc_parser_next().
 */
static inline const char *
arc_parser_take_value(const struct arc_parser *parser, const char *pos, const char *end,
                      const char *key, size_t key_len, struct arc_line *line)
{
	/* " FLAGS BYTES" and a CRLF are read within so many bytes, too few to overflow a number. */
	const size_t window = 20;
	const char *fields = pos + 6 + key_len;
	uint64_t flags, len;

	if ((size_t)(end - pos) < 6 + key_len + window || memcmp(pos, "VALUE ", 6) != 0 ||
	    !arc_bytes_equal(pos + 6, key, key_len) || *fields != ' ')
		return NULL;
	pos = arc_parser_take_digits(fields + 1, fields + window - 4, &flags);
	if (ARC_UNLIKELY(pos == NULL || *pos != ' ' || flags > UINT32_MAX))
		return NULL;
	pos = arc_parser_take_digits(pos + 1, fields + window - 2, &len);
	if (ARC_UNLIKELY(pos == NULL || len > parser->max_data_len))
		return NULL;
	line->number = 0;
	line->has_cas = *pos == ' ';
	if (ARC_UNLIKELY(line->has_cas) && (pos = arc_take_field(pos, end, &line->number)) == NULL)
		return NULL;
	if (ARC_UNLIKELY((size_t)(end - pos) < len + 4 || memcmp(pos, "\r\n", 2) != 0 ||
	                 memcmp(pos + 2 + len, "\r\n", 2) != 0))
		return NULL;
	line->flags = (uint32_t)flags;
	line->data_len = len;
	line->data = pos + 2;
	return pos + len + 4;
}

#endif
