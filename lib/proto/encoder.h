/*
 * Prepares a command: checks its arguments and writes its bytes in one pass. Nothing that a server
 * could refuse on its first line gets through, since the server would then run the data block.
 */
#ifndef ARC_PROTO_ENCODER_H
#define ARC_PROTO_ENCODER_H

#include "proto/command.h"
#include "proto/words.h"

/* For a key list it writes only the arguments, which the sender puts after the list's size. */
void arc_encode_prepared(struct arc_encoder *encoder, const struct arc_request *request);

#endif
