/* Reads and checks the arguments of the key-value commands. */
#include "syntax.h"

#define BAD_FORMAT "CLIENT_ERROR bad command line format\r\n"
#define BAD_CHUNK "CLIENT_ERROR bad data chunk\r\n"
#define BAD_EXPTIME "CLIENT_ERROR invalid exptime argument\r\n"
/* The servers take a length for a signed 32-bit number, with the CRLF added. */
#define BLOCK_MAX (INT32_MAX - 2)
#define WORDS_MAX 7

struct words {
	struct arc_gw_text at[WORDS_MAX];
	size_t count;
};

/* Splits the arguments, and takes off a noreply that follows at least `needed` others. */
static struct words
split(const struct arc_gw_reading *reading, size_t needed)
{
	struct arc_gw_text rest = reading->arguments;
	struct words words = {.count = 0};

	while (rest.len > 0 && words.count < WORDS_MAX)
		words.at[words.count++] = arc_gw_take_word(&rest);
	if (rest.len == 0 && words.count > needed &&
	    arc_gw_text_is(words.at[words.count - 1], "noreply")) {
		reading->command->noreply = true;
		words.count--;
	}
	return words;
}

/* With the wrong number of words, a server does not look for noreply either. */
static void
refuse_form(const struct arc_gw_reading *reading)
{
	reading->command->noreply = false;
	arc_gw_refuse(reading->command, arc_gw_unknown_command(reading->rules));
}

static bool
is_key(const struct arc_gw_rules *rules, struct arc_gw_text key)
{
	return key.len <= rules->max_key && arc_key_check(key.data, key.len) == ARC_OK;
}

static bool
to_time(struct arc_gw_text word, int64_t *seconds)
{
	bool negative = word.len > 0 && word.data[0] == '-';
	uint64_t number;

	if (!arc_gw_to_number((struct arc_gw_text){word.data + negative, word.len - negative},
	                      (uint64_t)INT32_MAX + negative, &number))
		return false;
	*seconds = negative ? -(int64_t)number : (int64_t)number;
	return true;
}

static bool
take_exptime(const struct arc_gw_reading *reading, struct arc_gw_text word)
{
	struct arc_expiry *expiry = &reading->command->expiry;
	int64_t seconds;

	if (!to_time(word, &seconds))
		return false;
	if (seconds == 0)
		*expiry = (struct arc_expiry){ARC_EXPIRE_NEVER, 0};
	else if (seconds == -1 && reading->rules->arcus)
		*expiry = (struct arc_expiry){ARC_EXPIRE_STICKY, 0};
	else if (seconds < 0)
		*expiry = (struct arc_expiry){ARC_EXPIRE_AT, 0};
	else if (seconds > ARC_GW_LONGEST_LIFETIME)
		*expiry = (struct arc_expiry){ARC_EXPIRE_AT, seconds};
	else
		*expiry = (struct arc_expiry){ARC_EXPIRE_AFTER, seconds};
	return true;
}

static bool
take_flags(struct arc_gw_command *command, struct arc_gw_text word)
{
	uint64_t flags;

	if (!arc_gw_to_number(word, UINT32_MAX, &flags))
		return false;
	command->flags = (uint32_t)flags;
	return true;
}

/* Begins a write with nothing but its key. False if that is refused. */
static bool
begin_write(const struct arc_gw_reading *reading, struct arc_gw_text key)
{
	struct arc_gw_command *command = reading->command;

	command->kind = ARC_GW_WRITE;
	command->key = key;
	command->block = (struct arc_gw_text){0};
	command->expiry = (struct arc_expiry){0};
	command->flags = 0;
	command->number = 0;
	command->has_initial = false;
	if (!is_key(reading->rules, key))
		arc_gw_refuse(command, BAD_FORMAT);
	return command->kind == ARC_GW_WRITE;
}

/* False if the block has yet to come, or is refused. */
static bool
take_block(const struct arc_gw_reading *reading, size_t len)
{
	struct arc_gw_command *command = reading->command;

	command->size += len + 2;
	command->block = (struct arc_gw_text){reading->after.data, len};
	if (reading->after.len < len + 2)
		command->kind = ARC_GW_MORE;
	else if (memcmp(reading->after.data + len, "\r\n", 2) != 0)
		arc_gw_refuse_for_good(command, BAD_CHUNK);
	else
		return true;
	return false;
}

/* Returns the number of keys, or 0 if one is refused. */
static inline size_t
take_keys(const struct arc_gw_rules *rules, struct arc_gw_command *command, struct arc_gw_text keys)
{
	size_t count = 1;

	command->kind = ARC_GW_GET;
	command->keys = keys;
	command->key = keys;
	/* A key has no space, so this is the whole check of a get that has only one. */
	if (is_key(rules, keys))
		return 1;
	command->key = arc_gw_take_word(&keys);
	if (!is_key(rules, command->key))
		return 0;
	for (; keys.len > 0; count++)
		if (!is_key(rules, arc_gw_take_word(&keys)))
			return 0;
	return count;
}

