/*
 * One Telnet client. It owns its line as a socket client would, for as long as it is connected, and
 * the port's settings come back when it leaves.
 */
#ifndef CHIOD_RFC2217_SESSION_H
#define CHIOD_RFC2217_SESSION_H

#include "chiod/line/line.h"

struct session;

/*
 * Takes ownership of `fd`. The line's program must be a socket_program with no owner. `ended` is
 * called when the session has been destroyed, for whatever reason.
 */
struct session *session_create(int fd, const char *peer, struct line *line,
			       void (*ended)(void *arg), void *arg);
void session_destroy(struct session *session);

#endif
