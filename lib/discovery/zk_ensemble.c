/*
 * libzookeeper reconnects a session by itself, but hears of expiry only from a server, and an
 * ensemble that has lost its data turns the old session away for ever. So a session that stays
 * disconnected for its timeout is replaced, which also picks up members whose names have moved.
 */
#include "discovery/zk_ensemble.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "core/alloc.h"
#include "core/endpoint.h"
#include "core/error.h"
#include "core/log.h"
#include "discovery/zk_names.h"

#define ZOOKEEPER_PORT 2181
#define MEMBER_TEXT_SIZE sizeof(",255.255.255.255:65535")
/*
 * libzookeeper stays on a silent member for two thirds of the session timeout, which would outlast
 * start-up, and every handle shuffles the members. So when a session that knows them all has not
 * connected in this time, each member in turn gets one to itself.
 */
#define FIRST_PATIENCE ARC_SECOND
/* How long a member's slow look-up holds up those that have an address. */
#define NAME_GRACE (100 * ARC_MS)
#define REOPEN_PAUSE (100 * ARC_MS)

enum arc_status
arc_zk_ensemble_members(const struct arc_config *config, struct arc_address_list *members,
                        struct arc_error *error)
{
	char *hosts = arc_strdup(config->options.zk);
	enum arc_status status;

	*members = (struct arc_address_list){0};
	if (hosts == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "zk: no memory for the list");
	*strchrnul(hosts, '/') = '\0';
	status = arc_address_list_parse("zk", hosts, ZOOKEEPER_PORT, members, error);
	arc_free(hosts);
	return status;
}

enum arc_status
arc_zk_ensemble_check(const struct arc_config *config, struct arc_error *error)
{
	struct arc_address_list members;
	enum arc_status status = arc_zk_ensemble_members(config, &members, error);

	arc_address_list_clear(&members);
	return status != ARC_OK ? status : arc_zk_check_chroot(arc_zk_chroot(config), error);
}

bool
arc_zk_ensemble_init(struct arc_zk_ensemble *ensemble, struct arc_feed *feed, uint64_t now)
{
	ensemble->feed = feed;
	ensemble->resolver.feed = feed;
	ensemble->names_due = now + NAME_GRACE;
	ensemble->first_turn = (size_t)(now / ARC_US);
	ensemble->patience = FIRST_PATIENCE;
	arc_zk_log_open(&ensemble->log, feed->config);
	return arc_zk_ensemble_members(feed->config, &ensemble->members, NULL) == ARC_OK &&
	       arc_resolver_follow(&ensemble->resolver, &ensemble->members, now);
}

void
arc_zk_ensemble_destroy(struct arc_zk_ensemble *ensemble)
{
	arc_zk_log_claim(&ensemble->log);
	arc_zk_session_close(ensemble->session);
	arc_zk_log_close(&ensemble->log);
	arc_resolver_clear(&ensemble->resolver);
	arc_address_list_clear(&ensemble->members);
}

static void
note_unreachable(struct arc_zk_ensemble *ensemble, const char *cause)
{
	arc_fail(&ensemble->feed->obstacle, ARC_DISCOVERY_FAILED,
	         "cannot reach ZooKeeper at %.200s: %s", ensemble->feed->config->options.zk,
	         cause[0] != '\0' ? cause : "no answer");
}

/* Returns how many addresses the members have, and finds the one at `position`, if any. */
static size_t
find_address(const struct arc_zk_ensemble *ensemble, size_t position, struct arc_endpoint *found)
{
	size_t count = 0;

	for (size_t i = 0; i < ensemble->members.count; i++) {
		const struct arc_address *member = &ensemble->members.items[i];
		const struct arc_dns_answer *answer =
			arc_resolver_answer(&ensemble->resolver, member->host);

		if (position >= count && position - count < answer->count)
			*found = (struct arc_endpoint){answer->ips[position - count], member->port};
		count += answer->count;
	}
	return count;
}

static size_t
count_addresses(const struct arc_zk_ensemble *ensemble)
{
	struct arc_endpoint first;

	return find_address(ensemble, 0, &first);
}

/* `ip:port,...` of this attempt's members, out of total, for the caller to free; or NULL. */
static char *
list_members(struct arc_zk_ensemble *ensemble, size_t total)
{
	/*
	 * libzookeeper 3.8 moves two members on after each failure. With an even number it would
	 * never try half of them, and would spin without a pause on the rest.
	 */
	size_t count = ensemble->partial ? 1 : total | 1;
	char *text = arc_alloc(count, MEMBER_TEXT_SIZE);
	char *end = text;

	for (size_t i = 0; text != NULL && i < count; i++) {
		struct arc_endpoint member = {0};
		char ip[ARC_IP_TEXT_SIZE];

		find_address(ensemble, (ensemble->first_turn + ensemble->attempt + i) % total,
		             &member);
		ensemble->member_ip = member.ip;
		end += snprintf(end, MEMBER_TEXT_SIZE, "%s%s:%u", i > 0 ? "," : "",
		                arc_ip_format(member.ip, ip), member.port);
	}
	return text;
}

