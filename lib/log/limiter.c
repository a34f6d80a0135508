/* Counts each subject's lines in a period, and holds back those over the limit. */
#include "log/limiter.h"

#include <string.h>

#include "core/alloc.h"
#include "core/error.h"

bool
arc_limiter_init(struct arc_limiter *limiter, uint64_t repeats, uint64_t period)
{
	limiter->repeats = repeats;
	limiter->period = period;
	limiter->first = limiter->end = 0;
	limiter->held = arc_reserve(ARC_LIMITER_SUBJECTS, sizeof(*limiter->held));
	return limiter->held != NULL;
}

void
arc_limiter_destroy(struct arc_limiter *limiter)
{
	arc_free(limiter->held);
}

static size_t
find_period(struct arc_limiter *limiter, uint64_t subject, uint64_t now)
{
	size_t index;

	for (size_t at = limiter->first; at != limiter->end; at++)
		if (limiter->periods[at % ARC_LIMITER_SUBJECTS].subject == subject)
			return at % ARC_LIMITER_SUBJECTS;
	index = limiter->end++ % ARC_LIMITER_SUBJECTS;
	limiter->periods[index].subject = subject;
	limiter->periods[index].ends_at = now + limiter->period;
	limiter->periods[index].lines = 0;
	return index;
}

bool
arc_limiter_admit(struct arc_limiter *limiter, uint64_t subject, uint64_t now,
                  enum arc_log_level level, const char *component, const char *text)
{
	struct arc_held_line *held;
	size_t index;

	if (limiter->period == 0)
		return true;
	index = find_period(limiter, subject, now);
	if (++limiter->periods[index].lines <= limiter->repeats)
		return true;
	held = &limiter->held[index];
	held->level = level;
	held->component = component;
	held->count = limiter->periods[index].lines - limiter->repeats;
	arc_text_quote(held->text, sizeof(held->text), text, strlen(text));
	return false;
}

bool
arc_limiter_release(struct arc_limiter *limiter, uint64_t now, struct arc_held_line *line)
{
	while (limiter->first != limiter->end) {
		size_t index = limiter->first % ARC_LIMITER_SUBJECTS;

		if (now < limiter->periods[index].ends_at &&
		    limiter->end - limiter->first < ARC_LIMITER_SUBJECTS)
			break;
		limiter->first++;
		if (limiter->periods[index].lines > limiter->repeats) {
			*line = limiter->held[index];
			return true;
		}
	}
	return false;
}
