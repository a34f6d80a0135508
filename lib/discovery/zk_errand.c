#include "discovery/zk_errand.h"

#include <errno.h>
#include <pthread.h>

#include <zookeeper/zookeeper.h>

#include "core/clock.h"
#include "core/error.h"
#include "core/signals.h"

struct job {
	struct arc_zk_errand errand;
	arc_zk_errand_fn *work;
	void *context;
	enum arc_status status;
};

static const struct arc_zk_reply *
find_reply(const struct arc_zk_events *events)
{
	const struct arc_zk_reply *replies[] = {&events->created, &events->deleted, &events->listed,
	                                        &events->read};

	for (size_t i = 0; i < ARC_DIM(replies); i++)
		if (replies[i]->arrived)
			return replies[i];
	return NULL;
}

/* Waits for a reply or the session's end, or else for a connection. False at the deadline. */
static bool
wait_for(struct arc_zk_errand *errand, bool reply)
{
	uint64_t deadline = arc_clock_now() + errand->config->options.startup_timeout;
	struct arc_zk_events *events = &errand->events;

	for (;;) {
		uint64_t now = arc_clock_now();
		uint64_t next;

		arc_zk_events_clear(events);
		next = arc_zk_ensemble_poll(&errand->ensemble, now, events);
		errand->session = errand->ensemble.session;
		if (reply ? events->ended || find_reply(events) != NULL : events->connected)
			return true;
		if (now >= deadline)
			return false;
		arc_waker_sleep(&errand->waker, ARC_MIN(next, deadline));
	}
}

int
arc_zk_errand_await(struct arc_zk_errand *errand)
{
	const struct arc_zk_reply *reply;

	if (!wait_for(errand, true))
		return ZOPERATIONTIMEOUT;
	reply = find_reply(&errand->events);
	return reply != NULL ? reply->code : ZSESSIONEXPIRED;
}

static void *
run_job(void *argument)
{
	struct job *job = argument;
	struct arc_zk_errand *errand = &job->errand;

	errand->feed.config = errand->config;
	errand->feed.waker = &errand->waker;
	if (!arc_zk_ensemble_init(&errand->ensemble, &errand->feed, arc_clock_now()))
		job->status = arc_fail(errand->error, ARC_NO_MEMORY, "no memory for ZooKeeper");
	else if (!wait_for(errand, false))
		job->status = arc_fail(errand->error, ARC_DISCOVERY_FAILED, "%s",
		                       errand->feed.obstacle.message);
	else
		job->status = job->work(errand, job->context);
	arc_zk_events_clear(&errand->events);
	arc_zk_ensemble_destroy(&errand->ensemble);
	return NULL;
}

enum arc_status
arc_zk_errand_run(const struct arc_config *config, arc_zk_errand_fn *work, void *context,
                  struct arc_error *error)
{
	struct job job = {{.config = config, .error = error}, work, context, ARC_OK};
	int code = arc_waker_open(&job.errand.waker) ? 0 : errno;
	sigset_t previous;
	pthread_t thread;

	if (code == 0) {
		arc_signals_block(&previous);
		code = pthread_create(&thread, NULL, run_job, &job);
		pthread_sigmask(SIG_SETMASK, &previous, NULL);
		if (code == 0)
			pthread_join(thread, NULL);
	}
	arc_waker_close(&job.errand.waker);
	if (code != 0)
		return arc_fail(error, ARC_DISCOVERY_FAILED, "cannot start a thread: %s",
		                arc_errno_text(code));
	return job.status;
}
