/* The pattern of each kind of head and row, and the one reader of them all. */
#include "proto/grammar.h"

/*
 * A pattern is a literal word, or none, and a letter for each word after it:
 *
 *   k key           a name          = name=text      t text to the end of the line
 *   f flags         n row count     # number         i found_at
 *   b bkey          e eflag, if the word is one      d length, a space, and then data
 *   s status        y item type     x expires_in     m items          z bytes
 *   _ any spaces, with which releases before 1.12.2 pad a number
 *   ? the line ends here if the status is not ARC_OK
 */
struct pattern {
	const char *literal;
	const char *words;
};

struct section {
	struct pattern head;
	struct pattern row;
	enum arc_element_kind row_kind;
	enum arc_section next;
	bool required;
};

static const struct section sections[] = {
	[ARC_SECTION_VALUES] = {.head = {"VALUE", "fn"}, .row = {NULL, "d"}},
	[ARC_SECTION_MAP] = {.head = {"VALUE", "fn"}, .row = {NULL, "ad"}},
	[ARC_SECTION_BTREE] = {.head = {"VALUE", "fn"}, .row = {NULL, "bed"}},
	[ARC_SECTION_PWG] = {.head = {"VALUE", "#fni"}, .row = {NULL, "bed"}},
	[ARC_SECTION_MGET] = {.head = {"VALUE", "ks?fn"},
                              .row = {"ELEMENT", "bed"},
                              .next = ARC_SECTION_MGET},
	[ARC_SECTION_SMGET] = {.head = {"ELEMENTS", "n"},
                               .row = {NULL, "kfbed"},
                               .next = ARC_SECTION_MISSED},
	[ARC_SECTION_MISSED] = {.head = {"MISSED_KEYS", "n"},
                                .row = {NULL, "ks"},
                                .row_kind = ARC_ELEMENT_MISSED_KEY,
                                .next = ARC_SECTION_TRIMMED,
                                .required = true},
	[ARC_SECTION_TRIMMED] = {.head = {"TRIMMED_KEYS", "n"},
                                 .row = {NULL, "kb"},
                                 .row_kind = ARC_ELEMENT_TRIMMED_KEY,
                                 .required = true},
	[ARC_SECTION_KEYS] = {.head = {"KEYS", "n#"},
                              .row = {NULL, "kyx"},
                              .row_kind = ARC_ELEMENT_KEY},
	[ARC_SECTION_PREFIXES] = {.head = {"PREFIXES", "n#"},
                                  .row = {NULL, "kmzt"},
                                  .row_kind = ARC_ELEMENT_PREFIX},
	[ARC_SECTION_ATTRIBUTES] = {.row = {"ATTR", "="}, .row_kind = ARC_ELEMENT_TEXT},
	[ARC_SECTION_STATS] = {.row = {"STAT", "at"}, .row_kind = ARC_ELEMENT_TEXT},
	[ARC_SECTION_PIPE] = {.head = {"RESPONSE", "_#"}},
};

static bool
parse_number(const char *text, size_t len, uint64_t *number)
{
	return arc_take_decimal(text, text + len, number) == text + len;
}

bool
arc_count_parse(const char *text, size_t len, uint32_t *count)
{
	uint64_t number = 0;

	if (!parse_number(text, len, &number) || number > UINT32_MAX)
		return false;
	*count = (uint32_t)number;
	return true;
}

bool
arc_seconds_parse(const char *text, size_t len, int64_t *seconds)
{
	bool negative = len > 0 && text[0] == '-';
	uint32_t magnitude;

	if (!arc_count_parse(text + negative, len - negative, &magnitude))
		return false;
	*seconds = negative ? -(int64_t)magnitude : magnitude;
	return true;
}

static bool
is_hex(const char *text, size_t len)
{
	return len >= 2 && text[0] == '0' && text[1] == 'x';
}

