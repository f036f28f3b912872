/* Stands between two PTYs or two loopback TCP ends, and acts as a slow, long or noisy line. */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#include "common/link/tcp/address.h"
#include "common/loop.h"
#include "common/xalloc.h"
#include "contrib/linesim/forwarder.h"
#include "contrib/linesim/options.h"

#define SOCKET_FLAGS (SOCK_NONBLOCK | SOCK_CLOEXEC)

static struct forwarder *forwarder;
static const char *symlinks[2];
static struct event *listening;
static struct addrinfo *destination;

static void remove_symlinks(void)
{
	for (int i = 0; i < 2; i++)
		if (symlinks[i] != NULL)
			unlink(symlinks[i]);
}

/* The slave is held open for good, so that its users can come and go as on a real device. */
static int make_pty(const char *path)
{
	int master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
	const char *name = master == -1 || unlockpt(master) == -1 ? NULL : ptsname(master);
	int slave = name == NULL ? -1 : open(name, O_RDWR | O_NOCTTY);
	struct termios modes;
	struct stat status;

	if (slave == -1 || tcgetattr(slave, &modes) == -1)
		err(1, "can't make a PTY");
	cfmakeraw(&modes);
	if (tcsetattr(slave, TCSANOW, &modes) == -1)
		err(1, "can't set up %s", name);
	if (lstat(path, &status) == 0 && S_ISLNK(status.st_mode))
		unlink(path);
	if (symlink(name, path) == -1)
		err(1, "can't make %s", path);
	return master;
}

static void start_ptys(const char *const paths[2])
{
	int masters[2];

	if (strcmp(paths[0], paths[1]) == 0)
		errx(2, "the two PTYs need different paths");
	atexit(remove_symlinks);
	for (int i = 0; i < 2; i++) {
		masters[i] = make_pty(paths[i]);
		symlinks[i] = paths[i];
	}
	forwarder_join(forwarder, masters);
	printf("ready %s %s\n", paths[0], paths[1]);
}

static bool is_loopback(const struct addrinfo *info)
{
	const struct sockaddr_in *v4 = (const void *)info->ai_addr;
	const struct sockaddr_in6 *v6 = (const void *)info->ai_addr;

	if (info->ai_family == AF_INET)
		return ntohl(v4->sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
	return IN6_IS_ADDR_LOOPBACK(&v6->sin6_addr);
}

/* address_parse() would refuse port 0, which asks for a free one. */
static struct addrinfo *loopback_address(const char *text)
{
	struct addrinfo hints = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM}, *info;
	char host[INET6_ADDRSTRLEN], port[sizeof("65535")], extra;

	if ((sscanf(text, "[%45[^]]]:%5[0-9]%c", host, port, &extra) != 2 &&
	     sscanf(text, "%45[^:]:%5[0-9]%c", host, port, &extra) != 2) ||
	    strtol(port, NULL, 10) > UINT16_MAX || getaddrinfo(host, port, &hints, &info) != 0 ||
	    !is_loopback(info))
		errx(2, "%s isn't a loopback address and port, such as 127.0.0.1:1975", text);
	return info;
}

/* A connection that is refused later shows as an end that closes. */
static void on_connection(evutil_socket_t fd, short what, void *arg)
{
	int fds[2] = {accept4(fd, NULL, NULL, SOCKET_FLAGS), -1};

	if (fds[0] == -1 && (errno == EAGAIN || errno == ECONNABORTED))
		return;
	fds[1] = fds[0] == -1 ? -1 : socket(destination->ai_family, SOCK_STREAM | SOCKET_FLAGS, 0);
	if (fds[1] == -1)
		err(1, "can't take a connection");
	if (connect(fds[1], destination->ai_addr, destination->ai_addrlen) == -1 &&
	    errno != EINPROGRESS)
		warn("can't connect");
	for (int i = 0; i < 2; i++)
		setsockopt(fds[i], IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
	loop_enable(listening, false);
	forwarder_join(forwarder, fds);
}

static void start_tcp(const char *const addresses[2])
{
	struct addrinfo *local = loopback_address(addresses[0]);
	int fd = socket(local->ai_family, SOCK_STREAM | SOCKET_FLAGS, 0);
	char text[ADDRESS_SIZE];

	destination = loopback_address(addresses[1]);
	if (fd == -1 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == -1 ||
	    bind(fd, local->ai_addr, local->ai_addrlen) == -1 || listen(fd, SOMAXCONN) == -1 ||
	    getsockname(fd, local->ai_addr, &local->ai_addrlen) == -1)
		err(1, "can't listen on %s", addresses[0]);
	address_format(local->ai_addr, local->ai_addrlen, text);
	freeaddrinfo(local);
	listening = loop_watch(fd, EV_READ, on_connection, NULL);
	loop_enable(listening, true);
	printf("ready %s %s\n", text, addresses[1]);
}

static void on_ended(void *arg)
{
	if (listening == NULL)
		errx(1, "a PTY has been hung up");
	loop_enable(listening, true);
}

static void on_toggle(evutil_socket_t fd, short what, void *arg)
{
	static bool out;

	out = !out;
	forwarder_set_outage(forwarder, out);
	warnx(out ? "outage begins" : "outage ends");
}

static void on_change_speed(evutil_socket_t fd, short what, void *arg)
{
	static bool halved;
	struct wire_config line = ((const struct options *)arg)->line;

	halved = !halved;
	if (halved)
		line.radio.rate = (line.radio.rate ? line.radio.rate : line.rate) / 2;
	forwarder_configure(forwarder, &line);
	warnx(halved ? "air speed halved" : "air speed restored");
}

static void on_stop(evutil_socket_t fd, short what, void *arg)
{
	event_base_loopbreak(loop_base());
}

int main(int argc, char **argv)
{
	struct options options;

	options_parse(&options, argc, argv);
	signal(SIGPIPE, SIG_IGN);

	struct event *limit = loop_timer(on_stop, NULL);
	struct event *signals[] = {
		loop_watch(SIGUSR1, EV_SIGNAL, on_toggle, NULL),
		loop_watch(SIGUSR2, EV_SIGNAL, on_change_speed, &options),
		loop_watch(SIGTERM, EV_SIGNAL, on_stop, NULL),
		loop_watch(SIGINT, EV_SIGNAL, on_stop, NULL),
		loop_watch(SIGHUP, EV_SIGNAL, on_stop, NULL),
	};

	for (size_t i = 0; i < NELEM(signals); i++)
		loop_enable(signals[i], true);
	loop_at(limit, options.time_limit > 0 ? loop_now() + options.time_limit : NEVER);
	forwarder = forwarder_create(&options.line, options.seed,
				     !options.tcp && options.line.rate > 0, on_ended, NULL);
	if (options.tcp)
		start_tcp(options.ends);
	else
		start_ptys(options.ends);
	fflush(stdout);
	event_base_dispatch(loop_base());

	forwarder_destroy(forwarder);
	for (size_t i = 0; i < NELEM(signals); i++)
		loop_free(&signals[i]);
	loop_free(&limit);
	loop_free(&listening);
	if (destination != NULL)
		freeaddrinfo(destination);
	loop_finish();
	return 0;
}
