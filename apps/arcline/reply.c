#include "reply.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "json.h"
#include "output.h"
#include "traits.h"
#include "values.h"

#define BKEY_TEXT_SIZE (2 * ARC_BKEY_MAX + 3)

/* Where the fields of a row go: into an object, or if that is NULL, onto a line. */
struct row {
	json_t *object;
	bool begun;
};

static void
put_bytes(struct row *row, const char *name, const char *data, size_t len)
{
	if (row->object != NULL) {
		arc_cli_json_bytes(row->object, name, data, len);
		return;
	}
	if (row->begun)
		putchar('\t');
	arc_cli_escape(stdout, data, len);
	row->begun = true;
}

static void
put_text(struct row *row, const char *name, const char *text)
{
	put_bytes(row, name, text, strlen(text));
}

/* A key is printed as it must be typed, unless that would drive the terminal. */
static void
put_key(struct row *row, const char *name, const char *key, size_t len)
{
	size_t plain = 0;

	while (plain < len && !arc_cli_is_control(key, len, plain))
		plain++;
	if (row->object != NULL || plain < len) {
		put_bytes(row, name, key, len);
		return;
	}
	put_text(row, name, "");
	fwrite(key, 1, len, stdout);
}

static void
put_u64(struct row *row, const char *name, uint64_t number)
{
	char text[24];

	snprintf(text, sizeof(text), "%" PRIu64, number);
	put_text(row, name, text);
}

/* For a number that no reader of JSON rounds. */
static void
put_small(struct row *row, const char *name, int64_t number)
{
	if (row->object != NULL) {
		json_object_set_new(row->object, name, json_integer(number));
		return;
	}
	put_text(row, name, "");
	printf("%" PRId64, number);
}

static const char *
format_bytes(char text[BKEY_TEXT_SIZE], const uint8_t *bytes, size_t len)
{
	memcpy(text, "0x", 3);
	for (size_t i = 0; i < len; i++)
		snprintf(text + 2 + 2 * i, 3, "%02X", bytes[i]);
	return text;
}

static const char *
format_bkey(char text[BKEY_TEXT_SIZE], const struct arc_bkey *bkey)
{
	if (bkey->len > 0)
		return format_bytes(text, bkey->bytes, bkey->len);
	snprintf(text, BKEY_TEXT_SIZE, "%" PRIu64, bkey->number);
	return text;
}

static void
put_data(struct row *row, enum arc_op op, const struct arc_element *element)
{
	const struct arc_eflag *eflag = &element->eflag;
	char text[BKEY_TEXT_SIZE];

	if (element->name_len > 0)
		put_key(row, op == ARC_OP_MOP_GET ? "field" : "name", element->name,
		        element->name_len);
	if (arc_cli_op_is(op, ARC_CLI_BTREE)) {
		put_text(row, "bkey", format_bkey(text, &element->bkey));
		if (eflag->len > 0)
			put_text(row, "eflag", format_bytes(text, eflag->bytes, eflag->len));
		else if (row->object == NULL)
			put_text(row, "eflag", "-");
	}
	put_bytes(row, "value", element->data, element->data_len);
}

static void
put_element(struct row *row, const struct arc_reply *reply, const struct arc_element *element,
            size_t index)
{
	char text[BKEY_TEXT_SIZE];

	if (reply->op == ARC_OP_BOP_PWG)
		put_small(row, "position", (int64_t)(reply->number + index) - reply->found_at);
	if (reply->op == ARC_OP_BOP_SMGET || element->kind == ARC_ELEMENT_KEY)
		put_key(row, "key", element->key, element->key_len);
	switch (element->kind) {
	case ARC_ELEMENT_MISSED_KEY:
		put_text(row, "status", arc_status_name(element->status));
		break;
	case ARC_ELEMENT_TRIMMED_KEY:
		put_text(row, "bkey", format_bkey(text, &element->bkey));
		break;
	case ARC_ELEMENT_KEY:
		put_text(row, "type", arc_cli_type_names[element->type]);
		put_small(row, "expires_in", element->expires_in);
		break;
	case ARC_ELEMENT_PREFIX:
		put_key(row, "prefix", element->key, element->key_len);
		put_u64(row, "items", element->items);
		put_u64(row, "bytes", element->bytes);
		put_bytes(row, "created", element->data, element->data_len);
		break;
	default:
		if (reply->op == ARC_OP_BOP_SMGET && row->object != NULL)
			put_small(row, "flags", element->flags);
		put_data(row, reply->op, element);
	}
}

static bool
has_number(const struct arc_reply *reply)
{
	return reply->answer == ARC_ANSWER_NUMBER || reply->answer == ARC_ANSWER_COUNT ||
	       reply->answer == ARC_ANSWER_POSITION;
}

static bool
is_hit(const struct arc_reply *reply)
{
	return reply->value != NULL && (reply->op == ARC_OP_GET || reply->op == ARC_OP_GETS ||
	                                reply->op == ARC_OP_MGET || reply->op == ARC_OP_MGETS);
}

/* What a reply holds other than rows. */
static void
put_result(struct row *row, const struct arc_reply *reply)
{
	if (has_number(reply))
		put_u64(row, "number", reply->number);
	if (reply->answer == ARC_ANSWER_VERSION)
		put_bytes(row, "version", reply->value, reply->value_len);
	if (!is_hit(reply))
		return;
	if (reply->op == ARC_OP_GETS || reply->op == ARC_OP_MGETS)
		put_u64(row, "cas", reply->cas);
	put_bytes(row, "value", reply->value, reply->value_len);
}

