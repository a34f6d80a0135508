/* Commands for items of any type: attributes, flush_prefix and scan. */
#include "syntax.h"

/* In the order of enum arc_attribute's bits. */
static const char *const attribute_names[] = {
	"type",           "flags",    "expiretime",   "trimmed", "count",   "maxcount",
	"overflowaction", "readable", "maxbkeyrange", "minbkey", "maxbkey",
};

const char *
arc_arcus_attribute_name(unsigned int bit)
{
	return attribute_names[bit];
}

static int
find_attribute(struct arc_key name)
{
	return arc_word_find(name, attribute_names, ARC_ARCUS_DIM(attribute_names));
}

/* [NAME...] */
const char *
arc_arcus_getattr(struct arc_arcus_command *command, struct arc_words *words)
{
	command->request.attributes = &command->attributes;
	for (uint8_t *order = command->attribute_order; arc_words_left(words) > 0; order++) {
		int bit = find_attribute(arc_words_take(words));

		if (bit < 0)
			return ARC_ARCUS_NO_SUCH_ATTRIBUTE;
		command->attributes.which |= 1U << bit;
		*order = (uint8_t)(bit + 1);
	}
	return NULL;
}

static const char *
assign(struct arc_attributes *attributes, struct arc_key name, struct arc_key value)
{
	int bit = find_attribute(name);
	uint32_t attribute = bit < 0 ? 0 : 1U << bit;
	bool valid;

	switch (attribute) {
	case ARC_ATTR_EXPIRY:
		valid = arc_arcus_read_expiry(value, &attributes->expiry);
		break;
	case ARC_ATTR_MAX_COUNT:
		valid = arc_arcus_read_max_count(value, &attributes->max_count);
		break;
	case ARC_ATTR_OVERFLOW:
		attributes->overflow = arc_arcus_read_overflow(value);
		valid = attributes->overflow != ARC_OVERFLOW_DEFAULT;
		break;
	case ARC_ATTR_READABLE:
		valid = attributes->readable = arc_word_is(value, "on");
		break;
	case ARC_ATTR_MAX_BKEY_RANGE:
		valid = arc_word_bkey(value, &attributes->max_bkey_range);
		break;
	default:
		return ARC_ARCUS_NO_SUCH_ATTRIBUTE;
	}
	attributes->which |= attribute;
	return valid ? NULL : ARC_ARCUS_BAD_ATTRIBUTE;
}

/* NAME=VALUE... */
const char *
arc_arcus_setattr(struct arc_arcus_command *command, struct arc_words *words)
{
	const char *refusal = NULL;

	command->request.attributes = &command->attributes;
	while (refusal == NULL && arc_words_left(words) > 0) {
		struct arc_key name, value;

		if (!arc_word_cut(arc_words_take(words), "=", &name, &value))
			return ARC_ARCUS_BAD_FORMAT;
		refusal = assign(&command->attributes, name, value);
	}
	return refusal;
}

/* PREFIX [DELAY], where the prefix may be the word that was taken for noreply */
const char *
arc_arcus_flush_prefix(struct arc_arcus_command *command, struct arc_words *words)
{
	struct arc_key prefix = words->word[1];
	int64_t delay = 0;

	if (prefix.len > ARC_ARCUS_PREFIX_MAX)
		return "CLIENT_ERROR too long prefix name";
	/* Cut short there, it would be another prefix. */
	if (memchr(prefix.data, '\0', prefix.len) != NULL)
		return ARC_ARCUS_BAD_FORMAT;
	arc_words_take(words);
	if (arc_words_left(words) == 1 &&
	    (!arc_word_i64(arc_words_take(words), &delay) || delay < 0))
		return ARC_ARCUS_BAD_FORMAT;
	memcpy(command->prefix, prefix.data, prefix.len);
	command->admin.prefix = command->prefix;
	command->admin.delay = delay < UINT32_MAX ? (uint32_t)delay : UINT32_MAX;
	command->request.admin = &command->admin;
	return NULL;
}

const char *
arc_arcus_scan(struct arc_arcus_command *command, struct arc_words *words)
{
	(void)command;
	(void)words;
	return "CLIENT_ERROR the gateway does not scan, since a cursor belongs to one node";
}
