#include "common/efcl/adaptive/fec/protector.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/*
 * When a sound link would have come up, after PATIENCE and the time of PATIENCE_BYTES, greetings
 * are protected against the worst line that is worth using: one with 2% of its bits wrong.
 */
#define PATIENCE (1500 * MSEC)
#define PATIENCE_BYTES 200
#define WORST_SINGLES 0.1

/*
 * Behind a slow port the air may be so slow that protected calls overflow a radio, and then none
 * gets through. So a full-duplex end there protects nothing in the later part of each period.
 */
#define SLOW_PORT 1000 /* bytes a second */
#define REST_PERIOD (80 * SEC)
#define REST_TIME (55 * SEC)

/* What the wait for a lost frame is worth: so much time, within bounds in bytes. */
#define KEY_LOSS_TIME (2 * SEC)
#define KEY_LOSS_MAX 8000.0
#define STATUS_LOSS_TIME (200 * MSEC)
#define STATUS_LOSS_MAX 400.0
#define LOSS_MIN 100.0
#define KEY_BYTES 64 /* a longer block counts as bulk data */

/* Protection goes on when it gains anything, and off when it loses this share of the line. */
#define KEEP_MARGIN 0.012

/* Reports are so far apart, and at least so many byte times: after a change, and otherwise. */
#define CHANGE_SPACING (100 * MSEC)
#define CHANGE_BYTES 300
#define STEADY_SPACING SEC
#define STEADY_BYTES 4000
#define REPORT_LIFE (2500 * MSEC)
#define CHANGE_REPEATS 2
#define CHANGE_STEPS 4 /* in a rate's code, which is a factor of 1.4 */

static double loss_cost(const struct protector *protector, usec time, double most)
{
	return fmin(fmax(protector->rate * (double)time, LOSS_MIN), most);
}

/* On a path of unknown speed, longer calls might fill the line, so they need some sign of noise. */
static bool calls_in_vain(const struct protector *protector, usec now)
{
	uint32_t rate = protector->config->rate;

	if (protector->calling_since == NEVER || (rate == 0 && !protector->heard_junk))
		return false;
	return now - protector->calling_since >=
	       PATIENCE + (rate > 0 ? PATIENCE_BYTES * SEC / rate : 0);
}

static bool rests(const struct protector *protector, usec now)
{
	const struct efcl_config *config = protector->config;

	return protector->calling_since != NEVER && config->rate < SLOW_PORT &&
	       !config->half_duplex &&
	       (now - protector->calling_since) % REST_PERIOD >= REST_PERIOD - REST_TIME;
}

static unsigned choose_level(const struct protector *protector, const struct frame *frame,
			     size_t len, usec now)
{
	struct strength_line line = protector->line;
	double *singles = &line.model.rates[DAMAGE_SINGLE];
	bool calls = frame->type == FRAME_HELLO || frame->type == FRAME_TURN;

	if (rests(protector, now))
		return 0;
	if (calls && protector->peer != PROTECTOR_REFUSED && calls_in_vain(protector, now))
		line.model = (struct damage_model){.rates[DAMAGE_SINGLE] = WORST_SINGLES};
	else if (protector->peer != PROTECTOR_AGREED || frame->type == FRAME_UNKNOWN)
		return 0;
	/* Noise that begins in both directions at once stops the reports that would tell of it. */
	if (frame->type == FRAME_NOISE ||
	    (frame->type != FRAME_BLOCK && now - protector->heard_report_at > REPORT_LIFE))
		*singles = fmax(*singles, damage_model(&protector->damage).rates[DAMAGE_SINGLE]);
	if (frame->type == FRAME_BLOCK && (protector->bulk || frame->block.len > KEY_BYTES)) {
		double stall = protector->rate * (double)protector->round_trip + (double)len;

		return protector->block > 0 ? strength_for_goodput(&line, len, stall) : 0;
	}
	if (frame->type == FRAME_BLOCK || calls)
		return strength_for_delay(&line, len,
					  loss_cost(protector, KEY_LOSS_TIME, KEY_LOSS_MAX));
	return strength_for_delay(&line, len,
				  loss_cost(protector, STATUS_LOSS_TIME, STATUS_LOSS_MAX));
}

static size_t protect(void *arg, const struct frame *frame, uint8_t *wire, size_t len, usec now)
{
	const struct protector *protector = arg;
	unsigned level = choose_level(protector, frame, len - 1, now);
	struct packet_shape shape;

	if (level == 0 || !packet_shape(&shape, protector->code.alphabet, len - 1, level))
		return len;

	size_t prefix_len = packet_prefix_len(&shape);

	memmove(wire + prefix_len, wire, len);
	packet_write_prefix(&protector->code, &shape, wire, wire + prefix_len);
	return prefix_len + len;
}

