/*
 * One client's replies, put back in the order of its requests. It does no I/O.
 *
 * It is a reorder buffer: each key of a get, and each other command, takes a slot. The text for the
 * first slot goes straight to the output, and that for a later one is held until its turn.
 */
#ifndef ARC_GATEWAY_REPLIES_H
#define ARC_GATEWAY_REPLIES_H

#include <sys/param.h>

#include <arcline/request.h>

#include "../base/buffer.h"
#include "../base/hash.h"
#include "../base/words.h"
#include "../sharing/link.h"

/* The most commands of one client whose replies may be of any size. */
#define ARC_GW_LARGE_MAX 4

enum arc_gw_slot_kind {
	ARC_GW_SLOT_LINE, /* a command with a short reply */
	ARC_GW_SLOT_PIPE,
	ARC_GW_SLOT_ROWS,     /* a command with rows. From here on, a reply's size is a guess */
	ARC_GW_SLOT_KEY,      /* of a get */
	ARC_GW_SLOT_LAST_KEY, /* END follows it */
};

enum arc_gw_progress {
	ARC_GW_ASKED,
	ARC_GW_ANSWERED,
	ARC_GW_FAILED,  /* the text is a line that replaces its get's END */
	ARC_GW_DROPPED, /* there was no room for its value. The text is the key, to ask again */
};

struct arc_gw_slot {
	struct arc_gw_replies *replies;
	char *text;
	uint32_t len;
	uint32_t request_bytes;
	uint32_t key_hash;
	uint32_t same_bucket; /* how many slots back the last key of its bucket is, or 0 */
	uint32_t size;        /* of a value that was dropped, or what is reserved for rows */
	uint8_t kind;
	uint8_t progress;
	bool noreply;
	bool wants_cas;

	/* The worker's. */
	struct arc_gw_charge charge;
	uint64_t deadline;
};

/* Keys that are under way at once. */
struct arc_gw_burst {
	uint32_t asked; /* and not yet answered */
	uint32_t longest;
	uint32_t trusted;
	bool awaits_size;
};

struct arc_gw_replies {
	struct arc_gw_buffer output;
	struct arc_gw_slot *slots; /* a ring */
	uint32_t mask;
	uint32_t window; /* the most slots in use */
	uint32_t first;
	uint32_t count;
	uint32_t large;   /* slots of pipes and rows */
	uint32_t unsized; /* slots of keys and rows that have not been answered */
	uint32_t dropped;
	uint64_t next_dropped; /* no slot with a lower number is */
	struct arc_gw_burst burst;
	size_t limit;         /* on the output with what is held, and on request_bytes */
	size_t held;          /* in texts */
	size_t reserved;      /* for rows, and values that are being read again */
	size_t request_bytes; /* of all slots */
	size_t expected;      /* the size of a value or of rows, going by the last few */
	bool has_estimate;    /* there have been any */
	char *failure;        /* of the get whose keys are being output */
	size_t failure_len;
	bool discarding; /* the client is gone, or memory ran out */

	/* A hash table of keys, which only writes need and fill. Slots are numbered from 1. */
	uint64_t first_number;
	uint64_t indexed;  /* the last slot that is in it */
	uint64_t *buckets; /* the last slot of each, or NULL */
};

bool arc_gw_replies_init(struct arc_gw_replies *replies, uint32_t window, size_t limit);

/* No slot may be in use. */
void arc_gw_replies_free(struct arc_gw_replies *replies);

/* Drops the output, and from now on every reply. Slots are still given back as they end. */
void arc_gw_replies_discard(struct arc_gw_replies *replies);

/* The bytes of the replies that are still to come, at a guess. */
static inline size_t
arc_gw_replies_coming(const struct arc_gw_replies *replies)
{
	return replies->unsized * replies->expected;
}

/* Whether another request may begin. */
static inline bool
arc_gw_replies_have_room(const struct arc_gw_replies *replies)
{
	return replies->count < replies->window && replies->dropped == 0 &&
	       replies->request_bytes < replies->limit &&
	       arc_gw_buffer_len(&replies->output) + replies->held +
	                       arc_gw_replies_coming(replies) <
	               replies->limit;
}

