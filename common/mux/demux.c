#include "common/mux/demux.h"

#include <stdlib.h>
#include <sys/param.h>

#include "common/mux/allocator.h"
#include "common/xalloc.h"

/*
 * Report a fault again after skipping this many characters, more than a classic link has in
 * flight.
 */
#define FAULT_REPEAT 2048

struct demux {
	enum direction direction;
	bool classic;
	const struct demux_user *user;
	void *arg;

	bool lost;      /* a fault has occurred, and the stream hasn't recovered */
	size_t skipped; /* characters skipped since the fault was last reported */

	struct allocator *allocator; /* output only */
	int burst;                   /* input: the channel that characters are for, or -1 */
	bool pairs;                  /* input: ADC is in force, so each item has a channel number */

	uint8_t code; /* the control character whose numbers are being read, or 0 */
	unsigned arg_count;
	uint32_t args[CONTROL_ARGS_MAX];
	struct number_reader number;
	size_t size; /* characters so far in the current item */

	unsigned run_channel;
	size_t run; /* bytes of a run that are still to come */
};

static void fault(struct demux *d, const char *why)
{
	d->code = 0;
	d->number = (struct number_reader){0};
	if (d->lost)
		return;
	d->lost = true;
	d->skipped = 0;
	d->user->fault(d->arg, why);
}

static void trace(struct demux *d, enum control code)
{
	if (d->user->framing != NULL)
		d->user->framing(d->arg, code, d->args);
}

/*
 * Returns the current item's channel, or -1 after a fault, and uses its turn. `leaving` is for
 * DOC.
 */
static int take_turn(struct demux *d, bool leaving)
{
	int channel = d->burst;

	if (d->direction == OUTPUT)
		channel = d->allocator->ops->turn(d->allocator);
	if (channel < 0) {
		fault(d, channel == TURN_CHS ? "no CHS at the end of an interval"
					     : "a character that belongs to no channel");
		return -1;
	}
	if (d->direction == INPUT)
		d->burst = d->pairs ? -1 : channel;
	else if (leaving)
		d->allocator->ops->remove(d->allocator);
	else
		d->allocator->ops->advance(d->allocator);
	return channel;
}

static void character(struct demux *d, uint8_t c)
{
	int channel = take_turn(d, false);

	if (channel >= 0)
		d->user->data(d->arg, channel, &c, 1);
}

static void on_shift(struct demux *d)
{
	if (d->args[0] >= CONTROL_LIMIT)
		fault(d, "SHIFT1 before a character that needs none");
	else
		character(d, d->args[0]);
}

static void on_run(struct demux *d)
{
	int channel;

	if (d->classic) {
		fault(d, "RUN on a classic link");
	} else if ((channel = take_turn(d, false)) >= 0) {
		d->run_channel = channel;
		d->run = d->args[0];
	}
}

static void on_mark(struct demux *d, enum control code)
{
	int channel = take_turn(d, false);

	if (channel >= 0)
		d->user->mark(d->arg, channel, code, d->args[0]);
}

static void on_insert(struct demux *d)
{
	if (!d->allocator->ops->insert(d->allocator, d->args[0]))
		fault(d, "INC for a channel that is active");
}

static void on_delete(struct demux *d)
{
	d->args[0] = take_turn(d, true);
}

static void on_check(struct demux *d)
{
	if (!d->classic)
		return;
	if (d->allocator->ops->turn(d->allocator) >= 0)
		fault(d, "CHS in a channel's turn");
	else
		d->allocator->ops->check(d->allocator);
	d->size = 0;
}

static void on_rate(struct demux *d)
{
	if (d->classic)
		d->allocator->ops->set_rate(d->allocator, d->args[0], d->args[1]);
}

static void on_restart(struct demux *d)
{
	if (!d->classic) {
		fault(d, "RST on an adaptive link");
		return;
	}
	d->allocator->ops->destroy(d->allocator);
	d->allocator = allocator_paper(d->args[0]);
	d->lost = false;
	d->size = 0;
}

static void on_burst(struct demux *d)
{
	d->burst = (int)d->args[0];
	d->pairs = d->lost = false;
}

static void on_pairs(struct demux *d)
{
	d->burst = -1;
	d->pairs = true;
	d->lost = false;
}

static void on_resume(struct demux *d)
{
	d->user->signal(d->arg, d->args[0], SIGNAL_RER, &d->args[1]);
}

static void on_credit(struct demux *d)
{
	d->user->signal(d->arg, d->args[0], SIGNAL_CREDIT, (uint32_t[SIGNAL_ARGS]){d->args[1]});
}

static void on_signal(struct demux *d)
{
	if (d->args[1] == SIGNAL_RER || d->args[1] == SIGNAL_CREDIT)
		fault(d, "SIG for a signal that has a character of its own");
	else
		d->user->signal(d->arg, d->args[0], d->args[1],
				(uint32_t[SIGNAL_ARGS]){d->args[2]});
}

