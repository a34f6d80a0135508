/* A worker's memory for requests: one slot for each key, and chunks for what a slot cannot hold. */
#ifndef ARC_CLIENT_REQUEST_POOL_H
#define ARC_CLIENT_REQUEST_POOL_H

#include <sys/queue.h>

#include <arcline/request.h>

#include "client/request/arena.h"
#include "core/util.h"
#include "proto/command.h"
#include "proto/smget.h"

#define ARC_CHUNK_SIZE 4096
#define ARC_CHUNK_DATA (ARC_CHUNK_SIZE - sizeof(void *))
#define ARC_SLOT_INLINE 72
/* Nodes or workers that each point to the other must not keep a request going round. */
#define ARC_HOPS_MAX 6
#define ARC_INTERNAL_SLOTS 512
/* Each has room for the longest key, and for a value of one chunk. */
#define ARC_INTERNAL_CHUNKS ((size_t)2 * ARC_INTERNAL_SLOTS)

struct arc_chunk {
	struct arc_chunk *next;
	char data[ARC_CHUNK_DATA];
};

/*
 * A value that another thread has already cut into chunks, so that the worker need not copy it. The
 * last chunk may end where the value does. The memory must stay until *out is back at zero.
 */
struct arc_loan {
	size_t *out; /* atomic */
	struct arc_chunk chunks[];
};

/* Which connection holds a slot. Recalling a queue moves its epoch on, which disowns its slots. */
struct arc_holder {
	uint16_t connection;
	uint16_t epoch;
} __attribute__((aligned(4)));

#define ARC_NO_HOLDER ((struct arc_holder){UINT16_MAX, 0})

enum arc_slot_state {
	ARC_SLOT_DONE = 1 << 0, /* its callback has run; it may still hold a position on the wire */
	ARC_SLOT_CANCELLED = 1 << 1,
	ARC_SLOT_IN_GROUP = 1 << 2,
	ARC_SLOT_FOREIGN = 1 << 3, /* a copy of another worker's slot: see threads/handover.h */
	ARC_SLOT_HAS_TICKET = 1 << 4,
	ARC_SLOT_DEADLINE_SET = 1 << 5, /* until then, deadline holds the timeout */
	ARC_SLOT_WRITES = 1 << 6,
	ARC_SLOT_PREPARED = 1 << 7, /* its value is its command, already encoded */
	ARC_SLOT_PIPEABLE = 1 << 8,
	ARC_SLOT_PINNED = 1 << 9, /* its key is the name of its node */
	ARC_SLOT_AIMED =
		1 << 10, /* target is the node that its origin chose; if pinned, the ordinal */
	ARC_SLOT_PURGES = 1 << 11, /* target is the cluster */
	ARC_SLOT_DEFERRED = 1 << 12,
	ARC_SLOT_INTERNAL = 1 << 13, /* the worker's own request, in room that users cannot take */
	ARC_SLOT_SHED = 1 << 14,     /* see routing/admission.h; target is its connection */

	/* Which of its connection's lists it is on, if not the queue. */
	ARC_SLOT_SENT = 1 << 15,
	ARC_SLOT_SET_ASIDE = 1 << 16,
	ARC_SLOT_FENCED = 1 << 17,

	ARC_SLOT_HAS_CHUNKS = 1 << 18, /* that count against queue-bytes */
	ARC_SLOT_CHARGED = 1 << 19,    /* and against the connection in charged_to */
	ARC_SLOT_LOANED = 1 << 20,     /* those of its value are a struct arc_loan's */

	/* A write that went past a node that was down. target is the count of returns until then.
	 */
	ARC_SLOT_REDISTRIBUTED = 1 << 21,
	ARC_SLOT_OWN_TIMEOUT = 1 << 22, /* its deadline starts when it is submitted */
};

/* The bits that say what memory it holds. */
#define ARC_SLOT_MEMORY (ARC_SLOT_HAS_CHUNKS | ARC_SLOT_CHARGED | ARC_SLOT_LOANED)

/* The bits that describe the request, and not what has become of it. */
#define ARC_SLOT_KIND (ARC_SLOT_WRITES | ARC_SLOT_PREPARED | ARC_SLOT_PIPEABLE | ARC_SLOT_PINNED)

/* The parts of an smget that have come in. Each merge goes from one span to the other. */
struct arc_merge {
	struct arc_span spans[2];
	size_t len;
	uint32_t row_count;
	enum arc_answer answer;
	struct arc_smget_order order;
	bool current;
	bool failed; /* and reported */
};

/* What the slots of a multi-get or a batch share. */
struct arc_group {
	struct arc_group *next_spare;
	arc_ticket ticket;
	uint32_t remaining;
	uint32_t first_slot; /* its slots lie between these two positions in the pool */
	uint32_t last_slot;
	bool cancelled;
	struct arc_merge merge;
};

/*
 * One key's request. A plain get touches the first cache line and its key. Three lines, an odd
 * number, spread consecutive slots over all the sets of the cache.
 */
struct arc_slot {
	TAILQ_ENTRY(arc_slot) entry;
	arc_reply_fn *on_reply;
	void *context;
	uint64_t deadline;
	char *key;                /* in bytes, or in a chunk of its own */
	struct arc_chunk *chunks; /* the value, unless it follows the key in bytes */
	uint16_t key_len;
	uint8_t op;
	uint8_t hops; /* times that it was handed over or sent again */
	uint32_t state;

	struct arc_holder holder
		__attribute__((aligned(ARC_CACHE_LINE))); /* once it has a deadline */
	uint16_t command_keys; /* on the first slot of a command on the wire: how many it has */
	uint16_t kind; /* for the owner, which must not read the state that the origin writes */
	char bytes[ARC_SLOT_INLINE];

