/* Checks a request, and describes each slot that it needs. */
#include "client/request/expand.h"

#include <time.h>

#include <arcline/admin.h>

#include "client/request/pool.h"
#include "core/error.h"
#include "proto/arguments.h"
#include "proto/encoder.h"
#include "proto/key.h"

/* Far enough off to be never, and still safe to add to the time. */
#define LONGEST_TIMEOUT_US (UINT64_C(1) << 50)

struct key_list {
	const struct arc_key *keys;
	size_t count;
};

/* Only a lifetime of over 30 days needs it. */
static int64_t
unix_time(const struct arc_request *request)
{
	struct timespec now;

	if (request->expiry.kind != ARC_EXPIRE_AFTER && request->op != ARC_OP_SETATTR)
		return 0;
	/* The coarse clock is read without a system call, whatever the kernel's clock source. */
	clock_gettime(CLOCK_REALTIME_COARSE, &now);
	return now.tv_sec;
}

static enum arc_status
invalid(struct arc_expansion *expansion, const char *problem)
{
	expansion->problem = problem;
	return ARC_INVALID_ARGUMENT;
}

/* The list is left empty for a request to every node. */
static enum arc_status
list_keys(struct arc_expansion *expansion, const struct arc_request *request, bool in_batch,
          const struct arc_key *single, struct key_list *list)
{
	uint8_t traits = arc_commands[request->op].traits;
	bool is_wide = (traits & (ARC_KEY_LIST | ARC_TO_NODES)) != 0;
	bool has_list = request->keys != NULL || request->key_count > 0;
	bool has_key = request->key != NULL;

	*list = (struct key_list){single, has_key || !(traits & ARC_TO_NODES)};
	if (in_batch && (has_list || is_wide))
		return invalid(expansion, "each request of a batch must be for one key");
	if (arc_op_is_scan(request->op) && (has_list || has_key))
		return invalid(expansion, "a scan takes no key");
	if (has_list) {
		if (!is_wide && !arc_op_is_get(request->op))
			return invalid(expansion, "this op takes one key: submit a batch");
		if (has_key || request->keys == NULL || request->key_count == 0)
			return invalid(expansion, "give either a key or a list of at least one");
		*list = (struct key_list){request->keys, request->key_count};
	}
	for (size_t i = 0; i < list->count; i++) {
		enum arc_status status = arc_key_status(list->keys[i].data, list->keys[i].len);

		if (status != ARC_OK)
			return status;
	}
	return ARC_OK;
}

static enum arc_status
describe_key_value(struct arc_expansion *expansion, const struct arc_request *request,
                   struct arc_item *item)
{
	const struct arc_command *command = &arc_commands[request->op];

	item->args.flags = request->flags;
	item->args.number = request->op == ARC_OP_CAS ? request->cas : request->delta;
	if (command->traits & ARC_WRITES)
		item->state |= ARC_SLOT_WRITES;
	if (command->fields & ARC_FIELD_DATA) {
		if (request->value == NULL && request->value_len > 0)
			return invalid(expansion, "the value is NULL");
		if (request->value_len > expansion->max_value_size) {
			expansion->problem = "the value is larger than max-value-size";
			return ARC_TOO_LARGE;
		}
		item->payload = request->value;
		item->args.data_len = (uint32_t)request->value_len;
	}
	if (!(command->traits & ARC_USES_EXPIRY))
		return ARC_OK;
	return arc_exptime_encode(request->expiry, unix_time(request), &item->args.exptime);
}

static enum arc_status
describe_prepared(struct arc_expansion *expansion, const struct arc_request *request,
                  struct arc_item *item)
{
	struct arc_encoder encoder = {.out = expansion->scratch, .unix_now = unix_time(request)};

