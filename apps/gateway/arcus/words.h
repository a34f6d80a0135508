/* The words of a command line, and the values that they spell. */
#ifndef ARC_GATEWAY_ARCUS_WORDS_H
#define ARC_GATEWAY_ARCUS_WORDS_H

#include <string.h>

#include <arcline/element.h>

/* One more than any command has, so that a count of this stands for too many. */
#define ARC_WORDS_MAX 14

/* Arguments are taken from next, and trailing options from end. */
struct arc_words {
	struct arc_key word[ARC_WORDS_MAX];
	size_t count;
	size_t next;
	size_t end;
};

void arc_words_split(struct arc_words *words, const char *line, size_t len);

static inline size_t
arc_words_left(const struct arc_words *words)
{
	return words->next < words->end ? words->end - words->next : 0;
}

/* Past the last there are empty words, which spell nothing. */
static inline struct arc_key
arc_words_peek(const struct arc_words *words, size_t ahead)
{
	return ahead < arc_words_left(words) ? words->word[words->next + ahead]
	                                     : (struct arc_key){"", 0};
}

struct arc_key arc_words_take(struct arc_words *words);

/* These take the next word, or the last, only if it is the given one. */
bool arc_words_accept(struct arc_words *words, const char *text);
bool arc_words_accept_last(struct arc_words *words, const char *text);

static inline bool
arc_word_equals(struct arc_key a, struct arc_key b)
{
	return a.len == b.len && memcmp(a.data, b.data, a.len) == 0;
}

static inline bool
arc_word_is(struct arc_key word, const char *text)
{
	return arc_word_equals(word, (struct arc_key){text, strlen(text)});
}

/* The word's position among names, of which some may be NULL, or -1. */
int arc_word_find(struct arc_key word, const char *const *names, size_t count);

/* Splits at the first separator. Without one it returns false, and head is the whole word. */
bool arc_word_cut(struct arc_key word, const char *separator, struct arc_key *head,
                  struct arc_key *tail);

/* Decimal, with an optional sign. */
bool arc_word_u64(struct arc_key word, uint64_t *number);
bool arc_word_u32(struct arc_key word, uint32_t *number);
bool arc_word_i64(struct arc_key word, int64_t *number);
bool arc_word_i32(struct arc_key word, int32_t *number);

/* Whether it begins with 0x, whatever follows. */
bool arc_word_is_hex(struct arc_key word);
bool arc_word_eflag(struct arc_key word, struct arc_eflag *eflag);
bool arc_word_bkey(struct arc_key word, struct arc_bkey *bkey);

#endif