void
arc_gw_read_keys(const struct arc_gw_rules *rules, struct arc_gw_command *command,
                 struct arc_gw_text keys)
{
	if (take_keys(rules, command, keys) == 0)
		arc_gw_refuse(command, BAD_FORMAT);
}

static void
read_get(const struct arc_gw_reading *reading)
{
	if (reading->arguments.len == 0)
		refuse_form(reading);
	else
		arc_gw_read_keys(reading->rules, reading->command, reading->arguments);
}

/* mget BYTES COUNT, and a block of keys */
static void
read_mget(const struct arc_gw_reading *reading)
{
	struct arc_gw_command *command = reading->command;
	struct words words = split(reading, WORDS_MAX);
	uint64_t len, count;

	if (words.count != 2 || !arc_gw_to_number(words.at[0], BLOCK_MAX, &len)) {
		arc_gw_refuse_for_good(command, BAD_FORMAT);
	} else if (!arc_gw_to_number(words.at[1], UINT32_MAX, &count) || len == 0 || count == 0) {
		arc_gw_refuse(command, BAD_FORMAT);
		command->skip = len + 2;
	} else if (len > reading->rules->max_line) {
		arc_gw_refuse(command, "CLIENT_ERROR bad value\r\n");
		command->skip = len + 2;
	} else if (take_block(reading, len) &&
	           (command->block.data[0] == ' ' ||
	            take_keys(reading->rules, command, command->block) != count)) {
		arc_gw_refuse(command, BAD_CHUNK);
	}
}

/* set KEY FLAGS EXPTIME BYTES [CAS] [noreply], and a block */
static void
read_store(const struct arc_gw_reading *reading)
{
	struct arc_gw_command *command = reading->command;
	size_t needed = command->op == ARC_OP_CAS ? 5 : 4;
	struct words words = split(reading, needed);
	uint64_t len;

	/* A key with a space in it, or an empty one, puts another number where the length is. */
	if (words.count != needed || arc_gw_text_is(words.at[needed - 1], "noreply") ||
	    !arc_gw_to_number(words.at[3], BLOCK_MAX, &len)) {
		arc_gw_refuse_for_good(command, BAD_FORMAT);
	} else if (!begin_write(reading, words.at[0]) || !take_flags(command, words.at[1]) ||
	           !take_exptime(reading, words.at[2]) ||
	           (needed == 5 && !arc_gw_to_number(words.at[4], UINT64_MAX, &command->number))) {
		arc_gw_refuse(command, BAD_FORMAT);
		command->skip = len + 2;
	} else if (len > reading->rules->max_value) {
		command->kind = ARC_GW_TOO_LARGE;
		command->answer = reading->rules->arcus
		                          ? "CLIENT_ERROR object too large for cache\r\n"
		                          : "SERVER_ERROR object too large for cache\r\n";
		command->skip = len + 2;
	} else {
		take_block(reading, len);
	}
}

/* delete KEY [0] [noreply] */
static void
read_delete(const struct arc_gw_reading *reading)
{
	struct words words = split(reading, 1);

	if (words.count < 1 || words.count + reading->command->noreply > 3)
		refuse_form(reading);
	else if (words.count > 2 || (words.count == 2 && !arc_gw_text_is(words.at[1], "0")))
		arc_gw_refuse(reading->command, "CLIENT_ERROR bad command line format.  "
		                                "Usage: delete <key> [noreply]\r\n");
	else
		begin_write(reading, words.at[0]);
}

/* incr KEY DELTA [FLAGS EXPTIME INITIAL] [noreply] */
static void
read_counter(const struct arc_gw_reading *reading)
{
	struct arc_gw_command *command = reading->command;
	struct words words = split(reading, 2);

	if (words.count != 2 && (words.count != 5 || !reading->rules->arcus)) {
		refuse_form(reading);
		return;
	}
	if (!begin_write(reading, words.at[0]))
		return;
	command->has_initial = words.count == 5;
	if (!arc_gw_to_number(words.at[1], UINT64_MAX, &command->number))
		arc_gw_refuse(command, "CLIENT_ERROR invalid numeric delta argument\r\n");
	else if (command->has_initial &&
	         (!take_flags(command, words.at[2]) || !take_exptime(reading, words.at[3]) ||
	          !arc_gw_to_number(words.at[4], UINT64_MAX, &command->initial)))
		arc_gw_refuse(command, BAD_FORMAT);
}

