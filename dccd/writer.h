/* A port's output during a call: writes the queue to the terminal, no faster than its pace. */
#ifndef DCCD_WRITER_H
#define DCCD_WRITER_H

#include "common/loop.h"
#include "common/queue.h"

struct writer_user {
	/* Asked before each write. If the answer is no, the call is about to be ended. */
	bool (*same_caller)(void *arg);
	/* A TAG has come to the front. Returns false to leave it there until the next kick. */
	bool (*tag)(void *arg);
	/* Some of the queue has gone. */
	void (*printed)(void *arg, size_t bytes);
};

struct writer {
	struct queue queue; /* characters, TAG, SNULL and CBREAK; the port fills it */
	const struct writer_user *user;
	void *arg;
	int fd;
	struct event *writable, *timer;

	double cps;
	double due; /* when the next character is, on loop_now()'s clock */
	usec rest;  /* nothing is written before this */

	bool streaming; /* output has lately been taken at megabytes a second */
	usec gauged;
	uint64_t lately; /* bytes since then */

	bool settling;
	bool stopped;
	bool break_wanted, breaking;
};

/*
 * With `settle`, output waits a little. Terminal programs flush their input just
 * after opening a port, and would throw away a prompt that came before that.
 */
void writer_start(struct writer *p, int fd, bool settle, const struct writer_user *user, void *arg);
/* Drops the queue. */
void writer_finish(struct writer *p);

void writer_kick(struct writer *p);
/* The caller has flushed its input, or has typed; either way it will soon be listening. */
void writer_flushed(struct writer *p);
void writer_typed(struct writer *p);

/* Sends BREAK ahead of the queue, even while stopped. */
void writer_break(struct writer *p);

void writer_set_pace(struct writer *p, double cps);
void writer_set_stopped(struct writer *p, bool stopped);

#endif
