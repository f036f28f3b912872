/* Measures the 1974 paper's figures on the real protocol code, for docs/fidelity.md's table. */
#include <math.h>
#include <stdio.h>
#include <sys/param.h>

#include "common/echo/dcc.h"
#include "common/echo/host.h"
#include "common/log.h"
#include "common/xalloc.h"
#include "tests/sim/muxed.h"

#define SEED 1974
#define DELAY (10 * MSEC)      /* one way: some 2,000 km of telephone line */
#define LONG_DELAY (65 * MSEC) /* makes the hiatus the paper's 200 ms */
#define WARM_UP (10 * SEC)
#define RUN (600 * SEC)
#define HOUR (3600 * SEC)
#define TICK (100 * MSEC)

#define OUTPUT_LEN 22 /* the paper's N */
#define KEY_GAP 4.0   /* seconds: the paper's I */
#define TYPISTS 20
#define KEYS_KEPT 16

static const double speeds[] = {10, 14.8, 30};

static double seconds(usec time)
{
	return (double)time / SEC;
}

static void finish(struct muxed *m)
{
	for (int side = 0; side < 2; side++)
		if (m->ends[side].wrong > 0 || m->ends[side].faults > 0)
			log_fatal("the link delivered wrong data, so its figures mean nothing");
	muxed_destroy(m);
}

static struct muxed *start(usec delay, unsigned ports)
{
	struct muxed *m = muxed_start_classic(delay, ports, SEED);

	m->printable = true;
	return m;
}

/* Runs for a time, with the DCC's counts starting from zero. */
static void measure(struct muxed *m, usec time)
{
	pair_run(m->pair, WARM_UP);
	m->ends[PAIR_DCC].stream = 0;
	for (unsigned i = 1; i <= m->count; i++)
		muxed_port(m, PAIR_DCC, i)->received = 0;
	pair_run(m->pair, time);
}

/* Returns the characters a second that the EFCL carried. */
static double clean_line(void)
{
	struct muxed *m = start(DELAY, 1);
	double carried;

	muxed_flood(muxed_port(m, PAIR_HOST, 1));
	measure(m, RUN);
	carried = m->ends[PAIR_DCC].stream / seconds(RUN);
	printf("| data carried by a clean 4800-baud synchronous line | 520 characters a second "
	       "| %.1f, of which one port gets %.1f |\n",
	       carried, muxed_port(m, PAIR_DCC, 1)->received / seconds(RUN));
	finish(m);
	return carried;
}

static void noisy_line(double clean, usec delay, bool both_ways)
{
	struct wire_config line = {.rate = MUXED_4800, .delay = delay, .bit_errors = 1e-5};
	struct muxed *m = start(delay, 0);
	uint64_t errors = 0;
	double left;

	wire_configure(m->pair->ends[PAIR_HOST].wire, &line);
	if (both_ways)
		wire_configure(m->pair->ends[PAIR_DCC].wire, &line);
	measure(m, HOUR);
	left = m->ends[PAIR_DCC].stream / seconds(HOUR) / clean;
	for (int side = 0; side < 2; side++)
		errors += wire_stats(m->pair->ends[side].wire)->flipped_bits;
	printf("| efficiency at one error in 10⁵ bits, %s, %d ms each way | 99%% "
	       "| %.1f%%; %d errors cost %.0f ms each |\n",
	       both_ways ? "both directions" : "one direction", (int)(delay / MSEC), 100 * left,
	       (int)errors, (1 - left) * HOUR / MSEC / errors);
	finish(m);
}

/* Twice as many 30 cps terminals as the line can serve, each given an output when it has none. */
static void short_outputs(void)
{
	struct muxed *m = start(DELAY, 36);
	const struct muxed_end *dcc = &m->ends[PAIR_DCC];
	double data = 0;

	for (usec time = 0; time < RUN; time += TICK) {
		for (unsigned i = 1; i <= m->count; i++) {
			struct muxed_port *port = muxed_port(m, PAIR_DCC, i);

			channel_set_cps(port->peer->channel, 30);
			if (!port->active && queue_empty(&port->expected))
				muxed_send(port->peer, OUTPUT_LEN);
		}
		pair_run(m->pair, TICK);
	}
	for (unsigned i = 1; i <= m->count; i++)
		data += muxed_port(m, PAIR_DCC, i)->received;
	printf("| multiplexer efficiency for 22-character outputs, N/(N+3) | 88%% "
	       "| %.1f%%; %.1f%% with CHS left out |\n",
	       100 * data / dcc->stream, 100 * data / (dcc->stream - dcc->shapes[CTL_CHS]));
	finish(m);
}

