#include "tests/sim/muxed.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/efcl/classic/format.h"
#include "common/efcl/prng.h"
#include "common/log.h"
#include "common/xalloc.h"

#define WINDOW 65536 /* as dccd gives an unpaced port */
#define FLOOD 8192   /* more than a turn takes */
#define PIECE 256

unsigned muxed_random(struct muxed *m, unsigned limit)
{
	return prng_next(&m->prng) % limit;
}

struct muxed_port *muxed_port(struct muxed *m, enum pair_side side, unsigned channel)
{
	return &m->ends[side].ports[channel];
}

static void put(struct muxed_port *port, const uint8_t *data, size_t len)
{
	queue_put(&port->queue, data, len);
	queue_put(&port->peer->expected, data, len);
	channel_release(port->channel);
}

void muxed_send(struct muxed_port *port, size_t len)
{
	struct muxed *m = port->end->muxed;
	uint8_t data[PIECE];

	for (size_t n; len > 0; len -= n) {
		n = MIN(len, sizeof(data));
		for (size_t i = 0; i < n; i++)
			data[i] = m->printable ? ' ' + muxed_random(m, 95) : muxed_random(m, 256);
		put(port, data, n);
	}
}

void muxed_mark(struct muxed_port *port, enum control code, uint32_t arg)
{
	arg = control_info(code)->args > 0 ? arg : 0;
	queue_put_mark(&port->queue, code, arg);
	queue_put_mark(&port->peer->expected, code, arg);
	channel_release(port->channel);
}

void muxed_signal(struct muxed_port *port)
{
	uint32_t value = port->signalled += 1 + muxed_random(port->end->muxed, 100000);

	if (port->end->side == PAIR_HOST && value % 2 == 0)
		channel_signal_args(port->channel, SIGNAL_RER, (uint32_t[]){value, ~value, 7});
	else
		channel_signal(port->channel, SIGNAL_SIZE, value);
}

static void on_sent(void *owner)
{
	struct muxed_port *port = owner;

	if (port->flooding && port->queue.len < FLOOD)
		muxed_send(port, FLOOD);
}

void muxed_flood(struct muxed_port *port)
{
	port->flooding = true;
	on_sent(port);
}

static void take(struct muxed_port *port, size_t weight)
{
	port->held = port->stalled ? port->held + weight : 0;
	if (port->held > port->window)
		port->end->wrong++;
	else
		channel_offer(port->channel, port->window - port->held);
}

void muxed_stall(struct muxed_port *port, bool stalled)
{
	port->stalled = stalled;
	take(port, 0);
}

static void on_data(void *owner, const uint8_t *data, size_t len)
{
	struct muxed_port *port = owner;
	uint8_t wanted[PIECE];

	for (size_t at = 0, n; at < len; at += n) {
		n = MIN(len - at, sizeof(wanted));
		if (queue_run(&port->expected) < n) {
			port->end->wrong++;
			break;
		}
		queue_take(&port->expected, wanted, n);
		port->end->wrong += memcmp(wanted, data + at, n) != 0;
	}
	port->received += len;
	if (port->echoing)
		put(port, data, len);
	take(port, len);
}

static void on_mark(void *owner, enum control code, uint32_t arg)
{
	struct muxed_port *port = owner;
	const struct mark *mark = queue_mark(&port->expected);

	if (mark != NULL && mark->code == code && mark->arg == arg)
		queue_drop_mark(&port->expected);
	else
		port->end->wrong++;
	take(port, control_info(code)->cost);
}

static void on_signal(void *owner, enum signal_kind kind, const uint32_t args[SIGNAL_ARGS])
{
	struct muxed_port *port = owner;
	bool whole = kind == SIGNAL_RER ? args[1] == ~args[0] && args[2] == 7 : kind == SIGNAL_SIZE;

	port->end->wrong += !whole || args[0] > port->peer->signalled;
	port->heard = MAX(port->heard, args[0]);
}

static void on_wake(void *arg)
{
	struct muxed_end *end = arg;

	pair_kick(end->muxed->pair, end->side);
}

static void on_message(void *arg, int count, char **words)
{
	struct muxed_end *end = arg;

	snprintf(end->message, sizeof(end->message), "%s", words[count - 1]);
}

static void on_fault(void *arg, const char *why, bool fatal)
{
	struct muxed_end *end = arg;

	end->faults++;
	snprintf(end->fault, sizeof(end->fault), "%s", why);
}

static void tap_data(void *arg, unsigned channel, const uint8_t *data, size_t len)
{
}

static void tap_mark(void *arg, unsigned channel, enum control code, uint32_t value)
{
}

static void tap_signal(void *arg, unsigned channel, uint32_t kind, const uint32_t args[SIGNAL_ARGS])
{
}

static void tap_fault(void *arg, const char *why)
{
}

static void tap_shape(void *arg, enum control code, const uint32_t *args)
{
	struct muxed_end *end = arg;

	end->shapes[code]++;
	if ((code == CTL_INC || code == CTL_DOC) && args[0] <= end->muxed->count)
		end->ports[args[0]].active = code == CTL_INC;
}

