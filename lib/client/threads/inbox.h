/* A worker as other threads reach it. It lasts as long as the client. */
#ifndef ARC_CLIENT_THREADS_INBOX_H
#define ARC_CLIENT_THREADS_INBOX_H

#include <pthread.h>

#include <arcline/status.h>

#include "client/threads/mailbox.h"
#include "core/util.h"

enum arc_inbox_state {
	ARC_INBOX_WAITING, /* its worker has not been opened yet; messages wait for it */
	ARC_INBOX_OPEN,
	ARC_INBOX_CLOSED,
};

struct arc_worker_inbox {
	/* Held to put a message in, and to change the state. Never by a poll. */
	pthread_mutex_t lock __attribute__((aligned(ARC_CACHE_LINE)));
	/* Written under the lock, read atomically. */
	enum arc_inbox_state state __attribute__((aligned(ARC_CACHE_LINE)));
	struct arc_mailbox *messages; /* the worker takes from it without the lock */
	size_t capacity;
	size_t backlog; /* atomic: messages that it has taken, and that still wait; beyond that it
	                   is full */
};

/* False without memory. It must be destroyed either way. */
bool arc_worker_inbox_init(struct arc_worker_inbox *inbox, unsigned int capacity);
void arc_worker_inbox_destroy(struct arc_worker_inbox *inbox);

void arc_worker_inbox_set_state(struct arc_worker_inbox *inbox, enum arc_inbox_state state);

/* Returns ARC_OK, ARC_QUEUE_FULL or ARC_CLOSED. */
enum arc_status arc_worker_inbox_put(struct arc_worker_inbox *inbox, void *message);

static inline void
arc_worker_inbox_set_backlog(struct arc_worker_inbox *inbox, size_t backlog)
{
	if (inbox->backlog != backlog)
		__atomic_store_n(&inbox->backlog, backlog, __ATOMIC_RELAXED);
}

static inline bool
arc_worker_inbox_is_closed(const struct arc_worker_inbox *inbox)
{
	return __atomic_load_n(&inbox->state, __ATOMIC_RELAXED) == ARC_INBOX_CLOSED;
}

#endif
