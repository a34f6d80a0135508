#include "exchange.h"

#include <stdlib.h>
#include <string.h>

#include "output.h"
#include "reply.h"
#include "traits.h"

/* A reply that outlives its callback, which must not wait for stdout. */
struct kept_reply {
	struct arc_reply reply;
	char *storage;
};

struct window {
	struct arc_cli_session *session;
	struct arc_request requests[ARC_CLI_WINDOW];
	struct arc_cli_origin origins[ARC_CLI_WINDOW];
	size_t count;
	struct kept_reply *kept; /* By index. */
	size_t kept_count;
	char resume[ARC_RESUME_SIZE];
	enum arc_status status;
};

static const char *
append(char **cursor, const char *data, size_t len)
{
	const char *copy = *cursor;

	if (data == NULL)
		return NULL;
	*cursor = mempcpy(*cursor, data, len);
	return copy;
}

static void
keep_reply(const struct arc_reply *reply, void *context)
{
	struct window *window = context;
	size_t value_len = reply->value != NULL ? reply->value_len : 0;
	size_t node_size = strlen(reply->node) + 1;
	size_t detail_size = strlen(reply->detail) + 1;
	char *cursor =
		arc_cli_checked(malloc(reply->key_len + value_len + node_size + detail_size));
	struct kept_reply *kept;

	if (window->kept == NULL) {
		window->kept_count = reply->remaining + 1;
		window->kept = arc_cli_checked(calloc(window->kept_count, sizeof(*kept)));
	}
	kept = &window->kept[reply->index];
	*kept = (struct kept_reply){*reply, cursor};
	kept->reply.key = append(&cursor, reply->key, reply->key_len);
	kept->reply.value = append(&cursor, reply->value, value_len);
	kept->reply.node = append(&cursor, reply->node, node_size);
	kept->reply.detail = append(&cursor, reply->detail, detail_size);
	if (reply->resume != NULL)
		snprintf(window->resume, sizeof(window->resume), "%s", reply->resume);
}

static void
report(struct window *window, size_t request, const struct arc_reply *reply)
{
	enum arc_status status =
		arc_cli_print_reply(reply, &window->origins[request], window->session->json);

	window->status = arc_cli_worse(window->status, status);
}

static void
report_refusal(struct window *window, size_t index, enum arc_status status)
{
	const struct arc_request *request = &window->requests[index];
	const char *name = arc_op_name(request->op);

	report(window, index,
	       &(struct arc_reply){
		       .status = status,
		       .op = request->op,
		       .key = request->key != NULL ? request->key : name,
		       .key_len = request->key != NULL ? request->key_len : strlen(name),
		       .node = "",
		       .detail = status == ARC_TOO_LARGE
	                                 ? "nothing was sent; see --max-value-size, --queue-bytes "
	                                   "and --queue-limit"
	                                 : "nothing was sent",
	       });
}

/* Runs as many requests from first on as the worker has room for, and returns their number. */
static size_t
send_some(struct window *window, size_t first)
{
	struct arc_worker *worker = window->session->worker;
	size_t count = window->count - first;
	enum arc_status status;

	while ((status = arc_submit_batch(worker, &window->requests[first], count, keep_reply,
	                                  window)) != ARC_OK &&
	       count > 1)
		count /= 2;
	window->resume[0] = '\0';
	if (status != ARC_OK)
		report_refusal(window, first, status);
	while (arc_worker_pending(worker) > 0)
		arc_cli_poll(window->session);

	for (size_t i = 0; i < window->kept_count; i++) {
		const struct arc_reply *reply = &window->kept[i].reply;

		/* Most pages of a scan may be empty. */
		if (window->resume[0] == '\0' || reply->status != ARC_OK || reply->row_count > 0)
			report(window, count > 1 ? first + i : first, reply);
		free(window->kept[i].storage);
	}
	free(window->kept);
	window->kept = NULL;
	window->kept_count = 0;
	return count;
}

static void
send_all(struct window *window)
{
	for (size_t sent = 0; sent < window->count && !ferror(stdout);)
		sent += send_some(window, sent);
	window->count = 0;
}

/* A request for several keys or for nodes travels alone, and a scan goes on to its end. */
static void
send_alone(struct window *window, const struct arc_request *request, struct arc_cli_origin origin)
{
	struct arc_admin_args admin = *request->admin;

	send_all(window);
	window->requests[0] = *request;
	window->requests[0].admin = &admin;
	window->origins[0] = origin;
	do {
		window->count = 1;
		send_all(window);
		admin.resume = window->resume;
	} while (window->resume[0] != '\0' && !ferror(stdout));
}

static void
add(struct window *window, const struct arc_request *request, struct arc_cli_origin origin)
{
	origin.is_wide = request->keys != NULL || arc_cli_op_is(request->op, ARC_CLI_WIDE);
	if (origin.is_wide) {
		send_alone(window, request, origin);
		return;
	}
	window->requests[window->count] = *request;
	window->origins[window->count] = origin;
	if (++window->count == ARC_CLI_WINDOW)
		send_all(window);
}

enum arc_status
arc_cli_exchange(struct arc_cli_session *session, const struct arc_cli_operation *operations,
                 size_t count)
{
	struct window *window = arc_cli_checked(calloc(1, sizeof(*window)));
	enum arc_status status;

	window->session = session;
	for (const struct arc_cli_operation *op = operations; op < operations + count; op++)
		for (size_t i = 0; i < op->part_count; i++)
			add(window, &op->parts[i].request,
			    (struct arc_cli_origin){.line = op->line,
			                            .part = op->part_count > 1 ? i + 1 : 0});
	send_all(window);
	status = window->status;
	free(window);
	return status;
}
