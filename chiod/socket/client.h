/*
 * chiod's record of one client of its socket: who the client is, and which line it owns,
 * watches or is waiting for. The library that clients themselves use is chiod/libchio.
 */
#ifndef CHIOD_SOCKET_CLIENT_H
#define CHIOD_SOCKET_CLIENT_H

#include "chiod/link/concentrator.h"
#include "chiod/socket/connection.h"
#include "chiod/socket/credentials.h"
#include "chiod/socket/framing.h"
#include "chiod/socket/socket_program.h"

#define CLIENTS_MAX 16384

enum client_role {
	CLIENT_IDLE,
	CLIENT_ACCEPTING, /* it waits for a call on any line that matches its `glob` */
	CLIENT_OWNER,     /* it reads and writes its `line` */
	CLIENT_WATCHER,   /* it gets a copy of what appears on its `line` */
};

struct client;

/* Serves one request, in the way that serve() in connection.h describes. */
typedef bool client_serve_fn(struct client *client, struct queue *in, struct queue *out);

/*
 * Any file may read these fields, and may pass `framing` and `order` to their own modules.
 * Only client.c writes the rest.
 */
struct client {
	TAILQ_ENTRY(client) entry, accepting_entry;
	struct connection *connection;
	struct credentials credentials;
	char name[sizeof("process -2147483648")];
	client_serve_fn *serve;
	struct framing framing;

	enum client_role role;
	char *glob;
	struct line *line;
	struct socket_program *program; /* NULL unless the client owns `line` */
	struct socket_program_owner owner;
	struct watcher watcher;

	struct order order; /* its latest `dcc` request */
};

/* Takes ownership of `fd`. If there are CLIENTS_MAX clients, sends an error and closes it. */
void client_create(int fd, client_serve_fn *serve);
void client_destroy_all(void);
/* Disconnects each client that a reloaded config no longer allows to own or watch its line. */
void client_recheck_all(void);

bool client_may_own(const struct client *client, const struct line_config *config);
bool client_may_watch(const struct client *client, const struct line_config *config);

/*
 * These three give an idle client a role. Check client_may_own() or client_may_watch()
 * first; client_accept() checks each line itself.
 */
void client_own(struct client *client, struct line *line);
void client_accept(struct client *client, const char *glob);
void client_watch(struct client *client, struct line *line, size_t replay);
/* Makes the client idle again. */
void client_release(struct client *client);

/* Sends the client a line that consists of "event " and the formatted text. */
void client_event(struct client *client, const char *fmt, ...)
	__attribute__((format(printf, 2, 3)));

#endif
