#include "common/efcl/adaptive/rate/rate_probe.h"

#include <sys/param.h>

#include "common/efcl/prng.h"

#define FIRST_LEN 128 /* bytes; they must not hold up even a very slow line for long */
#define LEN_MAX 12000
#define PIECE_MIN 56 /* the padding is cut up, so that a slow peer keeps hearing frames */
#define PIECES 4
#define PROBE_TIME (50 * MSEC) /* the longest that a later probe can hold up a key */
#define GAP (10 * MSEC)        /* between the two POLLs, so that they don't arrive as one */
#define TRIES_MAX 3
#define REPEAT_TIME (10 * SEC)

/* A port that takes longer over FIRST_LEN doesn't probe. Half duplex has the greater need to. */
#define TIME_MAX (300 * MSEC)
#define HALF_DUPLEX_TIME_MAX (1500 * MSEC)

void rate_probe_start(struct rate_probe *probe, const struct efcl_config *config, usec now)
{
	bool fast_port = config->rate * (config->half_duplex ? HALF_DUPLEX_TIME_MAX : TIME_MAX) >=
			 FIRST_LEN * SEC;

	*probe = (struct rate_probe){.due = now,
				     .started = now,
				     .prng = config->seed,
				     .half_duplex = config->half_duplex};
	if (config->rate == 0 || fast_port)
		probe->len = FIRST_LEN;
}

void rate_probe_repeat(struct rate_probe *probe, const struct efcl_config *config, usec now)
{
	if (now >= probe->started + REPEAT_TIME)
		rate_probe_start(probe, config, now);
}

bool rate_probe_running(const struct rate_probe *probe)
{
	return probe->len > 0;
}

/* A probe must meet an empty path, as it does on a new wire and at the start of a turn. */
usec rate_probe_deadline(const struct rate_probe *probe, const struct pacer *pacer)
{
	if (probe->len == 0 || probe->step == RATE_PROBE_SENT)
		return NEVER;
	if (!pacer->rate_known || probe->half_duplex)
		return probe->due;
	return MAX(probe->due, pacer->busy_until);
}

bool rate_probe_pad(struct rate_probe *probe, struct frame_writer *writer, uint32_t key, usec now)
{
	uint8_t noise[MAX(LEN_MAX / PIECES, PIECE_MIN)]; /* random, in case the path compresses */
	struct frame frame = {.type = FRAME_UNKNOWN, .padding.data = noise};

	if (probe->step == RATE_PROBE_PLAIN) {
		probe->step = RATE_PROBE_PADDED;
		probe->due = now + GAP;
		return false;
	}
	frame.padding.len = MAX(probe->len / PIECES, PIECE_MIN);
	for (size_t len = 0; len + frame.padding.len <= probe->len; len += frame.padding.len) {
		for (size_t i = 0; i < frame.padding.len; i++)
			noise[i] = (uint8_t)prng_next(&probe->prng);
		frame_writer_put(writer, &frame, key, now);
	}
	probe->step = RATE_PROBE_SENT;
	probe->padded_to = writer->total;
	probe->tries++;
	return true;
}

void rate_probe_answered(struct rate_probe *probe, const struct pacer_stamp *poll, bool measured,
			 const struct pacer *pacer, usec now)
{
	size_t longer = (size_t)MIN(pacer->rate * PROBE_TIME, LEN_MAX);

	probe->due = now;
	if (probe->step != RATE_PROBE_SENT || poll->left.sent < probe->padded_to)
		return;
	probe->step = measured ? RATE_PROBE_PADDED : RATE_PROBE_PLAIN;
	if (measured) {
		bool doubles = longer >= 2 * probe->len;
		/* A slow result may be a busy machine's doing, so it is checked once. */
		bool doubtful = !probe->repeated && longer >= FIRST_LEN && longer < LEN_MAX;

		probe->len = pacer->ceiling == 0 && (doubles || doubtful) ? longer : 0;
		probe->repeated = !doubles;
		probe->tries = 0;
	} else if (probe->tries >= TRIES_MAX) {
		probe->len = 0;
	}
}
