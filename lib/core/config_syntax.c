/* The syntax of a configuration file: sections, quotes, comments and continued lines. */
#include "core/config_syntax.h"

#include <string.h>

#include "core/alloc.h"
#include "core/config.h"
#include "core/config_text.h"
#include "core/error.h"
#include "core/suggest.h"

#define BLANKS " \t"
#define LINES_MAX 10000 /* which bounds the search for repeats */
#define TO_CONTINUE "to continue a value, end the line before with a backslash"
#define NO_COMMENT_HERE "a line that ends with a backslash cannot hold a comment"

struct parser {
	char *rest;          /* NULL at the end */
	unsigned int number; /* of the last line taken */
	const char *section;
	size_t open_indent; /* of the last option if its value looks unfinished, or SIZE_MAX */
};

static bool
is_blank(char c)
{
	return c == ' ' || c == '\t';
}

static bool
is_comment(const char *text)
{
	return *text == '#' || *text == ';';
}

static char *
trim(char *text)
{
	char *end = text + strlen(text);

	while (end > text && is_blank(end[-1]))
		*--end = '\0';
	return text + strspn(text, BLANKS);
}

static bool
ends_with(const char *text, const char *any)
{
	return *text != '\0' && strchr(any, text[strlen(text) - 1]) != NULL;
}

static char *
take_line(struct parser *parser)
{
	parser->number++;
	return strsep(&parser->rest, "\n");
}

/* Where the comment after an unquoted value starts, or its end. */
static char *
find_comment(char *value)
{
	char *c = value;

	while (*c != '\0' && !(is_comment(c) && c > value && is_blank(c[-1])))
		c++;
	return c;
}

static void
fold(char *text, size_t len)
{
	for (size_t i = 0; i < len; i++)
		text[i] = arc_name_fold(text[i]);
}

/* The functions below return NULL, or what is wrong. */

static const char *
parse_heading(char *text, struct arc_ini_line *line)
{
	char *after = text + 1;
	char *kind = trim(strsep(&after, "]"));
	size_t len = strcspn(kind, BLANKS);
	char *label = trim(kind + len);

	if (after == NULL)
		return "the section's name lacks its ]";
	after = trim(after);
	if (*after != '\0' && !is_comment(after))
		return "only a comment may follow a section's ]";
	fold(kind, len);
	if (*label == '"' && ends_with(label + 1, "\"")) {
		label++;
		label[strlen(label) - 1] = '\0';
	}
	kind[len] = *label != '\0' ? ' ' : '\0';
	if (*label != '\0')
		memmove(kind + len + 1, label, strlen(label) + 1);
	if (strncmp(kind, "app ", 4) == 0)
		fold(kind, strlen(kind));
	line->section = kind;
	return NULL;
}

static bool
is_quote(char c)
{
	return c == '"' || c == '\'';
}

static bool
has_comment(char *value)
{
	const char *quote;

	value += strspn(value, BLANKS);
	if (!is_quote(*value))
		return is_comment(value) || *find_comment(value) != '\0';
	quote = strchr(value + 1, *value);
	return quote != NULL && is_comment(quote + 1 + strspn(quote + 1, BLANKS));
}

/* Appends the lines that a final backslash asks for, each after one space. */
static const char *
join_lines(struct parser *parser, char *value)
{
	char *last = value;

	while (ends_with(last, "\\")) {
		char *end = last + strlen(last) - 1;
		char *next = parser->rest != NULL ? trim(take_line(parser)) : end + 1;
		bool continues = *next != '\0' && *next != '[' && !is_comment(next);

		/* Only before the last line, since it reads all that has been joined. */
		if (!(continues && ends_with(next, "\\")) && has_comment(value))
			return NO_COMMENT_HERE;
		if (!continues)
			return "the line ends with a backslash, but the next does not continue it";
		while (end > value && is_blank(end[-1]))
			end--;
		*end = ' ';
		last = memmove(end + 1, next, strlen(next) + 1);
	}
	return NULL;
}

static const char *
parse_quoted(char *value, struct arc_ini_line *line)
{
	char *after = strchr(value + 1, *value);

	if (after == NULL)
		return "the value lacks its closing quote";
	*after = '\0';
	after = trim(after + 1);
	/* "a"; "b" is a list, not a comment. */
	if (*after != '\0' && (!is_comment(after) || (*after == ';' && is_quote(*trim(after + 1)))))
		return "text follows the closing quote; put one pair of quotes around the whole "
		       "value";
	line->cut_at_semicolon = *after == ';';
	line->value = trim(value + 1);
	return NULL;
}

