/*
 * libchio: a program's side of chiod's socket. libchio(3) is the reference.
 *
 * Every int result is zero or more on success, or one of enum chio_error. Time-outs are in
 * milliseconds. A connection belongs to one thread at a time. The library never exits, prints or
 * raises SIGPIPE. Structures are opaque, and enumerations only ever grow.
 */
#ifndef CHIO_H
#define CHIO_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef __GNUC__
#define CHIO_PRINTF(f, a) __attribute__((__format__(__printf__, f, a)))
#else
#define CHIO_PRINTF(f, a)
#endif

#define CHIO_FOREVER (-1)        /* as a time-out */
#define CHIO_PAYLOAD_MAX 1048576 /* bytes in one chio_submit_write() */

struct chio;       /* a connection */
struct chio_msg;   /* a reply or event; its connection owns it until the next call on that */
struct chio_table; /* rows of keys and values; the caller frees it */

enum chio_error {
	/* The connection is finished. */
	CHIO_ECLOSED = -1, /* chiod has gone */
	CHIO_EPROTO = -2,  /* what came isn't the protocol */
	CHIO_ESYSTEM = -3, /* see errno */

	/* The connection goes on. */
	CHIO_EINVAL = -10,
	CHIO_EAGAIN = -11,
	CHIO_ETIMEDOUT = -12,
	CHIO_EHANGUP = -13,
	CHIO_EQUIT = -14,
	CHIO_ETAG = -15,
	CHIO_ELOST = -16,
	CHIO_ETOOLONG = -17,

	/* chiod's refusals, by their codes. The connection goes on. */
	CHIO_EREFUSED = -30, /* a code that this library doesn't know, or an order's failure */
	CHIO_ESYNTAX = -31,
	CHIO_ESTATE = -32,
	CHIO_ENOLINE = -33,
	CHIO_EBUSY = -34,
	CHIO_EDENIED = -35,
	CHIO_ELIMIT = -36,
	CHIO_EUNSUPPORTED = -37
};

/* Why a read stopped. */
enum chio_why {
	CHIO_WHY_OTHER = 0,
	CHIO_WHY_BREAK = 1,
	CHIO_WHY_COUNT = 2,
	CHIO_WHY_EMPTY = 3,
	CHIO_WHY_TAG = 4,
	CHIO_WHY_LOST = 5,
	CHIO_WHY_EOF = 6
};

enum chio_kind {
	CHIO_REPLY_OK = 1,
	CHIO_REPLY_FULL = 2, /* ok full */
	CHIO_REPLY_DATA = 3,
	CHIO_REPLY_LIST = 4,
	CHIO_REPLY_ERROR = 5,

	CHIO_EVENT_OTHER = 32, /* this and all above it are events */
	CHIO_EVENT_INPUT = 33,
	CHIO_EVENT_OUTPUT = 34,
	CHIO_EVENT_ATTACH = 35,
	CHIO_EVENT_HANGUP = 36,
	CHIO_EVENT_QUIT = 37,
	CHIO_EVENT_BREAK = 38,
	CHIO_EVENT_ACCEPT = 39,
	CHIO_EVENT_DATA = 40
};

/* Connections */

/* $CHIO_SOCKET, else /run/chiod/chiod.sock. */
const char *chio_default_socket(void);
/* A null path means the default. Returns NULL and sets errno on failure. */
struct chio *chio_connect(const char *path);
void chio_disconnect(struct chio *c);
/* How long calls that take no time-out wait for chiod's answer; ten seconds at first. */
void chio_set_reply_timeout(struct chio *c, int timeout);
/* The cause of the last failure, in printable ASCII. */
const char *chio_errmsg(const struct chio *c);
const char *chio_strerror(int error);

/* Blocking calls. They fail with CHIO_EINVAL while a submitted request awaits its reply. */

