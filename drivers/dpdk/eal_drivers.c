#include "dpdk/eal_drivers.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_log.h>

#include "core/alloc.h"
#include "core/error.h"

#define TRIAL_SECONDS 120

/* Shared with the child. Its exit status will not do, since the application may reap it first. */
struct trial {
	bool has_survived;
	char log[200]; /* the first errors */
};

static ssize_t
keep_errors(void *cookie, const char *text, size_t size)
{
	struct trial *trial = cookie;
	size_t used = strlen(trial->log);

	if ((unsigned int)rte_log_cur_msg_loglevel() <= RTE_LOG_ERR)
		snprintf(trial->log + used, sizeof(trial->log) - used, "%.*s", (int)size, text);
	return (ssize_t)size;
}

static void
leave(void)
{
	_exit(EXIT_SUCCESS);
}

static _Noreturn void
try_in_child(const struct arc_eal_args *args, char **words, struct trial *trial)
{
	int nowhere = open("/dev/null", O_WRONLY);
	sigset_t none;

	/* None of the application's handlers runs here, and nothing is printed or dumped. */
	for (int number = 1; number < NSIG; number++)
		signal(number, SIG_DFL);
	sigemptyset(&none);
	pthread_sigmask(SIG_SETMASK, &none, NULL);
	atexit(leave);
	prctl(PR_SET_DUMPABLE, 0);
	dup2(nowhere, STDOUT_FILENO);
	dup2(nowhere, STDERR_FILENO);
	rte_openlog_stream(fopencookie(trial, "w", (cookie_io_functions_t){.write = keep_errors}));
	alarm(TRIAL_SECONDS);

	/* The EAL rejects this device just after loading the drivers, before it takes anything. */
	memcpy(words, args->words, (size_t)args->count * sizeof(*words));
	words[args->count] = (char *)"--vdev=no such driver";
	rte_eal_init(args->count + 1, words);
	trial->has_survived = true;
	_exit(EXIT_SUCCESS);
}

static enum arc_status
run_trial(const struct arc_eal_args *args, char **words, struct trial *trial,
          struct arc_error *error)
{
	pid_t child = fork();

	if (child == 0)
		try_in_child(args, words, trial);
	/* A process that may not fork still gets its drivers, untried. */
	if (child < 0)
		return ARC_OK;
	while (waitpid(child, NULL, 0) < 0 && errno == EINTR)
		;
	if (trial->has_survived)
		return ARC_OK;
	for (char *end = trial->log; (end = strchr(end, '\n')) != NULL;)
		*end = end[1] != '\0' ? ' ' : '\0';
	return arc_fail(error, ARC_INVALID_ARGUMENT,
	                "option 'eal': loading the drivers of -d would end the process: name only "
	                "drivers of this DPDK that the program does not already have%s%s",
	                *trial->log != '\0' ? ". DPDK said: " : "", trial->log);
}

enum arc_status
arc_eal_drivers_check(const struct arc_eal_args *args, struct arc_error *error)
{
	enum arc_status status;
	struct trial *trial;
	char **words;

	if (arc_eal_args_find(args, "-d") == NULL)
		return ARC_OK;
	trial = mmap(NULL, sizeof(*trial), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
	             0);
	if (trial == MAP_FAILED)
		return arc_fail(error, ARC_NO_MEMORY, "out of memory");
	words = arc_alloc((size_t)args->count + 2, sizeof(*words));
	status = words != NULL ? run_trial(args, words, trial, error)
	                       : arc_fail(error, ARC_NO_MEMORY, "out of memory");
	arc_free(words);
	munmap(trial, sizeof(*trial));
	return status;
}
