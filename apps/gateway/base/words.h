/* The words of a command line, and the numbers among them. */
#ifndef ARC_GATEWAY_WORDS_H
#define ARC_GATEWAY_WORDS_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

struct arc_gw_text {
	const char *data;
	size_t len;
};

static inline bool
arc_gw_text_is(struct arc_gw_text text, const char *word)
{
	return text.len == strlen(word) && memcmp(text.data, word, text.len) == 0;
}

/* Removes the first word from text, with the spaces around it. It is empty if there is none. */
static inline struct arc_gw_text
arc_gw_take_word(struct arc_gw_text *text)
{
	const char *end = text->data + text->len;
	const char *first = text->data;
	const char *after;
	size_t len;

	while (first < end && *first == ' ')
		first++;
	after = (const char *)memchr(first, ' ', (size_t)(end - first));
	if (after == NULL)
		after = end;
	len = (size_t)(after - first);
	while (after < end && *after == ' ')
		after++;
	text->data = after;
	text->len = (size_t)(end - after);
	return (struct arc_gw_text){first, len};
}

/* Digits only, up to a limit. */
static inline bool
arc_gw_to_number(struct arc_gw_text word, uint64_t limit, uint64_t *number)
{
	*number = 0;
	for (size_t i = 0; i < word.len; i++)
		if (word.data[i] < '0' || word.data[i] > '9' ||
		    __builtin_mul_overflow(*number, 10, number) ||
		    __builtin_add_overflow(*number, word.data[i] - '0', number))
			return false;
	return word.len > 0 && *number <= limit;
}

/* Writes up to 20 digits, and returns their end. */
static inline char *
arc_gw_put_number(char *out, uint64_t number)
{
	size_t len = 2;

	if (number < 10) {
		*out = (char)('0' + number);
		return out + 1;
	}
	for (uint64_t rest = number; rest >= 100; rest /= 10)
		len++;
	for (size_t i = len; --i > 0; number /= 10)
		out[i] = (char)('0' + number % 10);
	*out = (char)('0' + number);
	return out + len;
}

#endif
