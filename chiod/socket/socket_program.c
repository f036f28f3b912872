#include "chiod/socket/socket_program.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "chiod/socket/buffers.h"
#include "common/xalloc.h"

#define OUTPUT_FULL (32u << 10)  /* "ok full"; a quarter of it is "nearly empty" */
#define OUTPUT_GRACE (96u << 10) /* more than that, and requests wait */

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
	struct options *options; /* as set while there is no discipline to keep them; or NULL */

	bool answered;   /* this call has had an owner, and no key has come since it left */
	bool input_told; /* "event input" has been sent since the last read */
	bool full, blocked;
};

static void (*bell)(struct line *line);

static void tell(struct socket_program *r, const char *event)
{
	if (r->owner != NULL)
		r->owner->event(r->owner->arg, event);
}

static struct buffers_state held(const struct socket_program *r)
{
	return r->buffers->ops->state(r->buffers);
}

static size_t output_weight(const struct socket_program *r)
{
	return queue_weight(&r->line->output) + held(r).output_weight;
}

/* CP-V's block and unblock limits take the place of these two. */
static size_t output_full(const struct socket_program *r)
{
	const struct options *options = held(r).options;

	return options != NULL && options->block != 0 ? options->block : OUTPUT_FULL;
}

static size_t output_low(const struct socket_program *r)
{
	const struct options *options = held(r).options;

	if (options != NULL && options->unblock != 0)
		return MIN(options->unblock, output_full(r));
	return output_full(r) / 4;
}

static bool nearly_full(const struct socket_program *r)
{
	return echo_host_nearly_full(held(r).input_weight, r->settings.input_buffer);
}

void socket_program_settle(struct socket_program *r)
{
	r->buffers->ops->settle(r->buffers);
	line_offer(r->line, r->settings.input_buffer, held(r).input_weight);
	if (r->owner == NULL)
		return;
	if (!r->input_told && (nearly_full(r) || r->buffers->ops->ready(r->buffers))) {
		r->input_told = true;
		tell(r, "input");
	}
	if (r->full && output_weight(r) <= output_low(r)) {
		r->full = false;
		tell(r, "output");
	}
	if (r->blocked && output_weight(r) <= output_full(r)) {
		r->blocked = false;
		r->owner->unblock(r->owner->arg);
	}
}

bool socket_program_ringing(const struct socket_program *r)
{
	return r->owner == NULL && r->line->in_call && !r->answered;
}

void socket_program_set_bell(void (*ring)(struct line *line))
{
	bell = ring;
}

static void ring(struct socket_program *r)
{
	if (r->owner != NULL)
		return;
	r->answered = false;
	if (bell != NULL)
		bell(r->line);
}

static void reader_keys(struct program *p, const uint8_t *keys, size_t len)
{
	struct socket_program *r = (struct socket_program *)p;
	const uint8_t *quit;

	ring(r);
	if (r->owner == NULL && nearly_full(r) && line_may_drop_input(r->line)) {
		r->buffers->ops->flush_input(r->buffers, true);
		r->buffers->ops->mark(r->buffers, CTL_SUBI);
	}
	/* The DCC takes the quit character out, once it has heard which that is. */
	while (r->settings.quit_key >= 0 &&
	       (quit = memchr(keys, r->settings.quit_key, len)) != NULL) {
		r->buffers->ops->keys(r->buffers, keys, quit - keys, true);
		tell(r, "quit");
		len -= quit + 1 - keys;
		keys = quit + 1;
	}
	if (len > 0)
		r->buffers->ops->keys(r->buffers, keys, len, false);
	socket_program_settle(r);
}

static void reader_mark(struct program *p, enum control code)
{
	struct socket_program *r = (struct socket_program *)p;

	r->buffers->ops->mark(r->buffers, code);
	socket_program_settle(r);
}

static void reader_signal(struct program *p, enum signal_kind kind, uint8_t key)
{
	if (kind == SIGNAL_QUIT)
		tell((struct socket_program *)p, "quit");
}

static void reader_progress(struct program *p)
{
	socket_program_settle((struct socket_program *)p);
}

static void reader_attach(struct program *p)
{
	struct socket_program *r = (struct socket_program *)p;

	if (r->owner == NULL)
		r->buffers->ops->flush_input(r->buffers, true);
	r->answered = true;
	tell(r, "attach");
	ring(r);
	socket_program_settle(r);
}

static void reader_hang_up(struct program *p)
{
	struct socket_program *r = (struct socket_program *)p;

	r->buffers->ops->mark(r->buffers, CTL_HUP);
	tell(r, "hangup");
	socket_program_settle(r);
}

static void tell_dcc(struct socket_program *r, const struct socket_program_settings *old)
{
	if (r->settings.quit_key != old->quit_key)
		line_signal(r->line, SIGNAL_QUIT_KEY, r->settings.quit_key + 1);
	if (r->settings.modem != old->modem)
		line_signal(r->line, SIGNAL_MODEM, r->settings.modem);
}

static void reader_connected(struct program *p)
{
	tell_dcc((struct socket_program *)p, &defaults);
}

const struct socket_program_settings *socket_program_settings(const struct socket_program *r)
{
	return &r->settings;
}

