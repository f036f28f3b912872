/* TCP addresses as people write them: "host:port", or "[v6]:port". */
#ifndef COMMON_LINK_ADDRESS_H
#define COMMON_LINK_ADDRESS_H

#include <stdbool.h>
#include <sys/socket.h>

#define ADDRESS_HOST_SIZE 256                /* a DNS name has at most 253 characters */
#define ADDRESS_SIZE (ADDRESS_HOST_SIZE + 8) /* with brackets, a colon and a port */

struct address {
	char host[ADDRESS_HOST_SIZE]; /* without brackets */
	char port[sizeof("65535")];
};

/* These check the syntax and look nothing up. On failure *why is a constant phrase. */
bool address_parse(const char *text, struct address *address, const char **why);
bool address_valid(const char *text, const char **why);

/* Writes a socket's address in the same form, in numbers. */
void address_format(const struct sockaddr *sa, socklen_t len, char text[ADDRESS_SIZE]);

#endif
