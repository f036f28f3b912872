#include "dccd/bccterm/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <bsd/unistd.h>

#include "common/daemon.h"
#include "common/log.h"
#include "common/stream/packet.h"
#include "common/stream/vector.h"
#include "common/xalloc.h"
#include "dccd/bccterm/hub.h"

/* A hub that is leaving keeps the device for a second or two. */
#define TRIES 250
#define RETRY_MS 20

/* The descriptors that a device's hub is given. It must not keep others open for their owners. */
enum {
	FD_CLIENT = 3,
	FD_LISTENER,
	FD_PROBE,
	FD_END,
};

static void make_pair(int type, int fds[2])
{
	if (socketpair(AF_UNIX, type | SOCK_CLOEXEC, 0, fds) < 0) {
		log_errno("cannot make a socket");
		exit(EXIT_OWN_FAILURE);
	}
}

static struct hub_start keep_only(struct hub_start start)
{
	int *fds[] = {&start.client, &start.listener, &start.probe};

	for (size_t i = 0; i < NELEM(fds); i++)
		*fds[i] = fcntl(*fds[i], F_DUPFD, FD_END);
	for (size_t i = 0; i < NELEM(fds); i++) {
		close(FD_CLIENT + (int)i);
		*fds[i] = dup2(*fds[i], FD_CLIENT + (int)i);
	}
	closefrom(FD_END);
	return start;
}

/*
 * A hub that dials stays in the terminal's session, so that ssh can ask for a password there. It
 * leaves the process group, so that Ctrl-C and Ctrl-Z reach only the front.
 */
static int fork_hub(const struct options *o, int listener, int probe)
{
	int pair[2];
	pid_t pid;

	make_pair(SOCK_SEQPACKET, pair);
	pid = fork();
	if (pid == 0) {
		struct hub_start start = {pair[1], listener, probe};

		close(pair[0]);
		if (o->device != NULL) {
			setsid();
			start = keep_only(start);
		} else {
			setpgid(0, 0);
		}
		daemon_close_standard_descriptors();
		exit(hub_run(o, &start));
	}
	if (pid < 0) {
		log_errno("cannot fork");
		exit(EXIT_OWN_FAILURE);
	}
	close(pair[1]);
	return pair[0];
}

/* Opens the device to see that it can be used. It stays open, since closing it would drop DTR. */
static int probe_device(const struct options *o)
{
	struct tty_format format = {
		.baud = o->link.baud, .bits = 8, .stop_bits = 1, .flow = o->link.flow};
	int fd = tty_open(o->device, &format);

	if (fd < 0) {
		log_warn("cannot open %s: %s", o->device, tty_strerror(errno));
		return -1;
	}
	flock(fd, LOCK_UN);
	return fd;
}

/* Returns a socket to the device's hub, or -1 after logging why there can't be one. */
static int reach_device(const struct options *o)
{
	char name[64];
	struct stat st;
	int fd, listener, probe;

	if (stat(o->device, &st) < 0) {
		log_errno("cannot open %s", o->device);
		return -1;
	}
	snprintf(name, sizeof(name), BCCTERM_VERSION "/%jx.%jx", (uintmax_t)st.st_dev,
		 (uintmax_t)st.st_rdev);
	/* Only one process can listen on the name. If that is another user's, don't share. */
	listener = packet_listen(name);
	for (int i = 0; listener < 0 && errno == EADDRINUSE && i < TRIES; i++) {
		if ((fd = packet_connect(name)) >= 0)
			return fd;
		if (errno == EPERM)
			break;
		poll(NULL, 0, RETRY_MS);
		listener = packet_listen(name);
	}
	probe = probe_device(o);
	fd = probe >= 0 ? fork_hub(o, listener, probe) : -1;
	if (probe >= 0)
		close(probe);
	if (listener >= 0)
		close(listener);
	return fd;
}

static void add_word(struct buffer *packed, char *word)
{
	vector_pack(packed, (char *[]){word, NULL});
	free(word);
}

static char **make_request(const struct options *o)
{
	const char *term = getenv("TERM");
	struct buffer packed = {0};
	char **words;

	add_word(&packed, xstrdup("open"));
	add_word(&packed, xasprintf("mode=%d", o->mode));
	add_word(&packed, xasprintf("term=%.64s", term != NULL ? term : ""));
	add_word(&packed, xasprintf("keep=%u", o->keep));
	add_word(&packed, xasprintf("wait=%u", o->wait));
	add_word(&packed, xasprintf("verbose=%d", o->verbose));
	add_word(&packed, xasprintf("keyed=%d", link_config_has_key(&o->link)));
	add_word(&packed,
		 xasprintf("console=%d", o->mode == MODE_TERMINAL && isatty(STDIN_FILENO)));
	if (o->link.console_log != NULL)
		add_word(&packed, xasprintf("log=%s", o->link.console_log));
	if (o->link_options.has_baud)
		add_word(&packed, xasprintf("baud=%u", o->link.baud));
	buffer_add(&packed, buffer_data(&o->forwards), o->forwards.len);
	add_word(&packed, xstrdup("--"));
	buffer_add(&packed, buffer_data(&o->command), o->command.len);
	words = vector_unpack(buffer_data(&packed), packed.len);
	buffer_free(&packed);
	return words;
}

/*
 * Returns false, and closes the sockets, if the hub went away before it had accepted the
 * request.
 */
static bool open_session(const struct options *o, struct hub_sockets *hub)
{
	char **request = make_request(o), **answer = NULL;
	int io[2], errors[2];
	bool accepted;

	make_pair(SOCK_STREAM | SOCK_NONBLOCK, io);
	make_pair(SOCK_STREAM | SOCK_NONBLOCK, errors);
	accepted = packet_send(hub->control, (const char *const *)request,
			       (int[]){io[1], errors[1]}) &&
		   (answer = packet_receive(hub->control, NULL)) != NULL;
	free(request);
	free(answer);
	close(io[1]);
	close(errors[1]);
	hub->io = io[0];
	hub->errors = errors[0];
	if (!accepted) {
		close(hub->control);
		close(hub->io);
		close(hub->errors);
	}
	return accepted;
}

bool launch(const struct options *o, struct hub_sockets *hub)
{
	for (int i = 0; i < (o->device != NULL ? TRIES : 1); i++) {
		hub->control = o->device != NULL ? reach_device(o) : fork_hub(o, -1, -1);
		if (hub->control < 0)
			return false;
		if (open_session(o, hub))
			return true;
	}
	log_warn("the process that runs the link did not start");
	return false;
}
