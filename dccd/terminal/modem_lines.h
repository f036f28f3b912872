/*
 * Sets and reads a serial device's modem lines. On a USB adapter each of those is a transfer that
 * can fail or hang, so it is made in a worker, one at a time, and the loop waits only briefly.
 */
#ifndef DCCD_TERMINAL_MODEM_LINES_H
#define DCCD_TERMINAL_MODEM_LINES_H

#include <stdbool.h>

#include "common/usec.h"

#define MODEM_LINES_PATIENCE (200 * MSEC) /* a transfer that takes longer is stuck */

struct modem_lines;

enum modem_reading {
	MODEM_READING_WAIT, /* the driver hasn't answered yet */
	MODEM_READING_GOOD,
	MODEM_READING_FAILED,
	MODEM_READING_NONE, /* the device has no modem lines */
};

struct modem_lines *modem_lines_create(int fd);
/* Accepts NULL. */
void modem_lines_destroy(struct modem_lines *modem);

/*
 * Of MODEM_DTR and MODEM_RTS, changes those in `which` to what they are in `raised`. It is done
 * on return, unless the driver is stuck; then modem_lines_resume() does it later.
 */
void modem_lines_set(struct modem_lines *modem, unsigned which, unsigned raised);
void modem_lines_resume(struct modem_lines *modem);
bool modem_lines_stuck(const struct modem_lines *modem);

/*
 * Asks for the input lines, unless that is under way, and waits for at most `limit`. If the reading
 * is good, `*inputs` gets MODEM_CD and the like.
 */
enum modem_reading modem_lines_read(struct modem_lines *modem, usec limit, unsigned *inputs);

#endif
