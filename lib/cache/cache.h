/*
 * The caching layer's state. The cache is what a client's workers share, a station is one worker's
 * part, and a member is one region's part of a station. All of it lasts as long as the client.
 */
#ifndef ARC_CACHE_CACHE_H
#define ARC_CACHE_CACHE_H

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "cache/heap.h"
#include "cache/log.h"
#include "cache/region_config.h"
#include "client/worker.h"

#define ARC_REGION_NAME_MAX 64
/* Begins every key that the layer stores for itself. The number is the version of their formats. */
#define ARC_OWN_PREFIX "arcline.1:"
#define ARC_OWN_KEY_SIZE 128

struct arc_region {
	struct arc_cache *cache;
	unsigned int index;
	bool keeps_notes;
	struct arc_region *next;
	const struct arc_region *front_owner; /* the first region of its front cache, or NULL */
	char name[ARC_REGION_NAME_MAX + 1];
	struct arc_region_config config;
};

struct arc_cache {
	struct arc_region *regions; /* in the order of their indexes */
	unsigned int region_count;
	uint64_t origin; /* random: tells this client's leases and records from others' */
	struct arc_station **stations;

	uint64_t *stamps; /* see front.h */
	size_t stamp_mask;
	struct arc_load **claims; /* see claim.h */
	size_t claim_mask;

	/* The rest is atomic. */
	uint64_t flushes;
	uint64_t flush_from; /* a delayed flush may strike between these times */
	uint64_t flush_until;

	/* Rises whenever a load has news, so that an idle station watches one word. */
	uint64_t bell __attribute__((aligned(ARC_CACHE_LINE)));
	size_t loaders_running;
	size_t loaders_finishing; /* threads inside arc_load_finish() */
};

struct arc_member {
	struct arc_station *station;
	const struct arc_region *region;
	const struct arc_region_options *options;
	const struct arc_store_ops *store_ops;
	void *store;            /* NULL without a front cache */
	uint64_t clears;        /* of the region's entries in it */
	uint64_t trusted_until; /* after this the log may hold news, so no entry is served */
	struct arc_codec *codec;

	/* The options, or the live setting that overrides them. */
	struct arc_key_format format;
	uint32_t lifetime;
	bool enabled;
	uint64_t live_generation;
	char prefix[ARC_PREFIX_MAX + 1];

	struct arc_log_writer *writer; /* with invalidation */
	struct arc_log_tail *tail;     /* with that and a front cache */
};

TAILQ_HEAD(arc_call_list, arc_call);
TAILQ_HEAD(arc_load_list, arc_load);

struct arc_station {
	struct arc_cache *cache;
	struct arc_worker *worker;
	struct arc_member *members;
	bool is_open;
	bool has_logs;
	uint64_t bell_heard;
	uint64_t next_timer;
	uint64_t logs_due_at;
	uint64_t random;
	uint64_t serial; /* of tickets and leases */

	struct arc_call *calls;
	size_t calls_touched;
	size_t call_count;
	struct arc_call_list spare_calls;
	struct arc_call_list ready;   /* answered by the front cache, or without asking */
	struct arc_call_list waiting; /* for a load */

	struct arc_load *loads;
	char *load_values;
	size_t loads_touched;
	struct arc_load_list spare_loads;
	struct arc_load_list active_loads;

	struct arc_heap heap;
	struct arc_region_reply peeked[ARC_PEEK_BURST];
	char names[2 * ARC_KEY_MAX]; /* the server's keys, of the request being made */
};

extern const struct arc_layer arc_cache_layer;

/* The time of the worker's poll; outside it, of this moment, as the last may be long past. */
static inline uint64_t
arc_station_now(const struct arc_station *station)
{
	const struct arc_worker *worker = station->worker;

	/* Another client's poll may go by another clock. */
	if (arc_this_thread.polling && arc_this_thread.now == worker->now)
		return worker->now;
	return arc_client_now(worker->client);
}

/* Has the station look at its loads and their waiters by then. */
static inline void
arc_station_wake_by(struct arc_station *station, uint64_t time)
{
	station->next_timer = ARC_MIN(station->next_timer, time);
}

uint64_t arc_station_random(struct arc_station *station);

/* arc_submit(), which a closing worker still grants for as long as it polls. */
enum arc_status arc_station_submit(struct arc_station *station, const struct arc_request *request,
                                   arc_reply_fn *on_reply, void *context);

/* Takes up a change of the region's live setting, if there has been one. */
void arc_member_follow_target(struct arc_member *member);

/* Frees what the client's regions share, and the regions. */
void arc_cache_free(struct arc_cache *cache);

static inline void
arc_cache_ring(struct arc_cache *cache)
{
	/* Pairs with the acquire in the stations' poll. */
	__atomic_fetch_add(&cache->bell, 1, __ATOMIC_RELEASE);
}

static inline struct arc_store_key
arc_hashed_key(const char *data, size_t len)
{
	struct arc_store_key key = {data, len, XXH3_64bits(data, len)};

	return key;
}

static inline bool
arc_key_is_own(const char *key, size_t len)
{
	return len >= strlen(ARC_OWN_PREFIX) &&
	       memcmp(key, ARC_OWN_PREFIX, strlen(ARC_OWN_PREFIX)) == 0;
}

static inline uint32_t
arc_whole_seconds(uint64_t duration)
{
	return (uint32_t)((duration + ARC_SECOND - 1) / ARC_SECOND);
}

#define ARC_MEMBER_COUNT(member, name) ARC_COUNT((member)->station->worker->counters, name)

#endif
