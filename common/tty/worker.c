#include "common/tty/worker.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>

#include <bsd/sys/queue.h>

#include "common/xalloc.h"

#define STACK_SIZE (256u << 10)
#define DEVICE_CALLS_MAX 8

struct worker {
	worker_fn *run, *discard;
	void *data;
	pthread_t thread;
	pthread_mutex_t mutex; /* guards `done`, `ended` and `discard` */
	pthread_cond_t changed;
	bool done, ended; /* whichever thread sets the second of these frees the worker */

	bool has_device; /* it is in `device_workers` */
	LIST_ENTRY(worker) entry;
	dev_t file_system;
	ino_t inode; /* an adapter that is plugged in again gets a new one, and starts afresh */
};

static LIST_HEAD(, worker) device_workers = LIST_HEAD_INITIALIZER(device_workers);
static pthread_mutex_t device_workers_mutex = PTHREAD_MUTEX_INITIALIZER;

void worker_set_device(struct worker *worker, const struct stat *device)
{
	worker->has_device = true;
	worker->file_system = device->st_dev;
	worker->inode = device->st_ino;
	pthread_mutex_lock(&device_workers_mutex);
	LIST_INSERT_HEAD(&device_workers, worker, entry);
	pthread_mutex_unlock(&device_workers_mutex);
}

bool worker_device_is_wedged(const struct stat *device)
{
	const struct worker *worker;
	unsigned calls = 0;

	pthread_mutex_lock(&device_workers_mutex);
	LIST_FOREACH(worker, &device_workers, entry)
		calls += worker->file_system == device->st_dev && worker->inode == device->st_ino;
	pthread_mutex_unlock(&device_workers_mutex);
	return calls >= DEVICE_CALLS_MAX;
}

static void destroy(struct worker *worker)
{
	if (worker->discard != NULL)
		worker->discard(worker->data);
	if (worker->has_device) {
		pthread_mutex_lock(&device_workers_mutex);
		LIST_REMOVE(worker, entry);
		pthread_mutex_unlock(&device_workers_mutex);
	}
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

/*
 * The thread takes no signal but a SIGALRM that it sets for itself, so the daemon's own go to the
 * loop.
 */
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
