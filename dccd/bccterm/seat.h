/*
 * A seat is one client's place at the device's console. While the client has no call, or the host
 * has left the wire, it is a plain serial terminal. At other times only the oldest seat is shown
 * what the kernel prints, so that the others' screens stay clean.
 */
#ifndef DCCD_BCCTERM_SEAT_H
#define DCCD_BCCTERM_SEAT_H

#include "common/link/console_wire.h"

struct seat;

/* `console` is NULL if the link has none. It must outlive the last use of a seat. */
void seats_init(struct console_wire *console);
/* Call this several times a second, to take up keys that have been left waiting. */
void seats_check(void);
/* Whether the wire is a plain terminal now. */
bool seats_plain(void);

/*
 * `io` is the client's socket for keys and output, and stays the client's. It returns NULL if there
 * is no console. The other functions then do nothing, and return false.
 */
struct seat *seat_create(int io);
void seat_destroy(struct seat *seat);

/* A call reads the socket itself. When it ends, keys that it hasn't read are discarded. */
void seat_set_in_call(struct seat *seat, bool in_call);
/* These return true if the console has taken a call's keys or BREAK, so that the call mustn't. */
bool seat_take_keys(struct seat *seat, const uint8_t *keys, size_t len);
bool seat_take_break(struct seat *seat);

#endif
