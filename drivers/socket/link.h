/* One worker's sockets. */
#ifndef ARC_SOCKET_LINK_H
#define ARC_SOCKET_LINK_H

#include "core/config.h"
#include "core/stream.h"

/* options outlive the link. */
enum arc_status arc_socket_link_open(const struct arc_options *options, struct arc_link **result,
                                     struct arc_error *error);

void arc_socket_link_close(struct arc_link *base);

#endif
