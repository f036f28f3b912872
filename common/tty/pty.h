/* Making PTYs, and reading their masters in packet mode. */
#ifndef COMMON_TTY_PTY_H
#define COMMON_TTY_PTY_H

#include <stddef.h>

#define PTY_PATH_SIZE 32
#define PTY_READ_SIZE 4096 /* a master gives no more at once, its status byte included */

/*
 * Returns a non-blocking master in packet mode, whose slave has never been opened,
 * or -1 and errno. Each read begins with a byte that is 0 before data, and
 * otherwise stands alone and holds TIOCPKT_* bits.
 */
int pty_open(char slave[PTY_PATH_SIZE]);
/* strerror(), but for the errors that mean a limit has been reached, which it names. */
const char *pty_strerror(int error);

/* Takes the TIOCPKT_* bits that are waiting, if any, and no data. */
unsigned pty_status(int master);

/* A new slave echoes, and would send whatever is written to it straight back. */
void pty_make_raw(int master);

#endif
