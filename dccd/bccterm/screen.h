/*
 * The user's terminal, as the front has it: its modes, its size, and bccterm's own messages on it.
 * The functions also work, as far as they apply, when there is no terminal.
 */
#ifndef DCCD_BCCTERM_SCREEN_H
#define DCCD_BCCTERM_SCREEN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <sys/types.h>

/* `output` is a descriptor for standard output. Returns false if standard input is no terminal. */
bool screen_take(int output);
/* Puts the terminal back as it was. A fatal signal or a suspension also does that. */
void screen_release(void);
/* The far program is gone. Removes the notice, and undoes the modes that the program had set. */
void screen_forget_program(void);
/* Reads the size again. It is zero if there is no terminal. */
struct winsize screen_size(void);

/* Call these two around each write of the far end's output. */
void screen_before_output(void);
void screen_after_output(const uint8_t *written, size_t len);

/* Prints a message on a line of its own. Unprintable characters in it are escaped. */
void screen_say(const char *message);
/* Prints text as it is, on standard error. */
void screen_print(const char *text);
/* Shows a notice until it is replaced. An empty one removes it. */
void screen_set_notice(const char *notice);

/* Makes a process group the foreground, with the terminal as it was, and continues it. */
void screen_lend(pid_t group);
void screen_reclaim(void);

#endif
