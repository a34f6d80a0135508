/* Commands, described as data. */
#ifndef ARC_PROTO_COMMAND_TABLE_H
#define ARC_PROTO_COMMAND_TABLE_H

#include <arcline/request.h>

#include "proto/traits.h"

#define ARC_OP_COUNT (ARC_OP_BOP_SMGET + 1)

/* What follows the key, in this order. */
enum arc_command_field {
	ARC_FIELD_FLAGS = 1 << 0,
	ARC_FIELD_EXPTIME = 1 << 1,
	ARC_FIELD_DATA = 1 << 2, /* its length here, and a data block after the line */
	ARC_FIELD_NUMBER = 1 << 3,
};

struct arc_encoder;

struct arc_command {
	char verb[16];
	uint8_t verb_len;
	uint8_t fields; /* of a key-value command, which is encoded as it is sent */
	uint8_t traits;
	uint8_t section;   /* where its reply begins: an enum arc_section */
	uint16_t needs;    /* the first Arcus release that has it, or 0 if memcached does */
	uint16_t max_keys; /* in a key list */
	/* Bits: of enum arc_answer for a reply of one line and for the end of rows, and of status.
	 */
	uint32_t answers;
	uint32_t endings;
	uint32_t declines;
	/* Every other command is prepared when it is submitted. This writes what follows the key.
	 */
	void (*put_args)(struct arc_encoder *encoder, const struct arc_request *request);
};

extern const struct arc_command arc_commands[ARC_OP_COUNT];

#endif
