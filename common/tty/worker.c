#include "common/tty/worker.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>

#include "common/xalloc.h"

#define STACK_SIZE (256u << 10)

struct worker {
	worker_fn *run, *discard;
	void *data;
	pthread_t thread;
	pthread_mutex_t mutex; /* guards `done`, `ended` and `discard` */
	pthread_cond_t changed;
	bool done, ended; /* whichever thread sets the second of these frees the worker */
};

static void destroy(struct worker *worker)
{
	if (worker->discard != NULL)
		worker->discard(worker->data);
	pthread_cond_destroy(&worker->changed);
	pthread_mutex_destroy(&worker->mutex);
	free(worker);
}

static void *run_thread(void *arg)
{
	struct worker *worker = arg;
	bool ended;

	worker->run(worker->data);
	pthread_mutex_lock(&worker->mutex);
	worker->done = true;
	ended = worker->ended;
	pthread_cond_signal(&worker->changed);
	pthread_mutex_unlock(&worker->mutex);
	if (ended)
		destroy(worker);
	return NULL;
}

/* The thread takes no signal but a SIGALRM that it sets for itself, so the daemon's own go to the
 * loop. */
static bool start_thread(struct worker *worker)
{
	sigset_t blocked, old;
	pthread_attr_t attr;
	int error;

	pthread_attr_init(&attr);
	pthread_attr_setdetachstate(&attr, PTHREAD_CREATE_DETACHED);
	pthread_attr_setstacksize(&attr, STACK_SIZE);
	sigfillset(&blocked);
	sigdelset(&blocked, SIGALRM);
	pthread_sigmask(SIG_SETMASK, &blocked, &old);
	error = pthread_create(&worker->thread, &attr, run_thread, worker);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	pthread_attr_destroy(&attr);
	return error == 0;
}

struct worker *worker_start(worker_fn *run, void *data, bool may_block)
{
	struct worker *worker = xmalloc(sizeof(*worker));
	pthread_condattr_t attr;

	*worker = (struct worker){.run = run, .data = data};
	pthread_mutex_init(&worker->mutex, NULL);
	pthread_condattr_init(&attr);
	pthread_condattr_setclock(&attr, CLOCK_MONOTONIC);
	pthread_cond_init(&worker->changed, &attr);
	pthread_condattr_destroy(&attr);
	if (!may_block || !start_thread(worker)) {
		run(data);
		worker->done = true;
	}
	return worker;
}

bool worker_wait(struct worker *worker, usec limit)
{
	struct timespec until;
	bool done;

	clock_gettime(CLOCK_MONOTONIC, &until);
	limit += until.tv_nsec / 1000;
	until.tv_sec += (time_t)(limit / SEC);
	until.tv_nsec = (long)(limit % SEC * 1000);
	pthread_mutex_lock(&worker->mutex);
	while (!worker->done &&
	       pthread_cond_timedwait(&worker->changed, &worker->mutex, &until) == 0)
		continue;
	done = worker->done;
	pthread_mutex_unlock(&worker->mutex);
	return done;
}

void worker_end(struct worker *worker, worker_fn *discard)
{
	bool done;

	pthread_mutex_lock(&worker->mutex);
	worker->discard = discard;
	worker->ended = true;
	done = worker->done;
	pthread_mutex_unlock(&worker->mutex);
	if (done)
		destroy(worker);
}
