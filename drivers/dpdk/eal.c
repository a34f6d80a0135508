#include "dpdk/eal.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <rte_cycles.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_lcore.h>

#include "core/alloc.h"
#include "core/error.h"
#include "core/signals.h"
#include "dpdk/compat.h"
#include "dpdk/eal_args.h"
#include "dpdk/eal_drivers.h"
#include "dpdk/eal_lcores.h"
#include "dpdk/eal_log.h"
#include "dpdk/eal_pages.h"

/* Untouched memory costs nothing, and an EAL without huge pages cannot grow for a later port. */
#define MIN_MEGABYTES 512
#define CLOCK_SHIFT 32
#define TELEMETRY_NAME_MAX 32

static struct {
	char *arguments;           /* the `eal` option that it was started with, or NULL */
	struct arc_eal_args given; /* holds the text of args */
	struct arc_eal_args args;  /* the EAL may keep pointers into them */
	struct arc_error failure;  /* of rte_eal_init(), which cannot be called again */
	bool lacks_telemetry;      /* `iface` started it so */
	uint64_t clock_scale;      /* nanoseconds a cycle, shifted left */
} eal;

static _Thread_local struct {
	unsigned int depth;
	bool registered;
} this_thread;

struct launch {
	const char *arguments;
	struct arc_error *error;
	enum arc_status status; /* of prepare() */
	bool has_started;
};

struct thread_start {
	void *(*run)(void *);
	void *argument;
};

/* The CPUs that a thread may ask for, which can be more than this one runs on. */
static void
find_allowed_cpus(cpu_set_t *allowed)
{
	cpu_set_t current;

	sched_getaffinity(0, sizeof(current), &current);
	memset(allowed, 0xff, sizeof(*allowed));
	sched_setaffinity(0, sizeof(*allowed), allowed);
	sched_getaffinity(0, sizeof(*allowed), allowed);
	sched_setaffinity(0, sizeof(current), &current);
}

/* What can be known beforehand. These refusals leave the EAL free to start later. */
static enum arc_status
prepare(const char *arguments, struct arc_error *error)
{
	enum arc_status status = arc_eal_args_split(arguments, &eal.given, error);
	cpu_set_t allowed;

	find_allowed_cpus(&allowed);
	if (status == ARC_OK)
		status = arc_eal_args_normalise(&eal.given, &eal.args, error);
	if (status == ARC_OK)
		status = arc_eal_lcores_check(&eal.args, &allowed, error);
	if (status == ARC_OK)
		status = arc_eal_pages_check(&eal.args, error);
	if (status == ARC_OK)
		status = arc_eal_drivers_check(&eal.args, error);
	if (status == ARC_OK && !arc_eal_log_capture())
		status = arc_fail(error, ARC_NO_MEMORY, "out of memory");
	if (status != ARC_OK) {
		arc_free(eal.args.words);
		arc_free(eal.given.words);
		eal.args = eal.given = (struct arc_eal_args){0};
	}
	return status;
}

static void *
run_launch(void *argument)
{
	struct launch *launch = argument;

	launch->status = prepare(launch->arguments, launch->error);
	if (launch->status == ARC_OK) {
		arc_eal_log_catch_panics();
		launch->has_started = rte_eal_init(eal.args.count, eal.args.words) >= 0;
	}
	return NULL;
}

/*
 * rte_eal_init() pins its thread and passes on its signal mask, so it gets a thread of its own.
 * That is also all that ends if it panics.
 */
static enum arc_status
launch_eal(const char *arguments, struct arc_error *error)
{
	struct launch launch = {.arguments = arguments, .error = error};
	pthread_t thread;
	sigset_t signals;
	int code;

	arc_signals_block(&signals);
	code = pthread_create(&thread, NULL, run_launch, &launch);
	pthread_sigmask(SIG_SETMASK, &signals, NULL);
	if (code != 0)
		return arc_fail(error, ARC_DRIVER_FAILED, "cannot create a thread: %s",
		                arc_errno_text(code));
	pthread_join(thread, NULL);
	if (launch.status != ARC_OK || launch.has_started)
		return launch.status;
	arc_eal_fail(&eal.failure,
	             "DPDK's EAL did not start: check its arguments, that this user may open the "
	             "huge pages and /dev/vfio, and that another DPDK process has another "
	             "--file-prefix; then restart this process");
	return arc_fail(error, eal.failure.status, "%s", eal.failure.message);
}