int chio_open(struct chio *c, const char *line);
/* After a time-out the offer stands until chio_accept(), chio_open() or chio_close(). */
int chio_accept(struct chio *c, const char *glob, int timeout);
/* The name of the line from either of those, or "". */
const char *chio_line(const struct chio *c);
int chio_watch(struct chio *c, const char *line, size_t replay);
int chio_close(struct chio *c);

/* Waits for a byte, TAG, loss or hang-up, and returns the count. why may be null. */
int chio_read(struct chio *c, void *buf, size_t size, enum chio_why *why, int timeout);
/*
 * Returns the length of a line, which is stored as a string without its end. On failure buf holds
 * the line so far, and after CHIO_ETIMEDOUT, CHIO_ETAG and CHIO_ELOST the next call goes on with
 * it.
 */
int chio_read_line(struct chio *c, char *buf, size_t size, int timeout);
/* Turns echo off, prompts, reads a line and restores the settings. A failure keeps nothing. */
int chio_read_password(struct chio *c, const char *prompt, char *buf, size_t size, int timeout);
/* Returns 0 once all is taken. If taken isn't null, it gets the count even on failure. */
int chio_write(struct chio *c, const void *data, size_t len, size_t *taken, int timeout);
int chio_print(struct chio *c, const char *text, int timeout);
int chio_tag(struct chio *c);
int chio_flush_input(struct chio *c);
int chio_flush_output(struct chio *c);
/* Takes words such as "echo=off wake=any". */
int chio_set(struct chio *c, const char *settings);

int chio_get(struct chio *c, struct chio_table **table);
int chio_status(struct chio *c, struct chio_table **table);
/* glob may be null. */
int chio_lines(struct chio *c, const char *glob, struct chio_table **table);
/* Gives a concentrator's control task an order, such as "dump tty1". table may be null. */
int chio_order(struct chio *c, const char *concentrator, const char *order,
	       struct chio_table **table);

/* Any request but "write", without its line end. reply may be null. */
int chio_request(struct chio *c, const struct chio_msg **reply, const char *format, ...)
	CHIO_PRINTF(3, 4);
/* chio_next() that waits. */
int chio_wait(struct chio *c, const struct chio_msg **msg, int timeout);

/* Non-blocking calls. Call chio_next() until CHIO_EAGAIN before each poll. */

int chio_fd(const struct chio *c);
/* POLLIN, with POLLOUT while requests wait to be sent. */
int chio_poll_events(const struct chio *c);
/* These queue a request, or fail with CHIO_EAGAIN when too much is queued already. */
int chio_submit(struct chio *c, const char *format, ...) CHIO_PRINTF(2, 3);
int chio_submit_write(struct chio *c, const void *data, size_t len);
/* Sends what it can, and gives the next reply or event. */
int chio_next(struct chio *c, const struct chio_msg **msg);

/* Messages */

enum chio_kind chio_msg_kind(const struct chio_msg *msg);
/* The words after "ok", "error CODE" or a known event's name, in printable ASCII. */
const char *chio_msg_text(const struct chio_msg *msg);
/* The payload, whose length may be 0. */
const void *chio_msg_data(const struct chio_msg *msg, size_t *len);
enum chio_why chio_msg_why(const struct chio_msg *msg);
/* The error that a CHIO_REPLY_ERROR stands for; otherwise 0. */
int chio_msg_error(const struct chio_msg *msg);

/* Tables. Values are decoded, so escape them to print them. What isn't there is NULL. */

/* From a list, or from the words of an "ok" as one row. Returns NULL if memory runs out. */
struct chio_table *chio_table_parse(const struct chio_msg *msg);
void chio_table_free(struct chio_table *table);
size_t chio_table_rows(const struct chio_table *table);
const char *chio_table_key(const struct chio_table *table, size_t row, size_t column);
const char *chio_table_value(const struct chio_table *table, size_t row, size_t column);
const char *chio_table_find(const struct chio_table *table, size_t row, const char *key);

#ifdef __cplusplus
}
#endif

#endif
