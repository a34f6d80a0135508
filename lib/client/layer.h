/* What may be built on top of a client and needs a part in its workers' lives. */
#ifndef ARC_CLIENT_LAYER_H
#define ARC_CLIENT_LAYER_H

#include <stdbool.h>
#include <stddef.h>

#include <arcline/worker.h>

struct arc_slot;

/* Set before the client's first worker opens. Those that take a worker run on its thread. */
struct arc_layer {
	/* Whenever the worker opens. */
	enum arc_status (*join)(struct arc_worker *worker, struct arc_error *error);
	/* In each poll, before the intake is routed. Returns zero if it had nothing to do. */
	unsigned int (*poll)(struct arc_worker *worker);
	/*
	 * When a write is accepted; then, as ended, just before its callback, and again if it
	 * leaves the wire only after that.
	 */
	void (*note_write)(struct arc_worker *worker, const struct arc_slot *slot, bool ended);
	/* Whether a closing worker should go on polling. */
	bool (*is_busy)(const struct arc_worker *worker);
	/* Before a closing worker completes what is left of its requests. */
	void (*leave)(struct arc_worker *worker);
	bool (*is_in_use)(const struct arc_client *client);
	void (*destroy)(struct arc_client *client);
};

/*
 * For a layer that shares its own pools among nodes: a small number for the connection that a key
 * would take now, below arc_route_party_count(). It costs a hash. A number passes to another node
 * only after its own has left the view.
 */
size_t arc_route_party(const struct arc_worker *worker, const char *key, size_t key_len);
size_t arc_route_party_count(const struct arc_worker *worker);

/* Whether keys can go to more than one node. If not, there is nobody to leave room for. */
bool arc_route_has_rivals(const struct arc_worker *worker);

#endif