static enum arc_status
start_with(const char *arguments, struct arc_error *error)
{
	char *copy = arc_strdup(arguments);
	enum arc_status status;

	if (copy == NULL)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory");
	status = launch_eal(arguments, error);
	if (status == ARC_OK)
		eal.arguments = copy;
	else
		arc_free(copy);
	return status;
}

/* The first CPUs that the caller may use, one for each worker. Control threads avoid them. */
static void
list_polling_cpus(unsigned int workers, char *text, size_t size)
{
	size_t used = 0;
	cpu_set_t cpus;

	sched_getaffinity(0, sizeof(cpus), &cpus);
	for (unsigned int cpu = 0; cpu < CPU_SETSIZE && workers > 0 && used < size; cpu++) {
		if (!CPU_ISSET(cpu, &cpus))
			continue;
		used += (size_t)snprintf(text + used, size - used, "%s%u", used > 0 ? "," : "",
		                         cpu);
		workers--;
	}
}

/* It becomes an argument of the EAL, and part of a socket's path. */
static enum arc_status
check_telemetry_name(const char *name, struct arc_error *error)
{
	size_t len =
		strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_");

	if (len > 0 && len <= TELEMETRY_NAME_MAX && name[len] == '\0')
		return ARC_OK;
	return arc_fail(error, ARC_INVALID_ARGUMENT,
	                "option 'telemetry-name' needs 1 to %d letters, digits, '-' or '_', not "
	                "'%.100s'",
	                TELEMETRY_NAME_MAX, name);
}

/* An EAL that cannot make its directory puts the socket in /tmp, where nobody looks for it. */
static enum arc_status
check_runtime_directory(struct arc_error *error)
{
	const char *base = getenv("RUNTIME_DIRECTORY");
	char path[PATH_MAX];

	if (base == NULL)
		base = getuid() == 0 ? "/var/run" : getenv("XDG_RUNTIME_DIR");
	snprintf(path, sizeof(path), "%s/dpdk", base != NULL ? base : "/tmp");
	if ((mkdir(path, S_IRWXU) == 0 || errno == EEXIST) && access(path, W_OK | X_OK) == 0)
		return ARC_OK;
	return arc_fail(error, ARC_DRIVER_FAILED,
	                "cannot put the telemetry socket in %.300s: %s; set RUNTIME_DIRECTORY to a "
	                "directory that this user may write",
	                path, arc_errno_text(errno));
}

static enum arc_status
start_for_iface(const struct arc_options *options, size_t memory, struct arc_error *error)
{
	char cpus[RTE_MAX_LCORE * sizeof("1023,")] = "";
	char arguments[sizeof(cpus) + 256];
	char files[TELEMETRY_NAME_MAX + 64];
	enum arc_status status = check_telemetry_name(options->telemetry_name, error);

	if (status == ARC_OK && options->telemetry)
		status = check_runtime_directory(error);
	if (status != ARC_OK)
		return status;
	if (options->telemetry)
		snprintf(files, sizeof(files), "--file-prefix=%s", options->telemetry_name);
	else
		snprintf(files, sizeof(files), "--file-prefix=arcline-%d --no-telemetry", getpid());
	list_polling_cpus((unsigned int)options->workers, cpus, sizeof(cpus));
	snprintf(arguments, sizeof(arguments),
	         "--no-huge --no-pci --no-shconf --iova-mode=va %s -m %zu --lcores=0@(%s)", files,
	         ARC_MAX(2 * memory >> 20, (size_t)MIN_MEGABYTES), cpus);
	status = launch_eal(arguments, error);
	eal.lacks_telemetry = status == ARC_OK && !options->telemetry;
	/*
	 * The EAL makes this directory even when told to put nothing in it. With telemetry it
	 * stays, since another process may be about to put its socket there.
	 */
	if (!options->telemetry)
		rmdir(rte_eal_get_runtime_dir());
	return status;
}

