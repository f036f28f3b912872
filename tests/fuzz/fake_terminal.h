/* Stands in for dccd/terminal/kinds.h and dccd/pty_dir.h. Each terminal is a socket pair. */
#ifndef TESTS_FUZZ_FAKE_TERMINAL_H
#define TESTS_FUZZ_FAKE_TERMINAL_H

#include "dccd/port.h"

/* These do nothing for a disabled port. A terminal that is hung up on calls again at once. */
void fake_terminal_attach(struct port *port, bool attached);
void fake_terminal_type(struct port *port, const void *keys, size_t len);
void fake_terminal_modem(struct port *port, unsigned lines);
/* These two do nothing unless the port has a call. */
void fake_terminal_mark(struct port *port, enum control code);
void fake_terminal_flush(struct port *port);
/* Lets dccd run, takes what it prints, and returns how many bytes that was. */
size_t fake_terminal_read(struct port *port);

#endif
