#include "chiod/socket/socket_program.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "chiod/socket/buffers.h"
#include "common/xalloc.h"

/*
 * A write is answered "ok full" once OUTPUT_FULL bytes are queued, and an "output" event
 * follows when a quarter of that is left. A client that writes OUTPUT_GRACE bytes more is blocked.
 */
#define OUTPUT_FULL (32u << 10)
#define OUTPUT_GRACE (96u << 10)

static const struct socket_program_settings defaults = {
	.strategy = STRATEGY_DEFAULT,
	.quit_key = -1,
	.input_buffer = 16384,
	.modem = MODEM_DTR | MODEM_RTS,
};

struct socket_program {
	struct program base;
	struct line *line;
	const struct socket_program_owner *owner;
	struct socket_program_settings settings;
	struct buffers *buffers;
	struct options *options; /* options set while there is no discipline, or NULL */

	bool answered;         /* the call has had an owner, and no key has come since */
	bool input_event_sent; /* "event input" has been sent since the last read */
	bool full;             /* a write was answered "ok full", so an "output" event is owed */
	unsigned refusals;     /* those of the line's `control` that the owner knows about */
	bool blocked;          /* the owner is waiting for unblock() */
};

static void (*incoming_call_handler)(struct line *line);

static void send_event(struct socket_program *sp, const char *event)
{
	if (sp->owner != NULL)
		sp->owner->event(sp->owner->arg, event);
}

static struct buffers_state buffered(const struct socket_program *sp)
{
	return sp->buffers->ops->state(sp->buffers);
}

static size_t output_weight(const struct socket_program *sp)
{
	return queue_weight(&sp->line->output) + buffered(sp).output_weight;
}

/* CP-V's `block` and `unblock` options, if set, replace the limits based on OUTPUT_FULL. */
static size_t output_full(const struct socket_program *sp)
{
	const struct options *options = buffered(sp).options;

	return options != NULL && options->block != 0 ? options->block : OUTPUT_FULL;
}

static size_t output_low(const struct socket_program *sp)
{
	const struct options *options = buffered(sp).options;

	if (options != NULL && options->unblock != 0)
		return MIN(options->unblock, output_full(sp));
	return output_full(sp) / 4;
}

static bool nearly_full(const struct socket_program *sp)
{
	return echo_host_nearly_full(buffered(sp).input_weight, sp->settings.input_buffer);
}

void socket_program_update(struct socket_program *sp)
{
	sp->buffers->ops->update(sp->buffers);
	line_offer(sp->line, sp->settings.input_buffer, buffered(sp).input_weight);
	if (sp->owner == NULL)
		return;
	if (!sp->input_event_sent && (nearly_full(sp) || sp->buffers->ops->ready(sp->buffers))) {
		sp->input_event_sent = true;
		send_event(sp, "input");
	}
	if (sp->full && output_weight(sp) <= output_low(sp)) {
		sp->full = false;
		send_event(sp, "output");
	}
	if (sp->blocked && output_weight(sp) <= output_full(sp)) {
		sp->blocked = false;
		sp->owner->unblock(sp->owner->arg);
	}
}

bool socket_program_has_incoming_call(const struct socket_program *sp)
{
	return sp->owner == NULL && sp->line->in_call && !sp->answered;
}

void socket_program_on_incoming_call(void (*handler)(struct line *line))
{
	incoming_call_handler = handler;
}

static void announce_call(struct socket_program *sp)
{
	if (sp->owner != NULL)
		return;
	sp->answered = false;
	if (incoming_call_handler != NULL)
		incoming_call_handler(sp->line);
}

static void program_keys(struct program *p, const uint8_t *keys, size_t len)
{
	struct socket_program *sp = (struct socket_program *)p;
	const uint8_t *quit;

	announce_call(sp);
	if (sp->owner == NULL && nearly_full(sp) && line_may_drop_input(sp->line)) {
		sp->buffers->ops->flush_input(sp->buffers, true);
		sp->buffers->ops->mark(sp->buffers, CTL_SUBI);
	}
	/* The DCC removes quit keys itself, but only after SIGNAL_QUIT_KEY has reached it. */
	while (sp->settings.quit_key >= 0 &&
	       (quit = memchr(keys, sp->settings.quit_key, len)) != NULL) {
		sp->buffers->ops->keys(sp->buffers, keys, quit - keys, true);
		send_event(sp, "quit");
		len -= quit + 1 - keys;
		keys = quit + 1;
	}
	if (len > 0)
		sp->buffers->ops->keys(sp->buffers, keys, len, false);
	socket_program_update(sp);
}

