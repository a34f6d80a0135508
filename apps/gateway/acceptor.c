/* Accepts clients, within the limits on connections and descriptors. */
#include "acceptor.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/listener.h"
#include "base/system.h"
#include "worker/worker.h"

/* For each worker's connections to nodes, and the rest of the process. */
#define FILES_KEPT 256
/* Descriptors beyond max-clients, of clients for whom a worker has yet to make room. */
#define CANDIDATES_MAX 32
#define COMPLAINT_INTERVAL (10 * ARC_GW_SECOND)

void
arc_gw_budget_files(struct arc_gw_gateway *gateway)
{
	uint64_t *max_clients = &gateway->options.max_clients;
	uint64_t kept = FILES_KEPT * (gateway->worker_count + 1);
	struct rlimit files;

	if (getrlimit(RLIMIT_NOFILE, &files) != 0)
		return;
	files.rlim_cur = files.rlim_max;
	if (setrlimit(RLIMIT_NOFILE, &files) != 0 && getrlimit(RLIMIT_NOFILE, &files) != 0)
		return;
	if (kept > files.rlim_cur / 2)
		kept = files.rlim_cur / 2;
	if (*max_clients > files.rlim_cur - kept) {
		*max_clients = files.rlim_cur - kept;
		arc_gw_say("warning: max-clients is lowered to %" PRIu64
		           ", since the process may open only %ju files",
		           *max_clients, (uintmax_t)files.rlim_cur);
	}
}

static void
complain(struct arc_gw_acceptor *acceptor, const char *cause)
{
	uint64_t now = arc_gw_now();

	if (now >= acceptor->quiet_until) {
		arc_gw_say("warning: turning clients away: %s", cause);
		acceptor->quiet_until = now + COMPLAINT_INTERVAL;
	}
}

static void
reject(struct arc_gw_acceptor *acceptor, int fd, const char *cause)
{
	ARC_GW_COUNT(acceptor->gateway, rejected_connections);
	arc_gw_reject(fd);
	complain(acceptor, cause);
}

static struct arc_gw_worker *
idlest_worker(const struct arc_gw_gateway *gateway)
{
	struct arc_gw_worker *idlest = gateway->workers;

	for (unsigned int i = 1; i < gateway->worker_count; i++)
		if (__atomic_load_n(&gateway->workers[i].clients, __ATOMIC_RELAXED) <
		    __atomic_load_n(&idlest->clients, __ATOMIC_RELAXED))
			idlest = &gateway->workers[i];
	return idlest;
}

/* Only a worker knows which of its clients are idle, so they take turns to look for one. */
static void
hand_over(struct arc_gw_acceptor *acceptor, int fd)
{
	struct arc_gw_gateway *gateway = acceptor->gateway;
	struct arc_gw_new_client client = {.fd = fd, .peer = arc_gw_peer_hash(fd) % ARC_GW_PEERS};
	struct arc_gw_worker *worker = idlest_worker(gateway);

	client.needs_room = !arc_gw_peer_has_room(gateway, client.peer);
	if (client.needs_room) {
		worker = &gateway->workers[acceptor->next_to_evict++ % gateway->worker_count];
		complain(acceptor, "max-clients, or one peer's share of it, is reached");
	}
	if (!arc_gw_worker_admit(worker, client))
		reject(acceptor, fd, "a worker is not taking them");
}

static int
take_one(int listener_fd)
{
	return accept4(listener_fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
}

bool
arc_gw_accept(struct arc_gw_acceptor *acceptor, int listener_fd)
{
	/* A whole backlog, and no more, so that a flood cannot keep signals waiting. */
	for (int i = 0; i <= SOMAXCONN; i++) {
		int fd;

		if (__atomic_load_n(&acceptor->gateway->candidates, __ATOMIC_RELAXED) >=
		    CANDIDATES_MAX)
			return false;
		if (acceptor->spare_fd < 0)
			acceptor->spare_fd = open("/dev/null", O_RDONLY | O_CLOEXEC);
		fd = take_one(listener_fd);
		if (fd >= 0) {
			hand_over(acceptor, fd);
			continue;
		}
		if ((errno == EMFILE || errno == ENFILE) && acceptor->spare_fd >= 0) {
			close(acceptor->spare_fd);
			acceptor->spare_fd = -1;
			fd = take_one(listener_fd);
		}
		if (fd >= 0) {
			reject(acceptor, fd, "too many open files");
		} else if (errno == EAGAIN) {
			break;
		} else if (errno != ECONNABORTED) {
			complain(acceptor, strerror(errno));
			return false;
		}
	}
	return true;
}
