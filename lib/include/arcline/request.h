/**
 * @file
 * Requests and their replies.
 */
#ifndef ARCLINE_REQUEST_H
#define ARCLINE_REQUEST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <arcline/status.h>
#include <arcline/worker.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** The longest key that Arcus's clients accept. memcached stops at 250 bytes. */
#define ARC_KEY_MAX 4000

enum arc_op {
	ARC_OP_GET,
	ARC_OP_GETS, /**< get, with the item's CAS token. */
	ARC_OP_SET,
	ARC_OP_ADD,
	ARC_OP_REPLACE,
	ARC_OP_APPEND,
	ARC_OP_PREPEND,
	ARC_OP_CAS,
	ARC_OP_DELETE,
	ARC_OP_INCR,
	ARC_OP_DECR,
	ARC_OP_TOUCH,

	/* <arcline/admin.h>. Only the last three need Arcus. */
	ARC_OP_VERSION,
	ARC_OP_STATS,
	ARC_OP_FLUSH_ALL,
	ARC_OP_FLUSH_PREFIX,
	ARC_OP_SCAN_KEYS,
	ARC_OP_SCAN_PREFIXES,

	/* The rest need Arcus. These two are multi-gets, sent as its own mget and mgets. */
	ARC_OP_MGET,
	ARC_OP_MGETS,

	/* <arcline/attributes.h> */
	ARC_OP_GETATTR,
	ARC_OP_SETATTR,

	/* <arcline/list.h> */
	ARC_OP_LOP_CREATE,
	ARC_OP_LOP_INSERT,
	ARC_OP_LOP_DELETE,
	ARC_OP_LOP_GET,

	/* <arcline/set.h> */
	ARC_OP_SOP_CREATE,
	ARC_OP_SOP_INSERT,
	ARC_OP_SOP_DELETE,
	ARC_OP_SOP_EXIST,
	ARC_OP_SOP_GET,

	/* <arcline/map.h> */
	ARC_OP_MOP_CREATE,
	ARC_OP_MOP_INSERT,
	ARC_OP_MOP_UPSERT,
	ARC_OP_MOP_UPDATE,
	ARC_OP_MOP_DELETE,
	ARC_OP_MOP_GET,

	/* <arcline/btree.h> */
	ARC_OP_BOP_CREATE,
	ARC_OP_BOP_INSERT,
	ARC_OP_BOP_UPSERT,
	ARC_OP_BOP_UPDATE,
	ARC_OP_BOP_DELETE,
	ARC_OP_BOP_GET,
	ARC_OP_BOP_COUNT,
	ARC_OP_BOP_INCR,
	ARC_OP_BOP_DECR,
	ARC_OP_BOP_POSITION,
	ARC_OP_BOP_GBP,
	ARC_OP_BOP_PWG,
	ARC_OP_BOP_MGET,
	ARC_OP_BOP_SMGET,
};

/** The protocol's name for an op, such as "bop get", or NULL. Thread safe and static. */
const char *arc_op_name(enum arc_op op);

enum arc_expiry_kind {
	ARC_EXPIRE_NEVER,  /**< The item stays until it is evicted. */
	ARC_EXPIRE_AFTER,  /**< A lifetime of 1 s or more. Over 30 days it relies on our clock. */
	ARC_EXPIRE_AT,     /**< Unix time, up to the protocol's limit in January 2038. */
	ARC_EXPIRE_STICKY, /**< Never expired or evicted. ARC_UNSUPPORTED on memcached. */
};

struct arc_expiry {
	enum arc_expiry_kind kind;
	int64_t seconds; /**< Zero unless kind is ARC_EXPIRE_AFTER or ARC_EXPIRE_AT. */
};

struct arc_key {
	const void *data;
	size_t len;
};

/** Names a request for arc_cancel(). Zero names none. */
typedef uint64_t arc_ticket;

struct arc_element;

/** Takes a row of a reply where it lies. The rules of arc_reply_fn apply. */
typedef void arc_element_fn(const struct arc_element *element, void *context);

