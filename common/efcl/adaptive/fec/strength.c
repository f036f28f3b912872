#include "common/efcl/adaptive/fec/strength.h"

#include <math.h>
#include <sys/param.h>

#define BLOCK_MAX 1100 /* bytes; half as much again still fits a packet in every alphabet */
#define BLOCK_MIN 12
#define EXTRA_LEVELS 3    /* beyond the best for goodput, to make stalls rarer */
#define RATE_CAUTION 1.1  /* too little protection costs more than too much */
#define DELAY_CAUTION 1.5 /* the same for short frames, from which little is learnt */
#define ERASED_SHARE 0.02 /* of check bytes; see STAND_IN in packet.c */

/* The chance of at most `most` events when `mean` are expected. */
static double at_most(double mean, double most)
{
	double term = exp(-mean), sum = 0;

	for (int count = 0; count <= most; count++) {
		sum += term;
		term *= mean / (count + 1);
	}
	return sum;
}

static double bare_chance(const struct damage_model *model, double bytes)
{
	double rate = 0;

	for (int kind = 0; kind < DAMAGE_KINDS; kind++)
		rate += model->rates[kind];
	return exp(-rate * bytes);
}

/*
 * The chance that a packet is sound or can be repaired. It is taken to survive one clump at
 * most.
 */
static double packet_chance(const struct strength_line *line, const struct packet_shape *shape,
			    double caution)
{
	const struct damage_model *model = &line->model;
	double bytes = (double)shape->body_len, words = (double)shape->codewords;
	double strength = (double)shape->strength;
	double singles = model->rates[DAMAGE_SINGLE] * caution * bytes / words;
	double clumps = model->rates[DAMAGE_CLUMP] * bytes;

	if (line->alphabet != EFCL_8BIT)
		strength -= floor(ERASED_SHARE * strength + 0.8);

	double chance = pow(at_most(singles, strength), words);

	if (clumps > 0)
		chance += clumps *
			  pow(at_most(singles, strength - ceil(model->clump_size / words)), words);
	chance *= exp(-clumps - model->rates[DAMAGE_GAP] * bytes);
	return fmax(chance, bare_chance(model, (double)shape->frame_len + 2));
}

/* What a frame takes of the line at some level, and its chance of getting through. */
struct prospect {
	double bytes, chance;
};

static bool foresee(const struct strength_line *line, size_t len, unsigned level, double caution,
		    struct prospect *prospect)
{
	struct packet_shape shape;

	if (level > PACKET_LEVELS || !packet_shape(&shape, line->alphabet, len, level))
		return false;
	*prospect = (struct prospect){(double)(packet_prefix_len(&shape) + len + 1),
				      packet_chance(line, &shape, caution)};
	return true;
}

/* Returns the level that gets the most frames through for each byte, and puts that in `*yield`. */
static unsigned best_level(const struct strength_line *line, size_t len, double *yield)
{
	struct prospect prospect;
	unsigned best = 0;

	*yield = -1;
	for (unsigned level = 1;
	     foresee(line, len, level, RATE_CAUTION, &prospect) && 1 / prospect.bytes > *yield;
	     level++) {
		if (prospect.chance / prospect.bytes > *yield) {
			*yield = prospect.chance / prospect.bytes;
			best = level;
		}
	}
	return best;
}

size_t strength_block(const struct strength_line *line, size_t limit, double margin)
{
	double most = 0, most_bare = 0, yield;
	size_t best = 0;

	for (size_t size = limit; size >= BLOCK_MIN; size -= size / 5) {
		size_t len = size + FRAME_OVERHEAD, cut = MIN(size, BLOCK_MAX);

		most_bare = fmax(most_bare, bare_chance(&line->model, (double)len) * (double)size /
						    (double)len);
		best_level(line, cut + FRAME_OVERHEAD, &yield);
		if (yield * (double)cut > most) {
			most = yield * (double)cut;
			best = cut;
		}
	}
	return most + margin > most_bare ? best : 0;
}

/* Of the levels from `first` to `last`, the one that costs least, if that is under `least`. */
static unsigned cheapest_level(const struct strength_line *line, size_t len, unsigned first,
			       unsigned last, double caution, double loss_cost, double least)
{
	struct prospect prospect;
	unsigned best = 0;

	for (unsigned level = first;
	     level <= last && foresee(line, len, level, caution, &prospect) &&
	     prospect.bytes < least;
	     level++) {
		double cost = prospect.bytes + (1 - prospect.chance) * loss_cost;

		if (cost < least) {
			least = cost;
			best = level;
		}
	}
	return best;
}

unsigned strength_for_delay(const struct strength_line *line, size_t len, double loss_cost)
{
	double bytes = (double)len + 1;

	return cheapest_level(line, len, 1, PACKET_LEVELS, DELAY_CAUTION, loss_cost,
			      bytes + (1 - bare_chance(&line->model, bytes)) * loss_cost);
}

unsigned strength_for_goodput(const struct strength_line *line, size_t len, double loss_cost)
{
	double yield;
	unsigned level = best_level(line, len, &yield);

	if (level == 0)
		return 0;
	return cheapest_level(line, len, level, level + EXTRA_LEVELS, RATE_CAUTION, loss_cost,
			      INFINITY);
}