	struct arc_command_args args;
	union {
		const void *payload; /* while it is being submitted */
		arc_ticket ticket;
		struct arc_group *group;
	};
	uint32_t index; /* in its group; for a foreign slot, the worker that it came from */
	uint16_t target;
	uint16_t charged_to;
	arc_element_fn *on_element; /* of a prepared slot */
};

TAILQ_HEAD(arc_slot_list, arc_slot);

/* Unlinks the slots from *link up to `until`, which may be NULL, without touching them. */
static inline void
arc_slots_cut(struct arc_slot_list *list, struct arc_slot **link, struct arc_slot *until)
{
	*link = until;
	if (until != NULL)
		until->entry.tqe_prev = link;
	else
		list->tqh_last = link;
}

/* Moves the slots of one list, up to and including last, to the end of another. */
static inline void
arc_slots_move(struct arc_slot_list *to, struct arc_slot_list *from, struct arc_slot *last)
{
	struct arc_slot *first = TAILQ_FIRST(from);

	arc_slots_cut(from, &from->tqh_first, TAILQ_NEXT(last, entry));
	first->entry.tqe_prev = to->tqh_last;
	*to->tqh_last = first;
	last->entry.tqe_next = NULL;
	to->tqh_last = &last->entry.tqe_next;
}

/* Items are taken from spare, most recent first, and only then from the untouched end. */
struct arc_pool {
	struct arc_slot *spare_slots; /* linked through entry.tqe_next */
	struct arc_slot *slots;
	size_t slots_touched;
	size_t slot_count;

	struct arc_chunk *spare_chunks;
	struct arc_chunk *chunks;
	size_t chunks_touched;
	size_t chunks_free; /* these two leave out ARC_INTERNAL_CHUNKS */
	size_t chunk_count;
	size_t *chunks_charged; /* to each connection */

	struct arc_group *spare_groups;
	struct arc_group *groups;
	size_t groups_touched;
};

/* The pool does not count slots or groups: its user keeps within these numbers. */
bool arc_pool_init(struct arc_pool *pool, size_t slots, size_t groups, size_t bytes,
                   size_t connections);
void arc_pool_destroy(struct arc_pool *pool);

static inline struct arc_slot *
arc_pool_take_slot(struct arc_pool *pool)
{
	struct arc_slot *slot = pool->spare_slots;

	if (ARC_UNLIKELY(slot == NULL))
		return &pool->slots[pool->slots_touched++];
	pool->spare_slots = slot->entry.tqe_next;
	return slot;
}

struct arc_chunk *arc_pool_take_chunk(struct arc_pool *pool);

/* Takes the page faults of so many bytes of chunks now, so that no poll has to. */
void arc_pool_prefault(struct arc_pool *pool, size_t bytes);

/* Counts the chunks of a slot against the connection that it is about to wait for. */
void arc_pool_charge(struct arc_pool *pool, struct arc_slot *slot, uint16_t connection);

void arc_pool_give_chunks(struct arc_pool *pool, struct arc_slot *slot);

static inline void
arc_pool_give_slot(struct arc_pool *pool, struct arc_slot *slot)
{
	if (ARC_UNLIKELY(slot->state & ARC_SLOT_HAS_CHUNKS))
		arc_pool_give_chunks(pool, slot);
	slot->entry.tqe_next = pool->spare_slots;
	pool->spare_slots = slot;
}

struct arc_group *arc_pool_take_group(struct arc_pool *pool);
void arc_pool_give_group(struct arc_pool *pool, struct arc_group *group);

static inline size_t
arc_key_chunks(size_t key_len)
{
	return key_len > ARC_SLOT_INLINE;
}

static inline size_t
arc_value_chunks(size_t key_len, size_t value_len)
{
	return key_len + value_len <= ARC_SLOT_INLINE
	               ? 0
	               : (value_len + ARC_CHUNK_DATA - 1) / ARC_CHUNK_DATA;
}

static inline size_t
arc_chunks_needed(size_t key_len, size_t value_len)
{
	return arc_key_chunks(key_len) + arc_value_chunks(key_len, value_len);
}

/* Of a slot that is filled, or whose value is about to be stored. */
static inline size_t
arc_slot_chunks(const struct arc_slot *slot)
{
	return arc_chunks_needed(slot->key_len,
	                         arc_op_is_get((enum arc_op)slot->op) ? 0 : slot->args.data_len);
}

/* The caller of the next three has checked chunks_free. The key comes first. */
static inline void
arc_slot_store_key(struct arc_pool *pool, struct arc_slot *slot, const char *key, size_t len)
{
	slot->key_len = (uint16_t)len;
	slot->chunks = NULL;
	slot->key = slot->bytes;
	if (ARC_UNLIKELY(len > ARC_SLOT_INLINE)) {
		slot->key = arc_pool_take_chunk(pool)->data;
		slot->state |= ARC_SLOT_HAS_CHUNKS;
	}
	arc_put_key(slot->key, key, len);
}

void arc_slot_store_value(struct arc_pool *pool, struct arc_slot *slot, const char *value,
                          size_t len);

/* Likewise for a value of args.data_len bytes, which it borrows. */
void arc_slot_borrow_value(struct arc_pool *pool, struct arc_slot *slot, struct arc_loan *loan);

/* The bytes that a loan of a value takes, and making one there. Any thread. */
size_t arc_loan_size(size_t len);
void arc_loan_fill(struct arc_loan *loan, size_t *out, const char *value, size_t len);

/* The value, if it lies in one piece; otherwise NULL. */
const char *arc_slot_value(const struct arc_slot *slot);

#endif