const struct options *socket_program_options(const struct socket_program *r)
{
	if (held(r).options != NULL)
		return held(r).options;
	return r->options != NULL ? r->options : line_options(r->line);
}

static void on_interrupt(void *arg, bool quit)
{
	tell(arg, quit ? "quit" : "break");
}

/* Returns the options if the buffers have yet to be told of them. */
static const struct options *set_options(struct socket_program *r, const struct options *options)
{
	bool plain = options->discipline == DISCIPLINE_NONE;
	struct queue input = {0};
	size_t echoed;

	free(r->options);
	r->options = NULL;
	if (plain && options != line_options(r->line))
		r->options = memcpy(xmalloc(sizeof(*options)), options, sizeof(*options));
	if (plain == (held(r).options == NULL))
		return options;
	echoed = r->buffers->ops->destroy(r->buffers, &input);
	r->buffers = plain ? buffers_plain(r->line, &input, on_interrupt, r)
			   : buffers_ldisc(r->line, options, &input, echoed, on_interrupt, r);
	return NULL;
}

void socket_program_set(struct socket_program *r, const struct socket_program_settings *settings,
			const struct options *options)
{
	struct socket_program_settings old = r->settings;

	r->settings = *settings;
	tell_dcc(r, &old);
	if (options != NULL)
		options = set_options(r, options);
	r->buffers->ops->configure(r->buffers, settings->strategy, options);
}

static void set_defaults(struct socket_program *r)
{
	struct socket_program_settings settings = defaults;

	if (!line_options(r->line)->printer)
		settings.strategy &= ~(unsigned)STRATEGY_EST;
	socket_program_set(r, &settings, line_options(r->line));
}

const struct socket_program_owner *socket_program_owner(const struct socket_program *r)
{
	return r->owner;
}

void socket_program_take(struct socket_program *r, const struct socket_program_owner *owner)
{
	r->owner = owner;
	r->answered = true;
}

void socket_program_release(struct socket_program *r)
{
	r->owner = NULL;
	r->input_told = r->full = r->blocked = false;
	r->buffers->ops->abandon(r->buffers);
	set_defaults(r);
}

enum read_stop socket_program_read(struct socket_program *r, struct queue *out, size_t max,
				   bool peek)
{
	r->input_told &= peek;
	return r->buffers->ops->read(r->buffers, out, max, peek);
}

void socket_program_flush_input(struct socket_program *r)
{
	r->buffers->ops->flush_input(r->buffers, false);
	r->input_told = false;
}

void socket_program_flush_output(struct socket_program *r)
{
	r->buffers->ops->flush_output(r->buffers);
}

bool socket_program_blocks(struct socket_program *r)
{
	r->blocked = output_weight(r) >= output_full(r) + OUTPUT_GRACE;
	return r->blocked;
}

bool socket_program_write(struct socket_program *r, struct queue *from, size_t len)
{
	bool full;

	r->buffers->ops->write(r->buffers, from, len);
	full = output_weight(r) >= output_full(r);
	r->full |= full;
	return full;
}

void socket_program_write_mark(struct socket_program *r, enum control code)
{
	r->buffers->ops->write_mark(r->buffers, code);
}

static struct program_state reader_state(const struct program *p)
{
	const struct socket_program *r = (const struct socket_program *)p;

	return (struct program_state){
		.owner = r->owner != NULL ? "socket" : "none",
		.pid = r->owner != NULL ? r->owner->pid : 0,
		.waiting = held(r).waiting,
		.input = held(r).input_len,
		.keeps_line = r->owner != NULL,
		.unattended = r->owner == NULL,
		.passthrough = held(r).options == NULL &&
			       (r->owner == NULL || r->settings.strategy & STRATEGY_EAGER),
		.interactive =
			r->owner != NULL && held(r).waiting && r->settings.strategy & STRATEGY_EST,
	};
}

static bool reader_reconfigure(struct program *p)
{
	struct socket_program *r = (struct socket_program *)p;

	if (r->owner == NULL)
		set_defaults(r);
	return true;
}

static void reader_destroy(struct program *p)
{
	struct socket_program *r = (struct socket_program *)p;
	struct queue unread = {0};

	if (r->owner != NULL) {
		r->owner->evict(r->owner->arg);
		socket_program_release(r);
	}
	r->buffers->ops->destroy(r->buffers, &unread);
	queue_clear(&unread);
	free(r->options);
	free(r);
}

static const struct program_ops ops = {
	.destroy = reader_destroy,
	.reconfigure = reader_reconfigure,
	.state = reader_state,
	.connected = reader_connected,
	.attach = reader_attach,
	.hang_up = reader_hang_up,
	.keys = reader_keys,
	.mark = reader_mark,
	.signal = reader_signal,
	.progress = reader_progress,
};

struct program *socket_program_create(struct line *line)
{
	struct socket_program *r = xcalloc(1, sizeof(*r));

	r->base.ops = &ops;
	r->line = line;
	r->settings = defaults;
	r->buffers = buffers_plain(line, &(struct queue){0}, on_interrupt, r);
	set_defaults(r);
	return &r->base;
}

struct socket_program *socket_program_of(struct line *line)
{
	return line->program->ops == &ops ? (struct socket_program *)line->program : NULL;
}
