#include "common/overlay/vt.h"

#include <string.h>
#include <sys/param.h>

#include "common/utf8.h"

#define CAN 030
#define SUB 032
#define DEL 0177
#define PARAM_MAX 9999

static enum vt_event feed_text(struct vt *vt, uint8_t byte)
{
	unsigned held = vt->utf8_len;
	int len;

	vt->utf8[held] = byte;
	len = utf8_decode(vt->utf8, held + 1, &vt->code);
	vt->utf8_len = len == UTF8_INCOMPLETE ? held + 1 : 0;
	if (len == UTF8_INVALID)
		return held > 0 ? VT_TRUNCATED : VT_INVALID;
	return len == UTF8_INCOMPLETE ? VT_NOTHING : VT_CHARACTER;
}

static enum vt_event feed_escape(struct vt *vt, uint8_t byte)
{
	if (byte < '0') {
		vt->intermediate = byte;
	} else if (vt->intermediate == 0 && byte == '[') {
		*vt = (struct vt){.state = VT_IN_CSI, .count = 1};
	} else if (vt->intermediate == 0 && strchr("]PX^_k", byte) != NULL) {
		vt->state = VT_IN_STRING;
	} else {
		vt->state = VT_IN_TEXT;
		return VT_ESCAPE;
	}
	return VT_NOTHING;
}

static enum vt_event feed_csi(struct vt *vt, uint8_t byte)
{
	uint16_t *param = &vt->params[vt->count - 1];

	if (byte >= '@') {
		vt->state = VT_IN_TEXT;
		return VT_CSI;
	}
	if (byte < '0') {
		vt->intermediate = byte;
	} else if (byte <= '9') {
		*param = MIN(*param * 10 + byte - '0', PARAM_MAX);
	} else if (byte > ';') {
		vt->prefix = byte;
	} else if (vt->count < VT_PARAMS_MAX) {
		vt->colons |= (byte == ':') << vt->count;
		vt->count++;
	} else {
		*param = PARAM_MAX; /* there are too many, so make the last meaningless */
	}
	return VT_NOTHING;
}

enum vt_event vt_feed(struct vt *vt, uint8_t byte)
{
	if (vt->utf8_len > 0 || (vt->state == VT_IN_TEXT && byte >= ' ' && byte != DEL))
		return feed_text(vt, byte);
	if (byte == ESC) {
		vt->state = VT_IN_ESCAPE;
		vt->intermediate = 0;
		return VT_NOTHING;
	}
	/* LF ends a string too, or one that was never terminated would hide all later output. */
	if (byte == CAN || byte == SUB ||
	    (vt->state == VT_IN_STRING && (byte == '\a' || byte == '\n')))
		vt->state = VT_IN_TEXT;
	if (vt->state == VT_IN_STRING)
		return VT_NOTHING;
	if (byte < ' ' || byte == DEL)
		return VT_CONTROL;
	if (byte > DEL) {
		vt->state = VT_IN_TEXT;
		return VT_INVALID;
	}
	return vt->state == VT_IN_ESCAPE ? feed_escape(vt, byte) : feed_csi(vt, byte);
}
