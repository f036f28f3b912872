#include "common/service.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>

#ifdef HAVE_LIBSYSTEMD
#include <systemd/sd-daemon.h>
#endif

#include "common/log.h"
#include "common/loop.h"

#define STATUS_PERIOD (2 * SEC) /* how stale `systemctl status` may be */
#define STATUS_SIZE 256
#define WATCHDOG_SHARE 3 /* pings in each watchdog period, so that one can be late */

static struct {
	bool listening;
	usec watchdog; /* 0 for none */
	int socket;
	struct event *timer;
	void (*status)(char *buf, size_t size);
	char shown[STATUS_SIZE];
} service = {.socket = -1};

#ifdef HAVE_LIBSYSTEMD

static void notify(const char *message)
{
	int error = sd_notify(0, message);

	if (error < 0)
		log_warn("cannot notify the service manager: %s", strerror(-error));
}

static void read_environment(void)
{
	int count = sd_listen_fds(true), fd = SD_LISTEN_FDS_START;
	uint64_t watchdog;

	service.listening = getenv("NOTIFY_SOCKET") != NULL;
	if (sd_watchdog_enabled(true, &watchdog) > 0)
		service.watchdog = (usec)MIN(watchdog, INT64_MAX);
	if (count < 0)
		log_fatal("cannot take what the service manager passed: %s", strerror(-count));
	if (count == 0)
		return;
	if (count > 1 || sd_is_socket_unix(fd, SOCK_STREAM, true, NULL, 0) <= 0)
		log_fatal("socket activation must pass one listening Unix stream socket");
	evutil_make_socket_nonblocking(fd);
	service.socket = fd;
}

#else

static void notify(const char *message)
{
}

static void read_environment(void)
{
	if (getenv("NOTIFY_SOCKET") != NULL)
		log_warn("built without libsystemd, so the service manager will not be notified");
}

#endif

static void show_status(void)
{
	char line[STATUS_SIZE] = "", message[STATUS_SIZE + sizeof("STATUS=")];

	service.status(line, sizeof(line));
	line[strcspn(line, "\n")] = '\0'; /* sd_notify() would take a second line as a command */
	if (strcmp(line, service.shown) == 0)
		return;
	memcpy(service.shown, line, sizeof(line));
	snprintf(message, sizeof(message), "STATUS=%s", line);
	notify(message);
}

static void tick(evutil_socket_t fd, short what, void *arg)
{
	usec period = STATUS_PERIOD;

	show_status();
	if (service.watchdog > 0) {
		notify("WATCHDOG=1");
		period = MIN(period, service.watchdog / WATCHDOG_SHARE);
	}
	loop_at(service.timer, loop_now() + period);
}

void service_start(void (*status)(char *buf, size_t size))
{
	service.status = status;
	read_environment();
	if (service.listening)
		service.timer = loop_timer(tick, NULL);
}

void service_finish(void)
{
	loop_free(&service.timer);
}

void service_ready(void)
{
	if (service.timer != NULL)
		tick(-1, 0, NULL);
	notify("READY=1");
}

void service_reloading(void)
{
	char message[64];

	snprintf(message, sizeof(message), "RELOADING=1\nMONOTONIC_USEC=%" PRId64, loop_now());
	notify(message);
}

void service_stopping(void)
{
	loop_free(&service.timer);
	notify("STOPPING=1");
}

int service_socket(void)
{
	return service.socket;
}
