/* A mailbox is an rte_ring in the library's own memory. */
#include "client/threads/mailbox.h"

/* The same instructions on x86, with the ordering spelled out where ThreadSanitizer sees it. */
#ifndef RTE_USE_C11_MEM_MODEL
#define RTE_USE_C11_MEM_MODEL
#endif
#include <rte_ring.h>

#include "core/alloc.h"

struct arc_mailbox *
arc_mailbox_new(unsigned int capacity)
{
	ssize_t size = rte_ring_get_memsize(rte_align32pow2(capacity + 1));
	struct rte_ring *ring = size < 0 ? NULL : arc_reserve((size_t)size, 1);

	if (ring != NULL && rte_ring_init(ring, "arc_mailbox", capacity,
	                                  RING_F_SP_ENQ | RING_F_SC_DEQ | RING_F_EXACT_SZ) != 0) {
		arc_free(ring);
		return NULL;
	}
	return (struct arc_mailbox *)ring;
}

bool
arc_mailbox_put(struct arc_mailbox *mailbox, void *message)
{
	return rte_ring_sp_enqueue((struct rte_ring *)mailbox, message) == 0;
}

void *
arc_mailbox_take(struct arc_mailbox *mailbox)
{
	void *message;

	return rte_ring_sc_dequeue((struct rte_ring *)mailbox, &message) == 0 ? message : NULL;
}
