/* The arguments of stats, flushes and scans, and the text by which a scan resumes. */
#include <arcline/admin.h>

#include "proto/arguments.h"
#include "proto/dialect.h"
#include "proto/grammar.h"
#include "proto/key.h"

#define ADMIN_ARGS(request) ARC_ARGS(request, admin, struct arc_admin_args)
#define PREFIX_MAX 250
#define PATTERN_MAX 64
#define PATTERN_STARS_MAX 4

void
arc_put_stats(struct arc_encoder *encoder, const struct arc_request *request)
{
	/* Other words after `stats` change the server's state, or get replies of other shapes. */
	static const char *const groups[] = {"settings", "items", "slabs", "zookeeper"};
	const char *group = ADMIN_ARGS(request)->group;

	if (group == NULL)
		return;
	for (size_t i = 0; i < ARC_DIM(groups); i++) {
		if (strcmp(group, groups[i]) == 0) {
			encoder->needs = strcmp(group, "zookeeper") == 0 ? ARC_SINCE_ARCUS : 0;
			arc_put_word(encoder, group);
			return;
		}
	}
	arc_require(encoder, false, "the group must be settings, items, slabs or zookeeper");
}

static bool
is_word(const char *text, size_t longest)
{
	return text != NULL && strnlen(text, longest + 1) <= longest &&
	       arc_key_status(text, strlen(text)) == ARC_OK;
}

void
arc_put_flush(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_admin_args *args = ADMIN_ARGS(request);
	bool needs_delay = args->delay > 0;

	if (request->op == ARC_OP_FLUSH_PREFIX) {
		if (!arc_require(encoder, is_word(args->prefix, PREFIX_MAX),
		                 "a prefix must have 1 to 250 bytes, and no space or control byte"))
			return;
		arc_put_word(encoder, args->prefix);
		/* As the last word, the server would take this prefix for the option. */
		needs_delay |= strcmp(args->prefix, "noreply") == 0;
	} else {
		arc_require(encoder, args->prefix == NULL, "flush_all takes no prefix");
	}
	arc_require(encoder, args->delay <= ARC_LONGEST_LIFETIME,
	            "the delay must be at most 30 days");
	if (needs_delay)
		arc_put_number(encoder, args->delay);
}

static bool
is_pattern(const char *pattern)
{
	size_t stars = 0;

	if (!is_word(pattern, PATTERN_MAX))
		return false;
	for (; *pattern != '\0'; pattern++) {
		if (*pattern == '*')
			stars++;
		else if (*pattern == '\\' && (*++pattern == '\0' || !strchr("\\*?", *pattern)))
			return false;
	}
	return stars <= PATTERN_STARS_MAX;
}

bool
arc_resume_parse(const char *resume, uint64_t *cursor, struct arc_key *node)
{
	const char *end = resume + strnlen(resume, ARC_RESUME_SIZE);
	const char *at = arc_take_decimal(resume, end, cursor);

	if (at == NULL || at == end || *at != '@')
		return false;
	*node = (struct arc_key){at + 1, (size_t)(end - at - 1)};
	return node->len < ARC_NODE_NAME_SIZE && arc_key_status(node->data, node->len) == ARC_OK;
}

void
arc_resume_format(char *resume, uint64_t cursor, const char *node)
{
	char *at = arc_put_decimal(resume, cursor);

	*at = '@';
	memcpy(at + 1, node, strlen(node) + 1);
}

void
arc_put_scan(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_admin_args *args = ADMIN_ARGS(request);
	uint64_t cursor = 0;
	struct arc_key node;

	arc_require(encoder, args->resume == NULL || arc_resume_parse(args->resume, &cursor, &node),
	            "resume must be NULL, or come from a scan that has not ended");
	arc_require(encoder, args->count <= ARC_SCAN_COUNT_MAX, "count must be at most 2000");
	arc_put_number(encoder, cursor);
	if (args->count > 0) {
		arc_put_word(encoder, "count");
		arc_put_number(encoder, args->count);
	}
	if (args->pattern != NULL &&
	    arc_require(encoder, is_pattern(args->pattern),
	                "a pattern must have 1 to 64 bytes, no space or control byte, at most four "
	                "*, and a backslash only before *, ? or another")) {
		arc_put_word(encoder, "match");
		arc_put_word(encoder, args->pattern);
	}
	if (args->type != ARC_ITEM_ANY &&
	    arc_require(encoder,
	                request->op == ARC_OP_SCAN_KEYS &&
	                        (unsigned int)args->type <= ARC_ITEM_BTREE,
	                "only a scan of keys takes a type, and it must be a known one")) {
		arc_put_word(encoder, "type");
		arc_put_word(encoder, (const char[]){ARC_ITEM_LETTERS[args->type], '\0'});
	}
}
