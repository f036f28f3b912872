#include "dccd/terminal/parmrk.h"

void parmrk_feed(struct parmrk *m, uint8_t *data, size_t len,
		 void (*text)(void *arg, const uint8_t *text, size_t len),
		 void (*error)(void *arg, bool is_break), void *arg)
{
	size_t kept = 0;

	for (size_t i = 0; i < len; i++) {
		uint8_t c = data[i];

		if (m->seen == 2) {
			if (kept > 0)
				text(arg, data, kept);
			error(arg, c == 0);
			kept = m->seen = 0;
		} else if (c == (m->seen == 0 ? 0377 : 0)) {
			m->seen++;
		} else {
			data[kept++] = c;
			m->seen = 0;
		}
	}
	if (kept > 0)
		text(arg, data, kept);
}
