#include "dccd/bccterm/client.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include <bsd/string.h>
#include <bsd/sys/queue.h>

#include "common/loop.h"
#include "common/stream/packet.h"
#include "common/words.h"
#include "common/xalloc.h"
#include "dccd/bccterm/options.h"
#include "dccd/bccterm/remote.h"

#define CLIENTS_MAX 100
#define KEEP_MIN (15 * SEC)       /* a shorter `keep` would give up before dialling again */
#define WAITING_NOTICE (5 * SEC)  /* when to say that chiod hasn't answered yet */
#define FORWARDS_NOTICE (2 * SEC) /* when to say that connections are keeping bccterm running */

enum state {
	OPENING,   /* "open" and the first "size" haven't both come */
	WAITING,   /* for a session with the host */
	LISTENING, /* for its ports to be ready, so that the command can use them */
	RUNNING,
	FINISHING, /* the command has exited, and forwarded connections may be open */
	OVER,
};

struct client {
	LIST_ENTRY(client) entry;
	enum state state;
	usec since;  /* when it entered `state` */
	bool warned; /* it has been told why it is still in `state` */
	int control;
	struct event *readable, *soon;

	char **settings; /* the words of "open" before "--"; `request` points into them too */
	unsigned mode, keep, wait, verbose;
	struct remote_request request;
	struct remote *remote;
	struct forwards *forwards;
	unsigned stop_id;             /* of its last "stop" request */
	char quiet[HEALTH_TEXT_SIZE]; /* as last sent */
};

static struct {
	LIST_HEAD(, client) list;
	size_t count;
	const struct link_config *link;
	const struct health *health;
	struct host host; /* its `mux` is NULL while there is no session */
	bool may_ask;     /* the host takes requests */
	int last_control; /* see clients_finish() */
} clients;

static void tell(const struct client *c, const char *verb, const char *text)
{
	packet_send(c->control, (const char *[]){verb, text, NULL}, NULL);
}

/* Leaves room in the socket for the packets that a suspended front mustn't miss. */
static bool tell_if_room(const struct client *c, const char *verb, const char *text)
{
	if (c->settings == NULL || c->state == OVER ||
	    poll(&(struct pollfd){.fd = c->control, .events = POLLOUT}, 1, 0) != 1)
		return false;
	tell(c, verb, text);
	return true;
}

static void tell_number(const struct client *c, const char *verb, int number)
{
	char text[16];

	snprintf(text, sizeof(text), "%d", number);
	tell(c, verb, text);
}

/* advance() does what the new state calls for, so that callbacks never destroy their callers. */
static void set_state(struct client *c, enum state state)
{
	if (c->state == OVER)
		return;
	c->state = state;
	c->since = loop_now();
	c->warned = false;
	loop_soon(c->soon);
}

static void fail(void *arg, const char *why)
{
	struct client *c = arg;

	if (c->state != OVER)
		tell(c, "fail", why);
	set_state(c, OVER);
}

static void on_started(void *arg, bool terminal)
{
	tell(arg, "start", terminal ? "terminal" : "pipes");
}

static void on_exited(void *arg, int status)
{
	tell_number(arg, "exit", status);
	set_state(arg, FINISHING);
}

static void on_forwards_changed(void *arg)
{
	loop_soon(((struct client *)arg)->soon);
}

static void on_forwards_report(void *arg, const char *text, bool fatal)
{
	if (fatal)
		fail(arg, text);
	else
		tell_if_room(arg, "say", text);
}

static void end_remote(struct client *c)
{
	if (c->remote != NULL)
		remote_destroy(c->remote);
	c->remote = NULL;
}

static void end_forwards(struct client *c)
{
	if (c->forwards != NULL)
		forwards_destroy(c->forwards);
	c->forwards = NULL;
}

static void end_command(struct client *c)
{
	end_remote(c);
	seat_destroy(c->request.seat);
	c->request.seat = NULL;
	shutdown(c->request.io, SHUT_RDWR);
	shutdown(c->request.errors, SHUT_RDWR);
}

static void leave_session(struct client *c)
{
	end_command(c);
	end_forwards(c);
}

static void take_seat(struct client *c)
{
	c->request.seat = seat_create(c->request.io);
	if (c->request.seat == NULL)
		return;
	tell(c, "start", "console");
	if (seats_plain())
		tell(c, "say", "this is a plain terminal until chiod is heard at the far end");
}

/* A shell's client outlives the session, and gets a new shell from the next chiod. */
static void return_to_seat(struct client *c, const char *why)
{
	end_remote(c);
	end_forwards(c);
	seat_set_in_call(c->request.seat, false);
	set_state(c, WAITING);
	c->quiet[0] = '\0';
	tell(c, "start", "console");
	tell_if_room(c, "say", why);
}