static uint64_t
longest_patience(const struct arc_zk_ensemble *ensemble)
{
	return ARC_MAX(ensemble->feed->config->options.zk_session_timeout, FIRST_PATIENCE);
}

static void
open_session(struct arc_zk_ensemble *ensemble, size_t total, uint64_t now)
{
	char *members;

	if (ensemble->attempt > total || total == 1)
		ensemble->attempt = 0;
	ensemble->partial = ensemble->attempt > 0;
	members = list_members(ensemble, total);
	errno = ENOMEM;
	if (members != NULL)
		ensemble->session = arc_zk_session_open(ensemble->feed, members);
	note_unreachable(ensemble, ensemble->session == NULL ? arc_errno_text(errno) : "");
	arc_free(members);
	ensemble->attempt++;
	if (ensemble->session == NULL || ensemble->partial) {
		ensemble->deadline = now + FIRST_PATIENCE;
	} else {
		ensemble->deadline = now + ensemble->patience;
		ensemble->patience =
			ARC_MIN(ensemble->patience * 5 / 4, longest_patience(ensemble));
	}
}

static void
set_connected(struct arc_zk_ensemble *ensemble, bool connected, uint64_t now)
{
	const struct arc_config *config = ensemble->feed->config;

	if (connected == ensemble->connected)
		return;
	if (connected) {
		arc_log(config, ensemble->interrupted ? ARC_LOG_WARNING : ARC_LOG_INFO,
		        ARC_LOG_ZOOKEEPER, "connected to %s", config->options.zk);
		arc_fail(&ensemble->feed->obstacle, ARC_DISCOVERY_FAILED,
		         "ZooKeeper at %.200s accepted a session but has not answered",
		         config->options.zk);
		ensemble->patience = FIRST_PATIENCE;
		ensemble->attempt = 0;
	} else {
		arc_resolver_refresh(&ensemble->resolver);
		arc_log(config, ARC_LOG_WARNING, ARC_LOG_ZOOKEEPER,
		        "lost the connection to %s; the last ring stays in use",
		        config->options.zk);
	}
	ensemble->connected = connected;
	ensemble->interrupted = !connected;
	if (connected)
		ensemble->deadline = ARC_NEVER;
	else
		ensemble->deadline = ensemble->partial ? now : now + longest_patience(ensemble);
}

static void
follow_session(struct arc_zk_ensemble *ensemble, uint64_t now, struct arc_zk_events *events)
{
	char cause[ARC_ZK_ERROR_SIZE];

	arc_zk_session_take(ensemble->session, events);
	set_connected(ensemble, events->connected, now);
	if (events->connected)
		return;
	note_unreachable(ensemble, arc_zk_log_last_error(&ensemble->log, cause));
	if (!events->ended && now < ensemble->deadline)
		return;

	arc_log(ensemble->feed->config, ARC_LOG_INFO, ARC_LOG_ZOOKEEPER,
	        "the session %s; opening another",
	        events->ended ? "has expired" : "cannot connect");
	arc_zk_events_clear(events);
	*events = (struct arc_zk_events){.ended = true};
	arc_zk_session_close(ensemble->session);
	ensemble->session = NULL;
	ensemble->deadline = now + REOPEN_PAUSE;
	arc_resolver_refresh(&ensemble->resolver);
}

/* A handle keeps the addresses that it was opened with, so it cannot reach a member that moved. */
static void
follow_names(struct arc_zk_ensemble *ensemble, uint64_t now)
{
	if (!ensemble->resolver.changed)
		return;
	ensemble->resolver.changed = false;
	ensemble->partial = true;
	if (ensemble->session != NULL && ensemble->interrupted)
		ensemble->deadline = now;
}

uint64_t
arc_zk_ensemble_poll(struct arc_zk_ensemble *ensemble, uint64_t now, struct arc_zk_events *events)
{
	bool awaited;
	uint64_t next;
	size_t total;

	*events = (struct arc_zk_events){0};
	arc_zk_log_claim(&ensemble->log);
	if (ensemble->session != NULL)
		follow_session(ensemble, now, events);
	next = arc_resolver_poll(&ensemble->resolver, now);
	follow_names(ensemble, now);
	if (ensemble->session != NULL || now < ensemble->deadline)
		return ARC_MIN(next, ensemble->deadline);

	awaited = arc_resolver_awaited(&ensemble->resolver) != NULL;
	total = count_addresses(ensemble);
	if (total > 0 && (!awaited || now >= ensemble->names_due)) {
		open_session(ensemble, total, now);
		return ARC_MIN(next, ensemble->deadline);
	}
	note_unreachable(ensemble, awaited ? "the look-up of a member's name has not finished"
	                                   : "no member's name can be resolved");
	return total > 0 ? ARC_MIN(next, ensemble->names_due) : next;
}
