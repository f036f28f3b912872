#include "common/overlay/report.h"

#include <fnmatch.h>
#include <sys/param.h>

#include "common/xalloc.h"

#define KIND_BITS 2
#define SIZE_BITS 15
#define SIZE_LIMIT ((1u << SIZE_BITS) - 1)

/* The terminal types that understand the VT100's sequences. */
static const char *const displays[] = {
	"alacritty*", "ansi*",    "contour*",    "cygwin",    "foot*",  "ghostty*",
	"gnome*",     "iTerm*",   "kitty*",      "konsole*",  "linux*", "minicom*",
	"mintty*",    "mlterm*",  "ms-terminal", "nsterm*",   "putty*", "rxvt*",
	"screen*",    "st",       "st-*",        "teraterm*", "tmux*",  "vt[1-5][0-9][0-9]*",
	"vte*",       "wezterm*", "xterm*",
};

bool term_is_display(const char *term)
{
	for (size_t i = 0; i < NELEM(displays); i++)
		if (fnmatch(displays[i], term, 0) == 0)
			return true;
	return false;
}

uint32_t report_encode(const struct report *r)
{
	const struct pty_state *s = &r->state;
	uint32_t value = 0;

	if (r->kind == REPORT_KEYS)
		value = r->cseq;
	else if (r->kind == REPORT_STATE)
		value = s->reader | s->waiting << 3 | s->cautious << 4 | s->erase_key << 6 |
			(uint32_t)s->program << 14;
	else if (r->kind == REPORT_SIZE)
		value = MIN(r->cols, SIZE_LIMIT) | MIN(r->rows, SIZE_LIMIT) << SIZE_BITS;
	return value << KIND_BITS | r->kind;
}

struct report report_decode(uint32_t number)
{
	struct report r = {.kind = number & ((1u << KIND_BITS) - 1)};
	uint32_t value = number >> KIND_BITS;

	if (r.kind == REPORT_KEYS) {
		r.cseq = value;
	} else if (r.kind == REPORT_STATE) {
		r.state = (struct pty_state){
			.reader = (value & 7) <= READER_RAW ? value & 7 : READER_HIDDEN,
			.waiting = value >> 3 & 1,
			.cautious = value >> 4 & 1,
			.erase_key = value >> 6,
			.program = value >> 14,
		};
	} else if (r.kind == REPORT_SIZE) {
		r.cols = value & SIZE_LIMIT;
		r.rows = value >> SIZE_BITS;
	}
	return r;
}
