/*
 * Makes a call to a driver in a thread of its own. A USB adapter's driver waits for the adapter,
 * even with O_NONBLOCK, and for seconds if it is wedged. No signal ends that wait.
 */
#ifndef COMMON_TTY_WORKER_H
#define COMMON_TTY_WORKER_H

#include <stdbool.h>
#include <sys/stat.h>

#include "common/usec.h"

struct worker;

/* It may use only `data` and system calls: it must not log, or touch the event loop. */
typedef void worker_fn(void *data);

/* Calls run(data): in a thread if it `may_block`, and otherwise before returning. */
struct worker *worker_start(worker_fn *run, void *data, bool may_block);
/* Counts the worker against a device, given by stat() of its node, until the worker is freed. */
void worker_set_device(struct worker *worker, const struct stat *device);
/*
 * Returns whether so many calls to a device are unanswered that it must not be opened or sent a
 * BREAK. Otherwise each try at a wedged adapter would leave one more thread behind.
 */
bool worker_device_is_wedged(const struct stat *device);
/* Waits for at most `limit`, which may be 0. Returns whether run() has returned. */
bool worker_wait(struct worker *worker, usec limit);
/*
 * Frees the worker. Once run() has returned, perhaps much later, discard(data) is called if
 * given.
 */
void worker_end(struct worker *worker, worker_fn *discard);

#endif
