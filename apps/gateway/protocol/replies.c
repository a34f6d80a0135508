/* Puts one client's replies back in the order of its requests. */
#include "replies.h"

#include <stdlib.h>

/* "VALUE", three numbers, and what separates and ends them and the value. */
#define VALUE_OVERHEAD 64
/* A new client's replies are taken to be large enough for this many to fill its limit. */
#define FIRST_WINDOW 32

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
		.expected = limit / FIRST_WINDOW,
	};
	return replies->slots != NULL;
}

void
arc_gw_replies_free(struct arc_gw_replies *replies)
{
	arc_gw_buffer_free(&replies->output);
	free(replies->slots);
	free(replies->failure);
}

struct arc_gw_slot *
arc_gw_replies_add(struct arc_gw_replies *replies, enum arc_gw_slot_kind kind, size_t request_bytes)
{
	struct arc_gw_slot *slot = arc_gw_replies_next(replies);

	*slot = (struct arc_gw_slot){
		.replies = replies,
		.kind = (uint8_t)kind,
		.request_bytes = (uint32_t)request_bytes,
	};
	replies->count++;
	replies->request_bytes += slot->request_bytes;
	replies->large += kind == ARC_GW_SLOT_LARGE;
	replies->keys += kind >= ARC_GW_SLOT_KEY;
	return slot;
}

/* A collision only makes a write wait, so the ends of a long key are enough. */
static uint32_t
hash_of(struct arc_gw_text key)
{
	static const uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
	uint64_t head = 0, tail = 0;

	if (key.len >= sizeof(head)) {
		memcpy(&head, key.data, sizeof(head));
		memcpy(&tail, key.data + key.len - sizeof(tail), sizeof(tail));
	} else {
		for (size_t i = 0; i < key.len; i++)
			head = head << 8 | (unsigned char)key.data[i];
	}
	return (uint32_t)((((head + key.len) * odd) ^ tail) * odd >> 32);
}

struct arc_gw_slot *
arc_gw_replies_add_key(struct arc_gw_replies *replies, struct arc_gw_text key, bool is_last,
                       bool wants_cas)
{
	struct arc_gw_slot *slot = arc_gw_replies_add(
		replies, is_last ? ARC_GW_SLOT_LAST_KEY : ARC_GW_SLOT_KEY, key.len);

	slot->key_hash = hash_of(key);
	slot->wants_cas = wants_cas;
	return slot;
}

bool
arc_gw_replies_await_key(const struct arc_gw_replies *replies, struct arc_gw_text key)
{
	uint32_t hash = hash_of(key);

	for (uint32_t i = 0, left = replies->keys; left > 0; i++) {
		const struct arc_gw_slot *slot = arc_gw_replies_at(replies, i);

		if (slot->kind < ARC_GW_SLOT_KEY)
			continue;
		if (slot->key_hash == hash)
			return true;
		left--;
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
static char *
output_room(struct arc_gw_replies *replies, size_t size)
{
	char *room = replies->discarding ? NULL : arc_gw_buffer_reserve(&replies->output, size);

	replies->discarding = room == NULL;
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
		slot->len = len;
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
end_get(struct arc_gw_replies *replies)
{
	if (replies->failure == NULL) {
		output(replies, "END\r\n", 5);
		return;
	}
	output(replies, replies->failure, replies->failure_len);
	free(replies->failure);
	replies->failure = NULL;
}

static void
advance(struct arc_gw_replies *replies)
{
	for (; replies->count > 0; replies->first++, replies->count--) {
		struct arc_gw_slot *slot = arc_gw_replies_at(replies, 0);

		if (slot->progress == ARC_GW_ASKED ||
		    (slot->progress == ARC_GW_DROPPED && !replies->discarding))
			return;
		if (slot->text != NULL)
			output_held(replies, slot);
		if (slot->kind == ARC_GW_SLOT_LAST_KEY)
			end_get(replies);
		replies->request_bytes -= slot->request_bytes;
		replies->large -= slot->kind == ARC_GW_SLOT_LARGE;
		replies->keys -= slot->kind >= ARC_GW_SLOT_KEY;
	}
	/* A client with few requests at a time keeps to the same few cache lines. */
	replies->first = 0;
}

void
arc_gw_replies_discard(struct arc_gw_replies *replies)
{
	replies->discarding = true;
	arc_gw_buffer_free(&replies->output);
	advance(replies);
}

static bool
is_first(const struct arc_gw_slot *slot)
{
	return slot == arc_gw_replies_at(slot->replies, 0);
}

/* A large reply counts at once, and is forgotten over a few dozen small ones. */
static void
end_slot(struct arc_gw_slot *slot, enum arc_gw_progress progress, size_t size)
{
	struct arc_gw_replies *replies = slot->replies;

	replies->expected -= replies->expected / 8;
	if (size > replies->expected)
		replies->expected = size;
	slot->progress = (uint8_t)progress;
	advance(replies);
}

void
arc_gw_slot_answer(struct arc_gw_slot *slot, const char *text, size_t len)
{
	if (len > 0 && !slot->noreply) {
		if (is_first(slot))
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

static size_t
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

bool
arc_gw_slot_hit(struct arc_gw_slot *slot, const struct arc_reply *hit)
{
	struct arc_gw_replies *replies = slot->replies;
	size_t size = hit->key_len + hit->value_len + VALUE_OVERHEAD;
	bool first = is_first(slot);
	char *room;

	/* The first may be of any size, or a value above the limit could never be read. */
	if (first ? !output_has_room(replies)
	          : arc_gw_buffer_len(&replies->output) + replies->held + size > replies->limit) {
		hold(slot, hit->key, hit->key_len);
		replies->dropped++;
		end_slot(slot, ARC_GW_DROPPED, size);
		return false;
	}
	room = first ? output_room(replies, size) : held_room(slot, size);
	if (room != NULL && first) {
		replies->output.end += put_value(room, hit, slot->wants_cas);
	} else if (room != NULL) {
		slot->len = put_value(room, hit, slot->wants_cas);
		replies->held += slot->len;
	}
	end_slot(slot, ARC_GW_ANSWERED, size);
	return true;
}

struct arc_gw_slot *
arc_gw_replies_to_repeat(const struct arc_gw_replies *replies)
{
	struct arc_gw_slot *slot = arc_gw_replies_at(replies, 0);

	if (replies->dropped == 0 || replies->discarding || slot->progress != ARC_GW_DROPPED)
		return NULL;
	return output_has_room(replies) ? slot : NULL;
}

void
arc_gw_slot_repeated(struct arc_gw_slot *slot)
{
	release_text(slot);
	slot->progress = ARC_GW_ASKED;
	slot->replies->dropped--;
}
