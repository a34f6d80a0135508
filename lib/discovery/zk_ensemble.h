/* Keeps a session with the ensemble of the `zk` option, for as long as it takes. Control thread. */
#ifndef ARC_DISCOVERY_ZK_ENSEMBLE_H
#define ARC_DISCOVERY_ZK_ENSEMBLE_H

#include "discovery/resolver.h"
#include "discovery/zk_log.h"
#include "discovery/zk_session.h"

struct arc_zk_ensemble {
	struct arc_zk_session *session; /* NULL between sessions */
	uint32_t member_ip;             /* of any member, while there is a session */

	struct arc_feed *feed;
	struct arc_zk_log log;
	struct arc_address_list members;
	struct arc_resolver resolver;
	bool connected;
	bool interrupted;   /* a connection was lost, and none has been made since */
	uint64_t deadline;  /* while not connected: to give the session up, or to open the next */
	uint64_t patience;  /* how long the next session with every member gets to connect */
	uint64_t names_due; /* until when the first session waits for look-ups */
	size_t attempt;     /* 0 for a session with every member, then one for each alone */
	size_t first_turn;  /* arbitrary, to spread clients over the members */
	bool partial;       /* the session lacks some member's address, so it is not waited for */
};

/* The hosts of the `zk` option. On failure the list is empty. */
enum arc_status arc_zk_ensemble_members(const struct arc_config *config,
                                        struct arc_address_list *members, struct arc_error *error);

/* Checks the `zk` option. */
enum arc_status arc_zk_ensemble_check(const struct arc_config *config, struct arc_error *error);

/* ensemble is zeroed. False without memory. Either way, arc_zk_ensemble_destroy() follows. */
bool arc_zk_ensemble_init(struct arc_zk_ensemble *ensemble, struct arc_feed *feed, uint64_t now);

void arc_zk_ensemble_destroy(struct arc_zk_ensemble *ensemble);

/*
 * Opens or gives up a session as needed, takes its events, and returns when to call again. A call
 * that gives a session up reports `ended` and no replies: its watches and znodes are gone.
 */
uint64_t arc_zk_ensemble_poll(struct arc_zk_ensemble *ensemble, uint64_t now,
                              struct arc_zk_events *events);

#endif