static void on_event(void *arg, enum efcl_event event, const char *why)
{
	static const struct mux_user user = {on_wake, on_message, on_fault};
	static const struct channel_user port_user = {on_data, on_mark, on_signal, on_sent};
	static const struct demux_user tap = {tap_data, tap_mark, tap_signal, tap_shape, tap_fault};
	struct muxed_end *end = arg;
	struct muxed *m = end->muxed;
	struct mux_config config = {end->side == PAIR_HOST, m->config.profile == EFCL_CLASSIC,
				    m->config.rate};

	if (event != EFCL_START)
		return;
	if (end->starts++ > 0) {
		end->wrong++; /* nothing here restarts an end, so the streams must last */
		return;
	}
	end->mux = mux_create(&config, &user, end);
	end->tap = demux_create(config.host ? INPUT : OUTPUT, config.classic, &tap, end);
	for (unsigned i = 1; i <= m->count; i++)
		end->ports[i].channel =
			mux_attach(end->mux, i, &port_user, &end->ports[i], &end->ports[i].queue);
}

static size_t on_fill(void *arg, uint8_t *buf, size_t room, usec now)
{
	struct muxed_end *end = arg;
	size_t len = mux_fill(end->mux, buf, room);

	if (end->muxed->config.profile == EFCL_CLASSIC)
		for (size_t i = 0; i < room; i++)
			end->wrong += i >= len || classic_reserved(buf[i]);
	return len;
}

static void on_deliver(void *arg, const uint8_t *buf, size_t len, usec now)
{
	struct muxed_end *end = arg;

	end->stream += len;
	demux_feed(end->tap, buf, len);
	for (; len > 0 && end->garble > 0; len--, buf++, end->garble--) {
		/* Half are control characters, which do the most harm. */
		uint8_t noise = muxed_random(end->muxed, end->garble % 2 ? CONTROL_LIMIT : 256);

		mux_deliver(end->mux, &noise, 1);
	}
	mux_deliver(end->mux, buf, len);
}

static bool both_up(void *arg)
{
	struct muxed *m = arg;
	struct efcl_stats dcc, host;

	efcl_stats(m->pair->ends[PAIR_DCC].efcl, &dcc);
	efcl_stats(m->pair->ends[PAIR_HOST].efcl, &host);
	return dcc.up && host.up;
}

struct muxed *muxed_start(const struct wire_config *line, const struct efcl_config *config,
			  unsigned ports, uint64_t seed)
{
	static const struct efcl_user user = {on_fill, on_deliver, on_event};
	struct muxed *m = xcalloc(1, sizeof(*m));

	m->pair = pair_create(line, seed);
	m->config = *config;
	m->count = ports;
	m->prng = ~seed;
	for (int side = 0; side < 2; side++)
		m->ends[side] = (struct muxed_end){
			.muxed = m,
			.side = side,
			.ports = xcalloc(ports + 1, sizeof(struct muxed_port)),
		};
	for (int side = 0; side < 2; side++) {
		for (unsigned i = 1; i <= ports; i++)
			*muxed_port(m, side, i) = (struct muxed_port){
				.end = &m->ends[side],
				.peer = muxed_port(m, !side, i),
				.window = WINDOW,
			};
		pair_boot(m->pair, side, config, &user, &m->ends[side]);
	}
	if (!pair_run_until(m->pair, both_up, m, 600 * SEC))
		log_fatal("the link didn't come up");
	return m;
}

struct muxed *muxed_start_classic(usec delay, unsigned ports, uint64_t seed)
{
	return muxed_start(&(struct wire_config){.rate = MUXED_4800, .delay = delay},
			   &(struct efcl_config){.profile = EFCL_CLASSIC, .rate = MUXED_4800},
			   ports, seed);
}

void muxed_destroy(struct muxed *m)
{
	for (int side = 0; side < 2; side++) {
		mux_destroy(m->ends[side].mux);
		demux_destroy(m->ends[side].tap);
		for (unsigned i = 1; i <= m->count; i++) {
			queue_clear(&muxed_port(m, side, i)->queue);
			queue_clear(&muxed_port(m, side, i)->expected);
		}
		free(m->ends[side].ports);
	}
	pair_destroy(m->pair);
	free(m);
}

bool muxed_settled(void *arg)
{
	struct muxed *m = arg;

	for (int side = 0; side < 2; side++) {
		for (unsigned i = 1; i <= m->count; i++) {
			const struct muxed_port *port = muxed_port(m, side, i);

			if ((!port->stalled && !queue_empty(&port->expected)) ||
			    port->heard != port->peer->signalled)
				return false;
		}
	}
	return true;
}

bool muxed_exact(struct muxed *m, usec limit)
{
	for (; limit > 0 && !muxed_settled(m); limit -= SEC)
		pair_run(m->pair, SEC);
	return muxed_settled(m) && m->ends[PAIR_DCC].wrong + m->ends[PAIR_HOST].wrong == 0;
}
