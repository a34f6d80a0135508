/* Puts one client's replies back in the order of its requests. */
#include "replies.h"

#include <stdlib.h>

/* "VALUE", three numbers, and what separates and ends them and the value. */
#define VALUE_OVERHEAD 64
/* If a client's first key fails, its values are taken to be so large that this many fill its limit.
 */
#define BLIND_WINDOW 32

bool
arc_gw_replies_init(struct arc_gw_replies *replies, uint32_t window, size_t limit)
{
	uint32_t size = 1;

	while (size < window)
		size *= 2;
	*replies = (struct arc_gw_replies){
		.slots = malloc(size * sizeof(struct arc_gw_slot)),
		.mask = size - 1,
		.window = window,
		.limit = limit,
		.burst = {.longest = 1, .trusted = 1},
		.first_number = 1,
	};
	return replies->slots != NULL;
}

void
arc_gw_replies_free(struct arc_gw_replies *replies)
{
	arc_gw_buffer_free(&replies->output);
	free(replies->slots);
	free(replies->buckets);
	free(replies->failure);
}

/* Nothing is ever taken out: a chain ends at the first slot that is no longer in use. */
static bool
index_keys(struct arc_gw_replies *replies)
{
	uint64_t first = replies->first_number;

	if (replies->buckets == NULL)
		replies->buckets = calloc((size_t)replies->mask + 1, sizeof(*replies->buckets));
	if (replies->buckets == NULL)
		return false;
	if (replies->indexed < first)
		replies->indexed = first - 1;
	while (replies->indexed + 1 < first + replies->count) {
		uint64_t number = ++replies->indexed;
		struct arc_gw_slot *slot = arc_gw_replies_at(replies, (uint32_t)(number - first));
		uint64_t *last = &replies->buckets[slot->key_hash & replies->mask];

		if (slot->kind >= ARC_GW_SLOT_KEY) {
			slot->same_bucket = *last >= first ? (uint32_t)(number - *last) : 0;
			*last = number;
		}
	}
	return true;
}

/* A collision only makes a write wait, and so does a lack of memory. */
bool
arc_gw_replies_await_key(struct arc_gw_replies *replies, struct arc_gw_text key)
{
	uint32_t hash;

	if (replies->unsized + replies->dropped == 0)
		return false;
	if (!index_keys(replies))
		return true;
	hash = arc_gw_hash(key.data, key.len);
	for (uint64_t at = replies->buckets[hash & replies->mask]; at >= replies->first_number;) {
		const struct arc_gw_slot *slot =
			arc_gw_replies_at(replies, (uint32_t)(at - replies->first_number));

		if (slot->key_hash == hash &&
		    (slot->progress == ARC_GW_ASKED || slot->progress == ARC_GW_DROPPED))
			return true;
		at = slot->same_bucket > 0 ? at - slot->same_bucket : 0;
	}
	return false;
}

static void
release_text(struct arc_gw_slot *slot)
{
	slot->replies->held -= slot->len;
	free(slot->text);
	slot->text = NULL;
	slot->len = 0;
}

/* NULL if the text is not wanted. */
static inline char *
output_room(struct arc_gw_replies *replies, size_t size)
{
	char *room = replies->discarding ? NULL : arc_gw_buffer_reserve(&replies->output, size);

	if (room == NULL)
		replies->discarding = true;
	return room;
}

static inline void
output(struct arc_gw_replies *replies, const char *text, size_t len)
{
	char *room = output_room(replies, len);

	if (room != NULL) {
		memcpy(room, text, len);
		replies->output.end += len;
	}
}

static char *
held_room(struct arc_gw_slot *slot, size_t size)
{
	slot->text = slot->replies->discarding ? NULL : malloc(size);
	slot->replies->discarding = slot->text == NULL;
	return slot->text;
}

static void
hold(struct arc_gw_slot *slot, const char *text, size_t len)
{
	if (held_room(slot, len) != NULL) {
		memcpy(slot->text, text, len);
		slot->len = (uint32_t)len;
		slot->replies->held += len;
	}
}

