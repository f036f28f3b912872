/* Makes the outgoing TCP connection of a forwarded port, without blocking. */
#ifndef COMMON_STREAM_CONNECTOR_H
#define COMMON_STREAM_CONNECTOR_H

/* `fd` is the connection, which the callee takes over. If it is -1, `why` gives the cause. */
typedef void connector_fn(void *arg, int fd, const char *why);

struct connector;

/*
 * Tries each socket address of "host:port" in turn. Calls `done` once, from the loop, and then
 * frees itself.
 */
struct connector *connector_start(const char *address, connector_fn *done, void *arg);
/* Frees a connector whose `done` has not been called yet. */
void connector_cancel(struct connector *connector);

#endif