/** A request. Members that its op does not use are ignored. */
struct arc_request {
	enum arc_op op;
	uint32_t flags; /**< Stored with the item. The Java client needs them below 2^31. */
	const void *key;
	size_t key_len;
	const struct arc_key *keys; /**< Instead of key: makes get or gets a multi-get. */
	size_t key_count;
	const void *value;
	size_t value_len;
	struct arc_expiry
		expiry; /**< For set, add, replace, cas, touch, and what creates an item. */
	uint64_t cas;   /**< For cas: the token that gets returned. */
	uint64_t delta; /**< For incr and decr. */
	/** Counted from the submission. Zero: the `timeout` option, from the next arc_poll(). */
	uint64_t timeout_us;
	arc_ticket *ticket;      /**< If not NULL, receives the ticket of an accepted request. */
	const uint64_t *initial; /**< Makes incr or decr create a missing counter. Needs Arcus. */

	/* Each op's header says which it takes. NULL stands for a struct of zeros. */
	const struct arc_create *create;
	const struct arc_lop_args *lop;
	const struct arc_sop_args *sop;
	const struct arc_mop_args *mop;
	const struct arc_bop_args *bop;
	const struct arc_attributes *attributes;
	const struct arc_admin_args *admin;

	/**
	 * Without it, a reply's rows come with its callback, all or none, for arc_reply_next(); a
	 * reply that spans segments is then copied once. With it, each row is passed as it arrives,
	 * with the request's context, and only the callback tells whether that was all of them.
	 */
	arc_element_fn *on_element;
	uint64_t reserved[6]; /**< Must be zero. */
};

/** The way in which the server said yes. */
enum arc_answer {
	ARC_ANSWER_NONE, /**< It did not, or it was a hit. */
	ARC_ANSWER_OK,
	ARC_ANSWER_END, /**< All the rows were returned. */
	ARC_ANSWER_STORED,
	ARC_ANSWER_CREATED,
	ARC_ANSWER_CREATED_STORED,
	ARC_ANSWER_REPLACED,
	ARC_ANSWER_UPDATED,
	ARC_ANSWER_DELETED,
	ARC_ANSWER_DELETED_DROPPED,
	ARC_ANSWER_TOUCHED,
	ARC_ANSWER_EXIST,
	/** A get's range runs into trimmed elements, or an insert returns the one it trimmed. */
	ARC_ANSWER_TRIMMED,
	ARC_ANSWER_DUPLICATED, /**< Some rows of an smget share a bkey. */
	ARC_ANSWER_NUMBER,
	ARC_ANSWER_COUNT,
	ARC_ANSWER_POSITION,
	ARC_ANSWER_VERSION,
};

/** A stable identifier, such as "created_stored". Thread safe; the result is static. */
const char *arc_answer_name(enum arc_answer answer);

/** The outcome for one key. It and all it points to last until the callback returns. */
struct arc_reply {
	enum arc_status status;
	enum arc_op op;
	const char *key; /**< Not terminated. */
	size_t key_len;
	/**
	 * Not terminated. The value of a hit, never NULL even with value_len 0; a version; or rows
	 * in a form that only arc_reply_next() knows. Otherwise NULL.
	 */
	const char *value;
	size_t value_len;
	uint32_t flags;
	bool outcome_unknown; /**< A write was sent and not answered: it may have been applied. */
	uint64_t cas;         /**< From gets. */
	uint64_t number;      /**< A counter after incr or decr, a count, or a position. */
	size_t index;         /**< The position among the request's keys, or in a batch. */
	size_t remaining;     /**< Callbacks still to come for this request or batch. */
	const char *node;     /**< The node that the key was routed to, or "". */
	const char *detail; /**< The cause of a failure where the status does not say all, or "". */
	const char *resume; /**< After a scan: where it goes on, or "". Otherwise NULL. */
	enum arc_answer answer;
	uint32_t row_count; /**< Not counting an smget's missed and trimmed keys. */
	uint32_t found_at;  /**< After bop pwg: which of the rows has the bkey. */
};

