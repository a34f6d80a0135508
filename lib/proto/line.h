/* The meaning of one reply line. */
#ifndef ARC_PROTO_LINE_H
#define ARC_PROTO_LINE_H

#include <arcline/element.h>

#include "proto/error_line.h"
#include "proto/text.h"

enum arc_line_kind {
	ARC_LINE_VALUE,    /* of a get; a data block follows */
	ARC_LINE_ANSWER,   /* yes */
	ARC_LINE_DECLINED, /* no */
	ARC_LINE_ERROR,
	ARC_LINE_PIPE_ERROR, /* its status is that of the first command that has no line */
	ARC_LINE_HEAD,       /* this and the next: see grammar.h */
	ARC_LINE_ROW,
};

struct arc_line {
	enum arc_line_kind kind;
	enum arc_status status;
	enum arc_answer answer;
	const char *text; /* the key of a value; the version; otherwise the whole line */
	size_t text_len;
	uint64_t number; /* or a value's CAS token, or 0 */
	bool has_cas;
	bool has_data; /* data_len bytes and a CRLF follow */
	uint32_t flags;
	uint64_t data_len;
	const char *data;                   /* set by the parser */
	const struct arc_error_line *error; /* of ARC_LINE_ERROR only */

	uint32_t row_count;         /* of a head */
	uint32_t found_at;          /* likewise */
	struct arc_element element; /* of a head or a row, without the data that follows */
};

extern const struct arc_line arc_line_stored;

static inline bool
arc_line_is_error(const struct arc_line *line)
{
	return line->kind == ARC_LINE_ERROR;
}

/* Parses a value's line or a status line, without its CRLF. False if it is malformed. */
bool arc_line_parse(const char *text, size_t len, struct arc_line *line);

#endif
