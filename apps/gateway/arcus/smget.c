/* What the library's merge leaves to do: the offset, the order of missed keys, and the old form. */
#include <stdlib.h>

#include "rows.h"

struct miss {
	struct arc_key key; /* first, so that a key compares with it */
	enum arc_status status;
};

struct summary {
	struct miss *misses; /* by key */
	size_t miss_count;
	bool out_of_range; /* a range began in a tree's trimmed part */
	size_t trim_count;
	struct arc_bkey first_trim;
	size_t end; /* the elements to return are those from the offset to here */
	bool duplicated;
};

static int
compare_keys(const void *left, const void *right)
{
	const struct arc_key *a = left, *b = right;

	if (a->len != b->len)
		return a->len < b->len ? -1 : 1;
	return memcmp(a->data, b->data, a->len);
}

static void
scan_keys(struct summary *summary, const struct arc_reply *reply, size_t key_count)
{
	struct arc_cursor cursor = {0};
	struct arc_element row;

	while (arc_reply_next(reply, &cursor, &row)) {
		if (row.kind == ARC_ELEMENT_MISSED_KEY && summary->miss_count < key_count) {
			summary->misses[summary->miss_count++] =
				(struct miss){{row.key, row.key_len}, row.status};
			summary->out_of_range |= row.status == ARC_OUT_OF_RANGE;
		} else if (row.kind == ARC_ELEMENT_TRIMMED_KEY && summary->trim_count++ == 0) {
			summary->first_trim = row.bkey;
		}
	}
	qsort(summary->misses, summary->miss_count, sizeof(struct miss), compare_keys);
}

static bool
is_past(const struct arc_bop_args *args, const struct arc_bkey *bkey, const struct arc_bkey *limit)
{
	bool descending = args->is_range && arc_bkey_compare(&args->bkey, &args->last) > 0;
	int order = arc_bkey_compare(bkey, limit);

	return descending ? order < 0 : order > 0;
}

/* The old form names no trimmed keys, so it stops where the first of them leaves a gap. */
static void
scan_elements(struct summary *summary, const struct arc_arcus_command *command,
              const struct arc_reply *reply)
{
	bool stops = command->smget.old_form && summary->trim_count > 0;
	struct arc_cursor cursor = {0};
	struct arc_bkey previous = {0};
	struct arc_element row;

	while (arc_reply_next(reply, &cursor, &row) && row.kind == ARC_ELEMENT_DATA &&
	       !(stops && is_past(&command->bop, &row.bkey, &summary->first_trim))) {
		if (summary->end++ > command->smget.offset)
			summary->duplicated |= arc_bkey_compare(&row.bkey, &previous) == 0;
		previous = row.bkey;
	}
}

static void
put_head(struct arc_arcus_text *text, const char *head, size_t count)
{
	arc_arcus_put_number(text, head, count);
	arc_arcus_put(text, "\r\n");
}

static void
put_elements(struct arc_arcus_command *command, const struct arc_reply *reply, size_t end)
{
	struct arc_arcus_text *text = &command->reply;
	size_t offset = command->smget.offset;
	struct arc_cursor cursor = {0};
	struct arc_element row;

	put_head(text, command->smget.old_form ? "VALUE " : "ELEMENTS ",
	         end > offset ? end - offset : 0);
	for (size_t i = 0; i < end && arc_reply_next(reply, &cursor, &row); i++) {
		if (i < offset)
			continue;
		arc_arcus_put_bytes(text, row.key, row.key_len);
		arc_arcus_put_number(text, " ", row.flags);
		arc_arcus_put_btree_row(text, " ", &row);
	}
}

static const struct miss *
find_miss(const struct summary *summary, const struct arc_key *key)
{
	return bsearch(key, summary->misses, summary->miss_count, sizeof(struct miss),
	               compare_keys);
}

static void
put_misses(struct arc_arcus_command *command, const struct summary *summary)
{
	struct arc_arcus_text *text = &command->reply;
	size_t count = 0;

	/* Counted as they are listed, whatever keys a faulty node has named. */
	for (size_t i = 0; i < command->list_count; i++)
		count += find_miss(summary, &command->list[i]) != NULL;
	put_head(text, "MISSED_KEYS ", count);
	for (size_t i = 0; i < command->list_count; i++) {
		const struct miss *miss = find_miss(summary, &command->list[i]);

		if (miss == NULL)
			continue;
		arc_arcus_put_bytes(text, miss->key.data, miss->key.len);
		if (!command->smget.old_form) {
			arc_arcus_put(text, " ");
			arc_arcus_put_upper(text, arc_status_name(miss->status));
		}
		arc_arcus_put(text, "\r\n");
	}
}

static void
put_trims(struct arc_arcus_text *text, const struct arc_reply *reply, size_t count)
{
	struct arc_cursor cursor = {0};
	struct arc_element row;

	put_head(text, "TRIMMED_KEYS ", count);
	while (count > 0 && arc_reply_next(reply, &cursor, &row)) {
		if (row.kind != ARC_ELEMENT_TRIMMED_KEY)
			continue;
		arc_arcus_put_bytes(text, row.key, row.key_len);
		arc_arcus_put_bkey(text, " ", &row.bkey);
		arc_arcus_put(text, "\r\n");
	}
}

static void
put_result(struct arc_arcus_command *command, const struct arc_reply *reply,
           const struct summary *summary)
{
	static const char *const endings[2][2] = {{"END\r\n", "TRIMMED\r\n"},
	                                          {"DUPLICATED\r\n", "DUPLICATED_TRIMMED\r\n"}};
	bool old_form = command->smget.old_form;
	bool cut_short = old_form && summary->trim_count > 0 && summary->end < command->bop.count;

	if (old_form && summary->out_of_range) {
		arc_arcus_answer(command, "OUT_OF_RANGE");
		return;
	}
	put_elements(command, reply, summary->end);
	put_misses(command, summary);
	if (!old_form)
		put_trims(&command->reply, reply, summary->trim_count);
	arc_arcus_put(&command->reply, endings[summary->duplicated][cut_short]);
}

void
arc_arcus_put_smget(struct arc_arcus_command *command, const struct arc_reply *reply)
{
	struct summary summary = {.misses = calloc(command->list_count, sizeof(struct miss))};

	if (summary.misses == NULL) {
		command->reply.lost = true;
		return;
	}
	scan_keys(&summary, reply, command->list_count);
	scan_elements(&summary, command, reply);
	put_result(command, reply, &summary);
	free(summary.misses);
}