/* `each` ports of each speed, which all have more output than they can print. */
static struct muxed *run_paced(unsigned each)
{
	struct muxed *m = start(DELAY, each * NELEM(speeds));

	for (unsigned i = 1; i <= m->count; i++) {
		channel_set_cps(muxed_port(m, PAIR_HOST, i)->channel, speeds[(i - 1) / each]);
		muxed_flood(muxed_port(m, PAIR_HOST, i));
	}
	measure(m, RUN);
	return m;
}

static double cps(struct muxed *m, unsigned channel)
{
	return muxed_port(m, PAIR_DCC, channel)->received / seconds(RUN);
}

static void paced_ports(void)
{
	struct muxed *m = run_paced(1);

	printf("| ports paced at 10, 14.8 and 30 cps get that rate | none given "
	       "| %.2f, %.2f and %.2f cps |\n",
	       cps(m, 1), cps(m, 2), cps(m, 3));
	finish(m);
}

static void saturation(void)
{
	const unsigned each = 20;
	struct muxed *m = run_paced(each);
	double least = INFINITY, most = 0;

	for (unsigned i = 1; i <= m->count; i++) {
		least = fmin(least, cps(m, i) / speeds[(i - 1) / each]);
		most = fmax(most, cps(m, i) / speeds[(i - 1) / each]);
	}
	printf("| at saturation, %u ports of each speed, all slow down alike | none given "
	       "| each gets %.2f%% to %.2f%% of its rate |\n",
	       each, 100 * least, 100 * most);
	finish(m);
}

struct resumptions {
	unsigned asked, failed, keys;
	usec hiatus; /* in all */
};

/* A terminal whose every key is a break, and a program that at once reads all there is. */
struct typist {
	struct pair *pair;
	struct resumptions *tally;
	usec next_key, typed[KEYS_KEPT]; /* by CSEQ */

	struct channel *port, *line;
	struct queue input, screen, output;
	struct echo_dcc dcc;
	struct grants grants;
	struct echo_host host;
};

static void port_data(void *owner, const uint8_t *data, size_t len)
{
	struct typist *t = owner;

	echo_dcc_stop(&t->dcc);
	channel_offer(t->port, CREDIT_MAX);
	channel_release(t->port);
}

static void port_mark(void *owner, enum control code, uint32_t arg)
{
	struct typist *t = owner;

	echo_dcc_mark(&t->dcc, code, arg);
	channel_release(t->port);
}

static void port_signal(void *owner, enum signal_kind kind, const uint32_t args[SIGNAL_ARGS])
{
	struct typist *t = owner;

	echo_dcc_signal(&t->dcc, kind, args);
	channel_release(t->port);
	if (kind != SIGNAL_RER || args[0] == 0)
		return;
	t->tally->asked++;
	t->tally->failed += !t->dcc.local;
	t->tally->hiatus += t->pair->now - t->typed[args[0] % KEYS_KEPT];
}

static void run_program(void *owner)
{
	struct typist *t = owner;
	enum read_stop why;
	uint8_t buf[80];

	do
		echo_host_read(&t->host, buf, sizeof(buf), &why);
	while (why != READ_EMPTY);
	echo_host_resume(&t->host);
	channel_offer(t->line, CREDIT_MAX);
}

static void line_data(void *owner, const uint8_t *data, size_t len)
{
	echo_host_receive(&((struct typist *)owner)->host, data, len);
	run_program(owner);
}

static void line_mark(void *owner, enum control code, uint32_t arg)
{
	grants_mark(&((struct typist *)owner)->grants, code, arg);
	run_program(owner);
}

static void host_print(void *arg, struct queue *text)
{
	struct typist *t = arg;

	queue_move(&t->output, text, text->len);
	grants_close(&t->grants);
	channel_release(t->line);
}