	arc_encode_prepared(&encoder, request);
	expansion->problem = encoder.problem;
	if (encoder.status != ARC_OK)
		return encoder.status;
	item->payload = encoder.out;
	item->args.data_len = (uint32_t)encoder.len;
	item->args.line_len = (uint16_t)encoder.line_len;
	item->args.needs = encoder.needs;
	item->on_element = request->on_element;
	item->state |= ARC_SLOT_PREPARED | (encoder.traits & ARC_WRITES ? ARC_SLOT_WRITES : 0) |
	               (encoder.traits & ARC_PIPEABLE ? ARC_SLOT_PIPEABLE : 0) |
	               (encoder.traits & ARC_TO_NODES ? ARC_SLOT_PINNED : 0);
	if (request->op == ARC_OP_BOP_SMGET)
		item->order = arc_smget_order_of(request->bop);
	return ARC_OK;
}

static bool
is_prepared(const struct arc_request *request)
{
	return request->op > ARC_OP_TOUCH ||
	       (request->initial != NULL && arc_commands[request->op].put_args != NULL);
}

static enum arc_status
address_nodes(struct arc_expansion *expansion, const struct arc_request *request,
              struct arc_item *item)
{
	const struct arc_view *view = expansion->view;
	enum arc_status status = ARC_NO_NODES;
	uint64_t cursor;

	if (arc_op_is_scan(request->op) && request->admin != NULL &&
	    request->admin->resume != NULL) {
		arc_resume_parse(request->admin->resume, &cursor, &item->key);
		expansion->take(expansion, item);
		return ARC_OK;
	}
	if (view == NULL)
		return ARC_OK;
	for (size_t i = 0; i < view->node_count; i++) {
		if (!arc_node_is_addressed(&view->nodes[i], expansion->cluster, request->op))
			continue;
		item->key = (struct arc_key){view->nodes[i].name, strlen(view->nodes[i].name)};
		expansion->take(expansion, item);
		status = ARC_OK;
		if (arc_op_is_scan(request->op))
			break;
	}
	return status;
}

static enum arc_status
expand_request(struct arc_expansion *expansion, const struct arc_request *request, bool in_batch)
{
	const struct arc_key single = {request->key, request->key_len};
	struct arc_item item = {.op = (uint8_t)request->op, .deadline = expansion->timeout};
	uint64_t reserved = 0;
	enum arc_status status;
	struct key_list list;

	for (size_t i = 0; i < ARC_DIM(request->reserved); i++)
		reserved |= request->reserved[i];
	if (reserved != 0 || (unsigned int)request->op >= ARC_OP_COUNT)
		return invalid(expansion, "the op is unknown, or a reserved member is not zero");
	if (request->timeout_us != 0) {
		item.deadline = ARC_MIN(request->timeout_us, LONGEST_TIMEOUT_US) * ARC_US;
		item.state = ARC_SLOT_OWN_TIMEOUT;
	}

	status = list_keys(expansion, request, in_batch, &single, &list);
	if (status == ARC_OK)
		status = is_prepared(request) ? describe_prepared(expansion, request, &item)
		                              : describe_key_value(expansion, request, &item);
	if (status != ARC_OK)
		return status;
	if (expansion->read_only && (item.state & ARC_SLOT_WRITES))
		return ARC_READ_ONLY;
	if (list.count == 0)
		return address_nodes(expansion, request, &item);
	for (size_t i = 0; i < list.count; i++) {
		item.key = list.keys[i];
		expansion->take(expansion, &item);
	}
	return ARC_OK;
}

enum arc_status
arc_expand(struct arc_expansion *expansion, const struct arc_request *requests, size_t count)
{
	enum arc_status status = ARC_OK;

	if (requests == NULL || count == 0)
		return invalid(expansion, "there is no request");
	for (size_t i = 0; i < count && status == ARC_OK; i++)
		status = expand_request(expansion, &requests[i], count > 1);
	return status;
}

static void
ignore_item(struct arc_expansion *expansion, const struct arc_item *item)
{
	(void)expansion;
	(void)item;
}

enum arc_status
arc_request_check(const struct arc_request *request, struct arc_error *error)
{
	struct arc_expansion expansion = {.max_value_size = UINT32_MAX, .take = ignore_item};
	enum arc_status status = arc_expand(&expansion, request, 1);

	if (status == ARC_OK)
		return ARC_OK;
	return arc_fail(error, status, "%s",
	                expansion.problem != NULL ? expansion.problem : arc_status_text(status));
}
