/*
 * Local echo for a call whose terminal is a display. It runs an overlay (common/overlay/overlay.h)
 * for as long as the host sends reports, and otherwise passes the output straight to the writer.
 */
#ifndef DCCD_PREDICTION_H
#define DCCD_PREDICTION_H

#include "dccd/writer.h"

struct prediction {
	struct writer *writer;
	struct overlay *overlay; /* NULL while the host sends no reports */
	struct event *timer;     /* for the overlay's deadline */
	usec due;                /* when it is set for */
	size_t cells;            /* its share of the limit on all the ports' screens */
	bool used;               /* the call has had output, so its screen is no longer fresh */
};

void prediction_start(struct prediction *prediction, struct writer *writer);
/* Takes off any predictions and ends the overlay. The host's next report starts another. */
void prediction_stop(struct prediction *prediction);

/* These queue what is for the terminal. The caller then kicks the writer. */
void prediction_keys(struct prediction *prediction, const uint8_t *keys, size_t len);
void prediction_output(struct prediction *prediction, const uint8_t *data, size_t len);
/* Acts on a PTY mark. `cseq` is the number of keys that the call has had. */
void prediction_report(struct prediction *prediction, uint32_t number, uint64_t cseq);
/* Discards the output that has not reached the terminal. */
void prediction_flush(struct prediction *prediction);

/* Whether a letter typed now would be shown at once. */
bool prediction_is_on(const struct prediction *prediction);

#endif
