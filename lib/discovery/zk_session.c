/* Opens and closes a libzookeeper handle, and collects what its callbacks report. */
#include "discovery/zk_session.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>

#include <zookeeper/zookeeper.h>

#include "core/alloc.h"
#include "core/util.h"
#include "discovery/zk_log.h"

#define CLOSE_WAIT (250 * ARC_MS)

struct arc_zk_session {
	zhandle_t *handle;
	pthread_mutex_t lock;        /* guards the rest; never held across a call to libzookeeper */
	const struct arc_feed *feed; /* NULL once closing */
	struct arc_zk_events events;
};

static struct arc_zk_events *
begin_note(struct arc_zk_session *session)
{
	pthread_mutex_lock(&session->lock);
	return &session->events;
}

static void
end_note(struct arc_zk_session *session)
{
	if (session->feed != NULL)
		arc_waker_wake(session->feed->waker);
	pthread_mutex_unlock(&session->lock);
}

static void
on_watch(zhandle_t *handle, int type, int state, const char *path, void *context)
{
	struct arc_zk_events *events = begin_note(context);

	(void)handle;
	(void)path;
	events->watch_fired = true;
	if (type == ZOO_SESSION_EVENT) {
		events->connected = state == ZOO_CONNECTED_STATE;
		events->ended |=
			state == ZOO_EXPIRED_SESSION_STATE || state == ZOO_AUTH_FAILED_STATE;
	}
	end_note(context);
}

static void
on_created(int code, const char *path, const void *context)
{
	struct arc_zk_session *session = (struct arc_zk_session *)context;

	(void)path;
	begin_note(session)->created = (struct arc_zk_reply){true, code};
	end_note(session);
}

static void
on_deleted(int code, const void *context)
{
	struct arc_zk_session *session = (struct arc_zk_session *)context;

	begin_note(session)->deleted = (struct arc_zk_reply){true, code};
	end_note(session);
}

static void
on_read(int code, const char *value, int value_len, const struct Stat *stat, const void *context)
{
	struct arc_zk_session *session = (struct arc_zk_session *)context;
	size_t len = code == ZOK && value != NULL ? (size_t)ARC_MAX(value_len, 0) : 0;
	char *data = arc_reserve(len, 1);
	struct arc_zk_events *events = begin_note(session);

	(void)stat;
	if (data != NULL && len > 0)
		memcpy(data, value, len);
	arc_free(events->data);
	events->read = (struct arc_zk_reply){true, data != NULL ? code : ZSYSTEMERROR};
	events->data = data;
	events->data_len = len;
	end_note(session);
}

/* NULL without memory, or if libzookeeper could not decode every name. */
static char *
pack_names(const struct String_vector *names)
{
	size_t size = 0;
	char *packed, *end;

	for (int32_t i = 0; i < names->count; i++) {
		if (names->data == NULL || names->data[i] == NULL)
			return NULL;
		size += strlen(names->data[i]) + 1;
	}
	packed = end = arc_reserve(size, 1);
	for (int32_t i = 0; packed != NULL && i < names->count; i++)
		end = stpcpy(end, names->data[i]) + 1;
	return packed;
}

static void
on_listed(int code, const struct String_vector *names, const void *context)
{
	struct arc_zk_session *session = (struct arc_zk_session *)context;
	char *children = code == ZOK ? pack_names(names) : NULL;
	struct arc_zk_events *events = begin_note(session);

	if (code == ZOK && children == NULL)
		code = ZMARSHALLINGERROR;
	arc_free(events->children);
	events->listed = (struct arc_zk_reply){true, code};
	events->children = children;
	events->child_count = children != NULL ? (size_t)ARC_MAX(names->count, 0) : 0;
	end_note(session);
}

