/* Runs a task on a thread and a ZooKeeper session of its own, and waits for it. */
#include "discovery/zk_task.h"

#include <errno.h>
#include <pthread.h>

#include <zookeeper/zookeeper.h>

#include "core/clock.h"
#include "core/error.h"
#include "core/signals.h"

struct job {
	struct arc_zk_task task;
	arc_zk_task_fn *work;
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
wait_for(struct arc_zk_task *task, bool reply)
{
	uint64_t deadline = arc_clock_now() + task->config->options.startup_timeout;
	struct arc_zk_events *events = &task->events;

	for (;;) {
		uint64_t now = arc_clock_now();
		uint64_t next;

		arc_zk_events_clear(events);
		next = arc_zk_ensemble_poll(&task->ensemble, now, events);
		task->session = task->ensemble.session;
		if (reply ? events->ended || find_reply(events) != NULL : events->connected)
			return true;
		if (now >= deadline)
			return false;
		arc_waker_sleep(&task->waker, ARC_MIN(next, deadline));
	}
}

int
arc_zk_task_await(struct arc_zk_task *task)
{
	const struct arc_zk_reply *reply;

	if (!wait_for(task, true))
		return ZOPERATIONTIMEOUT;
	reply = find_reply(&task->events);
	return reply != NULL ? reply->code : ZSESSIONEXPIRED;
}

static void *
run_job(void *argument)
{
	struct job *job = argument;
	struct arc_zk_task *task = &job->task;

	task->feed.config = task->config;
	task->feed.waker = &task->waker;
	if (!arc_zk_ensemble_init(&task->ensemble, &task->feed, arc_clock_now()))
		job->status = arc_fail(task->error, ARC_NO_MEMORY, "no memory for ZooKeeper");
	else if (!wait_for(task, false))
		job->status = arc_fail(task->error, ARC_DISCOVERY_FAILED, "%s",
		                       task->feed.obstacle.message);
	else
		job->status = job->work(task, job->context);
	arc_zk_events_clear(&task->events);
	arc_zk_ensemble_destroy(&task->ensemble);
	return NULL;
}

enum arc_status
arc_zk_task_run(const struct arc_config *config, arc_zk_task_fn *work, void *context,
                struct arc_error *error)
{
	struct job job = {{.config = config, .error = error}, work, context, ARC_OK};
	int code = arc_waker_open(&job.task.waker) ? 0 : errno;
	sigset_t previous;
	pthread_t thread;

	if (code == 0) {
		arc_signals_block(&previous);
		code = pthread_create(&thread, NULL, run_job, &job);
		pthread_sigmask(SIG_SETMASK, &previous, NULL);
		if (code == 0)
			pthread_join(thread, NULL);
	}
	arc_waker_close(&job.task.waker);
	if (code != 0)
		return arc_fail(error, ARC_DISCOVERY_FAILED, "cannot start a thread: %s",
		                arc_errno_text(code));
	return job.status;
}