static void program_mark(struct program *p, enum control code)
{
	struct socket_program *sp = (struct socket_program *)p;

	sp->buffers->ops->mark(sp->buffers, code);
	socket_program_update(sp);
}

static void program_signal(struct program *p, enum signal_kind kind, uint8_t key)
{
	if (kind == SIGNAL_QUIT)
		send_event((struct socket_program *)p, "quit");
}

static void program_progress(struct program *p)
{
	socket_program_update((struct socket_program *)p);
}

static void program_attach(struct program *p)
{
	struct socket_program *sp = (struct socket_program *)p;

	if (sp->owner == NULL)
		sp->buffers->ops->flush_input(sp->buffers, true);
	sp->answered = true;
	send_event(sp, "attach");
	announce_call(sp);
	socket_program_update(sp);
}

static void program_hang_up(struct program *p)
{
	struct socket_program *sp = (struct socket_program *)p;

	sp->buffers->ops->mark(sp->buffers, CTL_HUP);
	send_event(sp, "hangup");
	socket_program_update(sp);
}

static void send_quit_key(struct socket_program *sp, const struct socket_program_settings *old)
{
	if (sp->settings.quit_key != old->quit_key)
		line_signal(sp->line, SIGNAL_QUIT_KEY, sp->settings.quit_key + 1);
}

static void change_port(struct socket_program *sp, const struct socket_program_settings *old)
{
	struct port_control *control = &sp->line->control;

	for (int field = 0; field < FORMAT_FIELDS; field++)
		if (sp->settings.chosen & 1u << field)
			port_control_set_format(control, field, sp->settings.format.field[field]);
	sp->settings.chosen = 0;
	if (sp->settings.modem != old->modem)
		port_control_set_modem(control, sp->settings.modem);
}

static void program_port_changed(struct program *p)
{
	struct socket_program *sp = (struct socket_program *)p;

	if (sp->refusals != sp->line->control.refusals)
		send_event(sp, "refused");
	sp->refusals = sp->line->control.refusals;
	if (sp->owner != NULL && sp->owner->port_changed != NULL)
		sp->owner->port_changed(sp->owner->arg);
}

static void program_connected(struct program *p)
{
	send_quit_key((struct socket_program *)p, &defaults);
}

const struct socket_program_settings *socket_program_settings(const struct socket_program *sp)
{
	return &sp->settings;
}

const struct options *socket_program_options(const struct socket_program *sp)
{
	if (buffered(sp).options != NULL)
		return buffered(sp).options;
	return sp->options != NULL ? sp->options : line_options(sp->line);
}

static void on_interrupt(void *arg, bool quit)
{
	send_event(arg, quit ? "quit" : "break");
}

/*
 * Replaces the buffers if `options` turns the discipline on or off, and then returns NULL.
 * Otherwise returns `options`, which the existing buffers still have to be given.
 */
static const struct options *set_options(struct socket_program *sp, const struct options *options)
{
	bool plain = options->discipline == DISCIPLINE_NONE;
	struct queue input = {0};
	size_t echoed;

	free(sp->options);
	sp->options = NULL;
	if (plain && options != line_options(sp->line))
		sp->options = memcpy(xmalloc(sizeof(*options)), options, sizeof(*options));
	if (plain == (buffered(sp).options == NULL))
		return options;
	echoed = sp->buffers->ops->destroy(sp->buffers, &input);
	sp->buffers = plain ? buffers_plain(sp->line, &input, on_interrupt, sp)
			    : buffers_ldisc(sp->line, options, &input, echoed, on_interrupt, sp);
	return NULL;
}

void socket_program_set(struct socket_program *sp, const struct socket_program_settings *settings,
			const struct options *options)
{
	struct socket_program_settings old = sp->settings;

	sp->settings = *settings;
	send_quit_key(sp, &old);
	change_port(sp, &old);
	if (options != NULL)
		options = set_options(sp, options);
	sp->buffers->ops->configure(sp->buffers, settings->strategy, options);
	if (buffered(sp).options == NULL)
		line_limit_idle(sp->line, sp->options != NULL ? (int)sp->options->idle
							      : LINE_IDLE_CONFIGURED);
}

static void set_defaults(struct socket_program *sp)
{
	struct socket_program_settings settings = defaults;

	if (!line_options(sp->line)->printer)
		settings.strategy &= ~(unsigned)STRATEGY_EST;
	socket_program_set(sp, &settings, line_options(sp->line));
}

const struct socket_program_owner *socket_program_owner(const struct socket_program *sp)
{
	return sp->owner;
}

