/*
 * ElastiCache's auto discovery. One request is outstanding at most, and a connection that leaves
 * it unanswered is closed, so replies cannot overtake each other.
 */
#include <inttypes.h>
#include <string.h>

#include "core/alloc.h"
#include "core/error.h"
#include "core/log.h"
#include "discovery/elasticache_reply.h"
#include "discovery/link.h"
#include "discovery/resolver.h"

#define STARTUP_PAUSE (250 * ARC_MS)
#define INVALID_RETRY ARC_SECOND
/* A list with a lower version is believed when this many connections in a row have given one. */
#define CONFIRMATIONS 3

/* What ends with a connection. Zero is its start. */
struct dialogue {
	bool asking;
	bool legacy; /* the engine is too old for `config` */
	uint64_t invalid_replies;
	uint64_t ask_at;
	uint64_t give_up_at;
};

struct elasticache_source {
	struct arc_feed *feed;
	const struct arc_options *options;
	struct arc_address_list endpoints;
	struct arc_resolver resolver;
	uint64_t startup_ends;

	size_t attempt;  /* selects the endpoint, and which of its IPs */
	size_t failures; /* attempts since the last good reply */
	uint64_t connect_at;
	struct arc_link link;
	struct dialogue dialogue;

	struct arc_elasticache_list known;
	unsigned int doubts; /* lists in a row that may have been late */
};

static enum arc_status
parse_endpoints(const struct arc_config *config, struct arc_address_list *list,
                struct arc_error *error)
{
	return arc_address_list_parse("elasticache", config->options.elasticache,
	                              ARC_MEMCACHED_PORT, list, error);
}

static enum arc_status
check_elasticache(const struct arc_config *config, struct arc_error *error)
{
	struct arc_address_list list;
	enum arc_status status = parse_endpoints(config, &list, error);

	arc_address_list_clear(&list);
	return status;
}

static void
close_elasticache(void *state)
{
	struct elasticache_source *source = state;

	arc_link_close(&source->link);
	arc_resolver_clear(&source->resolver);
	arc_address_list_clear(&source->endpoints);
	arc_address_list_clear(&source->known.nodes);
	arc_free(source);
}

static void *
open_elasticache(struct arc_feed *feed, uint64_t now)
{
	struct elasticache_source *source = arc_alloc(1, sizeof(*source));

	if (source == NULL)
		return NULL;
	source->feed = source->resolver.feed = feed;
	source->options = &feed->config->options;
	source->startup_ends = now + source->options->startup_timeout;
	if (parse_endpoints(feed->config, &source->endpoints, NULL) == ARC_OK &&
	    arc_resolver_follow(&source->resolver, &source->endpoints, now))
		return source;
	close_elasticache(source);
	return NULL;
}

static const struct arc_address *
current_endpoint(const struct elasticache_source *source)
{
	return &source->endpoints.items[source->attempt % source->endpoints.count];
}

static void
note_obstacle(struct elasticache_source *source, const char *what, const char *cause)
{
	const struct arc_address *endpoint = current_endpoint(source);

	arc_fail(&source->feed->obstacle, ARC_DISCOVERY_FAILED, "ElastiCache at %.200s:%u: %s%s",
	         endpoint->host, endpoint->port, what, cause);
}

static bool
is_starting(const struct elasticache_source *source, uint64_t now)
{
	return source->known.nodes.count == 0 && now < source->startup_ends;
}

/* Goes on to the next endpoint, after a pause once each has had its turn. */
static void
move_on(struct elasticache_source *source, uint64_t now)
{
	uint64_t pause = source->options->elasticache_reconnect;

	if (is_starting(source, now))
		pause = ARC_MIN(pause, STARTUP_PAUSE);
	arc_log(source->feed->config,
	        source->failures == 0 && !is_starting(source, now) ? ARC_LOG_WARNING : ARC_LOG_INFO,
	        ARC_LOG_ELASTICACHE, "%s; the last ring stays in use",
	        source->feed->obstacle.message);
	arc_link_close(&source->link);
	arc_resolver_refresh(&source->resolver);
	source->attempt++;
	source->failures++;
	source->connect_at = source->failures % source->endpoints.count == 0 ? now + pause : now;
}

static void
fail_link(struct elasticache_source *source, const char *cause, uint64_t now)
{
	note_obstacle(source, "", cause);
	move_on(source, now);
}

static void
start_connecting(struct elasticache_source *source, uint64_t now)
{
	const struct arc_address *endpoint = current_endpoint(source);
	const struct arc_dns_answer *answer =
		arc_resolver_answer(&source->resolver, endpoint->host);
	size_t round = source->attempt / source->endpoints.count;
	const char *problem;

	if (answer->count == 0) {
		note_obstacle(source, "cannot resolve it: ", answer->problem);
		move_on(source, now);
		return;
	}
	source->dialogue =
		(struct dialogue){.give_up_at = now + source->options->elasticache_connect_timeout};
	problem = arc_link_open(
		&source->link, source->feed->waker,
		(struct arc_endpoint){answer->ips[round % answer->count], endpoint->port});
	if (problem != NULL)
		fail_link(source, problem, now);
	else if (source->failures == 0)
		note_obstacle(source, "", "no answer");
}

