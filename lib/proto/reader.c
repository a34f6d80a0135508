/* Walks the rows of a complete reply, for the library and for arc_reply_next(). */
#include "proto/reader.h"

#include <assert.h>

#include "proto/command_table.h"

static_assert(sizeof(struct arc_reader) <= sizeof(struct arc_cursor), "a cursor holds a reader");

bool
arc_reader_next(struct arc_reader *reader, struct arc_line *row)
{
	while (reader->pos < reader->end) {
		const char *text = reader->pos;
		const char *newline = memchr(text, '\n', (size_t)(reader->end - text));
		size_t len = newline == NULL ? 0
		                             : arc_grammar_read(&reader->grammar, text,
		                                                (size_t)(newline + 1 - text), row);

		if (len == 0)
			return false;
		if (row->has_data) {
			size_t left = (size_t)(reader->end - text) - len;

			if (left < 2 || row->data_len > left - 2)
				return false;
			row->data = text + len;
			len += row->data_len + 2;
		}
		reader->pos += len;
		row->text_len = len;
		if (row->kind == ARC_LINE_ROW)
			return true;
	}
	return false;
}

bool
arc_reply_next(const struct arc_reply *reply, struct arc_cursor *cursor,
               struct arc_element *element)
{
	struct arc_reader reader;
	struct arc_line row;

	if (reply->value == NULL || arc_commands[reply->op].section == ARC_SECTION_NONE)
		return false;
	memcpy(&reader, cursor, sizeof(reader));
	if (reader.pos == NULL)
		reader = (struct arc_reader){reply->value,
		                             reply->value + reply->value_len,
		                             {.section = arc_commands[reply->op].section}};
	if (!arc_reader_next(&reader, &row))
		return false;
	memcpy(cursor, &reader, sizeof(reader));
	arc_row_complete(&row, reply->key, reply->key_len);
	*element = row.element;
	return true;
}
