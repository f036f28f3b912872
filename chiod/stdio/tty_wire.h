/*
 * The wire of `chiod --stdio` when standard input is a terminal, such as a board's console. The
 * terminal is raw while chiod runs, and gets its modes back however chiod ends.
 */
#ifndef CHIOD_STDIO_TTY_WIRE_H
#define CHIOD_STDIO_TTY_WIRE_H

#include "common/link/link.h"
#include "common/link/wire.h"

/*
 * Makes the terminal raw. With `has_baud` it also sets the speed in `config`, and otherwise it puts
 * a UART's speed there. Returns false after logging why.
 */
bool tty_wire_prepare(struct link_config *config, bool has_baud);
/* `interrupted` is called if someone at a plain terminal types Ctrl-C three times. */
struct wire *tty_wire_create(const struct link *link, void (*interrupted)(void));
/* Discards input until it pauses, so that the shell doesn't get the concentrator's last frames. */
void tty_wire_drain(void);

#endif
