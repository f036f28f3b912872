#include "chiod/socket/server.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <bsd/string.h>

#include "chiod/socket/client.h"
#include "chiod/socket/request.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/reserve.h"
#include "common/rundir.h"
#include "common/service.h"
#include "common/xalloc.h"

#define ACCEPTS_AT_ONCE 64
/* After accept() fails for lack of descriptors, wait this long so that the loop doesn't spin. */
#define PAUSE_TIME (250 * MSEC)

static struct {
	char *path, *lock_path;
	int fd, lock;
	bool bound;   /* chiod bound the socket, and did not get it from a service manager */
	bool failing; /* accept() is failing, and that has been logged */
	struct event *readable, *resume;
} server = {.fd = -1, .lock = -1};

static void on_readable(evutil_socket_t listener, short what, void *arg)
{
	for (int i = 0; i < ACCEPTS_AT_ONCE; i++) {
		int fd = reserve_check_client() == 0
				 ? accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC)
				 : -1;

		if (fd >= 0) {
			client_create(fd, request_serve);
			continue;
		}
		if (errno == EAGAIN) {
			server.failing = false;
		} else if (errno != EINTR && errno != ECONNABORTED) {
			if (!server.failing)
				log_errno("clients must wait: cannot accept a connection on %s",
					  server.path);
			server.failing = true;
			loop_enable(server.readable, false);
			loop_at(server.resume, loop_now() + PAUSE_TIME);
		}
		return;
	}
}

static void on_resume(evutil_socket_t fd, short what, void *arg)
{
	loop_enable(server.readable, true);
}

/*
 * The lock is held, so a socket that is already at the path was left by a dead chiod and can
 * be removed. Any other kind of file is left alone.
 */
static bool bind_socket(const struct access *access)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	struct stat st;
	mode_t mask;

	strlcpy(address.sun_path, server.path, sizeof(address.sun_path));
	if (lstat(server.path, &st) == 0 && S_ISSOCK(st.st_mode))
		unlink(server.path);
	server.fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	mask = umask(0177);
	server.bound = server.fd >= 0 &&
		       bind(server.fd, (struct sockaddr *)&address, sizeof(address)) == 0;
	umask(mask);
	return server.bound && access_apply(server.path, access) == 0 &&
	       listen(server.fd, SOMAXCONN) == 0;
}

static bool start(const struct chiod_config *config)
{
	server.path = xstrdup(config->socket);
	server.fd = service_socket();
	if (server.fd < 0) {
		server.lock_path = xasprintf("%s.lock", server.path);
		server.lock = rundir_lock(server.lock_path, server.path);
		if (server.lock < 0)
			return false;
		if (!bind_socket(&config->socket_access)) {
			log_errno("cannot make the socket %s", server.path);
			return false;
		}
	}
	server.readable = loop_watch(server.fd, EV_READ, on_readable, NULL);
	server.resume = loop_timer(on_resume, NULL);
	loop_enable(server.readable, true);
	return true;
}

bool server_configure(const struct chiod_config *config)
{
	if (server.path == NULL)
		return start(config);
	if (strcmp(server.path, config->socket) != 0) {
		log_warn("the socket setting can't change while chiod runs; restart it instead");
		return false;
	}
	if (server.bound && access_apply(server.path, &config->socket_access) < 0) {
		log_errno("cannot set the owner, group and mode of %s", server.path);
		return false;
	}
	return true;
}

void server_finish(void)
{
	loop_free(&server.readable);
	loop_free(&server.resume);
	if (server.bound)
		unlink(server.path);
	if (server.fd >= 0)
		close(server.fd);
	if (server.lock >= 0) {
		unlink(server.lock_path);
		close(server.lock);
	}
	free(server.path);
	free(server.lock_path);
}