void protector_init(struct protector *protector, const struct efcl_config *config,
		    struct frame_writer *writer, usec now)
{
	*protector = (struct protector){
		.config = config,
		.peer = config->no_fec ? PROTECTOR_REFUSED : protector->peer,
		.calling_since = now,
		.damage.counted_at = now,
		.line.alphabet = config->alphabet,
	};
	packet_code_init(&protector->code, config->alphabet);
	frame_writer_set_filter(writer, protect, protector);
}

void protector_agree(struct protector *protector, bool peer_agrees)
{
	bool agreed = peer_agrees && !protector->config->no_fec;

	protector->peer = agreed ? PROTECTOR_AGREED : PROTECTOR_REFUSED;
	protector->planned_for = 0;
}

void protector_set_touch(struct protector *protector, bool in_touch, usec now)
{
	protector->calling_since = in_touch ? NEVER : now;
	protector->heard_junk = false;
}

static void set_model(struct protector *protector, struct damage_model model)
{
	protector->line.model = model;
	protector->planned_for = 0;
}

void protector_count(struct protector *protector, const struct fec_outcome *outcome, usec now)
{
	bool lost = outcome->fate == FEC_DAMAGED || outcome->fate == FEC_TRUNCATED;

	protector->heard_packet |= outcome->shape != NULL;
	protector->heard_junk |= outcome->fate != FEC_SOUND;
	/* Out of touch, it may as well be a login prompt, or a frame of another session. */
	if (lost && protector->calling_since != NEVER)
		return;
	damage_count(&protector->damage, outcome, now);
	/* Until the peer says otherwise, it probably hears us no better than we hear it. */
	if (!protector->has_report)
		set_model(protector, damage_model(&protector->damage));
}

static bool has_changed(const struct frame_noise *before, const struct frame_noise *after)
{
	for (int kind = 0; kind < DAMAGE_KINDS; kind++)
		if (abs(before->rates[kind] - after->rates[kind]) >= CHANGE_STEPS)
			return true;
	return after->clump_size > before->clump_size + before->clump_size / 4;
}

static bool report_is_due(const struct protector *protector, const struct frame_noise *noise,
			  const struct frame_writer *writer, usec now)
{
	static const struct frame_noise clean;
	usec since = now - protector->reported_at;

	if (protector->repeats > 0 || has_changed(&protector->reported, noise))
		return since >= MAX(CHANGE_SPACING, frame_writer_time(writer, CHANGE_BYTES));
	/* Packets on a clean line show that the peer has missed the report that said so. */
	return (protector->heard_packet || has_changed(&clean, noise)) &&
	       since >= MAX(STEADY_SPACING, frame_writer_time(writer, STEADY_BYTES));
}

void protector_report(struct protector *protector, struct frame_writer *writer, uint32_t key,
		      usec now)
{
	struct damage_model model = damage_model(&protector->damage);
	struct frame frame = {FRAME_NOISE, .noise = damage_to_frame(&model)};

	if (protector->peer != PROTECTOR_AGREED ||
	    !report_is_due(protector, &frame.noise, writer, now))
		return;
	if (has_changed(&protector->reported, &frame.noise))
		protector->repeats = CHANGE_REPEATS - 1;
	else if (protector->repeats > 0)
		protector->repeats--;
	protector->reported = frame.noise;
	protector->reported_at = now;
	protector->heard_packet = false;
	frame_writer_put(writer, &frame, key, now);
}

void protector_hear(struct protector *protector, const struct frame_noise *noise, usec now)
{
	protector->has_report = true;
	protector->heard_report_at = now;
	set_model(protector, damage_from_frame(noise));
}

void protector_plan(struct protector *protector, size_t limit, double rate, usec round_trip)
{
	static const struct frame_noise clean;

	protector->rate = rate;
	protector->round_trip = round_trip;
	/* The limit follows the measured rate, and so is never quite still. */
	if (protector->planned_for > limit - limit / 8 && protector->planned_for <= limit)
		return;

	struct frame_noise noise = damage_to_frame(&protector->line.model);

	protector->planned_for = limit;
	if (protector->peer != PROTECTOR_AGREED || !has_changed(&clean, &noise))
		protector->block = 0;
	else
		protector->block = strength_block(&protector->line, limit,
						  protector->block > 0 ? KEEP_MARGIN : 0);
}

void protector_set_bulk(struct protector *protector, bool bulk)
{
	protector->bulk = bulk;
}

/* Losses that go on in spite of the plan still shrink the blocks. */
size_t protector_block(const struct protector *protector, size_t bare_size)
{
	return protector->block > 0 ? MIN(protector->block, 2 * bare_size) : bare_size;
}
