/*
 * The stream interface, which both drivers implement.
 *
 * A driver serves one client. A link is one worker's share of it, used by that worker's thread
 * alone. A stream is one TCP connection on a link. Nothing on a link blocks, locks or allocates.
 */
#ifndef ARC_CORE_STREAM_H
#define ARC_CORE_STREAM_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <arcline/status.h>

#include "core/counters.h"
#include "core/endpoint.h"

/* Each driver puts this first in its own type. Its owner may pass it on by changing both. */
struct arc_stream {
	const struct arc_stream_events *events;
	void *owner;
};

/* Raised only from a link's receive(). A handler must not call back into the link. */
struct arc_stream_events {
	void (*connected)(void *owner);
	/* Bytes in order, borrowed for the call. False aborts the stream, with no further event. */
	bool (*received)(void *owner, const char *data, size_t len);
	/* The peer closed, or the stream failed. It is gone. The reason is borrowed for the call.
	 */
	void (*closed)(void *owner, const char *reason);
	/*
	 * Optional. A segment from the peer was lost with too few behind it, so the peer will wait
	 * for a timer unless it is made to send another.
	 */
	void (*starved)(void *owner);
};

struct arc_link {
	const struct arc_link_ops *ops;
	/*
	 * Why the link can carry nothing now, such as a device that is being reset; NULL while it
	 * can. The text is static. The driver changes it only in open_link() and receive().
	 */
	const char *outage;
	/* The last receive() may have left input unread, so silence from a peer proves nothing. */
	bool has_backlog;
};

struct arc_link_ops {
	/* Takes in what has arrived and runs timers. Returns zero if there was nothing. */
	unsigned int (*receive)(struct arc_link *link, uint64_t now);
	/* Sends what was committed, as far as it can; the rest goes with a later call. */
	void (*transmit)(struct arc_link *link, uint64_t now);

	/* Starts to connect. Returns NULL and a static reason if it cannot even begin. */
	struct arc_stream *(*connect)(struct arc_link *link, struct arc_endpoint remote,
	                              const struct arc_stream_events *events, void *owner,
	                              uint64_t now, const char **reason);
	/*
	 * Lends transmit-buffer space of a connected stream: *room bytes, at least one. NULL is
	 * back-pressure; ask again on a later poll. commit() follows before any other call.
	 */
	char *(*reserve)(struct arc_link *link, struct arc_stream *stream, size_t *room);
	/* Appends the first `used` reserved bytes, possibly none, to the stream. */
	void (*commit)(struct arc_link *link, struct arc_stream *stream, size_t used);
	/* Gives the stream back, with no further event: by FIN if graceful, else by RST. */
	void (*close)(struct arc_link *link, struct arc_stream *stream, bool graceful);
	/*
	 * Why a stream may be making no progress, such as an unanswered ARP request, and what to do
	 * about it; NULL if nothing is known. The text lasts until the next call on the link.
	 */
	const char *(*diagnose)(struct arc_link *link, struct arc_stream *stream);
	/*
	 * Sends a FIN behind what was committed. Nothing more may be reserved, but the stream keeps
	 * its owner and its events until the peer closes too, it fails, or close() gives it back.
	 */
	void (*shutdown)(struct arc_link *link, struct arc_stream *stream);
};

struct arc_driver {
	const struct arc_driver_ops *ops;
};

struct arc_driver_ops {
	/* Called on the worker's thread. Different workers may call at once. */
	enum arc_status (*open_link)(struct arc_driver *driver, unsigned int worker_id,
	                             struct arc_link **link, struct arc_error *error);
	/* Its streams have been closed. It may wait briefly for them to finish. */
	void (*close_link)(struct arc_driver *driver, struct arc_link *link);
	/* Monotonic nanoseconds, never zero, the same on every thread. */
	uint64_t (*now)(const struct arc_driver *driver);
	/* A worker's counters in the driver, or NULL. Any thread; they last as long as it does. */
	const struct arc_counters *(*counters)(const struct arc_driver *driver,
	                                       unsigned int worker_id);
	/* Like pthread_create(), keeping clear of polling cores where the driver knows them. */
	int (*start_thread)(struct arc_driver *driver, pthread_t *thread, void *(*run)(void *),
	                    void *argument);
	void (*close)(struct arc_driver *driver);
};

static inline uint64_t
arc_driver_now(const struct arc_driver *driver)
{
	return driver->ops->now(driver);
}

#endif
