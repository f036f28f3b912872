#include "chiod/line/port_control.h"

#include <sys/param.h>

#include "common/log.h"
#include "common/loop.h"

/* While the output has this many marks, changes wait, and only the last of each kind is kept. */
#define MARKS_MAX 1024
#define GAP_MIN (2 * MSEC) /* a shorter gap isn't worth sending */

#define BIT(kind) (1u << (kind))
#define FORMAT_BITS (BIT(FORMAT_FIELDS) - 1)
#define RAISED ((unsigned)(MODEM_DTR | MODEM_RTS))

static const char *const field_names[FORMAT_FIELDS] = {"baud", "bits", "parity", "stop_bits",
						       "flow"};

static void put(struct port_control *pc, enum change_kind kind, uint32_t value)
{
	queue_put_mark(pc->output, CTL_CHANGE, change_encode((struct change){kind, value}));
}

static void put_gap(struct port_control *pc, usec now)
{
	if (now - pc->last_item >= GAP_MIN)
		put(pc, CHANGE_GAP, MIN((now - pc->last_item) / MSEC, CHANGE_GAP_MAX));
}

static void put_change(struct port_control *pc, enum change_kind kind, uint32_t value)
{
	usec now = loop_now();

	if (!(pc->unsent & BIT(kind)))
		return;
	put_gap(pc, now);
	put(pc, kind, value);
	pc->last_item = now;
	pc->after_change = true;
}

static void send_unsent(struct port_control *pc)
{
	if (!pc->in_order || pc->unsent == 0 || pc->output->marks >= MARKS_MAX)
		return;
	put_change(pc, CHANGE_BREAK, pc->breaking);
	put_change(pc, CHANGE_RESTORE, 0);
	for (int field = 0; field < FORMAT_FIELDS; field++)
		put_change(pc, field, pc->wanted.field[field]);
	put_change(pc, CHANGE_MODEM, pc->modem);
	if (pc->unsent & (FORMAT_BITS | BIT(CHANGE_RESTORE) | BIT(CHANGE_ASK))) {
		pc->asked = (pc->asked + 1) & CHANGE_VALUE_MAX;
		put(pc, CHANGE_ASK, pc->asked);
	}
	pc->unconfirmed |= pc->unsent & FORMAT_BITS;
	pc->used |= pc->unsent;
	pc->unsent = 0;
	channel_release(pc->channel);
}

static void request(struct port_control *pc, enum change_kind kind)
{
	pc->unsent |= BIT(kind);
	send_unsent(pc);
}

static void signal_modem(struct port_control *pc)
{
	if (pc->channel != NULL)
		channel_signal(pc->channel, SIGNAL_MODEM, pc->modem);
}

static void log_too_old(struct port_control *pc)
{
	if (!pc->too_old_logged)
		log_warn("line %s: a program can't set the port's speed or format, because its "
			 "dccd is too old; upgrade that, or use chioctl set",
			 pc->name);
	pc->too_old_logged = true;
}

bool port_control_settled(const struct port_control *pc)
{
	return !pc->in_order || (pc->unsent == 0 && pc->asked == pc->done);
}

uint32_t port_control_format(const struct port_control *pc, enum change_kind field)
{
	bool reported = pc->known && !((pc->unsent | pc->unconfirmed) & BIT(field));

	if (pc->chosen & BIT(field) && !(reported && pc->in_order))
		return pc->wanted.field[field];
	return pc->known ? pc->actual.field[field] : 0;
}

bool port_control_set_format(struct port_control *pc, enum change_kind field, uint32_t value)
{
	bool same = pc->known && port_control_settled(pc) && pc->actual.field[field] == value;

	if (pc->channel != NULL && !pc->agreed) {
		log_too_old(pc);
		return false;
	}
	pc->chosen |= BIT(field);
	pc->wanted.field[field] = value;
	if (!same)
		request(pc, field);
	return true;
}

void port_control_set_modem(struct port_control *pc, unsigned lines)
{
	if (lines == pc->modem)
		return;
	pc->modem = lines;
	if (pc->in_order)
		request(pc, CHANGE_MODEM);
	else
		signal_modem(pc);
}

