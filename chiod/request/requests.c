#include "chiod/request/requests.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include <bsd/sys/queue.h>

#include "chiod/request/job.h"
#include "common/log.h"
#include "common/stream/acceptor.h"
#include "common/stream/connector.h"
#include "common/stream/vector.h"
#include "common/words.h"
#include "common/xalloc.h"

#define TASKS_MAX 512 /* so that a concentrator can't take all of chiod's descriptors */
/* A port keeps its command, of up to VECTOR_MAX bytes, in memory. bccterm needs 100 at most. */
#define PORT_COMMANDS_MAX 128

struct requests {
	struct mux *mux;
	const char *name;
	struct line *const *lines;
	struct streams *streams;
	LIST_HEAD(, task) tasks;
	size_t task_count;
	bool granted;

	struct buffer args; /* for the next "run" */
	bool args_spoilt;   /* they were malformed or too long */
};

/* A request that is in progress. One of `job`, `acceptor` and `connector` is set. */
struct task {
	LIST_ENTRY(task) entry;
	struct requests *requests;
	unsigned id; /* 0 for a connector */
	struct child *job;
	struct acceptor *acceptor;
	struct connector *connector;
	struct stream *stream; /* the one that waits for `connector` */
};

/* A message that is being handled. */
struct message {
	struct requests *requests;
	const struct allow *allow;
	unsigned id; /* its second word, if the verb takes an ID */
	char **words;
};

static struct task *task_create(struct requests *r, unsigned id)
{
	struct task *task = xmalloc(sizeof(*task));

	*task = (struct task){.requests = r, .id = id};
	LIST_INSERT_HEAD(&r->tasks, task, entry);
	r->task_count++;
	r->granted = true;
	return task;
}

static void task_destroy(struct task *task)
{
	if (task->job != NULL)
		job_hang_up(task->job);
	if (task->acceptor != NULL)
		acceptor_destroy(task->acceptor);
	if (task->connector != NULL)
		connector_cancel(task->connector);
	LIST_REMOVE(task, entry);
	task->requests->task_count--;
	free(task);
}

/* Logs a refusal, and returns the reason to give the concentrator. */
static const char *deny(const struct message *m, const char *action, const char *object)
{
	log_notice("concentrator %s asked to %s %s, which `allow` doesn't permit",
		   m->requests->name, action, object);
	return "chiod.conf doesn't allow this concentrator to do that";
}

static void answer(const struct requests *r, unsigned id, const char *error)
{
	if (error == NULL)
		mux_say(r->mux, "ok %u", id);
	else
		mux_say(r->mux, "error %u %s", id, error);
}

static const char *check_room(const struct requests *r)
{
	return r->task_count < TASKS_MAX ? NULL
					 : "512 requests are in progress, which is the limit";
}

static bool on_args(const struct message *m)
{
	struct requests *r = m->requests;

	r->args_spoilt |= !vector_hear(&r->args, m->words[1]);
	return true;
}

static void on_job_exited(void *arg, int status)
{
	struct task *task = arg;

	mux_say(task->requests->mux, "exit %u %d", task->id, status);
	task->job = NULL;
	task_destroy(task);
}

static const char *program_of(char **command)
{
	return command != NULL && command[0] != NULL ? command[0] : "a login shell";
}

static void answer_run(const struct message *m, char **command, const char *error)
{
	if (error == NULL)
		log_notice("concentrator %s runs %s", m->requests->name, program_of(command));
	answer(m->requests, m->id, error);
}

static const char *start_job(const struct message *m, char **command, struct stream *io,
			     struct stream *errors)
{
	struct task *task = task_create(m->requests, m->id);
	struct line_config config = {.command = command, .user = m->allow->user};
	struct child_request request = {
		.config = &config, .requested = true, .exited = on_job_exited, .arg = task};
	const char *error;

	task->job = job_start(&request, io, errors);
	if (task->job != NULL)
		return NULL;
	error = strerror(errno);
	task_destroy(task);
	return error;
}

/* `command` is NULL if it may not be run. */
static bool run_on_pipes(const struct message *m, char **command)
{
	struct requests *r = m->requests;
	struct stream *io = stream_accept(r->streams, words_find(m->words, "io", ""));
	struct stream *errors = stream_accept(r->streams, words_find(m->words, "err", ""));
	const char *error = check_room(r);

	if (io != NULL && errors != NULL && command != NULL) {
		if (error == NULL)
			error = start_job(m, command, io, errors);
		answer_run(m, command, error);
		if (error == NULL)
			return true;
	}
	if (io != NULL)
		stream_close(io, NULL);
	if (errors != NULL)
		stream_close(errors, NULL);
	return io != NULL && errors != NULL;
}

/* Returns NULL if the port on `channel` can be given a command, or else the reason why not. */
static const char *check_port(const struct requests *r, unsigned channel)
{
	size_t others = 0;

	if (r->lines[channel] == NULL || r->lines[channel]->in_call)
		return "the port is missing or in a call";
	for (unsigned i = 1; i < STREAM_FIRST_CHANNEL; i++)
		others +=
			i != channel && r->lines[i] != NULL && r->lines[i]->request.command != NULL;
	return others < PORT_COMMANDS_MAX ? NULL : "128 ports have a command, which is the limit";
}

/* If `command` is NULL the port keeps its own program, and the DCC is still told of its exit. */
static bool run_on_port(const struct message *m, const char *port, char **command)
{
	struct requests *r = m->requests;
	const char *error;
	struct line *line;
	unsigned channel;

	if (!word_number(port, 1, CHANNEL_COUNT - 1, &channel))
		return false;
	line = r->lines[channel];
	if (command == NULL) {
		if (line != NULL && !line->in_call)
			line_request(line, m->id, NULL, NULL);
		return true;
	}
	if ((error = check_port(r, channel)) == NULL) {
		line_request(line, m->id, command, m->allow->user);
		r->granted = true;
	}
	answer_run(m, command, error);
	return true;
}

