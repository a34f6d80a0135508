/* Text as a label's value or a help line of Prometheus's format. */
#ifndef ARC_GATEWAY_ESCAPE_H
#define ARC_GATEWAY_ESCAPE_H

#include <stdbool.h>
#include <stdio.h>

/* The format is UTF-8, which a node's name need not be, so all but printable ASCII is %-encoded. */
void arc_gw_put_escaped(FILE *out, const char *text, bool in_quotes);

#endif
