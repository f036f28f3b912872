#include "common/efcl/adaptive/wire/cobs.h"

#include <string.h>
#include <sys/param.h>

#define RUN_MAX 254 /* a run this long is not followed by a zero */

size_t cobs_encode(uint8_t *out, const uint8_t *in, size_t len)
{
	const uint8_t *end = in + len;
	uint8_t *next = out;

	for (;;) {
		for (; in < end && *in == 0; in++)
			*next++ = 1;

		size_t run = MIN((size_t)(end - in), RUN_MAX);
		const uint8_t *zero = memchr(in, 0, run);

		if (zero != NULL)
			run = (size_t)(zero - in);
		*next++ = (uint8_t)(run + 1);
		memcpy(next, in, run);
		next += run;
		in += run;
		if (zero != NULL)
			in++;
		else if (in == end)
			return (size_t)(next - out);
	}
}

size_t cobs_decode(uint8_t *out, const uint8_t *in, size_t len)
{
	const uint8_t *end = in + len;
	uint8_t *next = out;

	while (in < end) {
		size_t run = *in++ - 1U;

		if (run > (size_t)(end - in))
			return 0;
		if (run > 0)
			memcpy(next, in, run);
		next += run;
		in += run;
		if (run < RUN_MAX && in < end)
			*next++ = 0;
	}
	return (size_t)(next - out);
}
