/* Finds the word that someone probably meant. */
#ifndef ARC_CORE_SUGGEST_H
#define ARC_CORE_SUGGEST_H

#include <stdbool.h>
#include <stddef.h>

/* Start it with word and len, and the rest zero. */
struct arc_nearest {
	const char *word;
	size_t len;
	const char *best; /* NULL while no candidate is close */
	size_t best_len;
	size_t score; /* lower is closer */
	char hint[128];
};

/* Of two that are equally close, the first stays. */
void arc_nearest_offer(struct arc_nearest *nearest, const char *candidate, size_t len);

/* "; did you mean 'best'?" with the given quotes, or "". It lies in nearest. */
const char *arc_nearest_hint(struct arc_nearest *nearest, const char *open, const char *close);

/* Whether two names are a slip of the finger apart. "shard1" and "shard2" are not. */
bool arc_is_misspelling(const char *a, const char *b);

/* A letter of a name in its usual form: lower case whatever the locale, and '-' for '_'. */
static inline char
arc_name_fold(char c)
{
	if (c >= 'A' && c <= 'Z')
		return (char)(c - 'A' + 'a');
	return (char)(c == '_' ? '-' : c);
}

#endif