static void
output_held(struct arc_gw_replies *replies, struct arc_gw_slot *slot)
{
	if (slot->progress != ARC_GW_FAILED) {
		output(replies, slot->text, slot->len);
	} else if (replies->failure == NULL) {
		replies->failure = slot->text;
		replies->failure_len = slot->len;
		slot->text = NULL;
	}
	release_text(slot);
}

static void
output_failure(struct arc_gw_replies *replies)
{
	output(replies, replies->failure, replies->failure_len);
	free(replies->failure);
	replies->failure = NULL;
}

/* Gives back the first slot, whose text is in the output. */
static inline void
retire(struct arc_gw_replies *replies, const struct arc_gw_slot *slot)
{
	if (slot->kind == ARC_GW_SLOT_LAST_KEY && replies->failure == NULL)
		output(replies, "END\r\n", 5);
	else if (slot->kind == ARC_GW_SLOT_LAST_KEY)
		output_failure(replies);
	else
		replies->large -= arc_gw_slot_is_large(slot);
	replies->request_bytes -= slot->request_bytes;
	replies->first_number++;
	/* A client with few requests at a time keeps to the same few cache lines. */
	replies->first = --replies->count > 0 ? replies->first + 1 : 0;
}

static void
advance(struct arc_gw_replies *replies)
{
	while (replies->count > 0) {
		struct arc_gw_slot *slot = arc_gw_replies_at(replies, 0);

		if (slot->progress == ARC_GW_ASKED ||
		    (slot->progress == ARC_GW_DROPPED && !replies->discarding))
			return;
		if (slot->text != NULL)
			output_held(replies, slot);
		retire(replies, slot);
	}
}

void
arc_gw_replies_discard(struct arc_gw_replies *replies)
{
	replies->discarding = true;
	arc_gw_buffer_free(&replies->output);
	advance(replies);
}

/* A large reply counts at once, and is forgotten over a few dozen small ones. */
static inline void
note_size(struct arc_gw_replies *replies, enum arc_gw_progress progress, size_t size)
{
	if (progress != ARC_GW_FAILED)
		replies->expected = MAX(size, replies->expected - replies->expected / 8);
	else if (!replies->has_estimate)
		replies->expected = replies->limit / BLIND_WINDOW;
	replies->has_estimate = true;
	replies->unsized--;
}

static inline void
note_end(struct arc_gw_slot *slot, enum arc_gw_progress progress, size_t size)
{
	struct arc_gw_replies *replies = slot->replies;

	if (slot->kind >= ARC_GW_SLOT_ROWS)
		note_size(replies, progress, size);
	if (slot->kind >= ARC_GW_SLOT_KEY) {
		replies->burst.asked--;
		if (replies->burst.awaits_size) {
			replies->burst.trusted = replies->window;
			replies->burst.awaits_size = false;
		}
	}
	if (progress != ARC_GW_DROPPED)
		replies->reserved -= slot->size;
	slot->progress = (uint8_t)progress;
}

static void
end_slot(struct arc_gw_slot *slot, enum arc_gw_progress progress, size_t size)
{
	note_end(slot, progress, size);
	advance(slot->replies);
}

void
arc_gw_slot_answer(struct arc_gw_slot *slot, const char *text, size_t len)
{
	if (len > 0 && !slot->noreply) {
		if (arc_gw_slot_is_first(slot))
			output(slot->replies, text, len);
		else
			hold(slot, text, len);
	}
	end_slot(slot, ARC_GW_ANSWERED, len);
}

void
arc_gw_slot_fail(struct arc_gw_slot *slot, const char *line, size_t len)
{
	if (slot->kind < ARC_GW_SLOT_KEY) {
		arc_gw_slot_answer(slot, line, len);
		return;
	}
	hold(slot, line, len);
	end_slot(slot, ARC_GW_FAILED, len);
}

