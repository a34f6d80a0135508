#include "ring/hash.h"

#include "core/util.h"
#include "ring/md5.h"

const struct arc_md5_engine *const arc_md5_engines[] = {
#ifdef ARC_X86_SIMD
	&arc_md5_avx512,
	&arc_md5_avx2,
#elif defined(ARC_NEON)
	&arc_md5_neon,
#endif
	&arc_md5_scalar,
	NULL,
};

static const struct arc_md5_engine *
fastest_engine(void)
{
	/* Threads that race here store the same pointer to constant data. */
	static const struct arc_md5_engine *chosen;
	const struct arc_md5_engine *engine = __atomic_load_n(&chosen, __ATOMIC_RELAXED);

	if (ARC_LIKELY(engine != NULL))
		return engine;
	for (size_t i = 0; engine == NULL || !engine->usable(); i++)
		engine = arc_md5_engines[i];
	__atomic_store_n(&chosen, engine, __ATOMIC_RELAXED);
	return engine;
}

void
arc_hash_keys(const char *const *keys, const uint16_t *lens, size_t count, uint32_t *hashes)
{
	if (count == 1)
		hashes[0] = arc_hash_key(keys[0], lens[0]);
	else
		fastest_engine()->hash(keys, lens, count, hashes);
}
