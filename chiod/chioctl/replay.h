/* Fetches a console's recent output, for attach to show first. */
#ifndef CHIOD_CHIOCTL_REPLAY_H
#define CHIOD_CHIOCTL_REPLAY_H

#include "chiod/chioctl/cmd.h"
#include "common/queue.h"

/*
 * Appends up to `max` bytes to `out`. It appends nothing if chiod is too old, or the user may not
 * watch the line. For a `terminal`, escape sequences other than colours are left out: the terminal
 * would answer a query among them, and the answer would be typed at the console.
 */
void replay_fetch(struct chio *c, long long max, bool terminal, struct queue *out);

#endif