static inline size_t
put_value(char *out, const struct arc_reply *hit, bool with_cas)
{
	char *at = mempcpy(mempcpy(out, "VALUE ", 6), hit->key, hit->key_len);

	*at = ' ';
	at = arc_gw_put_number(at + 1, hit->flags);
	*at = ' ';
	at = arc_gw_put_number(at + 1, hit->value_len);
	if (with_cas) {
		*at = ' ';
		at = arc_gw_put_number(at + 1, hit->cas);
	}
	at = mempcpy(mempcpy(at, "\r\n", 2), hit->value, hit->value_len);
	return (size_t)((char *)mempcpy(at, "\r\n", 2) - out);
}

static bool
output_has_room(const struct arc_gw_replies *replies)
{
	return arc_gw_buffer_len(&replies->output) < replies->limit;
}

/* What the replies take now, and what has been set aside for those to come. */
static size_t
committed(const struct arc_gw_replies *replies)
{
	return arc_gw_buffer_len(&replies->output) + replies->held + replies->reserved;
}

/* The first may be of any size, or a value above the limit could never be read. */
static inline bool
may_keep(const struct arc_gw_slot *slot, size_t size, bool has_memory)
{
	const struct arc_gw_replies *replies = slot->replies;

	if (arc_gw_slot_is_first(slot))
		return slot->size > 0 || (has_memory && output_has_room(replies));
	return size <= slot->size || (has_memory && committed(replies) + size <= replies->limit);
}

static void
drop(struct arc_gw_slot *slot, const struct arc_reply *hit, size_t size)
{
	struct arc_gw_replies *replies = slot->replies;
	uint32_t index = ((uint32_t)(slot - replies->slots) - replies->first) & replies->mask;

	replies->reserved -= slot->size;
	slot->size = (uint32_t)size;
	hold(slot, hit->key, hit->key_len);
	replies->dropped++;
	replies->next_dropped = MIN(replies->next_dropped, replies->first_number + index);
	end_slot(slot, ARC_GW_DROPPED, size);
}

bool
arc_gw_slot_hit(struct arc_gw_slot *slot, const struct arc_reply *hit, bool has_memory)
{
	struct arc_gw_replies *replies = slot->replies;
	size_t size = hit->key_len + hit->value_len + VALUE_OVERHEAD;
	bool first = arc_gw_slot_is_first(slot);
	size_t len = 0;
	char *room;

	if (!may_keep(slot, size, has_memory)) {
		drop(slot, hit, size);
		return false;
	}
	room = first ? output_room(replies, size) : held_room(slot, size);
	if (room != NULL)
		len = put_value(room, hit, slot->wants_cas);
	note_end(slot, ARC_GW_ANSWERED, size);
	if (!first) {
		slot->len = (uint32_t)len;
		replies->held += len;
		return true;
	}
	replies->output.end += len;
	retire(replies, slot);
	if (replies->count > 0 && arc_gw_replies_at(replies, 0)->progress != ARC_GW_ASKED)
		advance(replies);
	return true;
}

/* Later replies may hold the whole limit, so those that they wait for get half as much again. */
struct arc_gw_slot *
arc_gw_replies_to_repeat(struct arc_gw_replies *replies)
{
	struct arc_gw_slot *slot;

	if (replies->dropped == 0 || replies->discarding || !output_has_room(replies))
		return NULL;
	replies->next_dropped = MAX(replies->next_dropped, replies->first_number);
	for (;; replies->next_dropped++) {
		slot = arc_gw_replies_at(replies,
		                         (uint32_t)(replies->next_dropped - replies->first_number));
		if (slot->progress == ARC_GW_DROPPED)
			break;
	}
	if (arc_gw_slot_is_first(slot) || committed(replies) + slot->size <= replies->limit * 3 / 2)
		return slot;
	return NULL;
}

void
arc_gw_slot_repeated(struct arc_gw_slot *slot)
{
	release_text(slot);
	slot->progress = ARC_GW_ASKED;
	slot->replies->dropped--;
	slot->replies->unsized++;
	slot->replies->burst.asked++;
	slot->replies->reserved += slot->size;
}

void
arc_gw_slot_reserve(struct arc_gw_slot *slot, size_t size)
{
	slot->replies->reserved += size;
	slot->size = (uint32_t)size;
}
