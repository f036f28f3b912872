#include "tests/fuzz/fake_socket.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include "chiod/line/registry.h"
#include "chiod/pty/symlink_list.h"
#include "chiod/socket/client.h"
#include "chiod/socket/request.h"
#include "chiod/socket/server.h"
#include "tests/fuzz/fake_loop.h"
#include "tests/fuzz/fuzz.h"

static struct fake_client {
	bool connected;
	int fd;
	char line[4096];
	size_t len;
	size_t payload; /* bytes of a data payload still expected, including its line end */
	size_t list;    /* bytes of a listing still expected, including its line end */
} clients[FAKE_CLIENTS];

bool server_configure(const struct chiod_config *config)
{
	return true;
}

void server_finish(void)
{
	for (unsigned i = 0; i < FAKE_CLIENTS; i++)
		fake_client_close(i);
}

/* The real list is beside the socket. Without the socket's lock, it could be a running chiod's. */
void symlink_list_start(const char *socket)
{
}

void symlink_list_add(const char *path)
{
}

void symlink_list_finish(void)
{
}

static bool begins(const char *line, const char *start)
{
	return strncmp(line, start, strlen(start)) == 0;
}

static void check_row(char *row)
{
	const char *name = strsep(&row, " ");

	if (begins(name, "line="))
		require(name_valid_line(name + 5));
	else
		require(begins(name, "name=") && (name[5] == '\0' || name_valid(name + 5)));
}

static void check_line(struct fake_client *c, size_t len)
{
	require(fuzz_printable(c->line, len));
	if (c->list > 0) {
		require(len < c->list && (len == 0) == (c->list == 1));
		c->list -= len + 1;
		if (len > 0)
			check_row(c->line);
	} else if (begins(c->line, "list ")) {
		c->list = strtoul(c->line + 5, NULL, 10) + 1;
	} else if (begins(c->line, "data ") || begins(c->line, "event data ")) {
		c->payload = strtoul(strstr(c->line, "data ") + 5, NULL, 10) + 1;
	} else {
		require(begins(c->line, "ok") || begins(c->line, "error ") ||
			begins(c->line, "event "));
	}
}

static void check_received(struct fake_client *c, struct script received)
{
	while (received.left > 0) {
		struct bytes piece;
		size_t left = received.left;

		if (c->payload > 0) {
			piece = script_take(&received, c->payload);
			c->payload -= piece.len;
			require(c->payload > 0 || piece.data[piece.len - 1] == '\n');
			continue;
		}
		piece = script_until(&received, '\n');
		require(c->len + piece.len < sizeof(c->line));
		memcpy(c->line + c->len, piece.data, piece.len);
		c->len += piece.len;
		if (piece.len < left) {
			c->line[c->len] = '\0';
			check_line(c, c->len);
			c->len = 0;
		}
	}
}

void fake_client_send(unsigned client, const void *data, size_t len)
{
	struct fake_client *c = &clients[client];
	int fds[2];

	if (!c->connected) {
		require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, fds) == 0);
		*c = (struct fake_client){.connected = true, .fd = fds[0]};
		client_create(fds[1], request_serve);
	}
	send(c->fd, data, len, 0);
}

const char *fake_client_listen(unsigned client)
{
	static uint8_t buf[65536];
	static char start[4096];
	struct fake_client *c = &clients[client];
	size_t kept = 0;
	ssize_t len;

	fake_loop_settle();
	while (c->connected && (len = read(c->fd, buf, sizeof(buf))) > 0) {
		size_t more = MIN((size_t)len, sizeof(start) - 1 - kept);

		memcpy(start + kept, buf, more);
		kept += more;
		check_received(c, (struct script){buf, (size_t)len});
		fake_loop_settle();
	}
	start[kept] = '\0';
	return start;
}

const char *fake_client_ask(unsigned client, const char *request)
{
	fake_client_listen(client);
	fake_client_send(client, request, strlen(request));
	fake_client_send(client, "\n", 1);
	return fake_client_listen(client);
}

void fake_client_shut(unsigned client)
{
	if (clients[client].connected)
		shutdown(clients[client].fd, SHUT_WR);
}

void fake_client_close(unsigned client)
{
	if (clients[client].connected)
		close(clients[client].fd);
	clients[client].connected = false;
}
