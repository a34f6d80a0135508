/* An rte_ring of pointers, with one producer and one consumer at a time. It needs no EAL. */
#ifndef ARC_CLIENT_THREADS_MAILBOX_H
#define ARC_CLIENT_THREADS_MAILBOX_H

#include <stdbool.h>

struct arc_mailbox;

/* Returns NULL without memory. arc_free() frees it. */
struct arc_mailbox *arc_mailbox_new(unsigned int capacity);

/* False if it is full. What the producer wrote before is visible to whoever takes the message. */
bool arc_mailbox_put(struct arc_mailbox *mailbox, void *message);

/* NULL if it is empty. */
void *arc_mailbox_take(struct arc_mailbox *mailbox);

#endif
