/*
 * Changes the modes of the terminal on standard input, and puts them back however the process
 * leaves it: by exit(), by a fatal signal, or by being suspended.
 */
#ifndef COMMON_TTY_RAWMODE_H
#define COMMON_TTY_RAWMODE_H

#include <stdbool.h>
#include <termios.h>

/*
 * Called just after the modes are changed (`entering`), and just before they are put back. It may
 * run in a signal handler.
 */
typedef void rawmode_hook_fn(bool entering);

/*
 * Saves the terminal's modes, and sets those that `adjust` makes of them. It catches the signals
 * that still have their default action. `hook` may be NULL. Returns false and sets errno if
 * standard input is not a terminal.
 */
bool rawmode_enter(void (*adjust)(struct termios *modes), rawmode_hook_fn *hook);
/* Puts the saved modes back. It does nothing if they are back already. */
void rawmode_leave(void);
/* Sets the changed modes again, in case they were lost while the process was stopped. */
void rawmode_refresh(void);

#endif
