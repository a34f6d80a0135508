/*
 * Arcus's collection, attribute and pipe commands, answered as one server would.
 *
 * It does no I/O and has no global state. A session, its jobs and their worker belong to one
 * thread. For each command line of a client:
 *
 *	if (!arc_arcus_serves(first word))
 *		job = arc_arcus_interrupt(session), and serve the line after that job;
 *	else
 *		frame = arc_arcus_frame(line), read its block, job = arc_arcus_take(session, ...);
 *	if (job != NULL)
 *		keep a slot in the order of replies, and arc_arcus_submit(job) until it is true;
 */
#ifndef ARC_GATEWAY_ARCUS_H
#define ARC_GATEWAY_ARCUS_H

#include <arcline/request.h>

/* The longest block that must be read into memory, with its CRLF: 10,000 keys of 250 bytes. */
#define ARC_ARCUS_BLOCK_MAX ((size_t)10000 * 251 + 1)
/* What an open pipe may hold. 500 elements of the server's default limit fit. */
#define ARC_ARCUS_PIPE_BYTES ((size_t)9 << 20)
/* A longer reply becomes an error. A collection at the server's default limits fits. */
#define ARC_ARCUS_REPLY_MAX ((size_t)64 << 20)

/* Whether a line's first word is lop, sop, mop, bop, getattr, setattr, flush_prefix or scan. */
bool arc_arcus_serves(const char *word, size_t len);

enum arc_arcus_block {
	ARC_ARCUS_BLOCK_NONE,
	ARC_ARCUS_BLOCK_READ, /* wait for it, and pass it to arc_arcus_take() */
	ARC_ARCUS_BLOCK_SKIP, /* the line is refused: take it at once, then discard the block */
	/* Refused, and the block's length cannot be read: take it, reply, and read no more. */
	ARC_ARCUS_BLOCK_UNKNOWN,
};

struct arc_arcus_frame {
	enum arc_arcus_block block;
	size_t block_len; /* with its CRLF, which arc_arcus_take() checks */
};

/* What follows a line, given without its line end. It depends on nothing but the line. */
struct arc_arcus_frame arc_arcus_frame(const char *line, size_t len);

/* The commands that share one reply: a single command, or a whole pipe. */
struct arc_arcus_job;

/* One client's open pipe. Zero is a new session. */
struct arc_arcus_session {
	struct arc_arcus_job *pipe;
	size_t held;     /* bytes in that pipe, for the caller's accounts */
	bool discarding; /* the rest of a pipe that has failed */
};

/*
 * Copies a line, and its block if that is ARC_ARCUS_BLOCK_READ (else NULL). Sets *job, to NULL if
 * there is nothing to submit or answer yet. Returns false if memory ran out: close the client.
 */
bool arc_arcus_take(struct arc_arcus_session *session, const char *line, size_t len,
                    const char *block, struct arc_arcus_job **job);

/*
 * Ends an open pipe, before a command that is not served here or at the end of the input, and
 * returns it. Otherwise NULL, which a caller may foresee from `pipe == NULL && !discarding`.
 */
struct arc_arcus_job *arc_arcus_interrupt(struct arc_arcus_session *session);

/* Takes a job's whole reply, which lasts until it returns. len is 0 after noreply. */
typedef void arc_arcus_done_fn(const char *reply, size_t len, void *context);

/*
 * Hands a job to a worker. False means that a part is left, because the queue is full or a pipe
 * must see an answer first: call it again after arc_poll(), and meanwhile submit none of this
 * client's later commands.
 *
 * on_done runs once: inside the call that returns true, or later from arc_poll() or
 * arc_worker_close(). From then on the job is gone. Failures are replies like any other.
 */
bool arc_arcus_submit(struct arc_arcus_job *job, struct arc_worker *worker,
                      arc_arcus_done_fn *on_done, void *context);

/* What the next arc_arcus_submit() will send: commands for one key, or one command. */
struct arc_arcus_stage {
	struct arc_key key; /* empty if it is for several nodes, or for none */
	size_t bytes;
};

struct arc_arcus_stage arc_arcus_next_stage(const struct arc_arcus_job *job);

/* Has the last reply of each stage passed to on_stage, before anything else is done about it. */
void arc_arcus_watch(struct arc_arcus_job *job, arc_reply_fn *on_stage, void *context);

/* For the stages that are submitted from now on. At first it is the library's own. */
void arc_arcus_set_timeout(struct arc_arcus_job *job, uint64_t timeout_us);

/* Makes arc_arcus_submit() fail what is left as timed out, unsent. */
void arc_arcus_time_out(struct arc_arcus_job *job);

/* Which of the two keeps a part of a job back: an answer, or else the queue. */
bool arc_arcus_awaits_answer(const struct arc_arcus_job *job);

/*
 * Gives up a job whose on_done has not run, which then never does. What was submitted still takes
 * effect, and the job frees itself after that. NULL is allowed.
 */
void arc_arcus_abandon(struct arc_arcus_job *job);

#endif
