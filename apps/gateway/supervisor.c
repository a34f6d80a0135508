/* The main thread's loop: starts the workers, accepts clients, and stops on a signal. */
#include "supervisor.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "acceptor.h"
#include "base/system.h"
#include "worker/worker.h"

#define ACCEPT_PAUSE_MS 10
#define STOP_CHECK_MS 5

struct supervisor {
	struct arc_gw_gateway *gateway;
	struct arc_gw_listener *listener;
	struct arc_gw_acceptor acceptor;
	int signal_fd;
	unsigned int started; /* workers */
	bool announced;
	bool faulty;
};

static int
start_workers(struct supervisor *supervisor)
{
	struct arc_gw_gateway *gateway = supervisor->gateway;

	for (; supervisor->started < gateway->worker_count; supervisor->started++) {
		int code = arc_gw_worker_start(&gateway->workers[supervisor->started]);

		if (code != 0)
			return ARC_GW_FAIL(ARC_CLASS_FAILURE, "cannot start worker %u: %s",
			                   supervisor->started, strerror(code));
	}
	return 0;
}

/* Returns the exit status if the gateway cannot go on, else 0. */
static int
check_workers(struct supervisor *supervisor)
{
	struct arc_gw_gateway *gateway = supervisor->gateway;
	bool settled = true, broken = false;
	struct arc_gw_cluster cluster;
	eventfd_t count;

	eventfd_read(gateway->notify_fd, &count);
	pthread_mutex_lock(&gateway->lock);
	cluster = gateway->cluster;
	for (unsigned int i = 0; i < gateway->worker_count; i++) {
		settled &= gateway->workers[i].phase == ARC_GW_SETTLED;
		broken |= gateway->workers[i].phase == ARC_GW_BROKEN;
	}
	pthread_mutex_unlock(&gateway->lock);

	if (broken)
		return ARC_GW_FAIL(ARC_CLASS_FAILURE, "cannot open a worker");
	if (cluster.fault[0] != '\0' && !supervisor->announced)
		return ARC_GW_FAIL(ARC_CLASS_BAD_INPUT, "%s", cluster.fault);
	if (cluster.fault[0] != '\0' && !supervisor->faulty)
		arc_gw_say("error: refusing every request: %s", cluster.fault);
	else if (cluster.fault[0] == '\0' && supervisor->faulty)
		arc_gw_say("serving requests again");
	supervisor->faulty = cluster.fault[0] != '\0';
	if (settled && !supervisor->announced) {
		if (!arc_gw_cluster_is_known(&cluster))
			arc_gw_say("warning: no cache node has answered yet");
		arc_gw_say("listening on %s", supervisor->listener->name);
		supervisor->announced = true;
	}
	return 0;
}

static bool
take_signal(const struct supervisor *supervisor)
{
	struct signalfd_siginfo signal;

	return read(supervisor->signal_fd, &signal, sizeof(signal)) > 0;
}

static int
serve(struct supervisor *supervisor)
{
	bool paused = false;
	int status = 0;

	while (status == 0) {
		struct pollfd fds[] = {
			{.fd = supervisor->signal_fd, .events = POLLIN},
			{.fd = supervisor->gateway->notify_fd, .events = POLLIN},
			{.fd = supervisor->listener->fd, .events = POLLIN},
		};

		/* A client that cannot be accepted keeps the listener readable. */
		if (poll(fds, paused ? 2 : 3, paused ? ACCEPT_PAUSE_MS : -1) < 0)
			usleep(ACCEPT_PAUSE_MS * 1000);
		/* Those who connected before a signal are served too. */
		paused = !arc_gw_accept(&supervisor->acceptor, supervisor->listener->fd);
		if (take_signal(supervisor))
			break;
		if (fds[1].revents != 0)
			status = check_workers(supervisor);
	}
	return status;
}

static void
stop_workers(struct supervisor *supervisor, bool stop_now)
{
	struct arc_gw_gateway *gateway = supervisor->gateway;

	for (unsigned int i = 0; i < supervisor->started; i++)
		arc_gw_worker_stop(&gateway->workers[i]);
	while (__atomic_load_n(&gateway->serving, __ATOMIC_RELAXED) > 0) {
		if (take_signal(supervisor) || stop_now)
			__atomic_store_n(&gateway->stop_now, true, __ATOMIC_RELAXED);
		usleep(STOP_CHECK_MS * 1000);
	}
	for (unsigned int i = 0; i < supervisor->started; i++)
		arc_gw_worker_join(&gateway->workers[i]);
}

int
arc_gw_supervise(struct arc_gw_gateway *gateway, struct arc_gw_listener *listener, int signal_fd)
{
	struct supervisor supervisor = {
		.gateway = gateway,
		.listener = listener,
		.acceptor = {.gateway = gateway, .spare_fd = -1},
		.signal_fd = signal_fd,
	};
	int status = start_workers(&supervisor);

	if (status == 0)
		status = serve(&supervisor);
	arc_gw_listener_close(listener);
	stop_workers(&supervisor, status != 0);
	if (supervisor.acceptor.spare_fd >= 0)
		close(supervisor.acceptor.spare_fd);
	return status;
}
