/* Reads that the front cache answers at once. */
#include "cache/lookup.h"

static inline const struct arc_region_reply *
lend(struct arc_region_reply *reply, enum arc_region_op op, struct arc_key key,
     const struct arc_value *value)
{
	reply->status = ARC_OK;
	reply->op = op;
	reply->key = key.data;
	reply->key_len = key.len;
	reply->value = value->data;
	reply->value_len = value->len;
	reply->flags = value->flags;
	reply->source = ARC_SOURCE_FRONT;
	reply->detail = "";
	return reply;
}

const struct arc_region_reply *
arc_region_peek(struct arc_worker *worker, const struct arc_region_request *request)
{
	struct arc_local_region *region;
	struct arc_store_key name;
	struct arc_value value;

	if (arc_resolve(worker, request, &region, &name) != ARC_OK ||
	    !arc_front_try(region, request, &name, &value))
		return NULL;
	return lend(arc_upstream_local_of(worker)->peeked, request->op,
	            (struct arc_key){request->key, request->key_len}, &value);
}

const struct arc_region_reply *
arc_region_peek_copy(struct arc_worker *worker, const struct arc_region_request *request,
                     void *buffer, size_t size)
{
	struct arc_region_reply *reply;

	if (arc_region_peek(worker, request) == NULL)
		return NULL;
	reply = arc_upstream_local_of(worker)->peeked;
	if (reply->value_len > size) {
		reply->status = ARC_TOO_LARGE;
		reply->value = NULL;
	} else {
		reply->value =
			reply->value_len > 0 ? memcpy(buffer, reply->value, reply->value_len) : "";
	}
	return reply;
}

/* The valid keys among some of a burst. */
struct stretch {
	size_t count;
	struct arc_store_key names[ARC_PEEK_BURST];
	uint8_t positions[ARC_PEEK_BURST];
};

/* Names keys from `next` on while there is room for their names. Returns where it ended. */
static inline size_t
name_keys(struct arc_local_cache *local, const struct arc_local_region *region,
          const struct arc_key *keys, size_t next, size_t count, struct stretch *stretch)
{
	char *room = local->names;
	const char *last_room = room + sizeof(local->names) - ARC_KEY_MAX;
	struct arc_store_key *name = stretch->names;

	for (; next < count && room <= last_room; next++) {
		if (arc_name_key(region, keys[next], room, name) != ARC_OK)
			continue;
		arc_front_prefetch(&region->front, name);
		if (name->data == room)
			room += name->len;
		stretch->positions[name++ - stretch->names] = (uint8_t)next;
	}
	stretch->count = (size_t)(name - stretch->names);
	return next;
}

size_t
arc_region_peek_burst(struct arc_worker *worker, const struct arc_region_request *request,
                      const struct arc_key *keys, size_t count,
                      const struct arc_region_reply **replies)
{
	struct arc_local_region *region;
	struct arc_local_cache *local = arc_upstream_local_of(worker);
	struct stretch stretch;
	size_t hits = 0;
	uint64_t now;

	for (size_t i = 0; i < count; i++)
		replies[i] = NULL;
	if (arc_find_region(worker, request, &region) != ARC_OK ||
	    !arc_front_may_answer(region, request))
		return 0;
	count = ARC_MIN(count, ARC_PEEK_BURST);
	now = arc_upstream_now(region->upstream);
	for (size_t next = 0; next < count;) {
		next = name_keys(local, region, keys, next, count, &stretch);
		arc_front_prefetch_records(&region->front, stretch.names, stretch.count);
		for (size_t i = 0; i < stretch.count; i++) {
			size_t at = stretch.positions[i];
			struct arc_value value;

			if (arc_front_answer(region, request, keys[at], &stretch.names[i], now,
			                     &value))
				replies[at] =
					lend(&local->peeked[hits++], request->op, keys[at], &value);
		}
	}
	ARC_COUNT_N(local->upstream.counters, front_hits, hits);
	return hits;
}
