/* Puts messages in a worker's mailbox from any number of threads. */
#include "client/threads/inbox.h"

#include "core/alloc.h"

bool
arc_worker_inbox_init(struct arc_worker_inbox *inbox, unsigned int capacity)
{
	pthread_mutex_init(&inbox->lock, NULL);
	inbox->capacity = capacity;
	inbox->messages = arc_mailbox_new(capacity);
	return inbox->messages != NULL;
}

void
arc_worker_inbox_destroy(struct arc_worker_inbox *inbox)
{
	arc_free(inbox->messages);
	pthread_mutex_destroy(&inbox->lock);
}

void
arc_worker_inbox_set_state(struct arc_worker_inbox *inbox, enum arc_inbox_state state)
{
	pthread_mutex_lock(&inbox->lock);
	__atomic_store_n(&inbox->state, state, __ATOMIC_RELAXED);
	pthread_mutex_unlock(&inbox->lock);
}

enum arc_status
arc_worker_inbox_put(struct arc_worker_inbox *inbox, void *message)
{
	size_t backlog = __atomic_load_n(&inbox->backlog, __ATOMIC_RELAXED);
	enum arc_status status = ARC_CLOSED;

	/* Under the lock, a worker that closes either is seen to, or will find the message. */
	pthread_mutex_lock(&inbox->lock);
	if (inbox->state != ARC_INBOX_CLOSED)
		status = backlog <= inbox->capacity && arc_mailbox_put(inbox->messages, message)
		                 ? ARC_OK
		                 : ARC_QUEUE_FULL;
	pthread_mutex_unlock(&inbox->lock);
	return status;
}
