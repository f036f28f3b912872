/* Limits output to the line's rate, as the clock of the paper's synchronous modem did. */
#ifndef COMMON_EFCL_CLASSIC_PACER_H
#define COMMON_EFCL_CLASSIC_PACER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/usec.h"

struct classic_pacer {
	uint32_t rate;    /* bytes a second */
	usec free_at;     /* when the line will have finished sending what it has been given */
	int64_t fraction; /* the remainder of `free_at`, in units of 1/rate microseconds */
	usec sent_at;
	bool waiting; /* the last batch left something unsent */
};

void classic_pacer_init(struct classic_pacer *pacer, uint32_t rate, usec now);
/* Returns how long the line takes to send `len` bytes. */
usec classic_pacer_duration(const struct classic_pacer *pacer, size_t len);

/*
 * To send a batch, call classic_pacer_begin(). While classic_pacer_ready() is true, send something
 * and report its length with classic_pacer_add(). Then call classic_pacer_end(), with `waiting`
 * true if there is more to send.
 */
void classic_pacer_begin(struct classic_pacer *pacer, usec now);
bool classic_pacer_ready(const struct classic_pacer *pacer, usec now);
void classic_pacer_add(struct classic_pacer *pacer, size_t len, usec now);
void classic_pacer_end(struct classic_pacer *pacer, bool waiting);

/* Returns when the next batch can be sent. */
usec classic_pacer_deadline(const struct classic_pacer *pacer);

#endif
