/* A module that is linked to Arcline, for a host that knows nothing of either DPDK or Arcline. */
#include "module.h"

#include <err.h>
#include <string.h>

#include <arcline/arcline.h>

#define LARGEST 100000

static struct arc_client *client;
static struct arc_worker *worker;
static char value[LARGEST];
static size_t value_len;

static void
open_client(int argc, char **argv)
{
	struct arc_config *config = arc_config_new();
	struct arc_error error;

	if (arc_config_parse_args(config, &argc, argv, &error) != ARC_OK ||
	    arc_client_open(config, &client, &error) != ARC_OK)
		errx(1, "%s", error.message);
	arc_config_free(config);
}

static void
require(enum arc_status status)
{
	if (status != ARC_OK)
		errx(1, "%s", arc_status_text(status));
}

static void
open_worker(void)
{
	require(arc_worker_open(client, 0, &worker));
}

static void
count_if_whole(const struct arc_reply *reply, void *context)
{
	unsigned int *whole = context;

	require(reply->status);
	*whole += reply->value_len == value_len && memcmp(reply->value, value, value_len) == 0;
}

static unsigned int
exchange_values(void)
{
	unsigned int whole = 0;

	for (size_t i = 0; i < LARGEST; i++)
		value[i] = (char)(i % 251);
	for (value_len = 1; value_len <= LARGEST; value_len *= 10) {
		require(arc_set(worker, "k", 1, value, value_len, NULL, NULL));
		require(arc_get(worker, "k", 1, count_if_whole, &whole));
		while (arc_worker_pending(worker) > 0)
			arc_poll(worker);
	}
	return whole;
}

static void
close_both(void)
{
	require(arc_worker_close(worker));
	require(arc_client_close(client));
}

const struct module module = {open_client, open_worker, exchange_values, close_both};
