#include "json.h"

#include <stdlib.h>
#include <string.h>

#include "output.h"

static void *
checked_malloc(size_t size)
{
	return arc_cli_checked(malloc(size));
}

json_t *
arc_cli_json_new(void)
{
	/* From here on, Jansson fails only for text that is not UTF-8. */
	json_set_alloc_funcs(checked_malloc, free);
	return json_object();
}

static json_t *
base64(const unsigned char *data, size_t len)
{
	static const char digits[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
	char *text = checked_malloc(len / 3 * 4 + 4);
	size_t text_len = 0;
	json_t *string;

	for (size_t i = 0; i < len; i += 3) {
		uint32_t group = 0;

		for (size_t j = 0; j < 3; j++)
			group = group << 8 | (i + j < len ? data[i + j] : 0);
		for (size_t j = 0; j < 4; j++)
			text[text_len++] = i + j <= len ? digits[group >> (18 - 6 * j) & 63] : '=';
	}
	string = json_stringn(text, text_len);
	free(text);
	return string;
}

void
arc_cli_json_bytes(json_t *object, const char *name, const char *data, size_t len)
{
	json_t *string = json_stringn(data, len);
	char encoded_name[64];

	if (string != NULL) {
		json_object_set_new(object, name, string);
		return;
	}
	snprintf(encoded_name, sizeof(encoded_name), "%s_base64", name);
	json_object_set_new(object, encoded_name, base64((const unsigned char *)data, len));
}

void
arc_cli_json_text(json_t *object, const char *name, const char *text)
{
	if (*text != '\0')
		arc_cli_json_bytes(object, name, text, strlen(text));
}

json_t *
arc_cli_json_reply(const struct arc_reply *reply)
{
	json_t *object = arc_cli_json_new();

	arc_cli_json_bytes(object, "key", reply->key, reply->key_len);
	arc_cli_json_text(object, "status", arc_status_name(reply->status));
	arc_cli_json_text(object, "node", reply->node);
	arc_cli_json_text(object, "detail", reply->detail);
	if (reply->outcome_unknown)
		json_object_set_new(object, "outcome_unknown", json_true());
	return object;
}

void
arc_cli_json_print(json_t *object)
{
	json_dumpf(object, stdout, 0);
	putchar('\n');
	json_decref(object);
}
