/* The nodes of an Arcus service, as ZooKeeper lists them. */
#include <zookeeper/zookeeper.h>

#include "core/alloc.h"
#include "core/error.h"
#include "core/log.h"
#include "discovery/zk_ensemble.h"
#include "discovery/zk_groups.h"
#include "discovery/zk_names.h"

/* A failed read leaves no watch behind, so a deleted list is found again by asking. */
#define READ_RETRY (250 * ARC_MS)
/* A list that flaps is read, and so becomes a ring, no more often than this. */
#define READ_SPACING (20 * ARC_MS)

/* What ends with a session. Zero is its start. */
struct session_state {
	/* When to read the list: 0 after a change, a time after a failure, or ARC_NEVER. */
	uint64_t read_at;
	bool reading;
	bool reading_plain; /* /arcus_repl has no such service, so /arcus is being read */
	bool replicated;    /* the root of client_path */
	bool registering;
	bool registered;
	char client_path[ARC_ZK_PATH_SIZE];
};

struct zk_source {
	struct arc_feed *feed;
	struct arc_zk_ensemble ensemble;
	struct session_state session;
	char list_path[ARC_ZK_PATH_SIZE];
	struct arc_address_list groups; /* as last offered under replication */
	uint64_t rest_until;
	bool has_listed;
	/* The latest results, so that a lasting failure is logged once. */
	int read_code;
	int register_code;
};

static enum arc_status
check_zk(const struct arc_config *config, struct arc_error *error)
{
	enum arc_status status = arc_zk_ensemble_check(config, error);

	return status != ARC_OK ? status : arc_zk_check_service(config->options.service, error);
}

static void
close_zk(void *state)
{
	struct zk_source *source = state;

	arc_zk_ensemble_destroy(&source->ensemble);
	arc_address_list_clear(&source->groups);
	arc_free(source);
}

static void *
open_zk(struct arc_feed *feed, uint64_t now)
{
	struct zk_source *source = arc_alloc(1, sizeof(*source));

	if (source == NULL)
		return NULL;
	source->feed = feed;
	if (!arc_zk_ensemble_init(&source->ensemble, feed, now)) {
		close_zk(source);
		return NULL;
	}
	return source;
}

/* Registering only informs operators, so no failure of it stops the client. */
static void
finish_registering(struct zk_source *source, int code)
{
	source->session.registering = false;
	/* The name holds the session's id, so a znode that exists is ours, from a lost reply. */
	source->session.registered = code == ZOK || code == ZNODEEXISTS;
	if (arc_zk_is_connection_error(code))
		return;
	if (!source->session.registered && code != source->register_code)
		arc_log(source->feed->config, code == ZNONODE ? ARC_LOG_INFO : ARC_LOG_WARNING,
		        ARC_LOG_ZOOKEEPER, "cannot register as %s: %s", source->session.client_path,
		        zerror(code));
	source->register_code = code;
}

static void
report_failed_read(struct zk_source *source, int code)
{
	struct arc_feed *feed = source->feed;
	const struct arc_options *options = &feed->config->options;

	if (code == ZNONODE)
		arc_fail(&feed->obstacle, ARC_UNKNOWN_SERVICE,
		         "unknown service code '%s': ZooKeeper at %.100s has no %s, nor the same "
		         "under /arcus_repl",
		         options->service, options->zk, source->list_path);
	else
		arc_fail(&feed->obstacle, ARC_DISCOVERY_FAILED,
		         "cannot read %s from ZooKeeper at %.100s: %s", source->list_path,
		         options->zk, zerror(code));
	feed->hopeless = code == ZNONODE || code == ZNOAUTH;
	if (source->has_listed && code != source->read_code)
		arc_log(feed->config, ARC_LOG_WARNING, ARC_LOG_ZOOKEEPER,
		        "cannot read %s (%s); the last ring stays in use", source->list_path,
		        zerror(code));
}

/* Each attempt is a write to the ensemble, so one is made only when a list has been read. */
static void
start_registering(struct zk_source *source, bool replicated)
{
	struct arc_zk_session *session = source->ensemble.session;
	struct session_state *state = &source->session;

	if (state->registering)
		return;
	if (state->client_path[0] == '\0' || state->replicated != replicated) {
		arc_zk_client_path(source->feed->config, replicated, source->ensemble.member_ip,
		                   arc_zk_session_id(session), state->client_path);
		state->replicated = replicated;
		state->registered = false;
	}
	if (!state->registered) {
		state->registering = true;
		arc_zk_session_create(session, state->client_path, NULL, ZOO_EPHEMERAL);
	}
}

static void
start_reading(struct zk_source *source, bool plain)
{
	source->session.reading = true;
	source->session.reading_plain = plain;
	arc_zk_list_path(source->feed->config, !plain, source->list_path);
	arc_zk_session_list_and_watch(source->ensemble.session, source->list_path);
}

/* False without memory. */
static bool
offer_children(struct zk_source *source, bool replicated, const struct arc_zk_events *events)
{
	const struct arc_config *config = source->feed->config;
	struct arc_address_list list;

	if (!arc_zk_parse_children(config, replicated, events->children, events->child_count,
	                           &list))
		return false;
	if (!replicated) {
		arc_address_list_clear(&source->groups);
	} else if (!arc_zk_groups_settle(config, &list, &source->groups)) {
		arc_address_list_clear(&list);
		return false;
	}
	arc_feed_offer(source->feed, &list);
	source->feed->hopeless = false;
	source->has_listed = true;
	return true;
}

/* Every read starts at /arcus_repl, so a running client picks the root that a new one would. */
static void
finish_reading(struct zk_source *source, const struct arc_zk_events *events, uint64_t now)
{
	bool replicated = !source->session.reading_plain;
	int code = events->listed.code;

	if (code == ZNONODE && replicated) {
		start_reading(source, true);
		return;
	}
	source->session.reading = false;
	if (code == ZOK && !offer_children(source, replicated, events))
		code = ZSYSTEMERROR;
	if (code == ZOK) {
		start_registering(source, replicated);
	} else {
		source->session.read_at = ARC_MIN(source->session.read_at, now + READ_RETRY);
		if (arc_zk_is_connection_error(code))
			return;
		report_failed_read(source, code);
	}
	source->read_code = code;
}

static uint64_t
poll_zk(void *state, uint64_t now)
{
	struct zk_source *source = state;
	struct arc_zk_events events;
	uint64_t next = arc_zk_ensemble_poll(&source->ensemble, now, &events);

	if (events.ended)
		source->session = (struct session_state){0};
	if (events.created.arrived)
		finish_registering(source, events.created.code);
	if (events.listed.arrived)
		finish_reading(source, &events, now);
	arc_free(events.children);
	if (events.watch_fired)
		source->session.read_at = 0;

	if (!events.connected || source->session.reading)
		return next;
	source->session.read_at = ARC_MAX(source->session.read_at, source->rest_until);
	if (now >= source->session.read_at) {
		source->session.read_at = ARC_NEVER;
		source->rest_until = now + READ_SPACING;
		start_reading(source, false);
	}
	return ARC_MIN(next, source->session.read_at);
}

const struct arc_source arc_source_zk = {
	.option = "zk",
	.check = check_zk,
	.open = open_zk,
	.poll = poll_zk,
	.close = close_zk,
};
