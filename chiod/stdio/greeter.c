#include "chiod/stdio/greeter.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include <bsd/stdlib.h>

#include "common/buffer.h"
#include "common/daemon.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/stream/packet.h"
#include "common/xalloc.h"

#define OFFER_INTERVAL_MS 2000

static void ignore_event(void *arg, enum efcl_event event, const char *why)
{
}

/*
 * The offer is followed by a link's first frame. A concentrator that doesn't know of offers, and
 * stays silent until it has heard a host, then answers with frames of its own.
 */
static bool send_offer(const struct link_config *link)
{
	static const struct efcl_user user = {.event = ignore_event};
	static uint8_t frame[EFCL_TRANSMIT_ROOM];
	struct efcl_config config = {.profile = EFCL_ADAPTIVE, .host = true};
	usec now = loop_now();
	struct efcl *efcl;
	size_t len;

	arc4random_buf(&config.seed, sizeof(config.seed));
	efcl = efcl_create(&config, &user, NULL, now);
	efcl_connect(efcl, now);
	len = link->profile == EFCL_ADAPTIVE ? efcl_transmit(efcl, frame, now) : 0;
	efcl_destroy(efcl);
	return dprintf(STDOUT_FILENO, RESUME_OFFER_LINE) > 0 &&
	       write(STDOUT_FILENO, frame, len) >= 0;
}

/* Returns RESUME_START, RESUME_AGAIN or RESUME_FRAMES, or RESUME_NOTHING if the pipes close. */
static enum resume_event await_greeting(const struct link_config *link,
					struct resume_reader *reader)
{
	struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
	uint8_t c;

	while (send_offer(link)) {
		while (poll(&input, 1, OFFER_INTERVAL_MS) > 0) {
			enum resume_event event;

			if (read(STDIN_FILENO, &c, 1) != 1)
				return RESUME_NOTHING;
			event = resume_read(reader, c);
			if (event == RESUME_FRAMES || event >= RESUME_START)
				return event;
		}
	}
	return RESUME_NOTHING;
}

static int refuse(const char *why)
{
	dprintf(STDOUT_FILENO, RESUME_REFUSED_FORMAT, why);
	return EXIT_FAILURE;
}

static int hand_over(const char *name, const struct resume_ticket *ticket)
{
	int keeper = packet_connect(name);
	char **answer;
	int status;

	if (keeper < 0)
		return refuse("it has ended, or has timed out");
	packet_send(keeper, (const char *[]){ticket->secret, NULL},
		    (int[]){STDIN_FILENO, STDOUT_FILENO});
	/* The keeper answers only to refuse. Otherwise it closes the socket with the pipes. */
	answer = packet_receive(keeper, NULL);
	status = answer != NULL ? refuse(answer[0]) : EXIT_SUCCESS;
	free(answer);
	close(keeper);
	return status;
}

/* Returns as fork() does. In the child, *listener is the keeper's socket. */
static pid_t fork_keeper(const char *name, int *listener)
{
	int fd = packet_listen(name), error;
	pid_t pid = fd >= 0 ? fork() : -1;

	if (pid == 0) {
		setsid();
		daemon_close_standard_descriptors();
		*listener = fd;
	} else if (fd >= 0) {
		error = errno;
		close(fd);
		errno = error;
	}
	return pid;
}

static bool is_pipe(int fd)
{
	struct stat st;

	return fstat(fd, &st) == 0 && (S_ISFIFO(st.st_mode) || S_ISSOCK(st.st_mode) || isatty(fd));
}

struct greeter_result greeter_run(const struct link_config *link)
{
	struct greeter_result result = {.listener = -1, .status = EXIT_FAILURE};
	struct resume_reader reader = {0};
	enum resume_event event;
	pid_t pid = 1;
	char *name;

	if (!is_pipe(STDIN_FILENO) || !is_pipe(STDOUT_FILENO)) {
		log_warn("--stdio needs a terminal, pipes or a socket for standard input and "
			 "output");
		return result;
	}
	event = await_greeting(link, &reader);
	result.status = EXIT_SUCCESS;
	result.serve = event == RESUME_FRAMES;
	if (event < RESUME_START)
		return result;

	result.ticket = reader.ticket;
	name = xasprintf("session/%s", result.ticket.id);
	if (event == RESUME_START)
		pid = fork_keeper(name, &result.listener);
	if (pid == 0)
		result.serve = true;
	else
		result.status = pid < 0 ? refuse(strerror(errno)) : hand_over(name, &result.ticket);
	free(name);
	return result;
}
