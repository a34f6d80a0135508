/* Starts and stops the control thread, and is what other threads call. */
#include "discovery/discovery.h"

#include <errno.h>

#include "core/alloc.h"
#include "core/clock.h"
#include "core/error.h"
#include "core/signals.h"
#include "discovery/control.h"

static int
start_without_signals(struct arc_discovery *discovery, struct arc_driver *driver)
{
	sigset_t previous;
	int code;

	arc_signals_block(&previous);
	code = driver->ops->start_thread(driver, &discovery->thread, arc_control_run, discovery);
	pthread_sigmask(SIG_SETMASK, &previous, NULL);
	return code;
}

static struct arc_discovery *
new_discovery(const struct arc_options *options)
{
	struct arc_discovery *discovery = arc_alloc(1, sizeof(*discovery));

	if (discovery == NULL)
		return NULL;
	if (!arc_publisher_init(&discovery->publisher, (unsigned int)options->workers)) {
		arc_free(discovery);
		return NULL;
	}
	discovery->publisher.style = (struct arc_ring_style){(enum arc_ring_layout)options->ring,
	                                                     (enum arc_key_hash)options->key_hash};
	discovery->waker = (struct arc_waker){-1, -1};
	discovery->startup_deadline = arc_clock_now() + options->startup_timeout;
	sem_init(&discovery->answered, 0, 0);
	return discovery;
}

static void
free_discovery(struct arc_discovery *discovery)
{
	arc_waker_close(&discovery->waker);
	sem_destroy(&discovery->answered);
	arc_plan_clear(&discovery->plan);
	arc_publisher_destroy(&discovery->publisher);
	arc_free(discovery);
}

static void
await_answer(struct arc_discovery *discovery)
{
	while (sem_wait(&discovery->answered) != 0)
		continue;
}

/* On failure no thread is left. */
static enum arc_status
launch(struct arc_discovery *discovery, struct arc_driver *driver, struct arc_error *error)
{
	int code = arc_waker_open(&discovery->waker) ? start_without_signals(discovery, driver)
	                                             : errno;

	if (code != 0)
		return arc_fail(error, ARC_DISCOVERY_FAILED, "cannot start the control thread: %s",
		                arc_errno_text(code));
	await_answer(discovery);
	if (discovery->startup.status == ARC_OK)
		return ARC_OK;
	pthread_join(discovery->thread, NULL);
	return arc_fail(error, discovery->startup.status, "%s", discovery->startup.message);
}

enum arc_status
arc_discovery_check(const struct arc_config *config, struct arc_error *error)
{
	struct arc_plan plan;
	enum arc_status status = arc_plan_read(&plan, config, error);

	arc_plan_clear(&plan);
	return status;
}

enum arc_status
arc_discovery_start(const struct arc_config *config, struct arc_driver *driver,
                    struct arc_discovery **discovery, struct arc_error *error)
{
	enum arc_status status;

	*discovery = new_discovery(&config->options);
	if (*discovery == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "no memory for discovery");
	status = arc_plan_read(&(*discovery)->plan, config, error);
	if (status == ARC_OK)
		status = launch(*discovery, driver, error);
	if (status != ARC_OK) {
		free_discovery(*discovery);
		*discovery = NULL;
	}
	return status;
}

void
arc_discovery_stop(struct arc_discovery *discovery)
{
	if (discovery == NULL)
		return;
	__atomic_store_n(&discovery->stopping, true, __ATOMIC_RELAXED);
	arc_waker_wake(&discovery->waker);
	pthread_join(discovery->thread, NULL);
	free_discovery(discovery);
}

const struct arc_view *
arc_discovery_acquire(struct arc_discovery *discovery, unsigned int reader,
                      const struct arc_view *held)
{
	return arc_publisher_acquire(&discovery->publisher, reader, held);
}

const struct arc_view *
arc_discovery_acquire_locked(struct arc_discovery *discovery)
{
	return arc_publisher_acquire_locked(&discovery->publisher);
}

void
arc_discovery_report_failure(struct arc_discovery *discovery)
{
	__atomic_store_n(&discovery->failure_reported, true, __ATOMIC_RELAXED);
}

void
arc_discovery_leave_out(struct arc_discovery *discovery, const char *const *names, size_t count)
{
	if (count == 0)
		return;
	discovery->unwanted_count = count;
	__atomic_store_n(&discovery->unwanted, names, __ATOMIC_RELEASE);
	arc_waker_wake(&discovery->waker);
	await_answer(discovery);
}