static bool on_run(const struct message *m)
{
	struct requests *r = m->requests;
	const char *port = words_find(m->words, "port", NULL);
	char **command = r->args_spoilt ? NULL : vector_unpack(buffer_data(&r->args), r->args.len);
	char **permitted = m->allow->run ? command : NULL;
	bool ok;

	buffer_free(&r->args);
	r->args_spoilt = false;
	if (!m->allow->run)
		mux_say(r->mux, "denied %u %s", m->id, deny(m, "run", program_of(command)));
	else if (command == NULL)
		answer(r, m->id, "the command is malformed or too long");
	ok = port != NULL ? run_on_port(m, port, permitted) : run_on_pipes(m, permitted);
	free(command);
	return ok;
}

/* The concentrator has closed the stream before the connection was made. */
static void on_connect_abandoned(void *arg, const char *why)
{
	task_destroy(arg);
}

static void on_connected(void *arg, int fd, const char *why)
{
	struct task *task = arg;

	stream_watch(task->stream, NULL, NULL);
	if (fd >= 0)
		stream_start(task->stream, fd, fd);
	else
		stream_close(task->stream, why);
	task->connector = NULL;
	task_destroy(task);
}

static bool on_connect(const struct message *m)
{
	struct requests *r = m->requests;
	struct stream *stream = stream_accept(r->streams, m->words[1]);
	const char *address = m->words[2], *error = check_room(r);
	struct task *task;

	if (stream == NULL)
		return false;
	if (!allow_address(m->allow->connect, address))
		error = deny(m, "connect to", address);
	if (error != NULL) {
		stream_close(stream, error);
		return true;
	}
	task = task_create(r, 0);
	task->stream = stream;
	task->connector = connector_start(address, on_connected, task);
	stream_watch(stream, on_connect_abandoned, task);
	return true;
}

static void on_listening(void *arg, const char *why)
{
	struct task *task = arg;

	answer(task->requests, task->id, why);
	if (why != NULL)
		task_destroy(task);
}

static void on_accepted(void *arg, int fd)
{
	struct task *task = arg;
	struct stream *stream = stream_open(task->requests->streams);

	mux_say(task->requests->mux, "accepted %u %u", task->id, stream_channel(stream));
	stream_start(stream, fd, fd);
}

static bool on_listen(const struct message *m)
{
	static const struct acceptor_user user = {on_listening, on_accepted};
	struct requests *r = m->requests;
	const char *address = m->words[2];
	struct task *task;

	if (!allow_address(m->allow->listen, address)) {
		mux_say(r->mux, "denied %u %s", m->id, deny(m, "listen on", address));
	} else if (check_room(r) != NULL) {
		answer(r, m->id, check_room(r));
	} else {
		log_notice("concentrator %s forwards the port %s", r->name, address);
		task = task_create(r, m->id);
		task->acceptor = acceptor_create(address, r->streams, &user, task);
	}
	return true;
}

static bool on_cancel(const struct message *m)
{
	struct task *task;

	LIST_FOREACH(task, &m->requests->tasks, entry)
		if (task->id == m->id)
			break;
	if (task == NULL)
		return true;
	if (task->acceptor != NULL)
		acceptor_drain(task->acceptor);
	mux_say(m->requests->mux, "exit %u %d", m->id,
		task->job != NULL ? EXIT_SIGNALLED + SIGHUP : 0);
	task_destroy(task);
	return true;
}

static bool on_stop(const struct message *m)
{
	if (m->allow->stop)
		raise(SIGTERM);
	else
		mux_say(m->requests->mux, "denied %u only chiod --stdio can be told to exit",
			m->id);
	return true;
}

static const struct verb {
	const char *name;
	int min_words;
	bool has_id;
	bool (*run)(const struct message *m); /* returns false if the message is malformed */
} verbs[] = {
	{"args", 2, false, on_args},       {"run", 3, true, on_run},
	{"connect", 3, false, on_connect}, {"listen", 3, true, on_listen},
	{"cancel", 2, true, on_cancel},    {"stop", 2, true, on_stop},
};

static const struct verb *find_verb(const char *name)
{
	for (size_t i = 0; i < NELEM(verbs); i++)
		if (strcmp(verbs[i].name, name) == 0)
			return &verbs[i];
	return NULL;
}

bool requests_know(const char *verb)
{
	return find_verb(verb) != NULL || streams_know(verb);
}

bool requests_message(struct requests *r, const struct allow *allow, int count, char **words)
{
	const struct verb *verb = find_verb(words[0]);
	struct message m = {.requests = r, .allow = allow, .words = words};

	if (verb == NULL) {
		streams_message(r->streams, count, words);
		return true;
	}
	return count >= verb->min_words &&
	       (!verb->has_id || word_number(words[1], 1, UINT_MAX, &m.id)) && verb->run(&m);
}

bool requests_granted(const struct requests *r)
{
	return r->granted;
}

struct requests *requests_create(struct mux *mux, const char *name, struct line *const *lines)
{
	struct requests *r = xmalloc(sizeof(*r));

	*r = (struct requests){
		.mux = mux, .name = name, .lines = lines, .streams = streams_create(mux, true)};
	return r;
}

void requests_destroy(struct requests *r)
{
	for (struct task *task = LIST_FIRST(&r->tasks), *next; task != NULL; task = next) {
		next = LIST_NEXT(task, entry);
		task_destroy(task);
	}
	streams_destroy(r->streams);
	buffer_free(&r->args);
	free(r);
}
