/*
 * libchio: the client library for chiod's socket. libchio(3) is the reference.
 *
 * A function that returns int returns zero or more on success, and one of enum chio_error on
 * failure. Time-outs are in milliseconds. Only one thread may use a connection at a time. The
 * library never exits, prints or raises SIGPIPE. Structures are opaque, and later versions may add
 * values to the enumerations.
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

#define CHIO_FOREVER (-1)        /* a time-out that never expires */
#define CHIO_PAYLOAD_MAX 1048576 /* the most bytes that one chio_submit_write() takes */

struct chio;       /* a connection */
struct chio_msg;   /* a reply or an event; valid until the next call on its connection */
struct chio_table; /* rows of keys and values; the caller frees it */

enum chio_error {
	/* After these errors the connection can't be used. */
	CHIO_ECLOSED = -1, /* chiod closed the connection */
	CHIO_EPROTO = -2,  /* the data from the socket isn't chiod's protocol */
	CHIO_ESYSTEM = -3, /* see errno */

	/* After these the connection can still be used. */
	CHIO_EINVAL = -10,
	CHIO_EAGAIN = -11,
	CHIO_ETIMEDOUT = -12,
	CHIO_EHANGUP = -13,
	CHIO_EQUIT = -14,
	CHIO_ETAG = -15,
	CHIO_ELOST = -16,
	CHIO_ETOOLONG = -17,

	/* These are chiod's error replies. The connection can still be used. */
	CHIO_EREFUSED = -30, /* an error code that this library doesn't know, or a failed order */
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

	CHIO_EVENT_OTHER = 32, /* this value and all higher ones are events */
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

/* Returns $CHIO_SOCKET if it is set, and otherwise /run/chiod/chiod.sock. */
const char *chio_default_socket(void);
/* A null path means the default. Returns NULL and sets errno on failure. */
struct chio *chio_connect(const char *path);
void chio_disconnect(struct chio *c);
/* Sets how long a call that has no time-out argument waits for chiod. The default is 10 seconds. */
void chio_set_reply_timeout(struct chio *c, int timeout);
/* Returns the cause of the last failure, in printable ASCII. */
const char *chio_errmsg(const struct chio *c);
const char *chio_strerror(int error);

/* Blocking calls. They fail with CHIO_EINVAL while a submitted request awaits its reply. */

int chio_open(struct chio *c, const char *line);
/* Like chio_open(), but the line's owner is told and disconnected. Only an operator may do this. */
int chio_take(struct chio *c, const char *line);
/*
 * Waits for a call on a line that matches `glob`. After a time-out the request stays in force: call
 * chio_accept() again to go on waiting, or chio_open() or chio_close() to withdraw it.
 */
int chio_accept(struct chio *c, const char *glob, int timeout);
/* Returns the name of the line that was opened or accepted, or "" if there is none. */
const char *chio_line(const struct chio *c);
int chio_watch(struct chio *c, const char *line, size_t replay);
int chio_close(struct chio *c);

/*
 * Waits for input, a TAG, a loss of characters or a hang-up. Returns the number of bytes read, and
 * stores the reason for stopping in `why` unless that is null.
 */
int chio_read(struct chio *c, void *buf, size_t size, enum chio_why *why, int timeout);
/*
 * Reads a line into `buf`, as a string without the line ending, and returns its length. On failure
 * `buf` holds what has been typed so far. After CHIO_ETIMEDOUT, CHIO_ETAG or CHIO_ELOST, the next
 * call continues the same line.
 */
int chio_read_line(struct chio *c, char *buf, size_t size, int timeout);
/* Turns echo off, prompts, reads a line and restores the settings. On failure `buf` is wiped. */
int chio_read_password(struct chio *c, const char *prompt, char *buf, size_t size, int timeout);
/*
 * Returns 0 once chiod has accepted all the data. Unless `taken` is null, it receives the number of
 * bytes accepted, even on failure.
 */
int chio_write(struct chio *c, const void *data, size_t len, size_t *taken, int timeout);
int chio_print(struct chio *c, const char *text, int timeout);
int chio_tag(struct chio *c);
int chio_flush_input(struct chio *c);
int chio_flush_output(struct chio *c);
/* Changes the line's settings. `settings` is words such as "echo=off wake=any". */
int chio_set(struct chio *c, const char *settings);

int chio_get(struct chio *c, struct chio_table **table);
int chio_status(struct chio *c, struct chio_table **table);
/* Lists the lines that match `glob`, or all of them if it is null. */
int chio_lines(struct chio *c, const char *glob, struct chio_table **table);
/* Gives a concentrator's control task an order, such as "dump tty1". table may be null. */
int chio_order(struct chio *c, const char *concentrator, const char *order,
	       struct chio_table **table);

/*
 * Sends any request except "write", and waits for the reply. Leave the line ending out of `format`.
 * `reply` may be null.
 */
int chio_request(struct chio *c, const struct chio_msg **reply, const char *format, ...)
	CHIO_PRINTF(3, 4);
/* Like chio_next(), but waits for a message. */
int chio_wait(struct chio *c, const struct chio_msg **msg, int timeout);

/* Non-blocking calls. Call chio_next() until CHIO_EAGAIN before each poll. */

int chio_fd(const struct chio *c);
/*
 * Returns the events to poll for: POLLIN, and also POLLOUT while requests are waiting to be sent.
 */
int chio_poll_events(const struct chio *c);
/* These queue a request, or fail with CHIO_EAGAIN when too much is queued already. */
int chio_submit(struct chio *c, const char *format, ...) CHIO_PRINTF(2, 3);
int chio_submit_write(struct chio *c, const void *data, size_t len);
/* Sends what it can of the queued requests, and stores the next reply or event in `msg`. */
int chio_next(struct chio *c, const struct chio_msg **msg);

/* Messages */

enum chio_kind chio_msg_kind(const struct chio_msg *msg);
/* Returns the words after "ok", "error CODE" or a known event's name, in printable ASCII. */
const char *chio_msg_text(const struct chio_msg *msg);
/* Returns the payload, and stores its length, which may be 0, in `len`. */
const void *chio_msg_data(const struct chio_msg *msg, size_t *len);
enum chio_why chio_msg_why(const struct chio_msg *msg);
/* Returns the enum chio_error for a CHIO_REPLY_ERROR, and 0 for any other message. */
int chio_msg_error(const struct chio_msg *msg);

/*
 * Tables. Values can hold any byte but NUL, so escape them before printing them. Asking for a row,
 * column or key that doesn't exist returns NULL.
 */

/* Makes a table from a list reply, or one row from an "ok". Returns NULL if memory runs out. */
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