static int
hex_digit(char c)
{
	if (c >= '0' && c <= '9')
		return c - '0';
	c |= 'a' - 'A';
	return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

static bool
parse_hex(const char *text, size_t len, uint8_t bytes[ARC_BKEY_MAX], uint8_t *count)
{
	if (len < 4 || len % 2 != 0 || len > 2 + 2 * ARC_BKEY_MAX)
		return false;
	*count = (uint8_t)(len / 2 - 1);
	for (size_t i = 0; i < *count; i++) {
		int high = hex_digit(text[2 + 2 * i]);
		int low = hex_digit(text[3 + 2 * i]);

		if (high < 0 || low < 0)
			return false;
		bytes[i] = (uint8_t)(high << 4 | low);
	}
	return true;
}

bool
arc_bkey_parse(const char *text, size_t len, struct arc_bkey *bkey)
{
	return is_hex(text, len) ? parse_hex(text, len, bkey->bytes, &bkey->len)
	                         : parse_number(text, len, &bkey->number);
}

static bool
parse_status(const char *text, size_t len, struct arc_line *line)
{
	struct arc_line word;

	if (!arc_line_parse(text, len, &word))
		return false;
	line->status = line->element.status = word.status;
	line->answer = word.answer;
	return word.kind == ARC_LINE_DECLINED || word.answer == ARC_ANSWER_OK ||
	       word.answer == ARC_ANSWER_TRIMMED;
}

static bool
parse_item_type(const char *text, size_t len, enum arc_item_type *type)
{
	static const char letters[] = ARC_ITEM_LETTERS;
	const char *letter = memchr(letters, text[0], sizeof(letters) - 1);

	*type = letter != NULL ? (enum arc_item_type)(letter - letters) : ARC_ITEM_ANY;
	return len == 1;
}

static bool
parse_assignment(const char *text, size_t len, struct arc_element *element)
{
	const char *equals = memchr(text, '=', len);

	if (equals == NULL)
		return false;
	element->name = text;
	element->name_len = (size_t)(equals - text);
	element->data = equals + 1;
	element->data_len = len - element->name_len - 1;
	return true;
}

static bool
parse_word(char letter, const char *text, size_t len, struct arc_line *line)
{
	struct arc_element *element = &line->element;

	switch (letter) {
	case 'k':
		element->key = text;
		element->key_len = len;
		return true;
	case 'a':
		element->name = text;
		element->name_len = len;
		return true;
	case '=':
		return parse_assignment(text, len, element);
	case 'f':
		return arc_count_parse(text, len, &element->flags);
	case 'n':
		return arc_count_parse(text, len, &line->row_count);
	case 'i':
		return arc_count_parse(text, len, &line->found_at);
	case 'b':
		return arc_bkey_parse(text, len, &element->bkey);
	case 'e':
		return parse_hex(text, len, element->eflag.bytes, &element->eflag.len);
	case 's':
		return parse_status(text, len, line);
	case 'y':
		return parse_item_type(text, len, &element->type);
	case 'x':
		return arc_seconds_parse(text, len, &element->expires_in);
	case 'd':
		return parse_number(text, len, &line->data_len);
	case 'm':
		return parse_number(text, len, &element->items);
	case 'z':
		return parse_number(text, len, &element->bytes);
	default:
		return parse_number(text, len, &line->number);
	}
}

static size_t
word_length(const char *pos, const char *end)
{
	const char *at = pos;

	while (at < end && *at != ' ' && *at != '\r' && *at != '\n')
		at++;
	return (size_t)(at - pos);
}

static bool
is_line_end(const char *pos, const char *end)
{
	return end - pos == 2 && pos[0] == '\r' && pos[1] == '\n';
}

/* Returns the position after the line or before the row's data, or NULL. */
static const char *
match_words(const char *letters, const char *pos, const char *end, struct arc_line *line)
{
	for (;; letters++) {
		size_t len = word_length(pos, end);

		while (*letters == '_' && pos < end && *pos == ' ')
			pos++;
		if (*letters == '_' || *letters == '?' || (*letters == 'e' && !is_hex(pos, len)))
			continue;
		if (*letters == 't') {
			if (end - pos < 2 || !is_line_end(end - 2, end))
				return NULL;
			line->element.data = pos;
			line->element.data_len = (size_t)(end - 2 - pos);
			return end;
		}
		if (len == 0 || !parse_word(*letters, pos, len, line))
			return NULL;
		pos += len;
		line->has_data = *letters == 'd';
		if (!line->has_data &&
		    (letters[1] == '\0' || (letters[1] == '?' && line->status != ARC_OK)))
			return is_line_end(pos, end) ? end : NULL;
		if (pos == end || *pos++ != ' ')
			return NULL;
		if (line->has_data)
			return pos;
	}
}

static size_t
match(const struct pattern *pattern, const char *text, size_t len, uint32_t flags,
      struct arc_line *line)
{
	const char *pos = text;

	if (pattern->literal != NULL) {
		size_t literal_len = strlen(pattern->literal);

		if (len <= literal_len || memcmp(text, pattern->literal, literal_len) != 0 ||
		    text[literal_len] != ' ')
			return 0;
		pos += literal_len + 1;
	}
	*line = (struct arc_line){.text = text, .element.flags = flags};
	pos = match_words(pattern->words, pos, text + len, line);
	line->text_len = pos == NULL ? 0 : (size_t)(pos - text);
	return line->text_len;
}

static size_t
read_section(struct arc_grammar *grammar, const char *text, size_t len, struct arc_line *line)
{
	const struct section *section = &sections[grammar->section];
	bool counted = section->head.words != NULL;
	bool is_head = counted && grammar->rows_left == 0;
	size_t taken = match(is_head ? &section->head : &section->row, text, len,
	                     is_head ? 0 : grammar->flags, line);

	if (taken == 0)
		return 0;
	line->kind = is_head ? ARC_LINE_HEAD : ARC_LINE_ROW;
	line->element.kind = section->row_kind;
	if (is_head) {
		grammar->rows_left = line->row_count;
		grammar->flags = line->element.flags;
	} else if (counted) {
		grammar->rows_left--;
	}
	if (counted && grammar->rows_left == 0)
		grammar->section = section->next;
	return taken;
}

size_t
arc_grammar_read(struct arc_grammar *grammar, const char *text, size_t len, struct arc_line *line)
{
	if (grammar->section != ARC_SECTION_NONE) {
		size_t taken = read_section(grammar, text, len, line);

		if (taken > 0 || grammar->rows_left > 0 || sections[grammar->section].required)
			return taken;
	}
	if (len < 2 || !is_line_end(text + len - 2, text + len) ||
	    !arc_line_parse(text, len - 2, line))
		return 0;
	grammar->section = ARC_SECTION_NONE;
	return len;
}
