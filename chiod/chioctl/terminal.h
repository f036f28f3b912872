/* The user's terminal, which is put back as it was at any exit, fatal signal or stop. */
#ifndef CHIOD_CHIOCTL_TERMINAL_H
#define CHIOD_CHIOCTL_TERMINAL_H

enum terminal_mode {
	TERMINAL_RAW,    /* every byte passes, both ways */
	TERMINAL_SCREEN, /* single keys, signals as usual, and the alternate screen */
};

/* Standard input must be a terminal. Exits on failure. */
void terminal_take(enum terminal_mode mode);
/* Does nothing unless the terminal was taken. */
void terminal_restore(void);

#endif
