/* Readiness, status, watchdog and socket activation for systemd. Without it, these do nothing. */
#ifndef COMMON_SERVICE_H
#define COMMON_SERVICE_H

#include <stddef.h>

/* Reads what the manager passed in the environment. `status` writes the status line to show. */
void service_start(void (*status)(char *buf, size_t size));
void service_finish(void);

/* Call this after starting and after each reload. It starts the status and watchdog updates. */
void service_ready(void);
void service_reloading(void);
void service_stopping(void);

/*
 * Returns the listening Unix socket that the manager passed, or -1. It is non-blocking and
 * close-on-exec. The manager owns the socket's file, so don't change or remove that.
 */
int service_socket(void);

#endif
