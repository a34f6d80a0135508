/*
 * Recent history: a b+tree keyed by time that keeps its last five days by itself. This records one
 * visit a day for two weeks, never deletes any, and prints what is left, newest first.
 *
 *   example-recent-history --zk 10.0.0.9:2181 --service test
 */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include <arcline/arcline.h>

#define KEY "history:example"
#define DAY UINT64_C(86400)
#define FIRST_VISIT UINT64_C(1767268800) /* Noon on 1 January 2026; a real program uses time(). */

static void
on_reply(const struct arc_reply *reply, void *context)
{
	enum arc_status *outcome = context;
	struct arc_cursor cursor = {0};
	struct arc_element visit;

	/* On a second run the tree exists, and refuses the visits that are too old for it. */
	if (reply->status != ARC_EXISTS && reply->status != ARC_OUT_OF_RANGE && *outcome == ARC_OK)
		*outcome = reply->status;
	while (arc_reply_next(reply, &cursor, &visit)) {
		time_t when = (time_t)visit.bkey.number;
		char date[32];
		struct tm parts;

		strftime(date, sizeof(date), "%F", gmtime_r(&when, &parts));
		printf("%s %.*s\n", date, (int)visit.data_len, visit.data);
	}
}

/* Requests for one key run in order, so none of these waits for the one before. */
static void
submit(struct arc_worker *worker, struct arc_request request, enum arc_status *outcome)
{
	request.key = KEY;
	request.key_len = strlen(KEY);
	if (*outcome == ARC_OK)
		*outcome = arc_submit(worker, &request, on_reply, outcome);
}

static void
record_and_read(struct arc_worker *worker, enum arc_status *outcome)
{
	/* An insert that would stretch the bkeys over more than this drops the oldest. */
	const struct arc_attributes five_days = {
		.which = ARC_ATTR_MAX_BKEY_RANGE | ARC_ATTR_OVERFLOW,
		.max_bkey_range.number = 5 * DAY,
		.overflow = ARC_OVERFLOW_SMALLEST_TRIM,
	};
	const struct arc_bop_args newest_first = {.bkey.number = UINT64_MAX, .is_range = true};

	submit(worker, (struct arc_request){.op = ARC_OP_BOP_CREATE}, outcome);
	submit(worker, (struct arc_request){.op = ARC_OP_SETATTR, .attributes = &five_days},
	       outcome);
	for (unsigned int day = 0; day < 14; day++) {
		const struct arc_bop_args when = {.bkey.number = FIRST_VISIT + day * DAY};
		char page[32];
		struct arc_request visit = {.op = ARC_OP_BOP_UPSERT, .bop = &when, .value = page};

		visit.value_len = (size_t)snprintf(page, sizeof(page), "/page/%u", day + 1);
		submit(worker, visit, outcome);
	}
	submit(worker, (struct arc_request){.op = ARC_OP_BOP_GET, .bop = &newest_first}, outcome);
	while (arc_worker_pending(worker) > 0)
		arc_poll(worker);
}

int
main(int argc, char **argv)
{
	struct arc_config *config = arc_config_new();
	struct arc_error error = {ARC_NO_MEMORY, "out of memory"};
	struct arc_client *client = NULL;
	struct arc_worker *worker;
	enum arc_status status;

	if (config == NULL || arc_config_parse_args(config, &argc, argv, &error) != ARC_OK ||
	    (argc > 1 && arc_config_refuse_argument(config, argv[1], NULL, &error) != ARC_OK) ||
	    arc_client_open(config, &client, &error) != ARC_OK) {
		fprintf(stderr, "%s\n", error.message);
		status = error.status;
	} else if ((status = arc_worker_open(client, 0, &worker)) == ARC_OK) {
		record_and_read(worker, &status);
		arc_worker_close(worker);
	}
	if (client != NULL && status != ARC_OK)
		fprintf(stderr, "%s\n", arc_status_text(status));
	arc_client_close(client);
	arc_config_free(config);
	return arc_status_classify(status);
}
