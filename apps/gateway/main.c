/* arcline-gateway: the ASCII protocol in front of a cluster. docs/gateway.md is its manual. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/random.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "acceptor.h"
#include "base/system.h"
#include "stats/http.h"
#include "supervisor.h"
#include "worker/worker.h"

/* A socket would take the number of a closed stream, and be sent our messages. */
static bool
fill_standard_streams(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDWR) < 0)
			return false;
	return true;
}

/* Every thread inherits the mask, so they arrive only through the descriptor. */
static int
catch_signals(void)
{
	sigset_t signals;

	signal(SIGPIPE, SIG_IGN);
	sigemptyset(&signals);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGINT);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	return signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
}

static int
assign_cpus(struct arc_gw_gateway *gateway)
{
	const char *list = gateway->options.cpus;
	const char *at = list;

	for (unsigned int i = 0; i < gateway->worker_count && *list != '\0'; i++) {
		struct arc_gw_text word = {at, strcspn(at, ", ")};
		uint64_t cpu;

		at += word.len + strspn(at + word.len, ", ");
		if (!arc_gw_to_number(word, (uint64_t)sysconf(_SC_NPROCESSORS_CONF) - 1, &cpu) ||
		    (i + 1 == gateway->worker_count && *at != '\0'))
			return ARC_GW_FAIL(
				ARC_CLASS_BAD_INPUT,
				"option 'cpus' needs the number of one of this machine's "
				"CPUs for each of %u workers, not '%s'",
				gateway->worker_count, list);
		gateway->workers[i].cpu = (int)cpu;
	}
	return 0;
}

static int
prepare_workers(struct arc_gw_gateway *gateway, const struct arc_config *config)
{
	unsigned int count = arc_client_workers(gateway->client);
	size_t counters_size = (count + 1) * sizeof(struct arc_gw_counters);

	gateway->workers =
		aligned_alloc(_Alignof(struct arc_gw_worker), count * sizeof(struct arc_gw_worker));
	gateway->counters = aligned_alloc(_Alignof(struct arc_gw_counters), counters_size);
	if (gateway->workers == NULL || gateway->counters == NULL ||
	    !arc_gw_options_copy_library(&gateway->options, config))
		return ARC_GW_FAIL(ARC_CLASS_FAILURE, "out of memory");
	memset(gateway->counters, 0, counters_size);
	gateway->worker_count = count;
	for (unsigned int i = 0; i < count; i++)
		gateway->workers[i] = (struct arc_gw_worker){.gateway = gateway,
		                                             .id = i,
		                                             .cpu = -1,
		                                             .counters = &gateway->counters[i + 1]};
	arc_gw_budget_files(gateway);
	return assign_cpus(gateway);
}

static int
open_cluster(struct arc_gw_gateway *gateway, struct arc_config *config)
{
	struct arc_error error;

	arc_config_set_log(config, arc_gw_log, NULL);
	if (arc_client_open(config, &gateway->client, &error) != ARC_OK ||
	    (gateway->options.front_cache && arc_gw_open_front(&gateway->options, gateway->client,
	                                                       &gateway->front, &error) != ARC_OK))
		return ARC_GW_FAIL(arc_status_classify(error.status), "%s", error.message);
	return prepare_workers(gateway, config);
}

static int
run(struct arc_gw_gateway *gateway, struct arc_config *config)
{
	const struct arc_gw_options *options = &gateway->options;
	struct arc_gw_listener listener, metrics = {.fd = -1};
	struct arc_gw_http *http = NULL;
	int signal_fd = catch_signals();
	int status;

	gateway->started = arc_gw_now();
	gateway->notify_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (signal_fd < 0 || gateway->notify_fd < 0 ||
	    getentropy(&gateway->id, sizeof(gateway->id)) != 0)
		return ARC_GW_FAIL(ARC_CLASS_FAILURE, "cannot start: %s", strerror(errno));
	status = arc_gw_listen(&listener, "listen", options->listen, options->socket_mode);
	if (status == 0 && *options->metrics != '\0')
		status = arc_gw_listen(&metrics, "metrics", options->metrics, options->socket_mode);
	if (status == 0)
		status = open_cluster(gateway, config);
	if (status == 0 && metrics.fd >= 0)
		status = arc_gw_http_start(gateway, &metrics, &http);
	if (status == 0)
		status = arc_gw_supervise(gateway, &listener, signal_fd);
	arc_gw_http_stop(http);
	arc_gw_listener_close(&metrics);
	arc_gw_listener_close(&listener);
	arc_client_close(gateway->client);
	free(gateway->workers);
	free(gateway->counters);
	return status;
}

int
main(int argc, char **argv)
{
	struct arc_gw_gateway gateway = {.lock = PTHREAD_MUTEX_INITIALIZER};
	struct arc_config *config;
	int status;

	if (!fill_standard_streams())
		return ARC_CLASS_FAILURE;
	config = arc_config_new();
	if (config == NULL)
		return ARC_GW_FAIL(ARC_CLASS_FAILURE, "out of memory");
	if (arc_gw_options_read(&gateway.options, config, argc, argv, &status))
		status = run(&gateway, config);
	arc_config_free(config);
	return status;
}
