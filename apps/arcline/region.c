/* The commands that manage live regions. They speak to ZooKeeper alone. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "json.h"
#include "output.h"

static const char *
state_of(const struct arc_live_entry *entry)
{
	if (entry->region == NULL)
		return "invalid";
	if (!entry->wins)
		return "superseded";
	return entry->region->enable ? "enabled" : "disabled";
}

static void
print_row(const struct arc_live_entry *entry, void *context)
{
	(void)context;
	arc_cli_escape(stdout, entry->name, strlen(entry->name));
	printf("\t%s\t", state_of(entry));
	if (entry->region != NULL) {
		/* ASCII, so that it is harmless on a terminal and can still be put back. */
		json_t *setting = arc_cli_checked(json_loads(entry->json, 0, NULL));

		json_dumpf(setting, stdout, JSON_COMPACT | JSON_ENSURE_ASCII);
		json_decref(setting);
	} else {
		arc_cli_escape(stdout, entry->problem, strlen(entry->problem));
	}
	putchar('\n');
}

static void
print_object(const struct arc_live_entry *entry, void *context)
{
	json_t *object = arc_cli_json_new();

	(void)context;
	arc_cli_json_text(object, "znode", entry->name);
	arc_cli_json_text(object, "state", state_of(entry));
	if (entry->region != NULL)
		json_object_set_new(object, "setting",
		                    arc_cli_checked(json_loads(entry->json, 0, NULL)));
	else
		arc_cli_json_text(object, "detail", entry->problem);
	arc_cli_json_print(object);
}

static enum arc_status
put_stdin(const struct arc_config *config, struct arc_error *error)
{
	static char text[ARC_LIVE_JSON_MAX + 1]; /* One more, for the library to refuse. */
	size_t len = fread(text, 1, sizeof(text), stdin);

	if (!ferror(stdin))
		return arc_live_put(config, text, len, error);
	snprintf(error->message, sizeof(error->message), "cannot read stdin: %s", strerror(errno));
	return ARC_INVALID_ARGUMENT;
}

enum {
	LIST,
	PUT,
	DELETE
};

static enum arc_status
manage(struct arc_cli_session *session, int variant, void *input)
{
	const char *operand = *(const char **)input;
	struct arc_config *config = session->config;
	struct arc_error error;
	enum arc_status status;

	arc_config_set_log(config, arc_cli_log, NULL);
	if (variant == LIST)
		status = arc_live_list(config, session->json ? print_object : print_row, NULL,
		                       &error);
	else if (variant == DELETE)
		status = arc_live_delete(config, operand, &error);
	else if (strcmp(operand, "-") == 0)
		status = put_stdin(config, &error);
	else
		status = arc_live_put(config, operand, strlen(operand), &error);
	return status == ARC_OK ? ARC_OK : arc_cli_fail(status, "%s", error.message);
}

static enum arc_status
keep_text(const struct arc_cli_argument *argument, const char *text, void *field)
{
	(void)argument;
	*(const char **)field = text;
	return ARC_OK;
}

static const struct arc_cli_argument setting = {
	.name = "JSON",
	.help = "Such as '{\"target\": \"board.get\", \"prefix\": \"BOARD\", \"expireTime\": 60, "
		"\"keyParams\": [\"id\"]}', or - to read it from stdin. It may also hold enable, "
		"keyAutoGeneration and keyDate.",
	.convert = keep_text,
};

static const struct arc_cli_argument target = {
	.name = "TARGET",
	.help = "The setting's \"target\", without a sequence number.",
	.convert = keep_text,
};

static const struct arc_cli_command commands[] = {
	{"region list", "Print ZNODE<TAB>STATE<TAB>JSON for each setting.", manage, LIST, {NULL}},
	{"region put", "Add a target's setting, or replace all of it.", manage, PUT, {&setting}},
	{"region delete", "Remove a target's setting.", manage, DELETE, {&target}},
	{0},
};

const struct arc_cli_family arc_cli_region = {
	.title = "Live regions",
	.commands = commands,
	.input_size = sizeof(const char *),
};