/* touch KEY EXPTIME [noreply] */
static void
read_touch(const struct arc_gw_reading *reading)
{
	struct words words = split(reading, 2);

	if (words.count != 2)
		refuse_form(reading);
	else if (begin_write(reading, words.at[0]) && !take_exptime(reading, words.at[1]))
		arc_gw_refuse(reading->command,
		              reading->rules->arcus ? "CLIENT_ERROR bad value\r\n" : BAD_EXPTIME);
}

/* flush_all [DELAY] [noreply] */
static void
read_flush(const struct arc_gw_reading *reading)
{
	struct arc_gw_command *command = reading->command;
	struct words words = split(reading, 0);
	int64_t delay = 0;

	command->kind = ARC_GW_FLUSH;
	if (words.count > 1)
		refuse_form(reading);
	else if ((words.count == 1 && !to_time(words.at[0], &delay)) ||
	         (delay < 0 && reading->rules->arcus))
		arc_gw_refuse(command, reading->rules->arcus ? BAD_FORMAT : BAD_EXPTIME);
	command->number = delay > 0 ? (uint64_t)delay : 0;
}

/* verbosity LEVEL [noreply]. It is accepted and changes nothing. */
static void
read_verbosity(const struct arc_gw_reading *reading)
{
	struct arc_gw_command *command = reading->command;
	struct words words = split(reading, 0);

	command->kind = ARC_GW_ANSWER;
	command->answer = "OK\r\n";
	if (words.count > 1 || (words.count == 0 && !command->noreply))
		refuse_form(reading);
	else if (words.count == 0 || !arc_gw_to_number(words.at[0], UINT32_MAX, &command->number))
		arc_gw_refuse(command, BAD_FORMAT);
}

static void
read_stats(const struct arc_gw_reading *reading)
{
	struct words words = split(reading, WORDS_MAX);

	if (words.count == 0)
		reading->command->kind = ARC_GW_STATS;
	else if (words.count == 1 && arc_gw_text_is(words.at[0], "settings"))
		reading->command->kind = ARC_GW_SETTINGS;
	else
		refuse_form(reading);
}

static void
read_version(const struct arc_gw_reading *reading)
{
	reading->command->kind = ARC_GW_VERSION;
}

static void
read_quit(const struct arc_gw_reading *reading)
{
	reading->command->kind = ARC_GW_QUIT;
	reading->command->is_last = true;
}

/* A get and a touch could fall on either side of another client's set. */
static void
read_gat(const struct arc_gw_reading *reading)
{
	arc_gw_refuse(reading->command,
	              "SERVER_ERROR arcline: gat and gats are not served: use get and touch\r\n");
}

bool
arc_gw_read_key_value(struct arc_gw_reading *reading, struct arc_gw_text verb)
{
#define VERB(name) name, sizeof(name) - 1
	static const struct {
		const char *name;
		size_t len;
		void (*read)(const struct arc_gw_reading *reading);
		enum arc_op op;
	} verbs[] = {
		{VERB("get"), read_get, ARC_OP_GET},
		{VERB("set"), read_store, ARC_OP_SET},
		{VERB("gets"), read_get, ARC_OP_GETS},
		{VERB("mget"), read_mget, ARC_OP_GET},
		{VERB("mgets"), read_mget, ARC_OP_GETS},
		{VERB("add"), read_store, ARC_OP_ADD},
		{VERB("replace"), read_store, ARC_OP_REPLACE},
		{VERB("append"), read_store, ARC_OP_APPEND},
		{VERB("prepend"), read_store, ARC_OP_PREPEND},
		{VERB("cas"), read_store, ARC_OP_CAS},
		{VERB("delete"), read_delete, ARC_OP_DELETE},
		{VERB("incr"), read_counter, ARC_OP_INCR},
		{VERB("decr"), read_counter, ARC_OP_DECR},
		{VERB("touch"), read_touch, ARC_OP_TOUCH},
		{VERB("flush_all"), read_flush, ARC_OP_FLUSH_ALL},
		{VERB("version"), read_version, ARC_OP_VERSION},
		{VERB("stats"), read_stats, ARC_OP_STATS},
		{VERB("verbosity"), .read = read_verbosity},
		{VERB("quit"), .read = read_quit},
		{VERB("gat"), .read = read_gat},
		{VERB("gats"), .read = read_gat},
	};
#undef VERB

	for (size_t i = 0; i < sizeof(verbs) / sizeof(verbs[0]); i++) {
		if (verb.len == verbs[i].len && memcmp(verb.data, verbs[i].name, verb.len) == 0) {
			reading->command->op = verbs[i].op;
			verbs[i].read(reading);
			return true;
		}
	}
	return false;
}
