/* What the layer asks of the client that its public functions do not offer. */
#include "cache/upstream.h"

#include "cache/keys.h"
#include "proto/text.h"

const struct arc_options *
arc_upstream_client_options(const struct arc_client *client)
{
	return &client->config->options;
}

const char *
arc_upstream_why_too_late(const struct arc_client *client)
{
	if (client->disowned)
		return "the client belongs to a parent process";
	for (unsigned int i = 0; i < client->worker_count; i++)
		if (client->workers[i] != NULL)
			return "open regions before the client's first worker";
	return NULL;
}

void
arc_upstream_install(struct arc_client *client, const struct arc_layer *layer,
                     struct arc_cache *cache)
{
	client->layer = layer;
	client->layer_state = cache;
}

struct arc_cache *
arc_upstream_cache_of(const struct arc_client *client)
{
	return client->layer_state;
}

const struct arc_client *
arc_upstream_client_of(const struct arc_worker *worker)
{
	return worker->client;
}

void
arc_upstream_init(struct arc_upstream *upstream, struct arc_worker *worker, uint64_t origin)
{
	*upstream = (struct arc_upstream){
		.worker = worker,
		.counters = worker->loop.counters,
		.options = worker->loop.options,
		.worker_id = worker->loop.worker_id,
		.party_count = arc_route_party_count(worker),
		.is_open = true,
		.origin = origin,
		.random = origin + ((uint64_t)worker->loop.worker_id << 56),
	};
}

void
arc_upstream_attach(struct arc_worker *worker, struct arc_local_cache *local)
{
	worker->layer_state = local;
}

enum arc_status
arc_upstream_submit(struct arc_upstream *upstream, const struct arc_request *request,
                    arc_reply_fn *on_reply, void *context)
{
	struct arc_worker *worker = upstream->worker;
	size_t limit = worker->requests.held_limit;
	enum arc_status status;

	if (!upstream->is_open)
		return ARC_CLOSED;
	worker->requests.held_limit = worker->loop.options->queue_limit;
	status = arc_submit(worker, request, on_reply, context);
	worker->requests.held_limit = limit;
	return status;
}

bool
arc_upstream_live_table(const struct arc_upstream *upstream, const struct arc_live_table **table)
{
	const struct arc_view *view = upstream->worker->loop.view;

	if (view != NULL)
		*table = view->live;
	return view != NULL;
}

/* The slot's value is "flush_all [DELAY]" or "flush_prefix PREFIX [DELAY]". */
static uint64_t
flush_delay(const struct arc_slot *slot)
{
	const char *text = arc_slot_value(slot);
	const char *end = text + slot->args.data_len;
	const char *space = memchr(text, ' ', slot->args.data_len);
	uint64_t seconds = 0;

	if (space != NULL && slot->op == ARC_OP_FLUSH_PREFIX)
		space = memchr(space + 1, ' ', (size_t)(end - space - 1));
	arc_take_field(space, end, &seconds);
	return seconds * ARC_SECOND;
}

struct arc_write
arc_upstream_write_of(const struct arc_slot *slot, bool ended)
{
	bool flushes = slot->op == ARC_OP_FLUSH_ALL || slot->op == ARC_OP_FLUSH_PREFIX;

	return (struct arc_write){
		.op = (enum arc_op)slot->op,
		.key = {slot->key, slot->key_len},
		.context = slot->context,
		.flush_delay = flushes && !ended ? flush_delay(slot) : 0,
	};
}

uint64_t
arc_upstream_random(struct arc_upstream *upstream)
{
	upstream->random++;
	return XXH3_64bits(&upstream->random, sizeof(upstream->random));
}