static void host_printed(void *arg, struct queue *text)
{
	queue_clear(text);
}

/* Keys come at random, as the paper's H/I assumes. */
static usec key_gap(struct muxed *m)
{
	return (usec)(-log((1 + muxed_random(m, 1 << 30)) / 0x1p30) * KEY_GAP * SEC);
}

static void seat(struct typist *t, struct muxed *m, unsigned channel, struct resumptions *tally)
{
	static const struct channel_user port = {port_data, port_mark, port_signal, NULL};
	static const struct channel_user line = {line_data, line_mark, NULL, run_program};
	static const struct echo_host_user program = {host_print, host_printed};

	*t = (struct typist){
		.pair = m->pair, .tally = tally, .next_key = m->pair->now + key_gap(m)};
	t->port = mux_attach(m->ends[PAIR_DCC].mux, channel, &port, t, &t->input);
	t->line = mux_attach(m->ends[PAIR_HOST].mux, channel, &line, t, &t->output);
	echo_dcc_init(&t->dcc, &t->input, &t->screen, false);
	grants_begin(&t->grants, t->line, &t->output, false);
	echo_host_init(&t->host, &t->grants, &program, t);
	run_program(t);
}

static void type_next_key(struct muxed *m, struct typist typists[TYPISTS])
{
	struct typist *t = typists;

	for (int i = 1; i < TYPISTS; i++)
		if (typists[i].next_key < t->next_key)
			t = &typists[i];
	pair_run(m->pair, t->next_key - m->pair->now);
	echo_dcc_keys(&t->dcc, (const uint8_t *)"\r", 1);
	channel_release(t->port);
	queue_clear(&t->screen);
	t->typed[t->dcc.cseq % KEYS_KEPT] = m->pair->now;
	t->next_key += key_gap(m);
	t->tally->keys++;
}

static void echo_resumption(void)
{
	static struct typist typists[TYPISTS];
	struct muxed *m = start(LONG_DELAY, 0);
	struct resumptions tally = {0};
	usec end = m->pair->now + HOUR;

	for (unsigned i = 0; i < TYPISTS; i++)
		seat(&typists[i], m, i + 1, &tally);
	while (m->pair->now < end)
		type_next_key(m, typists);
	printf("| echo resumption fails with probability H/I, at H = 200 ms, I = 4 s | 5%% "
	       "| %.1f%% of %u RERs, at H = %.0f ms, I = %.1f s |\n",
	       100.0 * tally.failed / tally.asked, tally.asked,
	       (double)tally.hiatus / MSEC / tally.asked, seconds(HOUR) * TYPISTS / tally.keys);
	finish(m);
}

/* How many, of so many ports that are all busy at once, get a line through each way. */
static unsigned served(unsigned ports)
{
	struct muxed *m = start(DELAY, ports);
	unsigned count = 0;

	for (unsigned i = 1; i <= ports; i++) {
		channel_set_cps(muxed_port(m, PAIR_HOST, i)->channel, speeds[i % NELEM(speeds)]);
		muxed_send(muxed_port(m, PAIR_HOST, i), OUTPUT_LEN);
		muxed_send(muxed_port(m, PAIR_DCC, i), OUTPUT_LEN);
	}
	muxed_exact(m, RUN);
	for (unsigned i = 1; i <= ports; i++)
		count += muxed_port(m, PAIR_HOST, i)->received == OUTPUT_LEN &&
			 muxed_port(m, PAIR_DCC, i)->received == OUTPUT_LEN;
	finish(m);
	return count;
}

int main(void)
{
	double clean;

	puts("| the paper's claim | its figure | measured here |\n|---|---|---|");
	clean = clean_line();
	for (int both_ways = 0; both_ways < 2; both_ways++) {
		noisy_line(clean, DELAY, both_ways);
		noisy_line(clean, LONG_DELAY, both_ways);
	}
	short_outputs();
	paced_ports();
	saturation();
	echo_resumption();
	printf("| devices on one DCC | 200 | %u of 200 served at once, and %u of 4000 |\n",
	       served(200), served(4000));
	return fflush(stdout) != 0;
}
