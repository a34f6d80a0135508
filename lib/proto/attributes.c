/* An item's attributes: the arguments of getattr and setattr, and the rows that answer them. */
#include <arcline/attributes.h>

#include "proto/arguments.h"
#include "proto/grammar.h"

#define SETTABLE                                                                                   \
	(ARC_ATTR_EXPIRY | ARC_ATTR_MAX_COUNT | ARC_ATTR_OVERFLOW | ARC_ATTR_READABLE |            \
	 ARC_ATTR_MAX_BKEY_RANGE)

/* In the order of enum arc_attribute's bits. */
static const char *const names[] = {
	"type",           "flags",    "expiretime",   "trimmed", "count",   "maxcount",
	"overflowaction", "readable", "maxbkeyrange", "minbkey", "maxbkey",
};

void
arc_put_getattr(struct arc_encoder *encoder, const struct arc_request *request)
{
	uint32_t which = ARC_ARGS(request, attributes, struct arc_attributes)->which;

	arc_require(encoder, which >> ARC_DIM(names) == 0, "unknown attribute");
	for (size_t i = 0; i < ARC_DIM(names); i++)
		if (which & 1U << i)
			arc_put_word(encoder, names[i]);
}

static void
append_value(struct arc_encoder *encoder, uint32_t attribute, const struct arc_attributes *values)
{
	const char *overflow = arc_overflow_name(values->overflow);

	switch (attribute) {
	case ARC_ATTR_EXPIRY:
		arc_append_expiry(encoder, values->expiry);
		break;
	case ARC_ATTR_MAX_COUNT:
		arc_append_max_count(encoder, values->max_count);
		break;
	case ARC_ATTR_OVERFLOW:
		if (arc_require(encoder, overflow != NULL, "name an overflow action"))
			arc_append(encoder, overflow, strlen(overflow));
		break;
	case ARC_ATTR_READABLE:
		arc_require(encoder, values->readable,
		            "a collection cannot be made unreadable again");
		arc_append(encoder, "on", 2);
		break;
	default:
		arc_append_bkey(encoder, &values->max_bkey_range);
	}
}

void
arc_put_setattr(struct arc_encoder *encoder, const struct arc_request *request)
{
	const struct arc_attributes *values = ARC_ARGS(request, attributes, struct arc_attributes);

	if (!arc_require(encoder, values->which != 0 && (values->which & ~(uint32_t)SETTABLE) == 0,
	                 "name some of expiry, max_count, overflow, readable and max_bkey_range"))
		return;
	for (size_t i = 0; i < ARC_DIM(names); i++) {
		if (values->which & 1U << i) {
			arc_put_word(encoder, names[i]);
			arc_append(encoder, "=", 1);
			append_value(encoder, 1U << i, values);
		}
	}
}

static bool
is(const char *text, size_t len, const char *word)
{
	return word != NULL && arc_bytes_compare(text, len, word, strlen(word)) == 0;
}

static enum arc_item_type
read_type(const char *text, size_t len)
{
	static const char *const types[] = {NULL, "kv", "list", "set", "map", "b+tree"};

	for (size_t i = 0; i < ARC_DIM(types); i++)
		if (is(text, len, types[i]))
			return (enum arc_item_type)i;
	return ARC_ITEM_ANY;
}

static bool
read_overflow(const char *text, size_t len, enum arc_overflow *overflow)
{
	for (*overflow = ARC_OVERFLOW_ERROR; arc_overflow_name(*overflow) != NULL; (*overflow)++)
		if (is(text, len, arc_overflow_name(*overflow)))
			return true;
	return false;
}

static bool
read_expiry(const char *text, size_t len, struct arc_expiry *expiry)
{
	int64_t seconds;

	if (!arc_seconds_parse(text, len, &seconds))
		return false;
	if (seconds == 0 || seconds == ARC_EXPTIME_STICKY)
		expiry->kind = seconds == 0 ? ARC_EXPIRE_NEVER : ARC_EXPIRE_STICKY;
	else /* Less than that is an item in its last second. */
		*expiry = (struct arc_expiry){ARC_EXPIRE_AFTER, ARC_MAX(seconds, 1)};
	return true;
}

static bool
read_value(uint32_t attribute, const char *text, size_t len, struct arc_attributes *values)
{
	switch (attribute) {
	case ARC_ATTR_TYPE:
		values->type = read_type(text, len);
		return true;
	case ARC_ATTR_FLAGS:
		return arc_count_parse(text, len, &values->flags);
	case ARC_ATTR_EXPIRY:
		return read_expiry(text, len, &values->expiry);
	case ARC_ATTR_TRIMMED:
		values->trimmed = is(text, len, "1");
		return values->trimmed || is(text, len, "0");
	case ARC_ATTR_COUNT:
		return arc_count_parse(text, len, &values->count);
	case ARC_ATTR_MAX_COUNT:
		return arc_count_parse(text, len, &values->max_count);
	case ARC_ATTR_OVERFLOW:
		return read_overflow(text, len, &values->overflow);
	case ARC_ATTR_READABLE:
		values->readable = is(text, len, "on");
		return values->readable || is(text, len, "off");
	case ARC_ATTR_MAX_BKEY_RANGE:
		return arc_bkey_parse(text, len, &values->max_bkey_range);
	default:
		if (is(text, len, "-1")) {
			values->which &= ~attribute;
			return true;
		}
		return arc_bkey_parse(text, len,
		                      attribute == ARC_ATTR_MIN_BKEY ? &values->min_bkey
		                                                     : &values->max_bkey);
	}
}

enum arc_status
arc_reply_attributes(const struct arc_reply *reply, struct arc_attributes *attributes)
{
	struct arc_cursor cursor = {0};
	struct arc_element row;

	*attributes = (struct arc_attributes){0};
	if (reply->op != ARC_OP_GETATTR)
		return ARC_INVALID_ARGUMENT;
	while (arc_reply_next(reply, &cursor, &row)) {
		for (size_t i = 0; i < ARC_DIM(names); i++) {
			if (!is(row.name, row.name_len, names[i]))
				continue;
			attributes->which |= 1U << i;
			if (!read_value(1U << i, row.data, row.data_len, attributes))
				return ARC_PROTOCOL_ERROR;
		}
	}
	return reply->status;
}
