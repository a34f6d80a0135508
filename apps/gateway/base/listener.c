/* Reads an address to listen on, opens its socket, and tells its clients apart. */
#include "listener.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "failure.h"
#include "hash.h"
#include "system.h"
#include "words.h"

#define UNIX_PREFIX "unix:"
#define HOST_SIZE 256

static int
new_socket(int family)
{
	return socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

static int
cannot_listen(const char *address, const char *cause)
{
	return ARC_GW_FAIL(ARC_CLASS_FAILURE, "cannot listen on %s: %s", address, cause);
}

/* Removes a socket that nothing listens on. Otherwise returns why the path is taken. */
static const char *
clear_path(const struct sockaddr_un *address)
{
	struct stat file;
	int probe, code;

	if (lstat(address->sun_path, &file) != 0)
		return NULL;
	if (!S_ISSOCK(file.st_mode))
		return "the path exists, and is not a socket";
	probe = new_socket(AF_UNIX);
	if (probe < 0)
		return strerror(errno);
	code = connect(probe, (const struct sockaddr *)address, sizeof(*address)) == 0 ? 0 : errno;
	close(probe);
	if (code == 0 || code == EAGAIN)
		return "another process is listening there";
	if (code != ECONNREFUSED)
		return strerror(code);
	return unlink(address->sun_path) == 0 ? NULL : strerror(errno);
}

static int
listen_unix(struct arc_gw_listener *listener, const char *option, const char *text, mode_t mode)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	const char *path = text + strlen(UNIX_PREFIX);
	const char *obstacle;
	mode_t mask;
	int result;

	if (*path == '\0' || strlen(path) >= sizeof(address.sun_path))
		return ARC_GW_FAIL(ARC_CLASS_BAD_INPUT,
		                   "option '%s' needs a path of 1 to %zu bytes after unix:", option,
		                   sizeof(address.sun_path) - 1);
	memcpy(address.sun_path, path, strlen(path) + 1);
	obstacle = clear_path(&address);
	if (obstacle != NULL)
		return cannot_listen(text, obstacle);
	listener->fd = new_socket(AF_UNIX);
	if (listener->fd < 0)
		return cannot_listen(text, strerror(errno));
	mask = umask(~mode & 0777);
	result = bind(listener->fd, (const struct sockaddr *)&address, sizeof(address));
	umask(mask);
	if (result != 0 || lstat(path, &listener->file) != 0)
		return cannot_listen(text, strerror(errno));
	listener->path = path;
	snprintf(listener->name, sizeof(listener->name), "%s", text);
	return listen(listener->fd, SOMAXCONN) == 0 ? 0 : cannot_listen(text, strerror(errno));
}

/* Returns the port, or NULL. */
static const char *
split_address(const char *text, char host[HOST_SIZE])
{
	const char *colon = strrchr(text, ':');
	const char *port = colon != NULL ? colon + 1 : text;
	size_t len = colon != NULL ? (size_t)(colon - text) : 0;
	bool bracketed = len > 2 && text[0] == '[' && text[len - 1] == ']';
	uint64_t number;

	if (len >= HOST_SIZE || (!bracketed && memchr(text, ':', len) != NULL) ||
	    !arc_gw_to_number((struct arc_gw_text){port, strlen(port)}, UINT16_MAX, &number))
		return NULL;
	if (len == 0)
		snprintf(host, HOST_SIZE, "127.0.0.1");
	else
		snprintf(host, HOST_SIZE, "%.*s", (int)len - 2 * bracketed, text + bracketed);
	return port;
}

static void
name_after_socket(struct arc_gw_listener *listener)
{
	struct sockaddr_storage address = {0};
	socklen_t size = sizeof(address);
	char host[64] = "", port[8] = "";

	getsockname(listener->fd, (struct sockaddr *)&address, &size);
	getnameinfo((struct sockaddr *)&address, size, host, sizeof(host), port, sizeof(port),
	            NI_NUMERICHOST | NI_NUMERICSERV);
	snprintf(listener->name, sizeof(listener->name),
	         address.ss_family == AF_INET6 ? "[%s]:%s" : "%s:%s", host, port);
}

