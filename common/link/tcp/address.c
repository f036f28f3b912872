#include "common/link/tcp/address.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>

#include <bsd/stdlib.h>
#include <bsd/string.h>

#define DIGITS "0123456789"
#define HOST_CHARS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ" DIGITS "-_."

static bool made_of(const char *text, const char *chars)
{
	return text[strspn(text, chars)] == '\0';
}

static const char *check_ipv6(const char *host)
{
	char bare[ADDRESS_HOST_SIZE], *zone = bare;
	struct in6_addr in6;

	strlcpy(bare, host, sizeof(bare));
	strsep(&zone, "%");
	if (inet_pton(AF_INET6, bare, &in6) != 1 ||
	    (zone != NULL && (*zone == '\0' || !made_of(zone, HOST_CHARS))))
		return "what is in the brackets is not an IPv6 address";
	return NULL;
}

static const char *check_host(const char *host)
{
	struct in_addr in;

	if (*host == '\0')
		return "the host is missing; write host:port";
	if (!made_of(host, HOST_CHARS))
		return "a host name has only letters, digits, '-', '_' and '.'";
	if (made_of(host, DIGITS ".") && inet_pton(AF_INET, host, &in) != 1)
		return "an IPv4 address is four numbers from 0 to 255";
	return NULL;
}

static const char *parse_port(const char *text, struct address *address)
{
	long long port = made_of(text, DIGITS) ? strtonum(text, 1, UINT16_MAX, NULL) : 0;

	if (port == 0)
		return "the port must be a number from 1 to 65535";
	snprintf(address->port, sizeof(address->port), "%u", (uint16_t)port);
	return NULL;
}

static const char *parse(const char *text, struct address *address)
{
	bool bracketed = *text == '[';
	const char *host = text + bracketed, *why;
	size_t len = strcspn(host, bracketed ? "]" : ":");
	const char *colon = host + len;

	if (strstr(text, "://") != NULL)
		return "write host:port, not a URL";
	if (bracketed && *colon++ != ']')
		return "the closing bracket is missing";
	if (*colon != ':')
		return "the port is missing; write host:port";
	if (strchr(colon + 1, ':') != NULL)
		return "an IPv6 address needs brackets, as in [::1]:1974";
	if (len >= sizeof(address->host))
		return "the host name is too long";
	strlcpy(address->host, host, len + 1);
	why = bracketed ? check_ipv6(address->host) : check_host(address->host);
	return why != NULL ? why : parse_port(colon + 1, address);
}

bool address_parse(const char *text, struct address *address, const char **why)
{
	*why = parse(text, address);
	return *why == NULL;
}

bool address_valid(const char *text, const char **why)
{
	struct address address;

	return address_parse(text, &address, why);
}

bool address_is_loopback(const char *text)
{
	struct address address;
	struct in6_addr in6;
	struct in_addr in;

	if (parse(text, &address) != NULL)
		return false;
	if (inet_pton(AF_INET, address.host, &in) == 1)
		return ntohl(in.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
	if (inet_pton(AF_INET6, address.host, &in6) == 1)
		return IN6_IS_ADDR_LOOPBACK(&in6);
	return strcmp(address.host, "localhost") == 0;
}

void address_format(const struct sockaddr *sa, socklen_t len, char text[ADDRESS_SIZE])
{
	struct address a;

	if (getnameinfo(sa, len, a.host, sizeof(a.host), a.port, sizeof(a.port),
			NI_NUMERICHOST | NI_NUMERICSERV) != 0)
		strlcpy(text, "unknown:0", ADDRESS_SIZE);
	else if (sa->sa_family == AF_INET6)
		snprintf(text, ADDRESS_SIZE, "[%s]:%s", a.host, a.port);
	else
		snprintf(text, ADDRESS_SIZE, "%s:%s", a.host, a.port);
}