static void destroy(struct client *c)
{
	leave_session(c);
	loop_free(&c->readable);
	loop_free(&c->soon);
	if (c->settings != NULL) {
		close(c->request.io);
		close(c->request.errors);
	}
	if (--clients.count == 0 && clients.last_control < 0)
		clients.last_control = c->control;
	else
		close(c->control);
	LIST_REMOVE(c, entry);
	free(c->settings);
	free(c);
}

static void join_session(struct client *c)
{
	static const struct forwards_user user = {on_forwards_changed, on_forwards_report};

	if (!clients.may_ask &&
	    (c->request.command[0] != NULL || words_find(c->settings, "L", NULL) != NULL ||
	     words_find(c->settings, "R", NULL) != NULL)) {
		fail(c, "the far chiod is too old to run a command or forward a port");
		return;
	}
	set_state(c, LISTENING);
	seat_set_in_call(c->request.seat, true);
	c->forwards = forwards_create(&clients.host, c->settings, c->mode == MODE_NONE, &user, c);
}

static void advance(evutil_socket_t fd, short what, void *arg)
{
	static const struct remote_user user = {on_started, on_exited, fail};
	struct client *c = arg;

	if (c->state == WAITING && clients.host.mux != NULL) {
		join_session(c);
	} else if (c->state == LISTENING && !forwards_starting(c->forwards)) {
		set_state(c, RUNNING);
		if (c->mode != MODE_NONE)
			c->remote = remote_create(&clients.host, clients.may_ask, &c->request,
						  &user, c);
	} else if (c->state == FINISHING) {
		end_command(c);
		forwards_stop(c->forwards);
		if (!forwards_busy(c->forwards))
			destroy(c);
	} else if (c->state == OVER) {
		destroy(c);
	}
}

static unsigned setting(const struct client *c, const char *key, unsigned otherwise)
{
	word_number(words_find(c->settings, key, ""), 0, UINT_MAX, &otherwise);
	return otherwise;
}

static void take_open(struct client *c, char **words, const int fds[PACKET_FDS])
{
	char **command = words;
	const char *log;

	while (*command != NULL && strcmp(*command, "--") != 0)
		command++;
	if (*command != NULL)
		*command++ = NULL;
	c->settings = words;
	log = words_find(words, "log", NULL);
	c->mode = setting(c, "mode", MODE_PIPES);
	c->keep = setting(c, "keep", 0);
	c->wait = setting(c, "wait", 0);
	c->verbose = setting(c, "verbose", 0);
	c->request = (struct remote_request){
		.terminal = c->mode == MODE_TERMINAL,
		.command = command,
		.term = words_find(words, "term", ""),
		.io = fds[0],
		.errors = fds[1],
	};
	tell(c, "welcome", "");
	if (clients.count > CLIENTS_MAX) {
		fail(c, "100 bccterms are using the device, which is the limit");
	} else if (setting(c, "keyed", 0) && !link_config_has_key(clients.link)) {
		fail(c, "another bccterm is using the device without a key");
	} else if (log != NULL && (clients.link->console_log == NULL ||
				   strcmp(log, clients.link->console_log) != 0)) {
		fail(c, "another bccterm is using the device, and only the first can choose --log");
	} else if (setting(c, "baud", clients.link->baud) != clients.link->baud) {
		char *why = xasprintf("another bccterm is using the device at %u baud",
				      clients.link->baud);

		fail(c, why);
		free(why);
	}
}

static void take_size(struct client *c, char **words)
{
	if (words[1] == NULL || words[2] == NULL)
		return;
	word_number(words[1], 0, USHRT_MAX, &c->request.rows);
	word_number(words[2], 0, USHRT_MAX, &c->request.cols);
	if (c->remote != NULL)
		remote_resize(c->remote, c->request.rows, c->request.cols);
	if (c->state != OPENING)
		return;
	set_state(c, WAITING);
	if (setting(c, "console", 0))
		take_seat(c);
}

static void take_packet(struct client *c, char **words)
{
	char text[HEALTH_TEXT_SIZE];

	if (strcmp(words[0], "size") == 0) {
		take_size(c, words);
	} else if (strcmp(words[0], "break") == 0) {
		if (!seat_take_break(c->request.seat) && c->remote != NULL)
			remote_break(c->remote);
	} else if (strcmp(words[0], "status") == 0) {
		health_describe(clients.health, text);
		tell_if_room(c, "say", text);
	} else if (strcmp(words[0], "stop") == 0 && clients.host.mux != NULL && clients.may_ask) {
		c->stop_id = ++clients.host.last_id;
		mux_say(clients.host.mux, "stop %u", c->stop_id);
	}
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct client *c = arg;
	int fds[PACKET_FDS];
	char **words = packet_receive(fd, c->settings == NULL ? fds : NULL);

	if (words == NULL && errno != EAGAIN) {
		destroy(c);
	} else if (words != NULL && c->settings == NULL) {
		take_open(c, words, fds);
	} else if (words != NULL) {
		take_packet(c, words);
		free(words);
	}
}

