/* Escapes text for Prometheus's format. */
#include "escape.h"

void
arc_gw_put_escaped(FILE *out, const char *text, bool in_quotes)
{
	for (const unsigned char *at = (const unsigned char *)text; *at != '\0'; at++) {
		if (*at == '\\' || (*at == '"' && in_quotes))
			fprintf(out, "\\%c", *at);
		else if (*at < ' ' || *at > '~')
			fprintf(out, "%%%02X", *at);
		else
			fputc(*at, out);
	}
}
