/* Both ends of a PTY that a program uses, and what they reveal about that program. */
#ifndef CHIOD_PTY_PTYPAIR_H
#define CHIOD_PTY_PTYPAIR_H

#include <sys/types.h>
#include <termios.h>

#include "common/loop.h"
#include "common/tty/pty.h"

/* Others read these fields. Only ptypair.c writes them. */
struct ptypair {
	int master;
	int slave; /* held so that its modes can be watched; -1 if reopening it failed */
	char path[PTY_PATH_SIZE];
	struct termios modes;
	bool stopped; /* its output is suspended, as by ^S */
	bool closed;  /* see ptypair_set_closed() */
	unsigned flushes;

	void (*changed)(void *arg);
	void *arg;
	struct event *watch, *rest; /* `rest` turns `watch` on again; see BUSY_WAKES */
	unsigned wakes;             /* how often `watch` has fired since `counted_from` */
	usec counted_from;
};

/* Returns NULL and sets errno on failure. */
struct ptypair *ptypair_create(void);
/* Closes both ends, which hangs up its program. */
void ptypair_destroy(struct ptypair *pty);

/* `changed`, which may be NULL, is called when `modes` or `stopped` changes. */
void ptypair_listen(struct ptypair *pty, void (*changed)(void *arg), void *arg);
/* Reads `modes` now. Notice of a change can lag, so call it before an irreversible step. */
void ptypair_refresh(struct ptypair *pty);
/* Brings `stopped` and `flushes` up to date, as ptypair_read() also does. */
void ptypair_check_flow(struct ptypair *pty);
/* Returns and clears the TIOCPKT_FLUSHREAD and TIOCPKT_FLUSHWRITE bits that have been seen. */
unsigned ptypair_take_flushes(struct ptypair *pty);
/* Keeps a flush that the caller has just caused out of `flushes`. `bits` says which kinds. */
void ptypair_ignore_flushes(struct ptypair *pty, unsigned bits);
/*
 * While no program has the PTY open, `modes` shows no echo, special keys or BREAK, whatever was
 * left set. The caller must then write nothing to the master, since the kernel still has those
 * modes.
 */
void ptypair_set_closed(struct ptypair *pty, bool closed);

/* Reads up to `len` bytes of output, to `packet + 1`. Returns 0 if there are none. */
size_t ptypair_read(struct ptypair *pty, uint8_t packet[PTY_READ_SIZE], size_t len);

/*
 * Whether the slave has input to read. If it has none, asking also makes the kernel process
 * everything that has been written to the master.
 */
bool ptypair_has_input(const struct ptypair *pty);
/* Whether a program is waiting in read(2). It may still seem so just after it got input. */
bool ptypair_has_reader(const struct ptypair *pty);
/* Whether it is a session's controlling terminal. */
bool ptypair_has_session(const struct ptypair *pty);
unsigned ptypair_width(const struct ptypair *pty);

/* A blocking descriptor of the slave, for a program. Returns -1 and sets errno on failure. */
int ptypair_open_slave(const struct ptypair *pty);
/* Undoes the TIOCEXCL that screen leaves behind. */
void ptypair_unlock(const struct ptypair *pty);
/* Resumes output that is stopped. */
void ptypair_restart(const struct ptypair *pty);

#endif