void clients_add(int fd)
{
	struct client *c = xmalloc(sizeof(*c));

	*c = (struct client){
		.control = fd,
		.readable = loop_watch(fd, EV_READ, on_readable, c),
		.soon = loop_timer(advance, c),
		.request = {.io = -1, .errors = -1},
	};
	evutil_make_socket_nonblocking(fd);
	loop_enable(c->readable, true);
	LIST_INSERT_HEAD(&clients.list, c, entry);
	clients.count++;
}

static bool take_answer(struct client *c, unsigned id, char **words)
{
	if (id == c->stop_id && strcmp(words[0], "denied") == 0)
		return tell_if_room(c, "say", "only chiod --stdio can be told to exit");
	return (c->remote != NULL && remote_answer(c->remote, id, words)) ||
	       (c->forwards != NULL && forwards_answer(c->forwards, id, words));
}

void clients_message(int count, char **words)
{
	struct stream *unwanted;
	struct client *c;
	unsigned id;

	if (streams_know(words[0])) {
		streams_message(clients.host.streams, count, words);
		return;
	}
	if (count < 2 || !word_number(words[1], 1, UINT_MAX, &id))
		return;
	LIST_FOREACH(c, &clients.list, entry)
		if (take_answer(c, id, words))
			return;
	if (count >= 3 && strcmp(words[0], "accepted") == 0 &&
	    (unwanted = stream_accept(clients.host.streams, words[2])) != NULL)
		stream_close(unwanted, NULL);
}

static void warn_once(struct client *c, usec after, const char *text)
{
	if (!c->warned && loop_now() - c->since >= after)
		c->warned = tell_if_room(c, "say", text);
}

static void check(struct client *c, const char *state)
{
	bool at_console = c->request.seat != NULL && seats_plain();
	const char *quiet = clients.health->quiet_for > 0 && !at_console ? state : "";

	if (c->state == WAITING && c->wait != 0 && loop_now() - c->since >= c->wait * SEC)
		fail(c, state);
	else if (c->state == WAITING && clients.link->kind == LINK_DEVICE &&
		 c->request.seat == NULL)
		warn_once(c, WAITING_NOTICE, "waiting for `chiod --stdio` to start at the far end");
	if (c->state <= WAITING || !clients.health->linked)
		return;
	if (c->state == FINISHING)
		warn_once(c, FORWARDS_NOTICE, "waiting for forwarded connections to close");
	if (!at_console && clients.health->quiet_for > MAX(c->keep * SEC, KEEP_MIN))
		fail(c, state);
	if (strcmp(quiet, c->quiet) != 0 && tell_if_room(c, "quiet", quiet))
		strlcpy(c->quiet, quiet, sizeof(c->quiet));
}

void clients_check(void)
{
	char state[HEALTH_TEXT_SIZE];
	struct client *c;

	health_describe(clients.health, state);
	LIST_FOREACH(c, &clients.list, entry)
		check(c, state);
}

void clients_connect(struct trunk *trunk)
{
	struct mux *mux = trunk_mux(trunk);
	struct client *c;

	clients.host = (struct host){.mux = mux, .streams = streams_create(mux, false)};
	clients.may_ask = trunk_features(trunk) & FEATURE_REQUESTS;
	LIST_FOREACH(c, &clients.list, entry)
		loop_soon(c->soon);
}

void clients_disconnect(const char *why)
{
	struct client *c;

	LIST_FOREACH(c, &clients.list, entry) {
		if (c->state <= WAITING)
			continue;
		if (c->request.seat != NULL && c->state <= RUNNING &&
		    c->request.command[0] == NULL) {
			return_to_seat(c, why);
		} else {
			fail(c, why);
			leave_session(c);
		}
	}
	streams_destroy(clients.host.streams);
	clients.host = (struct host){0};
}

void clients_fail(const char *why)
{
	struct client *c;

	LIST_FOREACH(c, &clients.list, entry)
		fail(c, why);
}

void clients_print(const char *text)
{
	struct client *c;

	LIST_FOREACH(c, &clients.list, entry)
		tell_if_room(c, "print", text);
}

void clients_lend_terminal(pid_t group)
{
	struct client *c;

	LIST_FOREACH(c, &clients.list, entry)
		tell_number(c, "lend", group);
}

void clients_log(const char *text, bool important)
{
	struct client *c;

	LIST_FOREACH(c, &clients.list, entry)
		if (c->verbose || (important && c->state <= WAITING))
			tell_if_room(c, "say", text);
}

bool clients_gone(void)
{
	return clients.count == 0;
}

void clients_init(const struct link_config *link, const struct health *health)
{
	clients.link = link;
	clients.health = health;
	clients.last_control = -1;
}

void clients_finish(void)
{
	for (struct client *c = LIST_FIRST(&clients.list), *next; c != NULL; c = next) {
		next = LIST_NEXT(c, entry);
		destroy(c);
	}
	close(clients.last_control);
}
