/* Picks the nearest word by edit distance. */
#include "core/suggest.h"

#include <stdio.h>
#include <string.h>

#include <arcline/config.h>

#include "core/util.h"

#define WORD_MAX 80
#define EDITS_MAX 3
#define PART_MIN 3

static bool
same(char a, char b)
{
	return arc_name_fold(a) == arc_name_fold(b);
}

/* Insertions, deletions, replacements and swaps of neighbours. */
static size_t
count_edits(const char *a, size_t a_len, const char *b, size_t b_len)
{
	uint8_t edits[WORD_MAX + 1][WORD_MAX + 1];

	if (a_len > WORD_MAX || b_len > WORD_MAX)
		return SIZE_MAX;
	for (size_t i = 0; i <= a_len; i++) {
		for (size_t j = 0; j <= b_len; j++) {
			int least = (int)(i + j);

			if (i > 0 && j > 0) {
				least = ARC_MIN(edits[i - 1][j], edits[i][j - 1]) + 1;
				least = ARC_MIN(least,
				                edits[i - 1][j - 1] + !same(a[i - 1], b[j - 1]));
			}
			if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1]))
				least = ARC_MIN(least, edits[i - 2][j - 2] + 1);
			edits[i][j] = (uint8_t)least;
		}
	}
	return edits[a_len][b_len];
}

static bool
contains(const char *whole, size_t whole_len, const char *part, size_t len)
{
	for (size_t start = 0; len >= PART_MIN && start + len <= whole_len; start++) {
		size_t i = 0;

		while (i < len && same(whole[start + i], part[i]))
			i++;
		if (i == len)
			return true;
	}
	return false;
}

void
arc_nearest_offer(struct arc_nearest *nearest, const char *candidate, size_t len)
{
	size_t score = count_edits(nearest->word, nearest->len, candidate, len);
	size_t allowed = ARC_MIN((ARC_MAX(nearest->len, len) + 1) / 3, EDITS_MAX);

	if (score == SIZE_MAX)
		return;
	if (score > allowed) {
		/* A name cut short, or with a word too many, ranks behind any misspelt one. */
		if (!contains(candidate, len, nearest->word, nearest->len) &&
		    !contains(nearest->word, nearest->len, candidate, len))
			return;
		score += EDITS_MAX;
	}
	if (nearest->best == NULL || score < nearest->score) {
		nearest->best = candidate;
		nearest->best_len = len;
		nearest->score = score;
	}
}

const char *
arc_nearest_hint(struct arc_nearest *nearest, const char *open, const char *close)
{
	if (nearest->best == NULL)
		return "";
	snprintf(nearest->hint, sizeof(nearest->hint), "; did you mean %s%.*s%s?", open,
	         (int)nearest->best_len, nearest->best, close);
	return nearest->hint;
}

static bool
differ_in_digits_only(const char *a, const char *b)
{
	static const char digits[] = "0123456789";

	for (;; a++, b++) {
		a += strspn(a, digits);
		b += strspn(b, digits);
		if (*a != *b || *a == '\0')
			return *a == *b;
	}
}

bool
arc_is_misspelling(const char *a, const char *b)
{
	size_t len = ARC_MAX(strlen(a), strlen(b));

	return !differ_in_digits_only(a, b) &&
	       count_edits(a, strlen(a), b, strlen(b)) <= (size_t)(len >= 3) + (len >= 8);
}

const char *
arc_suggest(const char *word, const char *const *words)
{
	struct arc_nearest nearest = {.word = word};

	if (word == NULL || words == NULL)
		return NULL;
	nearest.len = strlen(word);
	for (; *words != NULL; words++)
		arc_nearest_offer(&nearest, *words, strlen(*words));
	return nearest.best;
}
