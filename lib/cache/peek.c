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
	struct arc_member *member;
	struct arc_store_key name;
	struct arc_value value;

	if (arc_resolve(worker, request, &member, &name) != ARC_OK ||
	    !arc_front_try(member, request, &name, &value))
		return NULL;
	return lend(member->station->peeked, request->op,
	            (struct arc_key){request->key, request->key_len}, &value);
}

const struct arc_region_reply *
arc_region_peek_copy(struct arc_worker *worker, const struct arc_region_request *request,
                     void *buffer, size_t size)
{
	struct arc_region_reply *reply;

	if (arc_region_peek(worker, request) == NULL)
		return NULL;
	reply = ((struct arc_station *)worker->layer_state)->peeked;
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

/* Names keys from `next` on while the station has room for their names. Returns where it ended. */
static inline size_t
name_keys(const struct arc_member *member, const struct arc_key *keys, size_t next, size_t count,
          struct stretch *stretch)
{
	char *room = member->station->names;
	const char *last_room = room + sizeof(member->station->names) - ARC_KEY_MAX;
	struct arc_store_key *name = stretch->names;

	for (; next < count && room <= last_room; next++) {
		if (arc_name_key(member, keys[next], room, name) != ARC_OK)
			continue;
		arc_front_prefetch(member, name);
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
	struct arc_member *member;
	struct stretch stretch;
	size_t hits = 0;
	uint64_t now;

	for (size_t i = 0; i < count; i++)
		replies[i] = NULL;
	if (arc_find_member(worker, request, &member) != ARC_OK ||
	    !arc_front_may_answer(member, request))
		return 0;
	count = ARC_MIN(count, ARC_PEEK_BURST);
	now = arc_station_now(member->station);
	for (size_t next = 0; next < count;) {
		next = name_keys(member, keys, next, count, &stretch);
		if (member->store_ops->prefetch != NULL)
			member->store_ops->prefetch(member->store, stretch.names, stretch.count);
		for (size_t i = 0; i < stretch.count; i++) {
			size_t at = stretch.positions[i];
			struct arc_value value;

			if (arc_front_answer(member, request, keys[at], &stretch.names[i], now,
			                     &value))
				replies[at] = lend(&member->station->peeked[hits++], request->op,
				                   keys[at], &value);
		}
	}
	ARC_COUNT_N(worker->counters, front_hits, hits);
	return hits;
}
