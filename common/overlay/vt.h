/*
 * Splits a terminal's output into UTF-8 characters, control characters and ECMA-48 escape
 * sequences. Control strings, such as a window's title, are skipped. A zeroed struct is ready.
 */
#ifndef COMMON_OVERLAY_VT_H
#define COMMON_OVERLAY_VT_H

#include <stdbool.h>
#include <stdint.h>

#define ESC 033
#define VT_PARAMS_MAX 16

enum vt_event {
	VT_NOTHING,
	VT_CHARACTER, /* in `code` */
	VT_CONTROL,   /* the byte itself */
	VT_ESCAPE,    /* the byte ends a sequence of ESC and `intermediate` */
	VT_CSI,       /* the byte ends a sequence of ESC [, `prefix`, `params` and `intermediate` */
	VT_INVALID,   /* the byte is not UTF-8 */
	VT_TRUNCATED, /* the byte cuts a character short; feed it again */
};

struct vt {
	enum {
		VT_IN_TEXT,
		VT_IN_ESCAPE,
		VT_IN_CSI,
		VT_IN_STRING,
	} state;
	uint8_t utf8[4], utf8_len;
	uint32_t code;

	uint8_t prefix, intermediate;   /* 0 for none */
	uint16_t params[VT_PARAMS_MAX]; /* 0 for one that is absent */
	uint8_t count;                  /* at least 1 */
	uint16_t colons;                /* bit N is set if a colon comes before params[N] */
};

enum vt_event vt_feed(struct vt *vt, uint8_t byte);

/* Whether the output is between characters and sequences, so that other bytes may be put in. */
static inline bool vt_at_rest(const struct vt *vt)
{
	return vt->state == VT_IN_TEXT && vt->utf8_len == 0;
}

#endif
