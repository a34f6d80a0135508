/* One command: the request that its line amounts to, or why it is refused, and then its reply. */
#ifndef ARC_GATEWAY_ARCUS_COMMAND_H
#define ARC_GATEWAY_ARCUS_COMMAND_H

#include <arcline/admin.h>
#include <arcline/attributes.h>
#include <arcline/btree.h>
#include <arcline/list.h>
#include <arcline/map.h>
#include <arcline/set.h>

#include "arcus.h"
#include "text.h"
#include "words.h"

#define ARC_ARCUS_DIM(array) (sizeof(array) / sizeof((array)[0]))

/* The server's own limits. The library's limit on keys is lower. */
#define ARC_ARCUS_KEY_MAX 16000
#define ARC_ARCUS_PREFIX_MAX 250

#define ARC_ARCUS_BAD_FORMAT "CLIENT_ERROR bad command line format"
#define ARC_ARCUS_BAD_VALUE "CLIENT_ERROR bad value"
#define ARC_ARCUS_BAD_CHUNK "CLIENT_ERROR bad data chunk"
#define ARC_ARCUS_NO_SUCH_ATTRIBUTE "ATTR_ERROR not found"
#define ARC_ARCUS_BAD_ATTRIBUTE "ATTR_ERROR bad value"
#define ARC_ARCUS_NO_MEMORY "SERVER_ERROR out of memory"

enum arc_arcus_outcome {
	ARC_ARCUS_NOT_RUN,
	ARC_ARCUS_ANSWERED,     /* yes or no */
	ARC_ARCUS_FAILED,       /* an error of ours, without effect */
	ARC_ARCUS_FAILED_THERE, /* a node's error, or a write that it may have applied */
};

struct arc_arcus_command {
	struct arc_arcus_frame frame;
	const char *refusal; /* the reply, without its CRLF, of one that is not to be sent */
	bool malformed;      /* the server refuses it before it looks at the state of a pipe */
	bool pipeable;       /* its kind may end in `pipe` */
	bool pipe;
	bool noreply;

	struct arc_request request; /* which points to the members after it */
	union {
		struct arc_lop_args lop;
		struct arc_sop_args sop;
		struct arc_mop_args mop;
		struct arc_bop_args bop;
		struct arc_attributes attributes;
		struct arc_admin_args admin;
	};
	struct arc_create create;
	struct arc_filter filter;
	struct arc_eflag *filter_values; /* room for all that the line can have */
	struct arc_eflag_update eflag_update;
	uint64_t initial;
	struct arc_key *list; /* the keys or fields in its block */
	uint32_t list_count;
	union {
		uint8_t attribute_order[ARC_WORDS_MAX]; /* 1 + each bit's number, then 0 */
		char prefix[ARC_ARCUS_PREFIX_MAX + 1];
		struct {
			uint32_t offset; /* the request asks for these rows too */
			bool old_form;   /* with neither `duplicate` nor `unique` */
		} smget;
	};

	enum arc_arcus_outcome outcome;
	bool has_rows;
	struct arc_arcus_text reply;
	struct arc_arcus_text *sections; /* of a bop mget, by key */
	size_t sections_len;
	size_t size; /* of all that was allocated to parse it */
};

/* Parses a copy of a line and its block. NULL if memory ran out. */
struct arc_arcus_command *arc_arcus_command_new(const char *line, size_t len, const char *block);
void arc_arcus_command_free(struct arc_arcus_command *command);

/* Fills a command that is zero but for filter_values. It points into the line afterwards. */
void arc_arcus_parse_line(struct arc_arcus_command *command, const char *line, size_t len);

/* Makes a line the whole reply, in place of anything else. */
void arc_arcus_answer(struct arc_arcus_command *command, const char *line);

/* Makes the reply an error that the worker gave for submitting the command. */
void arc_arcus_answer_unsent(struct arc_arcus_command *command, enum arc_status status);

/* Takes one of the replies to the command's request. The last one completes its own. */
void arc_arcus_take_reply(struct arc_arcus_command *command, const struct arc_reply *reply);

#endif
