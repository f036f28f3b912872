/* Stands in for the clock of a synchronous modem: says when the line can take more. */
#ifndef COMMON_EFCL_CLASSIC_PACER_H
#define COMMON_EFCL_CLASSIC_PACER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/usec.h"

struct classic_pacer {
	uint32_t rate;    /* bytes a second */
	usec free_at;     /* when the line will have carried all that it was given */
	int64_t fraction; /* and so many microseconds / rate more */
	usec sent_at;
	bool waiting; /* the last batch left something unsent */
};

void classic_pacer_init(struct classic_pacer *pacer, uint32_t rate, usec now);
/* How long the line takes over so many bytes. */
usec classic_pacer_duration(const struct classic_pacer *pacer, size_t len);

/* A batch is: begin; spend, for as long as the line is free; end. */
void classic_pacer_begin(struct classic_pacer *pacer, usec now);
bool classic_pacer_free(const struct classic_pacer *pacer, usec now);
void classic_pacer_spend(struct classic_pacer *pacer, size_t len, usec now);
void classic_pacer_end(struct classic_pacer *pacer, bool waiting);

/* When to send the next batch, if there is anything to put in it. */
usec classic_pacer_deadline(const struct classic_pacer *pacer);

#endif
