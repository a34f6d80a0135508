/*
 * A short run of blocking ZooKeeper calls, on a session and a thread of its own, so that the
 * caller's thread keeps its name and its signals.
 */
#ifndef ARC_DISCOVERY_ZK_TASK_H
#define ARC_DISCOVERY_ZK_TASK_H

#include "discovery/zk_ensemble.h"

struct arc_zk_task {
	const struct arc_config *config;
	struct arc_zk_session *session; /* not to be used after a connection error */
	struct arc_zk_events events;    /* with the latest reply */
	struct arc_error *error;

	struct arc_waker waker;
	struct arc_feed feed;
	struct arc_zk_ensemble ensemble;
};

typedef enum arc_status arc_zk_task_fn(struct arc_zk_task *task, void *context);

/* Connects within `startup-timeout`, runs work, and returns its result. `zk` has been checked. */
enum arc_status arc_zk_task_run(const struct arc_config *config, arc_zk_task_fn *work,
                                void *context, struct arc_error *error);

/* Waits up to `startup-timeout` for the one call just made on the session, and returns its code. */
int arc_zk_task_await(struct arc_zk_task *task);

#endif
