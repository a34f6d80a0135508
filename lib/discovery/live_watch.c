/*
 * Any change, to the list or to a child's data, has everything read again. Settings change at the
 * pace of people, and so no order of events, lost connection or new session can leave one behind.
 */
#include "discovery/live_watch.h"

#include <zookeeper/zookeeper.h>

#include "core/alloc.h"
#include "core/error.h"
#include "core/log.h"

/* A failed read leaves no watch behind, so a parent that is missing is found by asking. */
#define SCAN_RETRY (500 * ARC_MS)
#define SCAN_SPACING (20 * ARC_MS)

bool
arc_live_watch_open(struct arc_live_watch *watch, const struct arc_config *config,
                    const struct arc_waker *waker, uint64_t now)
{
	if (!config->options.live_regions)
		return true;
	watch->feed.config = config;
	watch->feed.waker = waker;
	arc_fail(&watch->feed.obstacle, ARC_DISCOVERY_FAILED, "nothing was heard");
	arc_live_parent_path(config, watch->parent);
	return arc_zk_ensemble_init(&watch->ensemble, &watch->feed, now);
}

void
arc_live_watch_close(struct arc_live_watch *watch)
{
	if (watch->feed.config != NULL)
		arc_zk_ensemble_destroy(&watch->ensemble);
	arc_live_scan_clear(&watch->scan);
	arc_live_table_release(watch->table);
}

static void
end_scan(struct arc_live_watch *watch, int code, uint64_t now)
{
	arc_live_scan_clear(&watch->scan);
	watch->scanning = false;
	watch->rest_until = now + SCAN_SPACING;
	watch->feed.hopeless = code == ZNOAUTH;
	if (code != ZOK)
		watch->scan_at = ARC_MIN(watch->scan_at, now + SCAN_RETRY);
	if (arc_zk_is_connection_error(code))
		return;
	if (code != ZOK && code != watch->code) {
		arc_fail(&watch->feed.obstacle, ARC_DISCOVERY_FAILED, "cannot read %s: %s",
		         watch->parent, zerror(code));
		arc_log(watch->feed.config, code == ZNONODE ? ARC_LOG_INFO : ARC_LOG_WARNING,
		        ARC_LOG_LIVE_REGIONS, "%s", watch->feed.obstacle.message);
	}
	watch->code = code;
}

static void
log_problems(const struct arc_live_watch *watch)
{
	for (size_t i = 0; i < watch->scan.count; i++) {
		const struct arc_live_child *child = &watch->scan.children[i];

		if (child->problem != NULL)
			arc_log(watch->feed.config, ARC_LOG_WARNING, ARC_LOG_LIVE_REGIONS,
			        "ignoring %.280s: %s", child->name, child->problem);
	}
}

/* False without memory. */
static bool
adopt_scan(struct arc_live_watch *watch)
{
	struct arc_live_table *table = arc_live_scan_settle(&watch->scan, watch->table);

	if (table == NULL)
		return false;
	log_problems(watch);
	if (table != watch->table)
		arc_log(watch->feed.config, ARC_LOG_INFO, ARC_LOG_LIVE_REGIONS,
		        "%zu targets now have a setting", table->count);
	arc_live_table_release(watch->table);
	watch->table = table;
	return true;
}

/* code is the result of the step before. */
static void
continue_scan(struct arc_live_watch *watch, int code, uint64_t now)
{
	char path[ARC_LIVE_PATH_SIZE];

	if (code == ZOK && arc_live_scan_next(&watch->scan, watch->parent, path)) {
		arc_zk_session_read_and_watch(watch->ensemble.session, path);
		return;
	}
	/* A missing parent has no children, for a running client as for a new one. */
	if ((code == ZOK || code == ZNONODE) && !adopt_scan(watch))
		code = ZSYSTEMERROR;
	end_scan(watch, code, now);
}

static void
take_replies(struct arc_live_watch *watch, struct arc_zk_events *events, uint64_t now)
{
	int code = events->listed.code;

	if (events->listed.arrived) {
		if (code == ZOK && !arc_live_scan_start(&watch->scan, events))
			code = ZSYSTEMERROR;
		continue_scan(watch, code, now);
	} else if (events->read.arrived && events->read.code == ZNONODE && watch->table == NULL) {
		/* It was replaced under the first scan, which has no last setting to stand in. */
		watch->scan_at = 0;
		end_scan(watch, ZOK, now);
	} else if (events->read.arrived) {
		continue_scan(watch, arc_live_scan_accept(&watch->scan, events), now);
	}
}

uint64_t
arc_live_watch_poll(struct arc_live_watch *watch, uint64_t now)
{
	struct arc_zk_events events;
	uint64_t next;

	if (watch->feed.config == NULL)
		return ARC_NEVER;
	next = arc_zk_ensemble_poll(&watch->ensemble, now, &events);
	if (events.ended)
		end_scan(watch, ZSESSIONEXPIRED, now);
	take_replies(watch, &events, now);
	arc_zk_events_clear(&events);
	if (events.ended || events.watch_fired)
		watch->scan_at = 0;

	if (!events.connected || watch->scanning)
		return next;
	watch->scan_at = ARC_MAX(watch->scan_at, watch->rest_until);
	if (now >= watch->scan_at) {
		watch->scan_at = ARC_NEVER;
		watch->scanning = true;
		arc_zk_session_list_and_watch(watch->ensemble.session, watch->parent);
	}
	return ARC_MIN(next, watch->scan_at);
}