static void
put_origin(struct row *row, const struct arc_cli_origin *origin)
{
	if (origin->line != 0)
		put_small(row, "line", (int64_t)origin->line);
	if (origin->part != 0 && (origin->line == 0 || row->object != NULL))
		put_small(row, "part", (int64_t)origin->part);
}

static void
print_json(const struct arc_reply *reply, const struct arc_cli_origin *origin)
{
	struct row top = {.object = arc_cli_json_reply(reply)};
	struct arc_cursor cursor = {0};
	struct arc_element element;

	put_origin(&top, origin);
	if (!arc_cli_op_is(reply->op, ARC_CLI_KEY_VALUE) && reply->answer != ARC_ANSWER_NONE)
		put_text(&top, "answer", arc_answer_name(reply->answer));
	if (is_hit(reply) ||
	    (reply->row_count > 0 && arc_cli_op_is(reply->op, ARC_CLI_COLLECTION) &&
	     reply->op != ARC_OP_BOP_SMGET))
		put_small(&top, "flags", reply->flags);
	put_result(&top, reply);
	for (size_t i = 0; arc_reply_next(reply, &cursor, &element); i++) {
		const char *list = element.kind == ARC_ELEMENT_MISSED_KEY    ? "missed_keys"
		                   : element.kind == ARC_ELEMENT_TRIMMED_KEY ? "trimmed_keys"
		                                                             : "rows";
		struct row row = {.object = arc_cli_json_new()};

		put_element(&row, reply, &element, i);
		if (json_object_get(top.object, list) == NULL)
			json_object_set_new(top.object, list, json_array());
		json_array_append_new(json_object_get(top.object, list), row.object);
	}
	arc_cli_json_print(top.object);
}

/* What an smget could not see is no row of the table, but must not go unsaid. */
static bool
warn_of_gap(const struct arc_element *element)
{
	char text[BKEY_TEXT_SIZE];

	if (element->kind == ARC_ELEMENT_MISSED_KEY)
		arc_cli_fail(ARC_OK, "%.*s: missed: %s", (int)element->key_len, element->key,
		             arc_status_text(element->status));
	else if (element->kind == ARC_ELEMENT_TRIMMED_KEY)
		arc_cli_fail(ARC_OK, "%.*s: trimmed beyond %s", (int)element->key_len, element->key,
		             format_bkey(text, &element->bkey));
	else
		return false;
	return true;
}

static void
print_rows(const struct arc_reply *reply, const struct arc_cli_origin *origin)
{
	bool names_key =
		origin->is_wide && reply->op != ARC_OP_BOP_SMGET && reply->op != ARC_OP_SCAN_KEYS;
	struct arc_cursor cursor = {0};
	struct arc_element element;

	for (size_t i = 0; arc_reply_next(reply, &cursor, &element); i++) {
		struct row row = {0};

		if (warn_of_gap(&element))
			continue;
		if (origin->line != 0 || origin->part != 0)
			put_text(&row, "indent", "");
		if (names_key)
			put_key(&row, "key", reply->key, reply->key_len);
		put_element(&row, reply, &element, i);
		putchar('\n');
	}
	if (reply->answer == ARC_ANSWER_TRIMMED &&
	    (reply->op == ARC_OP_BOP_GET || reply->op == ARC_OP_BOP_MGET))
		arc_cli_fail(ARC_OK, "%.*s: a part of the range has been trimmed",
		             (int)reply->key_len, reply->key);
}

static const char *
outcome(const struct arc_reply *reply)
{
	if (reply->outcome_unknown)
		return "unknown";
	if (reply->status != ARC_OK || reply->answer == ARC_ANSWER_NONE)
		return arc_status_name(reply->status);
	return arc_answer_name(reply->answer);
}

static void
print_value(const char *value, size_t len)
{
	bool terminal = isatty(STDOUT_FILENO);

	fwrite(value, 1, len, stdout);
	if (terminal)
		putchar('\n');
}

static void
print_text(const struct arc_reply *reply, const struct arc_cli_origin *origin)
{
	struct row row = {0};

	put_origin(&row, origin);
	if (row.begun) {
		put_key(&row, "key", reply->key, reply->key_len);
		put_text(&row, "outcome", outcome(reply));
	} else if (is_hit(reply) && reply->op == ARC_OP_GET && !origin->is_wide) {
		print_value(reply->value, reply->value_len);
		return;
	} else if (is_hit(reply) || reply->answer == ARC_ANSWER_VERSION) {
		put_key(&row, "key", reply->key, reply->key_len);
	}
	put_result(&row, reply);
	if (row.begun)
		putchar('\n');
	print_rows(reply, origin);
}

enum arc_status
arc_cli_print_reply(const struct arc_reply *reply, const struct arc_cli_origin *origin, bool json)
{
	/* A prefix is as gone from a node that never had it. */
	bool is_done = reply->status == ARC_OK ||
	               (reply->op == ARC_OP_FLUSH_PREFIX && reply->status == ARC_NOT_FOUND);

	arc_cli_blame_line(origin->line);
	/* One error can leave hundreds not run, and stdout names each. */
	if (!is_done && reply->status != ARC_NOT_RUN)
		arc_cli_fail_reply(reply);
	if (json)
		print_json(reply, origin);
	else
		print_text(reply, origin);
	arc_cli_blame_line(0);
	return is_done ? ARC_OK : reply->status;
}
