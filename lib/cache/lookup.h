/* From a region request to its member, the server's key and the front cache's answer. */
#ifndef ARC_CACHE_LOOKUP_H
#define ARC_CACHE_LOOKUP_H

#include "cache/claim.h"
#include "proto/key.h"

static inline bool
arc_region_request_is_sound(const struct arc_region_request *request)
{
	uint32_t reserved = 0;

	for (size_t i = 0; i < ARC_DIM(request->reserved); i++)
		reserved |= request->reserved[i];
	if (request->op == ARC_REGION_GET_OR_LOAD)
		return reserved == 0 && request->region->config.hooks.loader != NULL &&
		       (request->argument != NULL || request->argument_len == 0);
	if (request->op == ARC_REGION_SET)
		return reserved == 0 && (request->value != NULL || request->value_len == 0);
	return reserved == 0 && (unsigned int)request->op <= ARC_REGION_DELETE;
}

static ARC_INLINE enum arc_status
arc_find_member(struct arc_worker *worker, const struct arc_region_request *request,
                struct arc_member **member)
{
	struct arc_station *station = worker->layer_state;

	if (station == NULL || request == NULL || request->region == NULL ||
	    request->region->cache != station->cache || !arc_region_request_is_sound(request))
		return ARC_INVALID_ARGUMENT;
	if (worker->held_limit == 0)
		return ARC_CLOSED;
	*member = &station->members[request->region->index];
	if ((*member)->options->target[0] != '\0')
		arc_member_follow_target(*member);
	return ARC_OK;
}

static inline bool
arc_member_keeps_keys(const struct arc_member *member)
{
	return member->prefix[0] == '\0' && member->format.digest == ARC_DIGEST_NONE;
}

/* The server's key: the application's own, or one built in the ARC_KEY_MAX bytes at room. */
static ARC_INLINE enum arc_status
arc_name_key(const struct arc_member *member, struct arc_key key, char *room,
             struct arc_store_key *name)
{
	const char *text = key.data;
	enum arc_status status;
	size_t len = key.len;

	if (arc_member_keeps_keys(member)) {
		status = arc_key_status(text, len);
	} else {
		size_t built = 0;

		status = arc_key_build(&member->format, text, len, room, ARC_KEY_MAX, &built);
		text = room;
		len = built;
	}
	if (status != ARC_OK)
		return status;
	if (arc_key_is_own(text, len))
		return ARC_BAD_PREFIX;
	*name = arc_hashed_key(text, len);
	return ARC_OK;
}

static inline struct arc_order
arc_order_of(struct arc_member *member, const struct arc_region_request *request,
             struct arc_key key, const struct arc_store_key *name)
{
	bool loads = request->op == ARC_REGION_GET_OR_LOAD;

	return (struct arc_order){
		.member = member,
		.key = key,
		.name = *name,
		.argument = {request->argument, loads ? request->argument_len : 0},
		.lifetime = request->lifetime != 0 ? request->lifetime : member->lifetime,
		.bypass = !member->enabled,
	};
}

static inline bool
arc_front_may_answer(const struct arc_member *member, const struct arc_region_request *request)
{
	return request->op <= ARC_REGION_GET_OR_LOAD && member->store != NULL && member->enabled;
}

/* A hit is mostly misses of the CPU's cache. This one can overlap the clock and the store's. */
static inline void
arc_front_prefetch(const struct arc_member *member, const struct arc_store_key *name)
{
	__builtin_prefetch(arc_stamp_of(member->region->cache, name->hash));
}

/* Lends the key's value if the front cache has it, and begins its refresh if that is due. */
static ARC_INLINE bool
arc_front_answer(struct arc_member *member, const struct arc_region_request *request,
                 struct arc_key key, const struct arc_store_key *name, uint64_t now,
                 struct arc_value *value)
{
	const struct arc_record *record = arc_front_find(member, name, now, &value->len);

	if (record == NULL)
		return false;
	value->data = record + 1;
	value->flags = record->flags;
	if (request->op == ARC_REGION_GET_OR_LOAD && record->lead != 0 &&
	    arc_refresh_is_due(member->station, record->lead, record->fresh_until - now)) {
		struct arc_order order = arc_order_of(member, request, key, name);

		order.replaces = record->note;
		arc_claim_refresh(&order);
	}
	return true;
}

static ARC_INLINE bool
arc_front_try(struct arc_member *member, const struct arc_region_request *request,
              const struct arc_store_key *name, struct arc_value *value)
{
	const struct arc_key key = {request->key, request->key_len};

	if (!arc_front_may_answer(member, request))
		return false;
	arc_front_prefetch(member, name);
	if (!arc_front_answer(member, request, key, name, arc_station_now(member->station), value))
		return false;
	ARC_MEMBER_COUNT(member, front_hits);
	return true;
}

/* The member and the server's key of a request for one key. That lasts until the next request. */
static ARC_INLINE enum arc_status
arc_resolve(struct arc_worker *worker, const struct arc_region_request *request,
            struct arc_member **member, struct arc_store_key *name)
{
	enum arc_status status = arc_find_member(worker, request, member);

	if (status != ARC_OK)
		return status;
	return arc_name_key(*member, (struct arc_key){request->key, request->key_len},
	                    (*member)->station->names, name);
}

#endif
