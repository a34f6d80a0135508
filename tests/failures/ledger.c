#include "ledger.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUESTS_MAX (1U << 27)
#define NAME_SIZE 32
/* Several segments, so that connections break in the middle of values. */
#define VALUE_MAX 5000
/* A counter starts at its creator's serial, this far up, which tells its lives apart. */
#define LIFE_SHIFT 32

enum fate {
	COMPLETED = 1,
	UNKNOWN = 2,
	NOT_APPLIED = 4,
	SEEN = 8,
};

struct item {
	bool busy;
	bool missing;                  /* a counter */
	uint64_t unknown;              /* increments that may still show */
	uint64_t newest[LEDGER_NODES]; /* the acknowledged serial or count */
};

struct request {
	uint32_t serial;
	unsigned int key;
	uint64_t floor[LEDGER_NODES];
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct item items[LEDGER_KEYS + LEDGER_COUNTERS];
/* A context is a place in fates, so that a second completion finds no freed memory. */
static uint8_t fates[REQUESTS_MAX];
static uint8_t writers[REQUESTS_MAX];
static struct request requests[1 << 17];
static char nodes[LEDGER_NODES][ARC_NODE_NAME_SIZE];
static json_t *by_node;
static uint32_t serials;
static bool is_strict;
static struct {
	json_int_t accepted, completed, hits, increments, unknown, late, undone, violations;
} totals;

void
ledger_open(bool strict)
{
	is_strict = strict;
	by_node = json_object();
}

static struct request *
request_at(uint32_t serial)
{
	return &requests[serial % (sizeof(requests) / sizeof(requests[0]))];
}

static size_t
name_key(unsigned int key, char name[NAME_SIZE])
{
	return (size_t)snprintf(name, NAME_SIZE, "%s%u", key < LEDGER_KEYS ? "value" : "count",
	                        key);
}

static size_t
make_value(unsigned int key, uint32_t serial, char value[VALUE_MAX])
{
	size_t len = (size_t)snprintf(value, VALUE_MAX, "%" PRIu32 " %u ", serial, key);
	size_t end = serial % 8 == 0 ? serial * 2654435761U % VALUE_MAX : 0;

	for (; len < end; len++)
		value[len] = (char)(serial + len * 7);
	return len;
}

static unsigned int
node_index(const char *name)
{
	for (unsigned int i = 1; i < LEDGER_NODES && name[0] != '\0'; i++) {
		if (nodes[i][0] == '\0')
			snprintf(nodes[i], sizeof(nodes[i]), "%s", name);
		if (strcmp(nodes[i], name) == 0)
			return i;
	}
	require(name[0] == '\0' ? ARC_OK : ARC_TOO_LARGE, "the number of nodes");
	return 0;
}

static void
tally(const char *node, const char *what)
{
	json_t *row = json_object_get(by_node, node);

	if (row == NULL) {
		row = json_object();
		json_object_set_new(by_node, node, row);
	}
	json_object_set_new(row, what,
	                    json_integer(json_integer_value(json_object_get(row, what)) + 1));
}

static void
violation(const char *kind, const struct arc_reply *reply, uint64_t got, uint64_t expected)
{
	totals.violations++;
	report("violation", json_pack("{ss ss% ss sI sI}", "kind", kind, "key", reply->key,
	                              reply->key_len, "node", reply->node, "got", (json_int_t)got,
	                              "expected", (json_int_t)expected));
}

static void
check_hit(const struct request *request, const struct arc_reply *reply, uint64_t floor)
{
	char text[VALUE_MAX] = "";
	uint32_t serial;

	memcpy(text, reply->value, reply->value_len < NAME_SIZE ? reply->value_len : NAME_SIZE);
	serial = (uint32_t)strtoul(text, NULL, 10);
	if (serial > serials || make_value(request->key, serial, text) != reply->value_len ||
	    memcmp(text, reply->value, reply->value_len) != 0) {
		violation("corrupt", reply, serial, floor);
		return;
	}
	for (unsigned int i = 0; is_strict && i < LEDGER_NODES; i++)
		if (request->floor[i] > floor)
			floor = request->floor[i];
	totals.hits++;
	fates[serial] |= SEEN;
	totals.undone += serial < floor && writers[serial] == writers[floor];
	if (fates[serial] & NOT_APPLIED)
		violation("phantom", reply, serial, floor);
	else if (serial < floor && (fates[serial] & UNKNOWN))
		totals.late++;
	else if (serial < floor)
		violation("stale", reply, serial, floor);
}

static void
check_count(struct item *counter, const struct arc_reply *reply, uint64_t *newest)
{
	uint64_t life = reply->number >> LIFE_SHIFT;
	uint64_t least = (*newest >> LIFE_SHIFT == life ? *newest : life << LIFE_SHIFT) + 1;

	totals.increments++;
	if (life > serials || (fates[life] & NOT_APPLIED))
		violation("phantom", reply, reply->number, least);
	else if (reply->number < least || reply->number > least + counter->unknown)
		violation("miscount", reply, reply->number, least);
	else
		counter->unknown -= reply->number - least;
	*newest = reply->number;
}

static void
note_write(const struct request *request, const struct arc_reply *reply, unsigned int node)
{
	struct item *item = &items[request->key];
	uint8_t *fate = &fates[request->serial];

	item->busy = false;
	item->missing = reply->status == ARC_NOT_FOUND;
	if (reply->outcome_unknown) {
		*fate |= UNKNOWN;
		totals.unknown++;
		item->unknown += reply->op == ARC_OP_INCR;
	} else if (reply->status != ARC_OK) {
		*fate |= NOT_APPLIED;
		if (*fate & SEEN)
			violation("phantom", reply, request->serial, 0);
	} else if (reply->op == ARC_OP_SET) {
		item->newest[node] = request->serial;
	} else if (reply->op == ARC_OP_INCR) {
		check_count(item, reply, &item->newest[node]);
	}
}

static void
note_reply(const struct request *request, const struct arc_reply *reply)
{
	unsigned int node = node_index(reply->node);
	char name[NAME_SIZE];

	totals.completed++;
	fates[request->serial] |= COMPLETED;
	tally(reply->node, arc_status_name(reply->status));
	if (name_key(request->key, name) != reply->key_len ||
	    memcmp(name, reply->key, reply->key_len) != 0)
		violation("corrupt", reply, 0, request->key);
	if (reply->status == ARC_NOT_FOUND && request->floor[node] != 0)
		tally(reply->node, "lost");
	if (reply->op != ARC_OP_GET)
		note_write(request, reply, node);
	else if (reply->status == ARC_OK)
		check_hit(request, reply, request->floor[node]);
}

static void
on_reply(const struct arc_reply *reply, void *context)
{
	uint32_t serial = (uint32_t)((uint8_t *)context - fates);

	pthread_mutex_lock(&lock);
	if (fates[serial] & COMPLETED)
		violation("repeated", reply, serial, 0);
	else
		note_reply(request_at(serial), reply);
	pthread_mutex_unlock(&lock);
}

/* Each worker has a thread of its own. Call it under the lock. */
static uint8_t
thread_number(void)
{
	static _Thread_local uint8_t number;
	static uint8_t threads;

	if (number == 0)
		number = ++threads;
	return number;
}

static struct request *
begin(unsigned int key)
{
	struct request *request = request_at(++serials);

	require(serials < REQUESTS_MAX ? ARC_OK : ARC_TOO_LARGE, "the length of the run");
	if (request->serial != 0 && !(fates[request->serial] & COMPLETED))
		require(ARC_PENDING, "a request of long ago");
	request->serial = serials;
	request->key = key;
	memcpy(request->floor, items[key].newest, sizeof(request->floor));
	return request;
}

static void
submit_unlocked(struct arc_worker *worker, enum arc_op op, unsigned int key)
{
	uint32_t serial = begin(key)->serial;
	char value[VALUE_MAX];
	char name[NAME_SIZE];
	struct arc_request request = {.op = op, .key = name, .value = value, .delta = 1};
	enum arc_status status;

	writers[serial] = thread_number();
	request.key_len = name_key(key, name);
	if (op == ARC_OP_SET)
		request.value_len = make_value(key, serial, value);
	else if (op == ARC_OP_ADD)
		request.value_len = (size_t)snprintf(value, sizeof(value), "%" PRIu64,
		                                     (uint64_t)serial << LIFE_SHIFT);
	status = arc_submit(worker, &request, on_reply, &fates[serial]);
	if (status == ARC_OK) {
		totals.accepted++;
		items[key].busy |= op != ARC_OP_GET;
	} else {
		fates[serial] = COMPLETED | NOT_APPLIED;
		tally("", arc_status_name(status));
	}
}

static void
submit(struct arc_worker *worker, enum arc_op op, unsigned int key)
{
	pthread_mutex_lock(&lock);
	if (op == ARC_OP_GET || !items[key].busy)
		submit_unlocked(worker, op == ARC_OP_INCR && items[key].missing ? ARC_OP_ADD : op,
		                key);
	pthread_mutex_unlock(&lock);
}

void
ledger_get(struct arc_worker *worker, unsigned int key)
{
	submit(worker, ARC_OP_GET, key);
}

void
ledger_set(struct arc_worker *worker, unsigned int key)
{
	submit(worker, ARC_OP_SET, key);
}

void
ledger_count(struct arc_worker *worker, unsigned int counter)
{
	submit(worker, ARC_OP_INCR, LEDGER_KEYS + counter);
}

json_t *
ledger_tally(void)
{
	json_t *fields;

	pthread_mutex_lock(&lock);
	fields = json_pack("{sI sI sI sI sI sI sI sI so}", "accepted", totals.accepted, "completed",
	                   totals.completed, "hits", totals.hits, "increments", totals.increments,
	                   "unknown", totals.unknown, "late", totals.late, "undone", totals.undone,
	                   "violations", totals.violations, "nodes", json_deep_copy(by_node));
	pthread_mutex_unlock(&lock);
	return fields;
}
