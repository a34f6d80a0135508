/* The list of open clients, which a child of fork() disowns. */
#include "client/fork.h"

#include "client/worker.h"

static pthread_once_t handlers_once = PTHREAD_ONCE_INIT;
static pthread_mutex_t clients_lock = PTHREAD_MUTEX_INITIALIZER;
static TAILQ_HEAD(, arc_client) clients = TAILQ_HEAD_INITIALIZER(clients);
static unsigned int last_id;

static void
lock_clients(void)
{
	pthread_mutex_lock(&clients_lock);
}

static void
unlock_clients(void)
{
	pthread_mutex_unlock(&clients_lock);
}

static void
disown_clients(void)
{
	struct arc_client *client;

	TAILQ_FOREACH (client, &clients, entry) {
		client->disowned = true;
		for (unsigned int i = 0; i < client->worker_count; i++) {
			struct arc_worker *worker = client->workers[i];

			if (worker == NULL)
				continue;
			/* To every call it now looks like a worker that has been closed. */
			worker->connections.link = NULL;
			arc_requests_set_open(&worker->requests, false);
			worker->requests.pending = 0;
		}
	}
	TAILQ_INIT(&clients);
	arc_this_thread.open_workers = 0;
	unlock_clients();
}

static void
install_handlers(void)
{
	pthread_atfork(lock_clients, unlock_clients, disown_clients);
}

void
arc_fork_register(struct arc_client *client)
{
	pthread_once(&handlers_once, install_handlers);
	lock_clients();
	client->published.client_id = ++last_id;
	TAILQ_INSERT_TAIL(&clients, client, entry);
	unlock_clients();
}

void
arc_fork_unregister(struct arc_client *client)
{
	lock_clients();
	TAILQ_REMOVE(&clients, client, entry);
	unlock_clients();
}

void
arc_clients_visit(void (*visit)(const struct arc_published *client, void *context), void *context)
{
	const struct arc_client *client;

	lock_clients();
	TAILQ_FOREACH (client, &clients, entry)
		visit(&client->published, context);
	unlock_clients();
}
