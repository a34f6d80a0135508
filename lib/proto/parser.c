/* Frames lines and data blocks, carrying what is unfinished from one input to the next. */
#include "proto/parser.h"

static const char unterminated_data[] = "a value does not end where its length says";

void
arc_parser_reset(struct arc_parser *parser, uint64_t max_data_len)
{
	parser->carried = 0;
	parser->in_data = false;
	parser->max_data_len = max_data_len;
	parser->error = NULL;
	parser->grammar = (struct arc_grammar){0};
}

static enum arc_parse_event
fail(struct arc_parser *parser, const char *error, const char *text, size_t len,
     struct arc_line *line)
{
	parser->error = error;
	line->text = text;
	line->text_len = len;
	return ARC_PARSE_ERROR;
}

static enum arc_parse_event
continue_data(struct arc_parser *parser, const char **pos, const char *end, struct arc_line *line)
{
	uint64_t data_len = parser->pending.data_len;

	if (parser->gathered < data_len) {
		size_t len = ARC_MIN(data_len - parser->gathered, (size_t)(end - *pos));

		if (parser->gather != NULL)
			memcpy(parser->gather + parser->gathered, *pos, len);
		parser->gathered += len;
		*pos += len;
	}
	while (*pos < end) {
		if (*(*pos)++ != "\r\n"[parser->gathered - data_len])
			return fail(parser, unterminated_data, "", 0, line);
		if (++parser->gathered == data_len + 2) {
			parser->in_data = false;
			*line = parser->pending;
			line->data = parser->gather;
			return ARC_PARSE_DATA_ENDS;
		}
	}
	return ARC_PARSE_MORE;
}

/* A row's key and name must outlast the input that they came in. */
static void
keep_row(struct arc_parser *parser, struct arc_line *line)
{
	struct arc_element *element = &line->element;

	memmove(parser->carry, line->text, line->text_len);
	if (element->key != NULL)
		element->key = parser->carry + (element->key - line->text);
	if (element->name != NULL)
		element->name = parser->carry + (element->name - line->text);
}

static enum arc_parse_event
begin_data(struct arc_parser *parser, const char **pos, const char *end, struct arc_line *line)
{
	if (line->data_len > parser->max_data_len)
		return fail(parser, "a value is larger than max-value-size", line->text,
		            line->text_len, line);
	if ((size_t)(end - *pos) >= line->data_len + 2) {
		line->data = *pos;
		*pos += line->data_len + 2;
		if (memcmp(*pos - 2, "\r\n", 2) != 0)
			return fail(parser, unterminated_data, "", 0, line);
		return ARC_PARSE_LINE;
	}
	parser->in_data = true;
	if (line->kind == ARC_LINE_ROW)
		keep_row(parser, line);
	parser->pending = *line;
	parser->pending.text = "";
	parser->pending.text_len = 0;
	parser->gather = NULL;
	parser->gathered = 0;
	return ARC_PARSE_DATA_BEGINS;
}

static size_t
longest_line(const struct arc_parser *parser)
{
	return parser->grammar.section == ARC_SECTION_KEYS ? ARC_SCAN_LINE_MAX : ARC_LINE_MAX;
}

/* For text that is no line: either not yet, or not at all. */
static enum arc_parse_event
refuse_line(struct arc_parser *parser, const char *text, size_t len, struct arc_line *line)
{
	if (len == 0 || text[len - 1] != '\n') {
		if (len == longest_line(parser))
			return fail(parser, "a line is too long", text, len, line);
		memmove(parser->carry, text, len);
		parser->carried = (uint32_t)len;
		return ARC_PARSE_MORE;
	}
	if (len < 2 || text[len - 2] != '\r')
		return fail(parser, "a line does not end in CRLF", text, len - 1, line);
	return fail(parser, "a line is malformed", text, len - 2, line);
}

enum arc_parse_event
arc_parser_next(struct arc_parser *parser, const char **pos, const char *end, struct arc_line *line)
{
	const char *text = *pos;
	size_t carried = parser->carried;
	size_t len = ARC_MIN((size_t)(end - text), longest_line(parser) - carried);
	const char *newline;
	size_t taken;

	if (parser->error != NULL)
		return fail(parser, parser->error, "", 0, line);
	if (parser->in_data)
		return continue_data(parser, pos, end, line);

	newline = memchr(text, '\n', len);
	if (newline != NULL)
		len = (size_t)(newline + 1 - text);
	if (carried > 0) {
		memcpy(parser->carry + carried, text, len);
		text = parser->carry;
	}
	taken = arc_grammar_read(&parser->grammar, text, carried + len, line);
	if (taken == 0) {
		*pos += len;
		return refuse_line(parser, text, carried + len, line);
	}
	*pos += taken - carried;
	parser->carried = 0;
	return line->has_data ? begin_data(parser, pos, end, line) : ARC_PARSE_LINE;
}
