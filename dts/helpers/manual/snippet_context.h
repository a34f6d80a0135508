/* What the manual's C snippets may use without declaring it. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <arcline/arcline.h>

extern struct arc_config *config;
extern struct arc_client *client, *sessions, *catalogue;
extern struct arc_worker *worker;
extern struct arc_port *port;
extern struct arc_codec *codec;
extern struct arc_region_config *region_config;
extern struct arc_region *region, *profiles;
extern struct arc_request request;
extern const struct arc_reply *reply;
extern struct arc_error error;
extern enum arc_status status;
extern arc_reply_fn on_reply;

extern int argc;
extern char **argv;
extern bool running;
extern void *context;
extern char key[ARC_KEY_MAX];
extern const char *value, *id, *page, *query;
extern size_t key_len, value_len, id_len, page_len, query_len;
extern struct rte_mbuf *frames[];
extern uint16_t count;
