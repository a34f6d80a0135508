/* What a prepared command is written with: words and numbers, or the reason to refuse it. */
#ifndef ARC_PROTO_WORDS_H
#define ARC_PROTO_WORDS_H

#include <arcline/collection.h>
#include <arcline/element.h>

/* The most bytes in a prepared command. Only a list of map fields can come near it. */
#define ARC_PREPARED_MAX ((size_t)1 << 20)

struct arc_encoder {
	char *out; /* ARC_PREPARED_MAX bytes, or NULL only to check */
	int64_t unix_now;

	size_t len;
	size_t line_len; /* 0 until the line has ended */
	uint8_t traits;  /* the command's, as its arguments change them */
	uint16_t needs;  /* likewise */
	enum arc_status status;
	const char *problem; /* the first, if the status does not say all */
};

void arc_refuse(struct arc_encoder *encoder, enum arc_status status, const char *problem);

/* Returns the condition. */
static inline bool
arc_require(struct arc_encoder *encoder, bool condition, const char *problem)
{
	if (!condition)
		arc_refuse(encoder, ARC_INVALID_ARGUMENT, problem);
	return condition;
}

/* These continue a word. */
void arc_append(struct arc_encoder *encoder, const void *bytes, size_t len);
void arc_append_number(struct arc_encoder *encoder, uint64_t number);
void arc_append_signed(struct arc_encoder *encoder, int64_t number);
void arc_append_hex(struct arc_encoder *encoder, const uint8_t *bytes, size_t len);
void arc_append_bkey(struct arc_encoder *encoder, const struct arc_bkey *bkey);
void arc_append_expiry(struct arc_encoder *encoder, struct arc_expiry expiry);

/* These begin one. */
void arc_put_word(struct arc_encoder *encoder, const char *word);
void arc_put_number(struct arc_encoder *encoder, uint64_t number);

/* Ends the line, and then the data block. The last is ended for the caller. */
void arc_end_line(struct arc_encoder *encoder);

/* A request's arguments, or a struct of zeros. */
#define ARC_ARGS(request, member, type) ((request)->member ? (request)->member : &(const type){0})

#endif
