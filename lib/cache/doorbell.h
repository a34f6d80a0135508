/* How any thread tells a worker which of many things has news, without a lock or a system call. */
#ifndef ARC_CACHE_DOORBELL_H
#define ARC_CACHE_DOORBELL_H

#include "core/util.h"

/* Atomic: use the functions below. */
struct arc_doorbell {
	bool is_rung; /* so that an idle worker watches one word */
	uint64_t *words;
	size_t word_count;
} __attribute__((aligned(ARC_CACHE_LINE)));

/* For the topics below topic_count. Sets up zeroed memory, to be destroyed even if this fails. */
bool arc_doorbell_init(struct arc_doorbell *bell, size_t topic_count);
void arc_doorbell_destroy(struct arc_doorbell *bell);

/* What the thread wrote before is visible to whoever hears of the topic. */
void arc_doorbell_ring(struct arc_doorbell *bell, size_t topic);

static inline bool
arc_doorbell_is_rung(const struct arc_doorbell *bell)
{
	return __atomic_load_n(&bell->is_rung, __ATOMIC_RELAXED);
}

/* For the one worker: reports each topic that has been rung since the last call. */
void arc_doorbell_answer(struct arc_doorbell *bell, void (*hear)(void *context, size_t topic),
                         void *context);

#endif
