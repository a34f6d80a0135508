/* A listening socket, on TCP or in the file system. */
#ifndef ARC_GATEWAY_LISTENER_H
#define ARC_GATEWAY_LISTENER_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>

struct arc_gw_listener {
	int fd;           /* non-blocking; -1 if it is not open */
	const char *path; /* NULL on TCP */
	struct stat file;
	char name[128]; /* with the port that it got */
};

/*
 * Listens at "PORT", "HOST:PORT", "[IPV6]:PORT" or "unix:PATH". Returns an exit status, having said
 * why if that is not 0. It sets the umask for a moment, so no other thread may be running.
 */
int arc_gw_listen(struct arc_gw_listener *listener, const char *option, const char *address,
                  const char *mode);

/* Tells an accepted client that there are too many, and closes it. */
void arc_gw_reject(int fd);

/* A hash of an accepted client's IP address, or of its process on a Unix socket. */
uint32_t arc_gw_peer_hash(int fd);

/* Removes its Unix socket too, unless that has been replaced. */
void arc_gw_listener_close(struct arc_gw_listener *listener);

#endif
