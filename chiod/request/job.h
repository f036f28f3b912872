/* A command that a concentrator has asked to run on pipes, which are joined to two streams. */
#ifndef CHIOD_REQUEST_JOB_H
#define CHIOD_REQUEST_JOB_H

#include "chiod/pty/child.h"
#include "common/stream/stream.h"

/*
 * Starts the command of `request`, whose descriptors it fills in. `io` carries standard input and
 * output, and `errors` standard error. Returns NULL and sets errno on failure, with the streams
 * not started.
 */
struct child *job_start(struct child_request *request, struct stream *io, struct stream *errors);
/* Sends SIGHUP to the command's process group, as closing a terminal would, and frees `child`. */
void job_hang_up(struct child *child);

#endif
