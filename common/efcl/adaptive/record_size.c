#include "common/efcl/adaptive/record_size.h"

#include <sys/param.h>

#define LONG_RECORD 880       /* bytes, of which the overhead is 2.5% */
#define RECORD_TIME SEC       /* on a slow line a record is shorter, so that output keeps moving */
#define TYPING_TIME (3 * SEC) /* longer than a typist's pause between words */

size_t record_size_choose(const struct record_size *size, size_t least, size_t block, uint32_t rate,
			  usec now)
{
	size_t goal = now < size->typing_until ? 0 : size->flood;
	size_t most = rate > 0 ? (size_t)(rate * RECORD_TIME / SEC) : SIZE_MAX;
	size_t len = least;

	while (len < goal && len + block <= most)
		len += block;
	return len;
}

void record_size_note(struct record_size *size, size_t len, bool dry, bool backlog, usec now)
{
	/* The multiplexer ends a piece early only when an echo has overtaken a flood. */
	if (size->interrupted && backlog)
		size->typing_until = now + TYPING_TIME;
	size->interrupted = !dry && !backlog;
	size->flood = dry ? 0 : MIN(size->flood + len, LONG_RECORD);
}
