/*
 * A connection: the socket, its buffers, and the state that the library keeps between calls.
 *
 * Requests are numbered from 1, and replies come in the same order. So when a blocking call times
 * out, its reply can still be recognised when it arrives. The bytes of a late read are kept for the
 * next read, and any other late reply is dropped.
 */
#ifndef CHIOD_LIBCHIO_CONN_H
#define CHIOD_LIBCHIO_CONN_H

#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>

#include "chiod/libchio/chio.h"
#include "chiod/libchio/msg.h"
#include "chiod/libchio/typed.h"
#include "common/buffer.h"

/* The longest request line that chiod accepts, in bytes: see docs/socket.md. */
#define CONN_REQUEST_MAX 1024
/* Room for a line's name, which is CONCENTRATOR/PORT with at most 32 bytes in each part. */
#define CONN_NAME_SIZE 128
#define CONN_EVENT_KINDS (CHIO_EVENT_DATA - CHIO_EVENT_OTHER + 1)

/* Deadlines are microseconds of the monotonic clock. */
#define CONN_NEVER INT64_MAX

struct chio {
	int fd;
	int fatal; /* the error that made the connection unusable, or 0 */
	int fatal_errno;
	int reply_timeout;
	char errmsg[256];

	struct buffer in, out;
	struct chio_msg msg;
	uint64_t sent, answered; /* counts of requests and of replies */
	uint64_t last_blocking;  /* chio_next() skips the replies up to this number */
	uint64_t last_read;      /* the number of the request whose reply goes to `held` */

	/* Events that came during blocking calls: the latest of each kind, oldest first. */
	enum chio_kind events[CONN_EVENT_KINDS];
	size_t nevents;
	struct buffer watched; /* the payloads of the data events among them */

	char line[CONN_NAME_SIZE];
	char glob[CONN_REQUEST_MAX]; /* that of a pending accept request, or "" */
	bool full;                   /* "ok full" has come, and "event output" hasn't yet */
	unsigned hangups;

	/*
	 * The bytes of the last read that the caller hasn't taken yet, and why that read stopped.
	 */
	struct buffer held;
	enum chio_why held_why;
	bool holding; /* `held_why` hasn't been reported yet */

	struct chio_typed typed;
	char prompt_end; /* the last byte that chio_write() wrote */
};

/*
 * Sets the text of chio_errmsg() and returns `error`. If `text` is null, it uses chio_strerror().
 */
int chio_conn_fail(struct chio *c, int error, const char *text);
/* Like chio_conn_fail(), but every later call on the connection fails with the same error. */
int chio_conn_die(struct chio *c, int error, const char *text);

int chio_conn_vsubmit(struct chio *c, const char *format, va_list args) CHIO_PRINTF(2, 0);
int64_t chio_conn_deadline(int timeout);
bool chio_conn_expired(int64_t deadline);
/* Waits for one message and leaves it in c->msg. An event is also added to c->events. */
int chio_conn_step(struct chio *c, int64_t deadline);
/* Removes the event of this kind from c->events. Returns false if there was none. */
bool chio_conn_take_event(struct chio *c, enum chio_kind kind);

/* Makes chio_next() skip the replies to all the requests that have been sent so far. */
void chio_conn_claim_replies(struct chio *c);
/* Submits a read, whose reply will be stored in c->held even if it comes late. */
int chio_conn_submit_read(struct chio *c, size_t size);
/* Moves up to `size` bytes from c->held into `buf`, and returns how many. */
size_t chio_conn_take_held(struct chio *c, void *buf, size_t size);
/* Records that the last read, with its reason for stopping, has been handled. */
void chio_conn_finish_held(struct chio *c);

void chio_conn_set_line(struct chio *c, const char *line);
void chio_conn_set_glob(struct chio *c, const char *glob);
void chio_conn_set_prompt_end(struct chio *c, char byte);
void chio_conn_clear_full(struct chio *c);

/* Wipes from memory the input that has already been handled. */
void chio_conn_scrub(struct chio *c);
/* Discards the input that the caller hasn't read, including the reply to an unanswered read. */
void chio_conn_forget_input(struct chio *c);
/* Discards all that is known about the line, once it has been closed. */
void chio_conn_forget_line(struct chio *c);

#endif
