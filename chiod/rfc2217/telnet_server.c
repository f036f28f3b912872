#include "chiod/rfc2217/telnet_server.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <bsd/sys/queue.h>

#include "chiod/line/registry.h"
#include "chiod/link/concentrator.h"
#include "chiod/rfc2217/session.h"
#include "chiod/socket/socket_program.h"
#include "common/link/tcp/address.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/stream/acceptor.h"
#include "common/xalloc.h"

#define RETRY_TIME SEC

struct server {
	LIST_ENTRY(server) entry;
	char *line, *address;
	struct acceptor *acceptor; /* NULL while waiting for `retry` */
	struct event *retry;
	bool failing;            /* listening has failed, and that has been logged */
	struct session *session; /* NULL while no client is connected */
};

static LIST_HEAD(, server) servers = LIST_HEAD_INITIALIZER(servers);

static void on_ended(void *arg)
{
	((struct server *)arg)->session = NULL;
}

/* Returns NULL if a client may have the line. Otherwise returns the reason, which is allocated. */
static char *find_free_line(const char *name, struct line **line)
{
	if (concentrator_lacks_port(name))
		return xasprintf("there is no line %s: its concentrator has no such port", name);
	*line = registry_get(name);
	if (*line == NULL)
		return xasprintf("chiod keeps no more than %d lines", REGISTRY_MAX);
	return socket_program_why_busy(*line);
}

/* Closing a socket that has unread input resets it, which could lose the message. */
static void turn_away(int fd, const char *why)
{
	char unread[4096];

	dprintf(fd, "[chiod: %s]\r\n", why);
	shutdown(fd, SHUT_WR);
	recv(fd, unread, sizeof(unread), 0);
	close(fd);
}

static void on_accepted(void *arg, int fd)
{
	struct server *server = arg;
	struct sockaddr_storage address = {0};
	socklen_t len = sizeof(address);
	struct line *line = NULL;
	char peer[ADDRESS_SIZE], *why = find_free_line(server->line, &line);

	getpeername(fd, (struct sockaddr *)&address, &len);
	address_format((struct sockaddr *)&address, len, peer);
	if (why == NULL) {
		server->session = session_create(fd, peer, line, on_ended, server);
		return;
	}
	log_notice("the Telnet client at %s is turned away: %s", peer, why);
	turn_away(fd, why);
	free(why);
}

static void on_listening(void *arg, const char *why)
{
	struct server *server = arg;

	if (why == NULL) {
		log_info("line %s: listening for Telnet clients on %s", server->line,
			 server->address);
		return;
	}
	if (!server->failing)
		log_warn("line %s: cannot listen on %s, and will keep trying: %s", server->line,
			 server->address, why);
	server->failing = true;
	acceptor_destroy(server->acceptor);
	server->acceptor = NULL;
	loop_at(server->retry, loop_now() + RETRY_TIME);
}

static void start_listening(evutil_socket_t fd, short what, void *arg)
{
	static const struct acceptor_user user = {on_listening, on_accepted};
	struct server *server = arg;

	server->acceptor = acceptor_create(server->address, NULL, &user, server);
}

static void add(const struct line_config *config)
{
	struct server *server;

	LIST_FOREACH(server, &servers, entry)
		if (strcmp(server->line, config->match) == 0)
			return;
	server = xcalloc(1, sizeof(*server));
	server->line = xstrdup(config->match);
	server->address = xstrdup(config->rfc2217);
	server->retry = loop_timer(start_listening, server);
	LIST_INSERT_HEAD(&servers, server, entry);
	start_listening(-1, 0, server);
}

static void drop(struct server *server)
{
	if (server->session != NULL)
		session_destroy(server->session);
	if (server->acceptor != NULL)
		acceptor_destroy(server->acceptor);
	LIST_REMOVE(server, entry);
	loop_free(&server->retry);
	free(server->line);
	free(server->address);
	free(server);
}

void telnet_server_configure(const struct chiod_config *config)
{
	struct server *server, *next;

	LIST_FOREACH_SAFE(server, &servers, entry, next) {
		const char *address = chiod_config_line(config, server->line)->rfc2217;

		if (address == NULL || strcmp(address, server->address) != 0)
			drop(server);
	}
	for (size_t i = 0; i < config->line_count; i++)
		if (config->lines[i].rfc2217 != NULL)
			add(&config->lines[i]);
}

void telnet_server_finish(void)
{
	struct server *server, *next;

	LIST_FOREACH_SAFE(server, &servers, entry, next)
		drop(server);
}
