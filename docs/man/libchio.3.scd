libchio(3)

# NAME

libchio - use the lines of the BCC Terminal System from C

# SYNOPSIS

```
#include <chio.h>

cc prog.c $(pkg-config --cflags --libs libchio)
```

# DESCRIPTION

Use *libchio* to write a C program that talks to terminals. Connect to
*chiod*(8), take a _line_ (a concentrator's port) with *chio_open*() or
*chio_accept*(), and then read and write. *EXAMPLE* has a whole program.

_socket.md_ in the documentation describes the requests, events, settings and
listings. It also explains _call_ (the time for which a terminal is attached),
_break character_ (a key that ends a read) and _TAG_ (a marker that goes out
with the output and comes back in the input).

A *struct chio* is a connection. It owns at most one line, and one thread may
use it at a time. The library needs only the C library. It never exits, prints
or raises SIGPIPE, and a signal doesn't cut a call short. It refuses an argument
that *chiod* would read as a second request, such as one with a newline in it.

An *int* result is zero or more on success, or else one of the negative *ERRORS*.

A _timeout_ is in milliseconds, or *CHIO_FOREVER*. It limits the wait for the
terminal. *chiod* itself always gets at least a second to answer, so a _timeout_
of 0 returns whatever has already arrived. A time-out leaves the connection
usable and loses no input. A request that *chiod* didn't answer in time may
still take effect.

# CONNECTIONS

```
struct chio *chio_connect(const char *path);
void chio_disconnect(struct chio *c);
const char *chio_default_socket(void);
void chio_set_reply_timeout(struct chio *c, int timeout);
const char *chio_errmsg(const struct chio *c);
const char *chio_strerror(int error);
```

*chio_connect*() returns NULL and sets _errno_ on failure. A null _path_ means
*chio_default_socket*(), which is *$CHIO_SOCKET*, else _/run/chiod/chiod.sock_.
Set-user-ID programs ignore the variable.

Calls that take no _timeout_ wait ten seconds for *chiod*, or as long as
*chio_set_reply_timeout*() says. *chio_errmsg*() gives the cause of the last
failure in printable ASCII, in *chiod*'s words if it refused. *chio_strerror*()
describes a code.

# TAKING A LINE

```
int chio_open(struct chio *c, const char *line);
int chio_take(struct chio *c, const char *line);
int chio_accept(struct chio *c, const char *glob, int timeout);
int chio_watch(struct chio *c, const char *line, size_t replay);
int chio_close(struct chio *c);
const char *chio_line(const struct chio *c);
```

*chio_open*() takes a line by name, whether or not it has a call.
*chio_accept*() waits for a call on any free line that matches. After a time-out
the request stays in force, so no call is missed. Call *chio_accept*() again to
go on waiting, or *chio_open*() or *chio_close*() to cancel it. *chio_line*()
names the line that either one took.

*chio_take*() is *chio_open*() for an operator, and succeeds even if the line has
an owner. That owner's next call fails with *CHIO_ECLOSED*, and *chio_errmsg*()
says who took the line.

*chio_watch*() makes the connection a spectator. The output comes from
*chio_wait*() or *chio_next*() as *CHIO_EVENT_DATA*.

*chio_close*() undoes any of these, and keeps the connection.

# READING

```
int chio_read(struct chio *c, void *buf, size_t size,
              enum chio_why *why, int timeout);
int chio_read_line(struct chio *c, char *buf, size_t size, int timeout);
int chio_read_password(struct chio *c, const char *prompt,
                       char *buf, size_t size, int timeout);
```

*chio_read*() waits for a byte, a TAG, a loss or the end of the call, and returns
the number of bytes. Unless _why_ is null, it gets *CHIO_WHY_BREAK*, *\_COUNT*,
*\_EMPTY*, *\_TAG*, *\_LOST* or *\_EOF*. The last three may come with no bytes.

*chio_read_line*() reads up to CR, LF or CR LF, stores the line as a string
without its end, and returns its length. BS and DEL erase a character and ^U the
line, on the screen too. NUL is dropped, and other control characters are kept.
A discipline's finished line is taken as it is. If you set *break=none*, also
set *wake=any*, or Enter won't wake the program.

On failure _buf_ holds as much of the line as has arrived. After
*CHIO_ETIMEDOUT*, *CHIO_ETAG* and *CHIO_ELOST* the next call goes on with the
same line. The concentrator holds back keys that it has echoed until a break
character or a pause in the typing, so send a TAG to learn whether the user has
begun to type.

*chio_read_password*() turns echo off, then writes _prompt_, reads a line,
restores the settings and writes the CR LF that wasn't echoed. It ignores TAGs.
On failure _buf_ is wiped and the unfinished password is discarded, so that it
can't be echoed later.

# WRITING AND CONTROL

```
int chio_write(struct chio *c, const void *data, size_t len,
               size_t *taken, int timeout);
int chio_print(struct chio *c, const char *text, int timeout);
int chio_tag(struct chio *c);
int chio_flush_input(struct chio *c);
int chio_flush_output(struct chio *c);
int chio_set(struct chio *c, const char *settings);
int chio_request(struct chio *c, const struct chio_msg **reply,
                 const char *format, ...);
```

*chio_write*() returns 0 once *chiod* has taken everything, and waits whenever
the line is full. Unless _taken_ is null, it gets the number of bytes taken,
even on failure. *chio_print*() writes a string. If the call ends during a
write, the rest isn't sent. What is written after that waits for the next call,
so use *chio_flush_output*() before you close a line whose terminal has gone.

*chio_set*() takes words such as "echo=off wake=any". *chio_request*() makes any
request but *write*, formatted as by *printf*(3) with no line end. _reply_ may be
null.

# LISTINGS

```
int chio_get(struct chio *c, struct chio_table **table);
int chio_status(struct chio *c, struct chio_table **table);
int chio_lines(struct chio *c, const char *glob,
               struct chio_table **table);
int chio_order(struct chio *c, const char *concentrator,
               const char *order, struct chio_table **table);
struct chio_table *chio_table_parse(const struct chio_msg *msg);
void chio_table_free(struct chio_table *table);
size_t chio_table_rows(const struct chio_table *table);
const char *chio_table_find(const struct chio_table *table,
                            size_t row, const char *key);
const char *chio_table_key(const struct chio_table *table,
                           size_t row, size_t column);
const char *chio_table_value(const struct chio_table *table,
                             size_t row, size_t column);
```

The caller frees each table. *chio_get*() gives one row, and _glob_ may be null.
*chio_table_parse*() makes a table of any reply, or returns NULL if memory runs
out. A row, column or key that isn't there gives NULL. Values are decoded and may
hold any byte but NUL, so escape them before you print them.

*chio_order*() gives a concentrator an order of the socket's *dcc* request, such
as "dump" or "set router baud=19200", and waits for its answer, whose rows make
the table. _table_ may be null. An order that the concentrator can't carry out
gives *CHIO_EREFUSED*, with its reason in *chio_errmsg*().

# EVENT LOOPS

```
int chio_fd(const struct chio *c);
int chio_poll_events(const struct chio *c);
int chio_submit(struct chio *c, const char *format, ...);
int chio_submit_write(struct chio *c, const void *data, size_t len);
int chio_next(struct chio *c, const struct chio_msg **msg);
int chio_wait(struct chio *c, const struct chio_msg **msg, int timeout);
```

Of these, only *chio_wait*() blocks. *chio_submit*() queues any request but
*write*, and *chio_submit_write*() a write of up to *CHIO_PAYLOAD_MAX* bytes.
*chio_next*() gives the next reply or event; replies are in the order of their
requests. Call it until it fails with *CHIO_EAGAIN*, then poll *chio_fd*() for
*chio_poll_events*().

Blocking calls may be used whenever no submitted request awaits its reply.
Events that come during them, and that they don't act on, are kept for
*chio_next*(). The library keeps the latest event of each kind, and up to 4 MiB
of a watched line's data.

```
enum chio_kind chio_msg_kind(const struct chio_msg *msg);
const char *chio_msg_text(const struct chio_msg *msg);
const void *chio_msg_data(const struct chio_msg *msg, size_t *len);
enum chio_why chio_msg_why(const struct chio_msg *msg);
int chio_msg_error(const struct chio_msg *msg);
```

A message is valid until the next blocking call on its connection, or until the
connection returns another message. Its kind is *CHIO_REPLY_OK*, *\_FULL*,
*\_DATA*, *\_LIST* or *\_ERROR*, or *CHIO_EVENT_INPUT*, *\_OUTPUT*, *\_ATTACH*,
*\_HANGUP*, *\_QUIT*, *\_BREAK*, *\_ACCEPT*, *\_DATA* or *\_OTHER*. Ignore kinds
that you don't know. Its text is the rest of its first line, and its data is its
payload. *chio_msg_error*() is 0 unless it is an error.

# ERRORS

After these three, the connection can only be disconnected:

*CHIO_ECLOSED*
	*chiod* closed it.

*CHIO_EPROTO*
	What came from the socket isn't the protocol.

*CHIO_ESYSTEM*
	A system call failed or memory ran out; see _errno_.

After the others, the connection can still be used:

*CHIO_EINVAL*
	An argument is wrong, or a submitted request awaits its reply.

*CHIO_EAGAIN*
	No message has come, or a mebibyte of requests waits to be sent.

*CHIO_ETIMEDOUT*
	The time-out passed.

*CHIO_EHANGUP*
	The call ended. Reads report it once, after the last of its input.

*CHIO_EQUIT*
	The quit character was typed. An unfinished line is dropped.

*CHIO_ETAG*, *CHIO_ELOST*
	A TAG came back, or characters were lost, at this place in the line.

*CHIO_ETOOLONG*
	The line didn't fit in _buf_, or in 65536 bytes. _buf_ holds its start, and
	the next call reads the next line.

*CHIO_ESYNTAX*, *CHIO_ESTATE*, *CHIO_ENOLINE*, *CHIO_EBUSY*, *CHIO_EDENIED*,
*CHIO_ELIMIT*, *CHIO_EUNSUPPORTED*
	*chiod* refused, with the code of that name.

*CHIO_EREFUSED*
	*chiod* refused, with a code that is newer than the library.

# EXAMPLE

```
#include <chio.h>
#include <stdio.h>

int main(void)
{
	struct chio *c = chio_connect(NULL);
	char name[80];
	int status = 0;

	if (!c) {
		perror(chio_default_socket());
		return 1;
	}
	if (chio_accept(c, "lab/*", CHIO_FOREVER) < 0 ||
	    chio_print(c, "name? ", 60000) < 0 ||
	    chio_read_line(c, name, sizeof(name), 60000) < 0) {
		fprintf(stderr, "%s\\n", chio_errmsg(c));
		status = 1;
	} else {
		printf("%s is at %s\\n", name, chio_line(c));
	}
	chio_disconnect(c);
	return status;
}
```

The source has a login dialogue and a chat room in _contrib/examples_, and a
Python client in _contrib/python_.

# SEE ALSO

*chioctl*(1), *chiod*(8)