/*
 * Whether another key may be asked for. A burst of keys that is longer than the client's earlier
 * ones may be for values of quite another size, so the rest of it waits for its first answer.
 */
static inline bool
arc_gw_replies_allow_key(struct arc_gw_replies *replies)
{
	replies->burst.awaits_size = replies->burst.asked >= replies->burst.trusted;
	return !replies->burst.awaits_size;
}

/* Call it when the client has been answered, and has sent nothing more. */
static inline void
arc_gw_replies_begin_burst(struct arc_gw_replies *replies)
{
	replies->burst.trusted = 2 * replies->burst.longest - 1;
}

static inline struct arc_gw_slot *
arc_gw_replies_at(const struct arc_gw_replies *replies, uint32_t index)
{
	return &replies->slots[(replies->first + index) & replies->mask];
}

static inline bool
arc_gw_slot_is_first(const struct arc_gw_slot *slot)
{
	return slot == arc_gw_replies_at(slot->replies, 0);
}

/* The slot that the next arc_gw_replies_add() takes, to give a request as its context. */
static inline struct arc_gw_slot *
arc_gw_replies_next(const struct arc_gw_replies *replies)
{
	return arc_gw_replies_at(replies, replies->count);
}

static inline bool
arc_gw_slot_is_large(const struct arc_gw_slot *slot)
{
	return slot->kind == ARC_GW_SLOT_PIPE || slot->kind == ARC_GW_SLOT_ROWS;
}

static inline struct arc_gw_slot *
arc_gw_replies_add(struct arc_gw_replies *replies, enum arc_gw_slot_kind kind, size_t request_bytes)
{
	struct arc_gw_slot *slot = arc_gw_replies_next(replies);

	memset(slot, 0, sizeof(*slot));
	slot->replies = replies;
	slot->kind = (uint8_t)kind;
	slot->request_bytes = (uint32_t)request_bytes;
	replies->count++;
	replies->request_bytes += slot->request_bytes;
	replies->large += arc_gw_slot_is_large(slot);
	replies->unsized += kind >= ARC_GW_SLOT_ROWS;
	return slot;
}

static inline struct arc_gw_slot *
arc_gw_replies_add_key(struct arc_gw_replies *replies, struct arc_gw_text key, bool is_last,
                       bool wants_cas)
{
	uint32_t hash = arc_gw_hash(key.data, key.len);
	struct arc_gw_slot *slot = arc_gw_replies_add(replies, ARC_GW_SLOT_KEY, key.len);

	slot->kind = is_last ? ARC_GW_SLOT_LAST_KEY : ARC_GW_SLOT_KEY;
	slot->key_hash = hash;
	slot->wants_cas = wants_cas;
	replies->burst.asked++;
	replies->burst.longest = MAX(replies->burst.longest, replies->burst.asked);
	return slot;
}

/* Whether a get of this key may yet be asked again, and would then see a write made now. */
bool arc_gw_replies_await_key(struct arc_gw_replies *replies, struct arc_gw_text key);

/* The earliest slot that was dropped, if it now has room. */
struct arc_gw_slot *arc_gw_replies_to_repeat(struct arc_gw_replies *replies);

/* A dropped slot has been asked for again. It is dropped again only if its value has grown. */
void arc_gw_slot_repeated(struct arc_gw_slot *slot);

/* Counts memory for rows that are to come. */
void arc_gw_slot_reserve(struct arc_gw_slot *slot, size_t size);

/* Each of these ends a slot. A miss is an answer with no text. */
void arc_gw_slot_answer(struct arc_gw_slot *slot, const char *text, size_t len);
void arc_gw_slot_fail(struct arc_gw_slot *slot, const char *line, size_t len);

/* Ends a key's slot with a hit. Without room or memory it drops it, and returns false. */
bool arc_gw_slot_hit(struct arc_gw_slot *slot, const struct arc_reply *hit, bool has_memory);

#endif