static void signal_watch(struct port_control *pc)
{
	if (pc->channel != NULL && pc->agreed && pc->device)
		channel_signal(pc->channel, SIGNAL_WATCH, pc->watching);
}

void port_control_watch_modem(struct port_control *pc, bool on)
{
	if (on == pc->watching)
		return;
	pc->watching = on;
	signal_watch(pc);
}

void port_control_describe(struct port_control *pc, bool device)
{
	pc->device = device;
	signal_watch(pc);
}

void port_control_set_break(struct port_control *pc, bool on)
{
	if (on == pc->breaking)
		return;
	pc->breaking = on;
	request(pc, CHANGE_BREAK);
}

void port_control_restore(struct port_control *pc)
{
	port_control_set_break(pc, false);
	pc->chosen = pc->unconfirmed = 0;
	pc->unsent &= ~FORMAT_BITS;
	if (pc->used & FORMAT_BITS) {
		pc->used &= ~FORMAT_BITS;
		request(pc, CHANGE_RESTORE);
	}
	port_control_set_modem(pc, RAISED);
}

void port_control_ask(struct port_control *pc)
{
	if (pc->in_order && !pc->known && port_control_settled(pc))
		request(pc, CHANGE_ASK);
}

static void check_refusals(struct port_control *pc)
{
	for (int field = 0; field < FORMAT_FIELDS; field++) {
		if (!(pc->unconfirmed & ~pc->unsent & BIT(field)) ||
		    pc->actual.field[field] == pc->wanted.field[field])
			continue;
		if (field == CHANGE_BAUD)
			log_warn("line %s: the device can't do %u baud, and stays at %u", pc->name,
				 pc->wanted.field[field], pc->actual.field[field]);
		else
			log_warn("line %s: the device refused a change of its %s setting", pc->name,
				 field_names[field]);
		pc->chosen &= ~BIT(field);
		pc->refusals++;
	}
	pc->unconfirmed = 0;
}

void port_control_signal(struct port_control *pc, enum signal_kind kind, uint32_t value)
{
	if (!pc->in_order)
		return;
	if (kind == SIGNAL_FORMAT) {
		pc->actual = format_decode(value);
		pc->known = true;
	} else if (value == pc->asked && pc->done != value) {
		pc->done = value;
		check_refusals(pc);
		/* The program may have waited for this, which is no gap that it meant to leave. */
		pc->last_item = loop_now();
	}
}

void port_control_before_data(struct port_control *pc)
{
	usec now;

	if (!pc->in_order)
		return;
	now = loop_now();
	if (pc->after_change)
		put_gap(pc, now);
	pc->after_change = false;
	pc->last_item = now;
}

void port_control_progress(struct port_control *pc)
{
	send_unsent(pc);
}

void port_control_begin_call(struct port_control *pc, bool device)
{
	struct queue waiting = {0};

	pc->in_order = pc->agreed && device;
	pc->unsent = pc->chosen | (pc->breaking ? BIT(CHANGE_BREAK) : 0);
	pc->last_item = loop_now();
	if (device && !pc->agreed && pc->chosen != 0)
		log_too_old(pc);
	if (!pc->in_order || pc->unsent == 0)
		return;
	/* The format must come before the output that has been waiting for a call. */
	queue_append(&waiting, pc->output);
	send_unsent(pc);
	queue_append(pc->output, &waiting);
}

void port_control_end_call(struct port_control *pc)
{
	/* The last change of DTR and RTS may have been discarded with the call's output. */
	if (pc->in_order && (pc->used | pc->unsent) & BIT(CHANGE_MODEM))
		signal_modem(pc);
	pc->in_order = pc->known = pc->after_change = false;
	pc->used = pc->unconfirmed = 0;
	pc->done = pc->asked;
}

void port_control_connect(struct port_control *pc, struct channel *channel, bool agreed)
{
	pc->channel = channel;
	pc->agreed = agreed;
	pc->too_old_logged = false;
	if (pc->modem != RAISED)
		signal_modem(pc);
}

void port_control_init(struct port_control *pc, const char *name, struct queue *output)
{
	*pc = (struct port_control){.name = name, .output = output, .modem = RAISED};
}
