/* The colours and attributes that a terminal prints with, as SGR sequences set them. */
#ifndef COMMON_OVERLAY_PEN_H
#define COMMON_OVERLAY_PEN_H

#include "common/overlay/vt.h"
#include "common/queue.h"

/* Bit N of `attributes` stands for SGR N, from 1 (bold) to 9 (crossed out). */
#define PEN_UNKNOWN 1u /* it has some attribute that pen_put() could not set again */
#define PEN_FAINT (1u << 2)
#define PEN_REVERSE (1u << 7)

/* A zeroed struct is the default pen. */
struct pen {
	uint32_t foreground, background; /* encoded by pen.c */
	uint32_t attributes;
};

/* Applies the SGR sequence that `vt` has just read. */
void pen_apply(struct pen *pen, const struct vt *vt);
/* Appends an SGR sequence that selects `pen`, whatever the pen was before. */
void pen_put(const struct pen *pen, struct queue *out);

bool pen_equal(const struct pen *a, const struct pen *b);
bool pen_is_default(const struct pen *pen);
/* Whether it is faint or grey, as shells print their suggestions. */
bool pen_is_dim(const struct pen *pen);

#endif
