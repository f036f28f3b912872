/* Changes the mode of the user's terminal, and restores it on exit, a fatal signal or a stop. */
#ifndef CHIOD_CHIOCTL_TERMINAL_H
#define CHIOD_CHIOCTL_TERMINAL_H

#include <stdbool.h>

enum terminal_mode {
	TERMINAL_RAW,    /* raw mode: no byte is interpreted, in either direction */
	TERMINAL_SCREEN, /* the alternate screen, with keys read singly; ^C and ^Z still work */
};

/* Puts the terminal on standard input in `mode`. On failure it returns false and sets errno. */
bool terminal_take(enum terminal_mode mode);
/* Restores the original mode. It does nothing unless terminal_take() was called. */
void terminal_restore(void);

#endif
