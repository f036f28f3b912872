#include "common/efcl/adaptive/fec/damage.h"

#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

/* The sums cover so many bytes or so much time, or fewer if those hold enough events. */
#define MEMORY_BYTES 40000.0
#define MEMORY_TIME (20 * SEC)
#define MEMORY_IDLE 2000.0 /* bytes that time doesn't fade, since an idle line shows little */
static const double memory_events[DAMAGE_KINDS] = {200, 24, 24};

#define OVERDUE_MAX 12.0 /* if so many expected events don't come, the line has changed */
#define RATE_LEAST 1e-5  /* a lower rate counts as none */
#define RATE_MOST 0.25

/*
 * A bare frame doesn't show what damaged it, so it counts as packets lately did, or else as a
 * single. What they showed fades, so that protection is tried again on a line where it failed.
 */
#define SEEN_MAX 30.0
#define SEEN_FADE 0.998

#define FAILURES_MAX 4    /* so many in a row mean that there are many more singles */
#define FRESH_EVENTS 16.0 /* the weight of the guess that is then made */
#define CLUMP_MEMORY 6.0

/* In a NOISE frame, a rate is 2 to the power of -(256 - code) / RATE_STEPS. */
#define RATE_STEPS 8.0

_Static_assert(DAMAGE_KINDS == FRAME_NOISE_RATES, "a NOISE frame has a rate for each kind");

static double rate_of(const struct damage_sums *sums)
{
	return sums->exposure > 0 ? fmin(sums->events / sums->exposure, RATE_MOST) : 0;
}

static void add(struct damage *damage, enum damage_kind kind, double events, double bytes)
{
	struct damage_sums *sums = &damage->sums[kind];
	double expected = rate_of(sums) * bytes;
	double keep =
		1 / (1 + fmax(fmax(events, expected) / memory_events[kind], bytes / MEMORY_BYTES));

	sums->events = sums->events * keep + events;
	sums->exposure = sums->exposure * keep + bytes;
	sums->overdue = events > 0 ? 0 : sums->overdue + expected;
	if (sums->overdue > OVERDUE_MAX || (events == 0 && rate_of(sums) < RATE_LEAST))
		sums->events = sums->overdue = 0;
}

static void age(struct damage *damage, usec now)
{
	double keep = 1 / (1 + (double)(now - damage->counted_at) / MEMORY_TIME);

	damage->counted_at = now;
	for (int kind = 0; kind < DAMAGE_KINDS; kind++) {
		struct damage_sums *sums = &damage->sums[kind];

		if (sums->exposure > MEMORY_IDLE) {
			double share = fmax(keep, MEMORY_IDLE / sums->exposure);

			sums->events *= share;
			sums->exposure *= share;
		}
	}
}

static double total_seen(const struct damage *damage)
{
	double total = 0;

	for (int kind = 0; kind < DAMAGE_KINDS; kind++)
		total += damage->sums[kind].seen;
	return total;
}

static void add_seen(struct damage *damage, enum damage_kind kind, double events, double bytes)
{
	add(damage, kind, events, bytes);
	damage->sums[kind].seen += events;

	double total = total_seen(damage);

	for (int each = 0; each < DAMAGE_KINDS && total > SEEN_MAX; each++)
		damage->sums[each].seen *= SEEN_MAX / total;
}

static void add_unseen(struct damage *damage, double bytes)
{
	double total = total_seen(damage) + 1;

	for (int kind = 0; kind < DAMAGE_KINDS; kind++) {
		add(damage, kind, (damage->sums[kind].seen + (kind == DAMAGE_SINGLE)) / total,
		    bytes);
		damage->sums[kind].seen *= SEEN_FADE;
	}
}

static void add_clump_size(struct damage *damage, double size)
{
	double weight = fmin(damage->sums[DAMAGE_CLUMP].seen + 1, CLUMP_MEMORY);

	damage->clump_size += (size - damage->clump_size) / weight;
}