char *socket_program_why_busy(struct line *line)
{
	/* The old owner's last requests may open another line. `reaping` stops the recursion. */
	static bool reaping;
	struct socket_program *sp = socket_program_of(line);

	if (sp == NULL)
		return xasprintf("%s is in use by its %s", line->name,
				 line->config->command != NULL ? "command" : "host PTY");
	if (sp->owner != NULL && !reaping) {
		reaping = true;
		sp->owner->reap(sp->owner->arg);
		reaping = false;
	}
	if (sp->owner == NULL)
		return NULL;
	return xasprintf("%s is owned by %s", line->name, sp->owner->name);
}

void socket_program_take(struct socket_program *sp, const struct socket_program_owner *owner)
{
	sp->owner = owner;
	line_set_console_client(sp->line, false);
	sp->refusals = sp->line->control.refusals;
	sp->answered = true;
	port_control_watch_modem(&sp->line->control, true);
}

void socket_program_release(struct socket_program *sp)
{
	sp->owner = NULL;
	sp->input_event_sent = sp->full = sp->blocked = false;
	sp->buffers->ops->abandon(sp->buffers);
	line_end_control(sp->line);
	port_control_watch_modem(&sp->line->control, false);
	set_defaults(sp);
}

enum read_stop socket_program_read(struct socket_program *sp, struct queue *out, size_t max,
				   bool peek)
{
	sp->input_event_sent &= peek;
	return sp->buffers->ops->read(sp->buffers, out, max, peek);
}

void socket_program_flush_input(struct socket_program *sp)
{
	sp->buffers->ops->flush_input(sp->buffers, false);
	sp->input_event_sent = false;
}

void socket_program_flush_output(struct socket_program *sp)
{
	sp->buffers->ops->flush_output(sp->buffers);
}

bool socket_program_blocks(struct socket_program *sp)
{
	sp->blocked = output_weight(sp) >= output_full(sp) + OUTPUT_GRACE;
	return sp->blocked;
}

bool socket_program_write(struct socket_program *sp, struct queue *from, size_t len)
{
	bool full;

	sp->buffers->ops->write(sp->buffers, from, len);
	full = output_weight(sp) >= output_full(sp);
	sp->full |= full;
	return full;
}

void socket_program_write_mark(struct socket_program *sp, enum control code)
{
	sp->buffers->ops->write_mark(sp->buffers, code);
}

static struct program_state program_get_state(const struct program *p)
{
	const struct socket_program *sp = (const struct socket_program *)p;

	return (struct program_state){
		.owner = sp->owner != NULL ? sp->owner->kind : "none",
		.pid = sp->owner != NULL ? sp->owner->pid : 0,
		.waiting = buffered(sp).waiting,
		.input = buffered(sp).input_len,
		.keeps_line = sp->owner != NULL,
		.unattended = sp->owner == NULL,
		.passthrough = buffered(sp).options == NULL &&
			       (sp->owner == NULL || sp->settings.strategy & STRATEGY_EAGER),
		.asks_secret = !(sp->settings.strategy & STRATEGY_EST) &&
			       (sp->settings.strategy & BREAK_MASK) != BREAK_NONE,
		.interactive = sp->owner != NULL && buffered(sp).waiting &&
			       sp->settings.strategy & STRATEGY_EST,
	};
}

static bool program_reconfigure(struct program *p)
{
	struct socket_program *sp = (struct socket_program *)p;

	if (sp->owner == NULL)
		set_defaults(sp);
	return true;
}

static void program_destroy(struct program *p)
{
	struct socket_program *sp = (struct socket_program *)p;
	struct queue unread = {0};

	if (sp->owner != NULL) {
		sp->owner->evict(sp->owner->arg);
		socket_program_release(sp);
	}
	sp->buffers->ops->destroy(sp->buffers, &unread);
	queue_clear(&unread);
	free(sp->options);
	free(sp);
}

static const struct program_ops ops = {
	.destroy = program_destroy,
	.reconfigure = program_reconfigure,
	.state = program_get_state,
	.connected = program_connected,
	.attach = program_attach,
	.hang_up = program_hang_up,
	.port_changed = program_port_changed,
	.keys = program_keys,
	.mark = program_mark,
	.signal = program_signal,
	.progress = program_progress,
};

struct program *socket_program_create(struct line *line)
{
	struct socket_program *sp = xcalloc(1, sizeof(*sp));

	sp->base.ops = &ops;
	sp->line = line;
	sp->settings = defaults;
	sp->buffers = buffers_plain(line, &(struct queue){0}, on_interrupt, sp);
	set_defaults(sp);
	return &sp->base;
}

struct socket_program *socket_program_of(struct line *line)
{
	return line->program->ops == &ops ? (struct socket_program *)line->program : NULL;
}
