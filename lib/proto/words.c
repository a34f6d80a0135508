/* Appends words and numbers to a prepared command, within its limit. */
#include "proto/words.h"

#include "proto/expiry.h"
#include "proto/text.h"

void
arc_refuse(struct arc_encoder *encoder, enum arc_status status, const char *problem)
{
	if (encoder->status != ARC_OK)
		return;
	encoder->status = status;
	encoder->problem = problem;
}

void
arc_append(struct arc_encoder *encoder, const void *bytes, size_t len)
{
	if (len > ARC_PREPARED_MAX - encoder->len) {
		arc_refuse(encoder, ARC_TOO_LARGE, "a command may have at most 1 MiB");
		return;
	}
	if (encoder->out != NULL && len > 0)
		memcpy(encoder->out + encoder->len, bytes, len);
	encoder->len += len;
}

void
arc_append_number(struct arc_encoder *encoder, uint64_t number)
{
	char digits[sizeof("18446744073709551615")];

	arc_append(encoder, digits, (size_t)(arc_put_decimal(digits, number) - digits));
}

void
arc_append_signed(struct arc_encoder *encoder, int64_t number)
{
	if (number < 0)
		arc_append(encoder, "-", 1);
	arc_append_number(encoder, number < 0 ? -(uint64_t)number : (uint64_t)number);
}

void
arc_append_hex(struct arc_encoder *encoder, const uint8_t *bytes, size_t len)
{
	static const char digits[] = "0123456789ABCDEF";

	if (!arc_require(encoder, len >= 1 && len <= ARC_BKEY_MAX,
	                 "a bkey or an element flag must have 1 to 31 bytes"))
		return;
	arc_append(encoder, "0x", 2);
	for (size_t i = 0; i < len; i++)
		arc_append(encoder, (const char[]){digits[bytes[i] >> 4], digits[bytes[i] & 15]},
		           2);
}

void
arc_append_bkey(struct arc_encoder *encoder, const struct arc_bkey *bkey)
{
	if (bkey->len == 0)
		arc_append_number(encoder, bkey->number);
	else
		arc_append_hex(encoder, bkey->bytes, bkey->len);
}

void
arc_append_expiry(struct arc_encoder *encoder, struct arc_expiry expiry)
{
	int32_t exptime = 0;

	if (arc_exptime_encode(expiry, encoder->unix_now, &exptime) != ARC_OK)
		arc_refuse(encoder, ARC_BAD_EXPIRY, NULL);
	arc_append_signed(encoder, exptime);
}

void
arc_put_word(struct arc_encoder *encoder, const char *word)
{
	arc_append(encoder, " ", 1);
	arc_append(encoder, word, strlen(word));
}

void
arc_put_number(struct arc_encoder *encoder, uint64_t number)
{
	arc_append(encoder, " ", 1);
	arc_append_number(encoder, number);
}

void
arc_end_line(struct arc_encoder *encoder)
{
	if (encoder->line_len == 0)
		encoder->line_len = encoder->len;
	arc_append(encoder, "\r\n", 2);
}
