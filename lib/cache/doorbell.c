/* A bit for each topic, and a flag that says that one may be set. */
#include "cache/doorbell.h"

#include "core/alloc.h"

#define WORD_BITS 64

bool
arc_doorbell_init(struct arc_doorbell *bell, size_t topic_count)
{
	bell->word_count = (topic_count + WORD_BITS - 1) / WORD_BITS;
	bell->words = arc_alloc(bell->word_count, sizeof(*bell->words));
	return bell->words != NULL;
}

void
arc_doorbell_destroy(struct arc_doorbell *bell)
{
	arc_free(bell->words);
}

void
arc_doorbell_ring(struct arc_doorbell *bell, size_t topic)
{
	__atomic_fetch_or(&bell->words[topic / WORD_BITS], UINT64_C(1) << topic % WORD_BITS,
	                  __ATOMIC_SEQ_CST);
	__atomic_store_n(&bell->is_rung, true, __ATOMIC_SEQ_CST);
}

void
arc_doorbell_answer(struct arc_doorbell *bell, void (*hear)(void *context, size_t topic),
                    void *context)
{
	/* Cleared first: a bit that the search misses is followed by a flag that stays. */
	__atomic_store_n(&bell->is_rung, false, __ATOMIC_SEQ_CST);
	for (size_t i = 0; i < bell->word_count; i++) {
		if (__atomic_load_n(&bell->words[i], __ATOMIC_SEQ_CST) == 0)
			continue;
		for (uint64_t bits = __atomic_exchange_n(&bell->words[i], 0, __ATOMIC_SEQ_CST);
		     bits != 0; bits &= bits - 1)
			hear(context, i * WORD_BITS + (size_t)__builtin_ctzll(bits));
	}
}
