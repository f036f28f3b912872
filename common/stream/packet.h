/*
 * Packets between two processes of one user: each is a list of strings, and may carry
 * descriptors. They travel on a Unix socket in the abstract namespace, which needs no writable
 * folder and vanishes with its process. Anyone can connect to such a socket, or take its name
 * first, so both ends check who the other is.
 */
#ifndef COMMON_STREAM_PACKET_H
#define COMMON_STREAM_PACKET_H

#include <stdbool.h>

#define PACKET_FDS 2 /* a packet carries this many descriptors, or none */

/*
 * These return a descriptor, or -1 with errno set. `name` is private to the user. EPERM means that
 * the other end belongs to another user. Only packet_connect() gives a blocking descriptor.
 */
int packet_listen(const char *name);
int packet_accept(int listener);
int packet_connect(const char *name);

/* `words` ends with NULL. `fds` may be NULL. Returns false and sets errno on failure. */
bool packet_send(int fd, const char *const *words, const int fds[PACKET_FDS]);
/*
 * Returns a NULL-terminated list of at least one word, for the caller to free. On failure it
 * returns NULL and sets errno, which is EAGAIN if nothing has come yet. Unless `fds` is NULL, the
 * packet must carry descriptors.
 */
char **packet_receive(int fd, int fds[PACKET_FDS]);

#endif
