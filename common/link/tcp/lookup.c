#include "common/link/tcp/lookup.h"

#include <assert.h>
#include <fcntl.h>
#include <limits.h>
#include <netdb.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <bsd/sys/queue.h>
#include <bsd/unistd.h>

#include "common/link/tcp/address.h"
#include "common/loop.h"
#include "common/xalloc.h"

#define LOOKUP_TIMEOUT (12 * SEC) /* room for two name servers that don't answer, at 5 s each */
#define CHILDREN_MAX 32           /* lookups beyond this many wait for their turn */
#define ANSWER_FD 3               /* a child's end of its pipe */

#define NO_ANSWER "the name lookup failed: no name server gave an answer"

static_assert(sizeof(struct lookup_result) <= PIPE_BUF, "a child's answer arrives in one piece");

struct lookup {
	TAILQ_ENTRY(lookup) entry;
	bool queued; /* it is in `queue` */
	struct address address;
	pid_t child;
	struct event *answer; /* watches the child's pipe; NULL if there is no child */
	struct event *timer;  /* calls `done`, at LOOKUP_TIMEOUT or as soon as there is a result */
	struct lookup_result result;
	lookup_fn *done;
	void *arg;
};

static TAILQ_HEAD(, lookup) queue = TAILQ_HEAD_INITIALIZER(queue);
static unsigned children;

/* Adds the addresses of `host` to `result`. Returns 0, or getaddrinfo()'s error. */
static int resolve(const char *host, const char *port, int flags, struct lookup_result *result)
{
	struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = flags}, *list;
	int error = getaddrinfo(host, port, &hints, &list);

	if (error != 0)
		return error;
	for (struct addrinfo *ai = list; ai != NULL && result->count < LOOKUP_MAX;
	     ai = ai->ai_next) {
		struct lookup_address found = {.len = ai->ai_addrlen};
		size_t i = 0;

		/* /etc/hosts may give a name the same address twice. */
		memcpy(&found.sa, ai->ai_addr, found.len);
		while (i < result->count && memcmp(&result->found[i].sa, &found.sa, found.len) != 0)
			i++;
		if (i == result->count)
			result->found[result->count++] = found;
	}
	freeaddrinfo(list);
	return 0;
}

bool lookup_at_once(const char *text, struct lookup_result *result)
{
	struct address address;

	*result = (struct lookup_result){0};
	if (!address_parse(text, &address, &result->why))
		return true;
	/* address_is_loopback() promises this, whatever the resolver would say. */
	if (strcmp(address.host, "localhost") == 0) {
		resolve("::1", address.port, AI_NUMERICHOST, result);
		return resolve("127.0.0.1", address.port, AI_NUMERICHOST, result) == 0;
	}
	return resolve(address.host, address.port, AI_NUMERICHOST, result) == 0;
}

/* The child is a copy of the parent, so the static text in `why` has the same address in both. */
static _Noreturn void run_child(const struct address *address, int fd)
{
	struct lookup_result result = {0};
	int error;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	dup2(fd, ANSWER_FD);
	closefrom(ANSWER_FD + 1);
	error = resolve(address->host, address->port, 0, &result);
	result.why = error == EAI_AGAIN || error == EAI_FAIL || error == EAI_SYSTEM
			     ? NO_ANSWER
			     : "no such host name";
	_exit(write(ANSWER_FD, &result, sizeof(result)) == -1);
}

static void on_answer(int fd, short what, void *arg)
{
	struct lookup *lookup = arg;

	if (read(fd, &lookup->result, sizeof(lookup->result)) != sizeof(lookup->result))
		lookup->result.why = "the name lookup failed: its process died";
	loop_enable(lookup->answer, false);
	loop_soon(lookup->timer);
}

static bool start_child(struct lookup *lookup)
{
	sigset_t all, old;
	int fds[2];

	if (pipe2(fds, O_CLOEXEC) == -1)
		return false;
	/* The child keeps all signals blocked, so that it never runs the parent's handlers. */
	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, &old);
	lookup->child = fork();
	if (lookup->child == 0)
		run_child(&lookup->address, fds[1]);
	sigprocmask(SIG_SETMASK, &old, NULL);
	close(fds[1]);
	if (lookup->child == -1) {
		close(fds[0]);
		return false;
	}
	children++;
	lookup->answer = loop_watch(fds[0], EV_READ, on_answer, lookup);
	loop_enable(lookup->answer, true);
	return true;
}

static void dequeue(struct lookup *lookup)
{
	if (lookup->queued)
		TAILQ_REMOVE(&queue, lookup, entry);
	lookup->queued = false;
}

static void start_queued(void)
{
	struct lookup *lookup;

	while (children < CHILDREN_MAX && (lookup = TAILQ_FIRST(&queue)) != NULL) {
		dequeue(lookup);
		if (!start_child(lookup)) {
			lookup->result.why =
				"the name lookup failed: out of processes or descriptors";
			loop_soon(lookup->timer);
		}
	}
}

static void end_child(struct lookup *lookup)
{
	int fd = event_get_fd(lookup->answer);

	/*
	 * A SIGCHLD handler elsewhere may have reaped it, and then the pid must not be
	 * signalled.
	 */
	if (waitpid(lookup->child, NULL, WNOHANG) == 0 && kill(lookup->child, SIGKILL) == 0)
		waitpid(lookup->child, NULL, 0);
	loop_free(&lookup->answer);
	close(fd);
	children--;
}

void lookup_cancel(struct lookup *lookup)
{
	dequeue(lookup);
	if (lookup->answer != NULL)
		end_child(lookup);
	loop_free(&lookup->timer);
	free(lookup);
	start_queued();
}

static void on_timer(int fd, short what, void *arg)
{
	struct lookup *lookup = arg;

	dequeue(lookup);
	lookup->done(lookup->arg, &lookup->result);
	lookup_cancel(lookup);
}

struct lookup *lookup_start(const char *text, lookup_fn *done, void *arg)
{
	struct lookup *lookup = xcalloc(1, sizeof(*lookup));

	lookup->done = done;
	lookup->arg = arg;
	lookup->timer = loop_timer(on_timer, lookup);
	if (lookup_at_once(text, &lookup->result)) {
		loop_soon(lookup->timer);
		return lookup;
	}
	address_parse(text, &lookup->address, &lookup->result.why);
	lookup->result.why = NO_ANSWER;
	loop_at(lookup->timer, loop_now() + LOOKUP_TIMEOUT);
	lookup->queued = true;
	TAILQ_INSERT_TAIL(&queue, lookup, entry);
	start_queued();
	return lookup;
}
