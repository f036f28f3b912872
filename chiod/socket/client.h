/* A client of the socket: who it is, and the line that it owns, waits for or watches. */
#ifndef CHIOD_SOCKET_CLIENT_H
#define CHIOD_SOCKET_CLIENT_H

#include "chiod/link/concentrator.h"
#include "chiod/socket/connection.h"
#include "chiod/socket/credentials.h"
#include "chiod/socket/socket_program.h"

#define CLIENTS_MAX 16384

enum client_role {
	CLIENT_IDLE,
	CLIENT_ACCEPTING,
	CLIENT_OWNER,
	CLIENT_WATCHER,
};

/* request.c reads these fields, and keeps `framing` and `order`. */
struct client {
	TAILQ_ENTRY(client) entry, accepting_entry;
	struct connection *connection;
	struct credentials credentials;

	enum client_role role;
	char *glob;
	struct line *line;
	struct socket_program *reader;
	struct socket_program_owner owner;
	struct watcher watcher;

	struct {
		size_t skip;    /* bytes of a refused payload that are yet to come */
		bool skip_line; /* and then all up to the next line end */
	} framing;
	struct order order;
};

/* Takes the descriptor. Past CLIENTS_MAX the client is told so and turned away. */
void client_create(int fd);
void client_destroy_all(void);
/* After a reload: drops the clients that their line no longer admits. */
void client_recheck_all(void);

/* These need an idle client, and one that may. */
void client_own(struct client *client, struct line *line);
void client_accept(struct client *client, const char *glob);
void client_watch(struct client *client, struct line *line, size_t replay);
void client_release(struct client *client);

bool client_may_own(const struct client *client, const struct line_config *config);
bool client_may_watch(const struct client *client, const struct line_config *config);
/* Frees a line whose owner has gone, which the loop may not have noticed yet. */
void client_reap_owner(struct line *line);

/* Sends "event " and a line of text. */
void client_event(struct client *client, const char *fmt, ...)
	__attribute__((format(printf, 2, 3)));

#endif
