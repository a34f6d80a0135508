/* A small HTTP server, for /metrics alone. */
#include "http.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "../base/system.h"
#include "../base/words.h"
#include "stats.h"

/* One more takes the place of the oldest, so idle connections cannot shut a scraper out. */
#define EXCHANGES 16
#define REQUEST_MAX 8192
#define PATIENCE (10 * ARC_GW_SECOND)
#define TICK_MS 100

/* One request and its response. */
struct exchange {
	int fd; /* -1 if it is not in use */
	uint64_t began;
	size_t received;
	char *response; /* NULL while the request is read */
	size_t len;
	size_t sent;
	char request[REQUEST_MAX + 1];
};

struct arc_gw_http {
	struct arc_gw_gateway *gateway;
	int listener_fd;
	pthread_t thread;
	bool stopping; /* atomic */
	struct exchange exchanges[EXCHANGES];
};

static void
end(struct exchange *exchange)
{
	if (exchange->fd >= 0)
		close(exchange->fd);
	free(exchange->response);
	*exchange = (struct exchange){.fd = -1};
}

static void
respond(struct exchange *exchange, const char *status, const char *body)
{
	int len =
		asprintf(&exchange->response,
	                 "HTTP/1.1 %s\r\n"
	                 "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
	                 "Content-Length: %zu\r\n"
	                 "Allow: GET, HEAD\r\n"
	                 "Connection: close\r\n\r\n%s",
	                 status, strlen(body), strncmp(exchange->request, "HEAD ", 5) ? body : "");

	exchange->len = (size_t)len;
	if (len < 0) {
		exchange->response = NULL;
		end(exchange);
	}
}

static void
route(const struct arc_gw_http *http, struct exchange *exchange)
{
	struct arc_gw_text line = {exchange->request, strcspn(exchange->request, "?\r\n")};
	struct arc_gw_text method = arc_gw_take_word(&line);
	char *text = NULL;

	if (!arc_gw_text_is(method, "GET") && !arc_gw_text_is(method, "HEAD"))
		respond(exchange, "405 Method Not Allowed", "Only GET /metrics is served here.\n");
	else if (!arc_gw_text_is(arc_gw_take_word(&line), "/metrics"))
		respond(exchange, "404 Not Found", "Only /metrics is served here.\n");
	else if ((text = arc_gw_prometheus_text(http->gateway)) == NULL)
		respond(exchange, "503 Service Unavailable", "Out of memory.\n");
	else
		respond(exchange, "200 OK", text);
	free(text);
}

static void
receive(const struct arc_gw_http *http, struct exchange *exchange)
{
	char *request = exchange->request;
	ssize_t len = recv(exchange->fd, request + exchange->received,
	                   REQUEST_MAX - exchange->received, 0);

	if (len <= 0) {
		if (len == 0 || errno != EAGAIN)
			end(exchange);
		return;
	}
	exchange->received += (size_t)len;
	if (strstr(request, "\n\r\n") != NULL || strstr(request, "\n\n") != NULL)
		route(http, exchange);
	else if (exchange->received == REQUEST_MAX)
		respond(exchange, "431 Request Header Fields Too Large",
		        "The request is too long.\n");
}

static void
transmit(struct exchange *exchange)
{
	ssize_t len = send(exchange->fd, exchange->response + exchange->sent,
	                   exchange->len - exchange->sent, MSG_NOSIGNAL);

	if (len > 0)
		exchange->sent += (size_t)len;
	if (exchange->sent == exchange->len || (len < 0 && errno != EAGAIN))
		end(exchange);
}

/* Returns false if a connection waits that cannot be taken. */
static bool
take_connection(struct arc_gw_http *http)
{
	int fd = accept4(http->listener_fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct exchange *oldest = http->exchanges;

	if (fd < 0)
		return errno == EAGAIN || errno == ECONNABORTED;
	for (size_t i = 1; i < EXCHANGES; i++)
		if (http->exchanges[i].began < oldest->began)
			oldest = &http->exchanges[i];
	end(oldest);
	oldest->fd = fd;
	oldest->began = arc_gw_now();
	return true;
}

static void *
serve(void *argument)
{
	struct arc_gw_http *http = argument;
	struct pollfd fds[EXCHANGES + 1];

	while (!__atomic_load_n(&http->stopping, __ATOMIC_RELAXED)) {
		for (size_t i = 0; i < EXCHANGES; i++)
			fds[i] = (struct pollfd){
				.fd = http->exchanges[i].fd,
				.events = http->exchanges[i].response != NULL ? POLLOUT : POLLIN};
		fds[EXCHANGES] = (struct pollfd){.fd = http->listener_fd, .events = POLLIN};
		if (poll(fds, EXCHANGES + 1, TICK_MS) < 0)
			usleep(TICK_MS * 1000);
		for (size_t i = 0; i < EXCHANGES; i++) {
			struct exchange *exchange = &http->exchanges[i];

			if (exchange->fd >= 0 && arc_gw_now() - exchange->began > PATIENCE)
				end(exchange);
			else if (fds[i].revents != 0 && exchange->response != NULL)
				transmit(exchange);
			else if (fds[i].revents != 0)
				receive(http, exchange);
		}
		if (fds[EXCHANGES].revents != 0 && !take_connection(http))
			usleep(TICK_MS * 1000);
	}
	for (size_t i = 0; i < EXCHANGES; i++)
		end(&http->exchanges[i]);
	return NULL;
}

int
arc_gw_http_start(struct arc_gw_gateway *gateway, const struct arc_gw_listener *listener,
                  struct arc_gw_http **http)
{
	struct arc_gw_http *new = calloc(1, sizeof(*new));
	int code;

	if (new == NULL)
		return ARC_GW_FAIL(ARC_CLASS_FAILURE, "out of memory");
	new->gateway = gateway;
	new->listener_fd = listener->fd;
	for (size_t i = 0; i < EXCHANGES; i++)
		new->exchanges[i].fd = -1;
	code = pthread_create(&new->thread, NULL, serve, new);
	if (code != 0) {
		free(new);
		return ARC_GW_FAIL(ARC_CLASS_FAILURE, "cannot start a thread: %s", strerror(code));
	}
	pthread_setname_np(new->thread, "gateway-metrics");
	arc_gw_say("serving /metrics on %s", listener->name);
	*http = new;
	return 0;
}

void
arc_gw_http_stop(struct arc_gw_http *http)
{
	if (http == NULL)
		return;
	__atomic_store_n(&http->stopping, true, __ATOMIC_RELAXED);
	pthread_join(http->thread, NULL);
	free(http);
}
