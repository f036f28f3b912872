/*
 * Stands in for chiod/socket/server.h, with clients on socket pairs. All that they are sent must be
 * framed as docs/socket.md says, and printable but for a line's own bytes.
 */
#ifndef TESTS_FUZZ_FAKE_SOCKET_H
#define TESTS_FUZZ_FAKE_SOCKET_H

#include <stdbool.h>
#include <stddef.h>

#define FAKE_CLIENTS 3

/* A client connects when it first sends. What its socket has no room for is lost. */
void fake_client_send(unsigned client, const void *data, size_t len);
/* Sends a request, and returns the start of all that the client then hears. */
const char *fake_client_ask(unsigned client, const char *request);
/* Lets chiod run, and returns the start of what the client hears meanwhile. */
const char *fake_client_listen(unsigned client);
/* It sends no more, or it leaves. */
void fake_client_shut(unsigned client);
void fake_client_close(unsigned client);

#endif