static const char *
parse_value(char *value, struct arc_ini_line *line)
{
	static const char *const curly[] = {"\u2018", "\u2019", "\u201c", "\u201d", "\u201e"};
	char *comment = is_comment(value) ? value : find_comment(value);

	if (is_quote(*value))
		return parse_quoted(value, line);
	for (size_t i = 0; i < ARC_DIM(curly); i++)
		if (strncmp(value, curly[i], strlen(curly[i])) == 0)
			return "the value has typographic quotes; use \" or none";
	if (is_comment(value) && value[1] != '\0' && !is_blank(value[1]))
		return "put quotes around a value that starts with # or ;, or a space after a "
		       "comment's mark";
	line->cut_at_semicolon = *comment == ';';
	*comment = '\0';
	line->value = trim(value);
	return ends_with(line->value, "\\") ? NO_COMMENT_HERE : NULL;
}

static const char *
parse_option(struct parser *parser, char *text, struct arc_ini_line *line)
{
	char *name = trim(strsep(&text, "="));
	const char *problem;

	if (text == NULL || *name == '\0')
		return "expected NAME = VALUE, [SECTION] or a comment after #";
	fold(name, strlen(name));
	line->name = name;
	text = trim(text);
	problem = join_lines(parser, text);
	return problem != NULL ? problem : parse_value(trim(text), line);
}

static bool
is_undecoded(const char *text)
{
	return text != NULL && strchr(text, ARC_TEXT_UNDECODED) != NULL;
}

static const char *
parse_line(struct parser *parser, char *text, size_t indent, struct arc_ini_line *line)
{
	bool heading = *text == '[';
	bool bad_start = *text == ARC_TEXT_UNDECODED;
	const char *problem;

	if (!heading && indent > parser->open_indent)
		return "indenting does not join lines; " TO_CONTINUE;
	if (!heading && indent > 0 && strchr(text, '=') == NULL)
		return "expected NAME = VALUE; " TO_CONTINUE;
	problem = heading ? parse_heading(text, line) : parse_option(parser, text, line);
	if (bad_start || is_undecoded(line->section) || is_undecoded(line->name) ||
	    is_undecoded(line->value))
		return "the line is not valid UTF-8 or UTF-16; save the file as UTF-8";
	if (problem != NULL)
		return problem;
	parser->section = line->section;
	parser->open_indent = !heading && (*line->value == '\0' || ends_with(line->value, ",;"))
	                              ? indent
	                              : SIZE_MAX;
	return NULL;
}

static const struct arc_ini_line *
find_repeat(const struct arc_ini *file, const struct arc_ini_line *line)
{
	for (const struct arc_ini_line *other = file->lines; other < line; other++)
		if (other->name != NULL && strcmp(other->name, line->name) == 0 &&
		    strcmp(other->section, line->section) == 0)
			return other;
	return NULL;
}

static enum arc_status
parse(struct arc_ini *file, struct arc_error *error)
{
	struct parser parser = {file->text, 0, ARC_CLIENT_SECTION, SIZE_MAX};

	while (parser.rest != NULL) {
		char *start = take_line(&parser);
		char *text = trim(start);
		struct arc_ini_line *line = &file->lines[file->count];
		const struct arc_ini_line *first;
		const char *problem;

		if (*text == '\0' || is_comment(text))
			continue;
		if (file->count++ == LINES_MAX)
			return arc_fail_at(error, file->path, parser.number,
			                   "a file holds at most %d options and sections",
			                   LINES_MAX);
		*line = (struct arc_ini_line){.number = parser.number, .section = parser.section};
		problem = parse_line(&parser, text, (size_t)(text - start), line);
		if (problem != NULL)
			return arc_fail_at(error, file->path, line->number, "%s", problem);
		first = line->name != NULL ? find_repeat(file, line) : NULL;
		if (first != NULL)
			return arc_fail_at(error, file->path, line->number,
			                   "option '%.100s' is already set on line %u", line->name,
			                   first->number);
	}
	return ARC_OK;
}

static enum arc_status
fill(struct arc_ini *file, const char *path, struct arc_error *error)
{
	enum arc_status status = arc_config_text_read(path, &file->text, error);
	size_t lines = 1;

	if (status != ARC_OK)
		return status;
	for (const char *c = file->text; *c != '\0'; c++)
		lines += *c == '\n';
	file->path = arc_strdup(path);
	file->lines = arc_alloc(ARC_MIN(lines, LINES_MAX), sizeof(*file->lines));
	if (file->path == NULL || file->lines == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory");
	return parse(file, error);
}

enum arc_status
arc_ini_read(const char *path, struct arc_ini **file, struct arc_error *error)
{
	enum arc_status status;

	*file = arc_alloc(1, sizeof(**file));
	if (*file == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory");
	status = fill(*file, path, error);
	if (status != ARC_OK) {
		arc_ini_free(*file);
		*file = NULL;
	}
	return status;
}

void
arc_ini_free(struct arc_ini *file)
{
	for (struct arc_ini *next; file != NULL; file = next) {
		next = file->next;
		arc_free(file->path);
		arc_free(file->text);
		arc_free(file->lines);
		arc_free(file);
	}
}
