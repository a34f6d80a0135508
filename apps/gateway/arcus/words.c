/* Splits a command line into words, and reads numbers and bkeys from them. */
#include "words.h"

#include <ctype.h>

#include "../base/words.h"

void
arc_words_split(struct arc_words *words, const char *line, size_t len)
{
	struct arc_key rest = {line, len};

	words->count = 0;
	while (rest.len > 0 && words->count < ARC_WORDS_MAX) {
		arc_word_cut(rest, " ", &words->word[words->count], &rest);
		words->count += words->word[words->count].len > 0;
	}
	words->next = 0;
	words->end = words->count;
}

struct arc_key
arc_words_take(struct arc_words *words)
{
	struct arc_key word = arc_words_peek(words, 0);

	words->next++;
	return word;
}

bool
arc_words_accept(struct arc_words *words, const char *text)
{
	bool found = arc_word_is(arc_words_peek(words, 0), text);

	words->next += found;
	return found;
}

bool
arc_words_accept_last(struct arc_words *words, const char *text)
{
	bool found = arc_words_left(words) > 0 && arc_word_is(words->word[words->end - 1], text);

	words->end -= found;
	return found;
}

int
arc_word_find(struct arc_key word, const char *const *names, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (names[i] != NULL && arc_word_is(word, names[i]))
			return (int)i;
	return -1;
}

bool
arc_word_cut(struct arc_key word, const char *separator, struct arc_key *head, struct arc_key *tail)
{
	const char *text = word.data;
	const char *at = memmem(text, word.len, separator, strlen(separator));
	const char *after = at != NULL ? at + strlen(separator) : text + word.len;

	*head = (struct arc_key){text, at != NULL ? (size_t)(at - text) : word.len};
	*tail = (struct arc_key){after, (size_t)(text + word.len - after)};
	return at != NULL;
}

static bool
read_decimal(struct arc_key word, bool *negative, uint64_t *magnitude)
{
	const char *text = word.data;
	size_t at = word.len > 0 && (text[0] == '-' || text[0] == '+');

	if (!arc_gw_to_number((struct arc_gw_text){text + at, word.len - at}, UINT64_MAX,
	                      magnitude))
		return false;
	*negative = text[0] == '-' && *magnitude > 0;
	return true;
}

bool
arc_word_u64(struct arc_key word, uint64_t *number)
{
	bool negative;

	return read_decimal(word, &negative, number) && !negative;
}

bool
arc_word_u32(struct arc_key word, uint32_t *number)
{
	uint64_t wide;

	return arc_word_u64(word, &wide) && !__builtin_add_overflow(wide, 0, number);
}

bool
arc_word_i64(struct arc_key word, int64_t *number)
{
	uint64_t magnitude;
	bool negative;

	return read_decimal(word, &negative, &magnitude) &&
	       !__builtin_mul_overflow(magnitude, negative ? -1 : 1, number);
}

bool
arc_word_i32(struct arc_key word, int32_t *number)
{
	int64_t wide;

	return arc_word_i64(word, &wide) && !__builtin_add_overflow(wide, 0, number);
}

bool
arc_word_is_hex(struct arc_key word)
{
	return word.len >= 2 && memcmp(word.data, "0x", 2) == 0;
}

static bool
read_bytes(struct arc_key word, uint8_t bytes[ARC_BKEY_MAX], uint8_t *len)
{
	const unsigned char *text = word.data;

	if (!arc_word_is_hex(word) || word.len % 2 != 0 || word.len < 4 ||
	    word.len > 2 + 2 * ARC_BKEY_MAX)
		return false;
	*len = (uint8_t)(word.len / 2 - 1);
	memset(bytes, 0, *len);
	for (size_t i = 2; i < word.len; i++) {
		int digit = isdigit(text[i]) ? text[i] - '0' : tolower(text[i]) - 'a' + 10;

		if (!isxdigit(text[i]))
			return false;
		bytes[i / 2 - 1] |= (uint8_t)(i % 2 == 0 ? digit << 4 : digit);
	}
	return true;
}

bool
arc_word_eflag(struct arc_key word, struct arc_eflag *eflag)
{
	return read_bytes(word, eflag->bytes, &eflag->len);
}

bool
arc_word_bkey(struct arc_key word, struct arc_bkey *bkey)
{
	bkey->len = 0;
	return arc_word_is_hex(word) ? read_bytes(word, bkey->bytes, &bkey->len)
	                             : arc_word_u64(word, &bkey->number);
}