bool
arc_eal_is_running(void)
{
	return eal.failure.status == ARC_OK && rte_get_tsc_hz() != 0;
}

static enum arc_status
ensure_running(const struct arc_options *options, size_t memory, struct arc_error *error)
{
	bool has_arguments = *options->eal != '\0';

	if (eal.failure.status != ARC_OK)
		return arc_fail(error, eal.failure.status, "%s", eal.failure.message);
	if (options->telemetry && eal.lacks_telemetry)
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "the EAL is already running without telemetry: set option "
		                "'telemetry' for the first client or port of the process");
	if (arc_eal_is_running()) {
		if (!has_arguments ||
		    (eal.arguments != NULL && strcmp(eal.arguments, options->eal) == 0))
			return ARC_OK;
		return arc_fail(error, ARC_INVALID_ARGUMENT,
		                "the EAL is already running with other arguments, and starts only "
		                "once in a process: leave option 'eal' unset and set 'dpdk-port'");
	}
	if (has_arguments)
		return start_with(options->eal, error);
	if (*options->iface != '\0')
		return start_for_iface(options, memory, error);
	return arc_fail(error, ARC_INVALID_ARGUMENT,
	                "the DPDK driver needs a port: set option 'iface' or 'eal', or call "
	                "rte_eal_init() first");
}

enum arc_status
arc_eal_start(const struct arc_options *options, size_t memory, struct arc_error *error)
{
	enum arc_status status = ensure_running(options, memory, error);

	if (status == ARC_OK && eal.clock_scale == 0)
		eal.clock_scale = (ARC_SECOND << CLOCK_SHIFT) / rte_get_tsc_hz();
	return status;
}

uint64_t
arc_eal_now(void)
{
	return (uint64_t)((__uint128_t)rte_rdtsc() * eal.clock_scale >> CLOCK_SHIFT);
}

bool
arc_eal_enter_thread(void)
{
	if (this_thread.depth++ == 0 && rte_lcore_id() == LCORE_ID_ANY)
		this_thread.registered = rte_thread_register() == 0;
	/* A driver may log from a burst call, and the log callback never runs in arc_poll(). */
	arc_eal_log_mute(true);
	return rte_lcore_id() != LCORE_ID_ANY;
}

void
arc_eal_leave_thread(void)
{
	if (--this_thread.depth > 0)
		return;
	arc_eal_log_mute(false);
	if (this_thread.registered)
		rte_thread_unregister();
	this_thread.registered = false;
}

static arc_dpdk_thread_result
run_thread(void *argument)
{
	struct thread_start start = *(struct thread_start *)argument;

	arc_free(argument);
	start.run(start.argument);
	return 0;
}

int
arc_eal_start_thread(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
	struct thread_start *start = arc_alloc(1, sizeof(*start));
	sigset_t signals;
	int code;

	if (start == NULL)
		return ENOMEM;
	*start = (struct thread_start){.run = run, .argument = argument};
	arc_signals_block(&signals);
	code = arc_dpdk_create_control_thread(thread, run_thread, start);
	pthread_sigmask(SIG_SETMASK, &signals, NULL);
	if (code != 0)
		arc_free(start);
	else if (name != NULL)
		pthread_setname_np(*thread, name);
	return code;
}

static int
start_named(void *name, pthread_t *thread, void *(*run)(void *), void *argument)
{
	return arc_eal_start_thread(thread, name, run, argument);
}

enum arc_status
arc_eal_start_ticker(struct arc_ticker *ticker, const char *name, void *(*run)(void *),
                     void *argument, struct arc_error *error)
{
	return arc_ticker_start(ticker, start_named, (void *)name, run, argument, error);
}