/* Accepted sockets inherit the options. Returns 0 or an errno. */
static int
bind_tcp(struct arc_gw_listener *listener, const struct addrinfo *address)
{
	const int on = 1;
	int fd = listener->fd = new_socket(address->ai_family);

	if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) != 0 ||
	    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof(on)) != 0 ||
	    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)) != 0 ||
	    bind(fd, address->ai_addr, address->ai_addrlen) != 0 || listen(fd, SOMAXCONN) != 0)
		return errno;
	name_after_socket(listener);
	return 0;
}

static int
listen_tcp(struct arc_gw_listener *listener, const char *option, const char *text)
{
	const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
	const struct addrinfo *chosen;
	struct addrinfo *found;
	char host[HOST_SIZE];
	const char *port = split_address(text, host);
	int code;

	if (port == NULL)
		return ARC_GW_FAIL(ARC_CLASS_BAD_INPUT,
		                   "option '%s' needs PORT, HOST:PORT, [IPV6]:PORT or unix:PATH, "
		                   "with a port up to 65535, not '%s'",
		                   option, text);
	code = getaddrinfo(host, port, &hints, &found);
	if (code != 0)
		return ARC_GW_FAIL(ARC_CLASS_BAD_INPUT, "option '%s': cannot resolve '%s': %s",
		                   option, host, gai_strerror(code));
	/* Of a name's addresses, IPv4 is the one that every client can reach. */
	for (chosen = found; chosen->ai_family != AF_INET && chosen->ai_next != NULL;)
		chosen = chosen->ai_next;
	code = bind_tcp(listener, chosen);
	freeaddrinfo(found);
	return code == 0 ? 0 : cannot_listen(text, strerror(code));
}

int
arc_gw_listen(struct arc_gw_listener *listener, const char *option, const char *address,
              const char *mode)
{
	unsigned long bits = strtoul(mode, NULL, 8);

	*listener = (struct arc_gw_listener){.fd = -1};
	if (*mode == '\0' || mode[strspn(mode, "01234567")] != '\0' || bits > 0777)
		return ARC_GW_FAIL(
			ARC_CLASS_BAD_INPUT,
			"option 'socket-mode' needs octal permissions such as 660, not '%s'", mode);
	if (strncmp(address, UNIX_PREFIX, strlen(UNIX_PREFIX)) == 0)
		return listen_unix(listener, option, address, (mode_t)bits);
	return listen_tcp(listener, option, address);
}

void
arc_gw_listener_close(struct arc_gw_listener *listener)
{
	struct stat file;

	if (listener->fd < 0)
		return;
	if (listener->path != NULL && lstat(listener->path, &file) == 0 &&
	    file.st_dev == listener->file.st_dev && file.st_ino == listener->file.st_ino)
		unlink(listener->path);
	close(listener->fd);
	listener->fd = -1;
}

void
arc_gw_reject(int fd)
{
	static const char line[] = ARC_GW_SERVER_ERROR "too many open connections\r\n";
	char unread[4096];

	send(fd, line, sizeof(line) - 1, MSG_NOSIGNAL);
	/* With its first request unread, closing would reset the connection. */
	recv(fd, unread, sizeof(unread), 0);
	close(fd);
}

uint32_t
arc_gw_peer_hash(int fd)
{
	union {
		struct sockaddr any;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
	} address = {.v6 = {0}};
	struct ucred process = {0};

	getpeername(fd, &address.any, &(socklen_t){sizeof(address)});
	if (address.any.sa_family == AF_INET)
		return arc_gw_hash(&address.v4.sin_addr, sizeof(address.v4.sin_addr));
	if (address.any.sa_family == AF_INET6)
		return arc_gw_hash(&address.v6.sin6_addr, sizeof(address.v6.sin6_addr));
	getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &process, &(socklen_t){sizeof(process)});
	return arc_gw_hash(&process.pid, sizeof(process.pid));
}
