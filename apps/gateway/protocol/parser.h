/* From a client's bytes to commands. It does no I/O, and passes on nothing that is malformed. */
#ifndef ARC_GATEWAY_PARSER_H
#define ARC_GATEWAY_PARSER_H

#include <arcline/request.h>

#include "../base/words.h"

/* The longest line of any command but get and gets, with its line end. */
#define ARC_GW_LINE_MAX 16384
/* A larger exptime is a Unix time. */
#define ARC_GW_LONGEST_LIFETIME (30 * 24 * 3600)

struct arc_gw_rules {
	size_t max_line; /* of a get, and of the keys of an mget */
	size_t max_value;
	size_t max_key;
	bool arcus; /* whose wording to use, and whether -1 is sticky */
};

/* Zero is the start of a connection. */
struct arc_gw_parser {
	size_t searched; /* for the end of a line, in vain */
	size_t skip;     /* what is left of a refused block, with its CRLF */
};

enum arc_gw_kind {
	ARC_GW_MORE,      /* call again with the same bytes and more: `size` in all, if known */
	ARC_GW_SKIPPED,   /* a part of a refused block */
	ARC_GW_GET,       /* op, keys, and in key the first of them */
	ARC_GW_WRITE,     /* op, key, and what the op needs */
	ARC_GW_TOO_LARGE, /* op, key, answer */
	ARC_GW_FLUSH,     /* number: the delay, or a Unix time */
	ARC_GW_VERSION,
	ARC_GW_STATS,
	ARC_GW_SETTINGS,
	ARC_GW_ARCUS,   /* line, and block if it has one to read */
	ARC_GW_ANSWER,  /* answer */
	ARC_GW_REFUSAL, /* answer */
	ARC_GW_QUIT,
};

/* Its texts point into the input. Only the members that its kind names are set. */
struct arc_gw_command {
	enum arc_gw_kind kind;
	enum arc_op op;
	size_t size; /* in the input */
	size_t skip; /* refused bytes that follow */
	bool noreply;
	bool is_last;       /* nothing after it can be told from data, so nothing is read */
	bool has_initial;   /* Arcus's long form of incr and decr */
	const char *answer; /* a whole line, or "" */
	struct arc_gw_text line;
	struct arc_gw_text key;
	struct arc_gw_text keys; /* one or more, with no space before the first */
	struct arc_gw_text block;
	uint32_t flags;
	struct arc_expiry expiry;
	uint64_t number; /* a CAS token or a delta */
	uint64_t initial;
};

/* Finds the first command in len bytes. It may be asked again until arc_gw_parser_pass(). */
void arc_gw_parse(struct arc_gw_parser *parser, const struct arc_gw_rules *rules, const char *data,
                  size_t len, struct arc_gw_command *command);

/* The caller has dealt with a command, and removes its size from the input. */
static inline void
arc_gw_parser_pass(struct arc_gw_parser *parser, const struct arc_gw_command *command)
{
	parser->searched = 0;
	parser->skip = command->skip;
}

/* The request for an ARC_GW_WRITE. It points into the command. */
struct arc_request arc_gw_request_of(const struct arc_gw_command *command);

#endif
