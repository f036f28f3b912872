/* Creates PTYs, and reads their masters in packet mode (TIOCPKT). */
#ifndef COMMON_TTY_PTY_H
#define COMMON_TTY_PTY_H

#include <stddef.h>

#define PTY_PATH_SIZE 32
#define PTY_READ_SIZE 4096 /* the most that one read returns, with its status byte */

/*
 * Returns a non-blocking master in packet mode and stores its slave's path, or returns -1 and sets
 * errno. The slave has not been opened. Each read from the master returns either a 0 byte followed
 * by data, or a single byte of TIOCPKT_* bits.
 */
int pty_open(char slave[PTY_PATH_SIZE]);
/* Like strerror(), but for ENOSPC and EMFILE it names the limit to raise. */
const char *pty_strerror(int error);

/* Reads and returns any pending TIOCPKT_* bits, without consuming data. */
unsigned pty_status(int master);

/* Puts the slave in raw mode. By default it would echo back whatever is written to the master. */
void pty_make_raw(int master);

#endif