/* When nothing gets through, nothing is measured, so the estimate has to leap. */
static void add_failure(struct damage *damage, double strength, double bytes)
{
	struct damage_sums *singles = &damage->sums[DAMAGE_SINGLE];
	double rate = fmin((1.5 * strength + 2) / bytes, RATE_MOST);

	if (++damage->failures < FAILURES_MAX || rate <= rate_of(singles))
		return;
	damage->failures = 0;
	singles->events = FRESH_EVENTS;
	singles->exposure = FRESH_EVENTS / rate;
}

static void count_repaired(struct damage *damage, const struct repair_findings *findings,
			   double bytes)
{
	if (findings->clumps > 0)
		add_clump_size(damage, (double)findings->clump_bytes / (double)findings->clumps);
	add_seen(damage, DAMAGE_SINGLE, (double)findings->singles, bytes);
	add_seen(damage, DAMAGE_CLUMP, (double)findings->clumps, bytes);
	add(damage, DAMAGE_GAP, 0, bytes);
}

/* A packet that was beyond repair had several slips, or else a clump that was too large for it. */
static void count_lost(struct damage *damage, const struct fec_outcome *outcome, double bytes)
{
	double strength = (double)outcome->shape->checks / 2;

	if (abs(outcome->slip) <= 1)
		add_clump_size(damage, fmax(damage->clump_size, 1.5 * strength + 2));
	add_seen(damage, DAMAGE_CLUMP, MAX(abs(outcome->slip), 1), bytes);
	add(damage, DAMAGE_GAP, 0, bytes);
	if (outcome->slip == 0)
		add_failure(damage, strength, bytes);
}

void damage_count(struct damage *damage, const struct fec_outcome *outcome, usec now)
{
	double bytes = (double)(outcome->prefix_len + outcome->frame_len + 1);

	age(damage, now);
	if (outcome->fate == FEC_SOUND) {
		damage->failures = 0;
		for (int kind = 0; kind < DAMAGE_KINDS; kind++)
			add(damage, kind, 0, (double)(outcome->frame_len + 1));
	} else if (outcome->fate == FEC_REPAIRED) {
		damage->failures = 0;
		count_repaired(damage, &outcome->findings, bytes);
	} else if (outcome->fate == FEC_TRUNCATED) {
		add_seen(damage, DAMAGE_GAP, 1, bytes);
	} else if (outcome->shape != NULL) {
		count_lost(damage, outcome, bytes);
	} else {
		/* On average, a damaged frame was sound for half its length. */
		add_unseen(damage, bytes / 2);
		if (damage->sums[DAMAGE_SINGLE].seen >= total_seen(damage) / 2)
			add_failure(damage, 0, bytes);
	}
}

struct damage_model damage_model(const struct damage *damage)
{
	struct damage_model model = {0};

	for (int kind = 0; kind < DAMAGE_KINDS; kind++)
		model.rates[kind] = rate_of(&damage->sums[kind]);
	if (model.rates[DAMAGE_CLUMP] > 0)
		model.clump_size = damage->clump_size;
	return model;
}

double damage_bit_error_rate(const struct damage *damage)
{
	double rate = 0;

	for (int kind = 0; kind < DAMAGE_KINDS; kind++)
		rate += rate_of(&damage->sums[kind]);
	return rate > 0 ? -log1p(-rate) / 8 : 0;
}

struct frame_noise damage_to_frame(const struct damage_model *model)
{
	struct frame_noise noise = {.clump_size =
					    (uint8_t)fmin(ceil(model->clump_size), UINT8_MAX)};

	for (int kind = 0; kind < DAMAGE_KINDS; kind++)
		if (model->rates[kind] >= RATE_LEAST)
			noise.rates[kind] =
				(uint8_t)lround(256 + RATE_STEPS * log2(model->rates[kind]));
	return noise;
}

struct damage_model damage_from_frame(const struct frame_noise *noise)
{
	struct damage_model model = {.clump_size = noise->clump_size};

	for (int kind = 0; kind < DAMAGE_KINDS; kind++)
		if (noise->rates[kind] > 0)
			model.rates[kind] =
				fmin(exp2((noise->rates[kind] - 256) / RATE_STEPS), RATE_MOST);
	return model;
}