static void
ask(struct elasticache_source *source, uint64_t now)
{
	const char *problem = arc_link_send(
		&source->link, source->dialogue.legacy ? "get AmazonElastiCache:cluster\r\n"
						       : "config get cluster\r\n");

	source->dialogue.asking = true;
	source->dialogue.give_up_at = now + source->options->elasticache_connect_timeout;
	if (problem != NULL)
		fail_link(source, problem, now);
}

/* The version does not say whether anything changed, so every list that is believed is offered. */
static void
take_list(struct elasticache_source *source, struct arc_elasticache_list *list, uint64_t now)
{
	if (arc_elasticache_may_be_late(list, &source->known) && ++source->doubts < CONFIRMATIONS) {
		fail_link(source, "its list has a lower version, and awaits confirmation", now);
		source->connect_at = now + source->options->elasticache_reconnect;
		return;
	}
	if (!arc_address_list_copy(&source->known.nodes, &list->nodes)) {
		fail_link(source, "there is no memory for its list", now);
		return;
	}
	arc_log(source->feed->config, ARC_LOG_DEBUG, ARC_LOG_ELASTICACHE,
	        "version %" PRIu64 " lists %zu nodes", list->version, list->nodes.count);
	source->known.version = list->version;
	source->doubts = 0;
	source->failures = 0;
	source->dialogue.invalid_replies = 0;
	source->dialogue.ask_at = now + source->options->elasticache_poll;
	arc_feed_offer(source->feed, &list->nodes);
}

static void
take_invalid(struct elasticache_source *source, const char *problem, uint64_t now)
{
	uint64_t pause = is_starting(source, now) ? STARTUP_PAUSE : INVALID_RETRY;

	note_obstacle(source, "invalid reply: ", problem);
	source->dialogue.ask_at = now + ARC_MIN(pause, source->options->elasticache_poll);
	if (++source->dialogue.invalid_replies >= source->options->elasticache_invalid_limit)
		move_on(source, now);
}

static void
take_reply(struct elasticache_source *source, size_t len, uint64_t now)
{
	static const char unknown_command[] = "ERROR\r\n";
	struct arc_elasticache_list list;
	const char *problem;

	source->link.input_len = 0;
	source->dialogue.asking = false;
	source->dialogue.give_up_at = now + source->options->elasticache_idle_limit;
	if (!source->dialogue.legacy && len == strlen(unknown_command) &&
	    memcmp(source->link.input, unknown_command, len) == 0) {
		source->dialogue.legacy = true;
		ask(source, now);
		return;
	}
	problem = arc_elasticache_parse(source->link.input, len, &list);
	if (problem != NULL)
		take_invalid(source, problem, now);
	else
		take_list(source, &list, now);
	arc_address_list_clear(&list.nodes);
}

static void
converse(struct elasticache_source *source, uint64_t now)
{
	struct arc_link *link = &source->link;
	const struct dialogue *dialogue = &source->dialogue;
	const char *problem = arc_link_poll(link);
	size_t len = arc_elasticache_frame(link->input, link->input_len);
	bool idle = link->connected && !dialogue->asking;

	if (problem != NULL)
		fail_link(source, problem, now);
	else if (dialogue->asking ? len > 0 && len < link->input_len : link->input_len > 0)
		fail_link(source, "it sent what was not asked for", now);
	else if (len > 0)
		take_reply(source, len, now);
	else if (idle && now >= dialogue->ask_at)
		ask(source, now);
	else if (idle && now >= dialogue->give_up_at)
		arc_link_close(link); /* a firewall may have forgotten it */
	else if (now >= dialogue->give_up_at)
		fail_link(source, "no answer within elasticache-connect-timeout", now);
}

static uint64_t
poll_elasticache(void *state, uint64_t now)
{
	struct elasticache_source *source = state;
	const struct dialogue *dialogue = &source->dialogue;
	uint64_t next;

	if (source->link.waker != NULL)
		converse(source, now);
	next = arc_resolver_poll(&source->resolver, now);
	if (source->link.waker == NULL && now >= source->connect_at) {
		if (arc_resolver_is_awaited(&source->resolver, current_endpoint(source)->host)) {
			note_obstacle(source, "", "its look-up has not finished");
			return next;
		}
		start_connecting(source, now);
	}
	if (source->link.waker == NULL)
		return ARC_MIN(next, source->connect_at);
	if (source->link.connected && !dialogue->asking)
		next = ARC_MIN(next, dialogue->ask_at);
	return ARC_MIN(next, dialogue->give_up_at);
}

static void
refresh_elasticache(void *state)
{
	((struct elasticache_source *)state)->dialogue.ask_at = 0;
}

const struct arc_source arc_source_elasticache = {
	.option = "elasticache",
	.has_stable_names = true,
	.check = check_elasticache,
	.open = open_elasticache,
	.poll = poll_elasticache,
	.refresh = refresh_elasticache,
	.close = close_elasticache,
};
