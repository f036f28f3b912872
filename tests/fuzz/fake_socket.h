/*
 * Replaces chiod/socket/server.c with clients on socket pairs. It checks that everything chiod
 * sends them is framed as docs/socket.md says, and is printable except for data payloads.
 */
#ifndef TESTS_FUZZ_FAKE_SOCKET_H
#define TESTS_FUZZ_FAKE_SOCKET_H

#include <stdbool.h>
#include <stddef.h>

#define FAKE_CLIENTS 3

/* A client connects when it first sends. Bytes that don't fit in its socket are lost. */
void fake_client_send(unsigned client, const void *data, size_t len);
/* Sends a request, and returns the start of what chiod sends back. */
const char *fake_client_ask(unsigned client, const char *request);
/* Lets chiod run, and returns the start of what it sends to the client meanwhile. */
const char *fake_client_listen(unsigned client);
/* The first shuts down only the client's sending side. The second closes its socket. */
void fake_client_shut(unsigned client);
void fake_client_close(unsigned client);

#endif