/**
 * Runs inside arc_poll() or arc_worker_close(), on the worker's thread. It may submit and cancel
 * requests. It must not block, and must return: no exception or longjmp() may leave it.
 */
typedef void arc_reply_fn(const struct arc_reply *reply, void *context);

/**
 * Queues a request for the next arc_poll(). Keys and values are copied before it returns.
 *
 * If it returns ARC_OK, on_reply runs exactly once for each key (for an smget: once); otherwise it
 * never runs and nothing is sent. on_reply may be NULL. While the ring is unchanged, one worker's
 * requests for a key reach the server in the order in which they were submitted, unless
 * `read-from` or `redistribute` sends them to different ones. The keys of a
 * multi-get are accepted all or none, and are answered in any order. A write that failed with an
 * unknown outcome is not applied after a later one, within the limits in docs/failures.md.
 *
 * ARC_QUEUE_FULL may mean only that the request's node has its share of the queue, so a request for
 * another node may still be accepted.
 *
 * @return ARC_OK, ARC_QUEUE_FULL, ARC_CLOSED, ARC_NO_NODES (for a request to every node), or a
 * status of ARC_CLASS_BAD_INPUT, which arc_request_check() explains. A request that would not fit
 * even an empty queue is ARC_TOO_LARGE.
 */
enum arc_status arc_submit(struct arc_worker *worker, const struct arc_request *request,
                           arc_reply_fn *on_reply, void *context);

/**
 * Queues requests of one key each, all or none, as arc_submit() does. Each has a callback, with its
 * position as the reply's index. The first request's ticket names the whole batch.
 *
 * Collection writes and `sop exist` that follow each other to one node travel as pipes of up to
 * 500. An error ends its pipe: the commands after it in that pipe complete with ARC_NOT_RUN, and
 * later pipes still run. A batch is not atomic.
 */
enum arc_status arc_submit_batch(struct arc_worker *worker, const struct arc_request *requests,
                                 size_t count, arc_reply_fn *on_reply, void *context);

/**
 * Checks a request as arc_submit() does, but for the limits that options set, and says what is
 * wrong with it. Thread safe.
 *
 * @return ARC_OK or a status of ARC_CLASS_BAD_INPUT.
 */
enum arc_status arc_request_check(const struct arc_request *request, struct arc_error *error);

/** arc_submit() of a get. */
enum arc_status arc_get(struct arc_worker *worker, const void *key, size_t key_len,
                        arc_reply_fn *on_reply, void *context);

/** arc_submit() of a multi-get. */
enum arc_status arc_mget(struct arc_worker *worker, const struct arc_key *keys, size_t key_count,
                         arc_reply_fn *on_reply, void *context);

/** arc_submit() of a set with no flags and no expiry. */
enum arc_status arc_set(struct arc_worker *worker, const void *key, size_t key_len,
                        const void *value, size_t value_len, arc_reply_fn *on_reply, void *context);

/** arc_submit() of a delete. */
enum arc_status arc_delete(struct arc_worker *worker, const void *key, size_t key_len,
                           arc_reply_fn *on_reply, void *context);

/**
 * Cancels a request of this worker. Its outstanding callbacks run with ARC_CANCELLED from
 * arc_poll(), never from this call, so their context must stay valid until then.
 *
 * @return ARC_OK, or ARC_NOT_FOUND if the request has completed.
 */
enum arc_status arc_cancel(struct arc_worker *worker, arc_ticket ticket);

/**
 * Checks a key as arc_submit() does. Thread safe. A key over 250 bytes passes, and completes with
 * ARC_KEY_TOO_LONG, unsent, if its server turns out not to be Arcus.
 *
 * @return ARC_OK, ARC_KEY_EMPTY, ARC_KEY_TOO_LONG or ARC_KEY_BAD_BYTE.
 */
enum arc_status arc_key_check(const void *key, size_t key_len);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
