/*
 * The hub's clients. Each is one bccterm's front, with its command and its forwarded ports.
 *
 * A client has three sockets. `io` carries its input and output, `errors` its standard error, and
 * the control socket these packets (packet.h):
 *
 *   from the front
 *     open KEY=VALUE... -- COMMAND...  comes first, with the other two sockets; see launch.c
 *     size ROWS COLUMNS                comes second, and again at each change
 *     break, status, stop              the escape key's commands
 *
 *   from the hub
 *     welcome          answers "open"
 *     start terminal   input may be sent; or "start pipes"
 *     start console    the same, for a plain serial terminal (seat.h); another start may follow
 *     say TEXT         a message for the user
 *     print TEXT       what ssh wrote to its standard error
 *     quiet TEXT       the link is quiet; TEXT is empty when it no longer is
 *     lend GROUP       see lend_terminal in via.h
 *     exit STATUS      the command has exited, and all its output is in the sockets
 *     fail TEXT        the session has failed
 *
 * The hub closes the control socket when the client may exit.
 */
#ifndef DCCD_BCCTERM_CLIENT_H
#define DCCD_BCCTERM_CLIENT_H

#include <sys/types.h>

#include "common/stream/stream.h"
#include "dccd/bccterm/health.h"

/* Both arguments must stay valid until clients_finish(). */
void clients_init(const struct link_config *link, const struct health *health);
/* Takes over the control socket of a new client. */
void clients_add(int fd);
bool clients_gone(void);
/* The last client is kept waiting until this call, so that it exits after the device is free. */
void clients_finish(void);

/* A session has begun, or has ended and so fails every client that was using it. */
void clients_connect(struct trunk *trunk);
void clients_disconnect(const char *why);
/* Acts on a control message from the host. */
void clients_message(int count, char **words);
/* Call this when the link's health has been updated. It applies each client's time limits. */
void clients_check(void);

/* These go to every client. */
void clients_fail(const char *why);
void clients_print(const char *text);
void clients_lend_terminal(pid_t group);
/* Goes to clients with -v, and if it is `important`, to those that are waiting for a session. */
void clients_log(const char *text, bool important);

#endif