static const struct {
	void (*handle)(struct demux *d);
	bool addressed; /* its first number is a channel */
	bool when_lost; /* it is handled even while `lost` is set */
	bool traced;
} handlers[CONTROL_LIMIT] = {
	[CTL_SHIFT1] = {.handle = on_shift},
	[CTL_RUN] = {.handle = on_run},
	[CTL_INC] = {.handle = on_insert, .addressed = true, .traced = true},
	[CTL_DOC] = {.handle = on_delete, .traced = true},
	[CTL_CHS] = {.handle = on_check, .traced = true},
	[CTL_BST] = {.handle = on_burst, .addressed = true, .when_lost = true, .traced = true},
	[CTL_ADC] = {.handle = on_pairs, .when_lost = true, .traced = true},
	[CTL_RATE] = {.handle = on_rate, .addressed = true, .traced = true},
	[CTL_RST] = {.handle = on_restart, .when_lost = true, .traced = true},
	[CTL_RER] = {.handle = on_resume, .addressed = true, .when_lost = true},
	[CTL_CRD] = {.handle = on_credit, .addressed = true, .when_lost = true},
	[CTL_SIG] = {.handle = on_signal, .addressed = true, .when_lost = true},
};

static void dispatch(struct demux *d)
{
	enum control code = d->code;

	d->code = 0;
	if (d->lost && !handlers[code].when_lost)
		return;
	if (handlers[code].addressed && d->args[0] >= CHANNEL_COUNT)
		fault(d, "a channel number out of range");
	else if (control_info(code)->mark)
		on_mark(d, code);
	else
		handlers[code].handle(d);
	if (handlers[code].traced && !d->lost)
		trace(d, code);
}

/* Returns true, and sets *value, when `c` completes the number. */
static bool read_number(struct demux *d, uint8_t c, uint32_t *value)
{
	int end = control_read_number(&d->number, c);

	if (end < 0)
		fault(d, "a number that is too large");
	if (end <= 0)
		return false;
	*value = d->number.value;
	d->number = (struct number_reader){0};
	return true;
}

static void pair_channel(struct demux *d, uint8_t c)
{
	uint32_t channel;

	if (!read_number(d, c, &channel))
		return;
	if (channel >= CHANNEL_COUNT)
		fault(d, "a channel number out of range");
	else
		d->burst = (int)channel;
}

static void control(struct demux *d, uint8_t c)
{
	const struct control_info *info = control_info(c);

	if (d->code != 0 || d->number.scale != 0)
		fault(d, "a control character in place of a number");
	if (d->lost && !d->classic)
		return;
	if (!(info->directions & d->direction)) {
		fault(d, "an unknown control character");
		return;
	}
	d->code = c;
	d->arg_count = 0;
	d->args[0] = 0;
	if (info->args == 0)
		dispatch(d);
}

static void step(struct demux *d, uint8_t c)
{
	d->size++;
	if (c < CONTROL_LIMIT) {
		control(d, c);
	} else if (d->code != 0) {
		if (read_number(d, c, &d->args[d->arg_count]) &&
		    ++d->arg_count == control_info(d->code)->args)
			dispatch(d);
	} else if (!d->lost) {
		if (d->pairs && d->burst < 0)
			pair_channel(d, c);
		else
			character(d, c);
	}

	/*
	 * Count an item only when it is complete, so that both ends choose its turn from the same
	 * count.
	 */
	if (d->code == 0) {
		if (d->classic && d->direction == OUTPUT)
			d->allocator->ops->count(d->allocator, d->size);
		d->size = 0;
	}
	if (d->lost && ++d->skipped == FAULT_REPEAT) {
		d->skipped = 0;
		d->user->fault(d->arg, "still out of step");
	}
}

void demux_feed(struct demux *d, const uint8_t *data, size_t len)
{
	const uint8_t *end = data + len;

	while (data < end && (d->classic || !d->lost)) {
		size_t n = MIN(d->run, (size_t)(end - data));

		if (n == 0) {
			step(d, *data++);
			continue;
		}
		d->run -= n;
		d->user->data(d->arg, d->run_channel, data, n);
		data += n;
	}
}

struct demux *demux_create(enum direction direction, bool classic, const struct demux_user *user,
			   void *arg)
{
	struct demux *d = xcalloc(1, sizeof(*d));

	d->direction = direction;
	d->classic = classic;
	d->user = user;
	d->arg = arg;
	d->burst = -1;
	if (direction == OUTPUT) {
		d->allocator = classic ? allocator_paper(0) : allocator_fair();
		d->lost = classic; /* a classic stream must begin with RST */
	}
	return d;
}

void demux_destroy(struct demux *d)
{
	if (d->allocator != NULL)
		d->allocator->ops->destroy(d->allocator);
	free(d);
}
