/* Routes libzookeeper's messages to their clients, by the name of the thread. */
#include "discovery/zk_log.h"

#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "core/log.h"

/* Guards the list and its members. It is never held across the host's callback. */
static pthread_mutex_t logs_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t writer_left = PTHREAD_COND_INITIALIZER;
static LIST_HEAD(, arc_zk_log) logs;
static uint32_t logs_opened;

void
arc_zk_log_open(struct arc_zk_log *log, const struct arc_config *config)
{
	*log = (struct arc_zk_log){.config = config};
	pthread_mutex_lock(&logs_lock);
	snprintf(log->thread_name, sizeof(log->thread_name), "arc-zk-%x", logs_opened++);
	LIST_INSERT_HEAD(&logs, log, link);
	pthread_mutex_unlock(&logs_lock);
	arc_zk_log_claim(log);
}

void
arc_zk_log_claim(const struct arc_zk_log *log)
{
	pthread_setname_np(pthread_self(), log->thread_name);
}

void
arc_zk_log_close(struct arc_zk_log *log)
{
	pthread_mutex_lock(&logs_lock);
	LIST_REMOVE(log, link);
	while (log->writers > 0)
		pthread_cond_wait(&writer_left, &logs_lock);
	pthread_mutex_unlock(&logs_lock);
}

/* The calling thread's log, with one more writer, or NULL. error may be NULL. */
static struct arc_zk_log *
enter_log(const char *error)
{
	char name[ARC_THREAD_NAME_SIZE] = "";
	struct arc_zk_log *log;

	pthread_getname_np(pthread_self(), name, sizeof(name));
	pthread_mutex_lock(&logs_lock);
	LIST_FOREACH (log, &logs, link) {
		if (strcmp(log->thread_name, name) != 0)
			continue;
		log->writers++;
		if (error != NULL)
			snprintf(log->last_error, sizeof(log->last_error), "%s", error);
		break;
	}
	pthread_mutex_unlock(&logs_lock);
	return log;
}

static void
leave_log(struct arc_zk_log *log)
{
	pthread_mutex_lock(&logs_lock);
	log->writers--;
	pthread_cond_broadcast(&writer_left);
	pthread_mutex_unlock(&logs_lock);
}

void
arc_zk_log_write(const char *line)
{
	/* A line is `TIME:PID(THREAD):ZOO_LEVEL@FUNCTION@LINE: TEXT`. */
	const char *colon = strstr(line, ": ");
	const char *text = colon != NULL ? colon + 2 : line;
	bool is_error = strstr(line, ":ZOO_ERROR@") != NULL;
	struct arc_zk_log *log = enter_log(is_error ? text : NULL);

	if (log == NULL)
		return;
	/* It repeats an error at every attempt to connect. The source warns once for an outage. */
	arc_log(log->config, is_error ? ARC_LOG_INFO : ARC_LOG_DEBUG, ARC_LOG_LIBZOOKEEPER, "%.*s",
	        (int)strcspn(text, "\n"), text);
	leave_log(log);
}

char *
arc_zk_log_last_error(const struct arc_zk_log *log, char text[ARC_ZK_ERROR_SIZE])
{
	pthread_mutex_lock(&logs_lock);
	memcpy(text, log->last_error, ARC_ZK_ERROR_SIZE);
	pthread_mutex_unlock(&logs_lock);
	return text;
}