struct arc_zk_session *
arc_zk_session_open(const struct arc_feed *feed, const char *ensemble)
{
	struct arc_zk_session *session = arc_alloc(1, sizeof(*session));
	int timeout_ms = (int)(feed->config->options.zk_session_timeout / ARC_MS);
	int code;

	if (session == NULL) {
		errno = ENOMEM;
		return NULL;
	}
	pthread_mutex_init(&session->lock, NULL);
	session->feed = feed;
	/* Logging the environment would look the user up, which can block. */
	session->handle = zookeeper_init2(ensemble, on_watch, timeout_ms, NULL, session,
	                                  ZOO_NO_LOG_CLIENTENV, arc_zk_log_write);
	if (session->handle != NULL)
		return session;
	code = errno;
	arc_free(session);
	errno = code;
	return NULL;
}

static void *
close_and_free(void *argument)
{
	struct arc_zk_session *session = argument;

	/* This joins the threads that run the callbacks. */
	zookeeper_close(session->handle);
	pthread_mutex_destroy(&session->lock);
	arc_zk_events_clear(&session->events);
	arc_free(session);
	return NULL;
}

/* zookeeper_close() waits 1.5 s for a hung server, so it gets a thread that can be left. */
void
arc_zk_session_close(struct arc_zk_session *session)
{
	struct timespec deadline;
	pthread_t closer;

	if (session == NULL)
		return;
	pthread_mutex_lock(&session->lock);
	session->feed = NULL;
	pthread_mutex_unlock(&session->lock);
	if (pthread_create(&closer, NULL, close_and_free, session) != 0) {
		close_and_free(session);
		return;
	}
	clock_gettime(CLOCK_REALTIME, &deadline);
	deadline.tv_sec += (time_t)((deadline.tv_nsec + CLOSE_WAIT) / ARC_SECOND);
	deadline.tv_nsec = (long)((deadline.tv_nsec + CLOSE_WAIT) % ARC_SECOND);
	if (pthread_timedjoin_np(closer, NULL, &deadline) != 0)
		pthread_detach(closer);
}

void
arc_zk_session_take(struct arc_zk_session *session, struct arc_zk_events *events)
{
	pthread_mutex_lock(&session->lock);
	*events = session->events;
	session->events =
		(struct arc_zk_events){.connected = events->connected, .ended = events->ended};
	pthread_mutex_unlock(&session->lock);
}

uint64_t
arc_zk_session_id(const struct arc_zk_session *session)
{
	return (uint64_t)zoo_client_id(session->handle)->client_id;
}

void
arc_zk_session_list_and_watch(struct arc_zk_session *session, const char *path)
{
	int code = zoo_aget_children(session->handle, path, 1, on_listed, session);

	if (code != ZOK)
		on_listed(code, NULL, session);
}

void
arc_zk_session_read_and_watch(struct arc_zk_session *session, const char *path)
{
	int code = zoo_aget(session->handle, path, 1, on_read, session);

	if (code != ZOK)
		on_read(code, NULL, 0, NULL, session);
}

void
arc_zk_session_delete(struct arc_zk_session *session, const char *path)
{
	int code = zoo_adelete(session->handle, path, -1, on_deleted, session);

	if (code != ZOK)
		on_deleted(code, session);
}

void
arc_zk_session_create(struct arc_zk_session *session, const char *path, const char *text, int mode)
{
	int code = zoo_acreate(session->handle, path, text, text != NULL ? (int)strlen(text) : -1,
	                       &ZOO_OPEN_ACL_UNSAFE, mode, on_created, session);

	if (code != ZOK)
		on_created(code, NULL, session);
}

void
arc_zk_events_clear(struct arc_zk_events *events)
{
	arc_free(events->children);
	arc_free(events->data);
	events->children = events->data = NULL;
}

bool
arc_zk_is_connection_error(int code)
{
	return code == ZCONNECTIONLOSS || code == ZOPERATIONTIMEOUT || code == ZSESSIONEXPIRED ||
	       code == ZINVALIDSTATE;
}
