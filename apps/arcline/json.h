/* --json: one object a line, which loses no byte and no digit. */
#ifndef ARC_CLI_JSON_H
#define ARC_CLI_JSON_H

#include <jansson.h>

#include <arcline/arcline.h>

json_t *arc_cli_json_new(void);

/* An object with the key, status and node of a reply, and the cause if it failed. */
json_t *arc_cli_json_reply(const struct arc_reply *reply);

/* Sets the member `name` if the bytes are UTF-8, and otherwise `name_base64`. */
void arc_cli_json_bytes(json_t *object, const char *name, const char *data, size_t len);

/* The same for a string, which is left out if it is empty. */
void arc_cli_json_text(json_t *object, const char *name, const char *text);

/* Prints the object and frees it. */
void arc_cli_json_print(json_t *object);

#endif
