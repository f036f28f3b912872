/* Parses and formats TCP addresses, written "host:port" or "[v6]:port". */
#ifndef COMMON_LINK_TCP_ADDRESS_H
#define COMMON_LINK_TCP_ADDRESS_H

#include <stdbool.h>
#include <sys/socket.h>

#define ADDRESS_HOST_SIZE 256                /* a DNS name has at most 253 characters */
#define ADDRESS_SIZE (ADDRESS_HOST_SIZE + 8) /* with brackets, a colon and a port */

struct address {
	char host[ADDRESS_HOST_SIZE]; /* without brackets */
	char port[sizeof("65535")];
};

/* These check only the syntax. On failure they set *why to a static error message. */
bool address_parse(const char *text, struct address *address, const char **why);
bool address_valid(const char *text, const char **why);

/* Whether the host is "localhost", or a numeric loopback address. */
bool address_is_loopback(const char *text);

/* Formats a socket address in the same form, numerically. */
void address_format(const struct sockaddr *sa, socklen_t len, char text[ADDRESS_SIZE]);

#endif
