#include "dccd/port.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <termios.h>

#include "common/log.h"
#include "common/xalloc.h"
#include "dccd/arrivals.h"
#include "dccd/call.h"
#include "dccd/size_query.h"
#include "dccd/terminal/kinds.h"

#define OUTPUT_WINDOW (64u << 10) /* bytes of output that the host may send ahead */
/* A port with `cps` set gets credit for at most this many seconds of output. */
#define PACED_WINDOW_TIME 4
#define SIZE_INTERVAL (100 * MSEC) /* how often typing triggers a check of the window size */

struct port {
	struct port_config config; /* from dccd.conf, the host's orders and this call's program */
	struct tty_format own_format; /* what `config` has until a program changes it */
	const char *pty_dir;
	struct terminal *terminal; /* NULL while disabled */
	struct uplink uplink;
	bool replay;

	struct call *call;
	unsigned call_number;
	struct arrivals arrivals;
	bool format_wanted; /* the host has asked for the format in this call, so gets any change */
	bool call_deferred; /* a call couldn't begin because the uplink was at its limit */

	/* The line's program at the host sets these two. */
	int quit_key;    /* -1 for none */
	unsigned raised; /* which of MODEM_OUTPUTS it wants up */

	bool modem_watched; /* true in each session until the host, if it is new enough, says no */

	uint32_t size, modem; /* as last sent to the host */
	usec size_due;
	struct size_query *size_query; /* NULL unless this call began with `ask_size` */
	struct winsize window_before;  /* what the terminal's answer has replaced */
	bool window_replaced;
	struct port_counters counters;
};

static void offer_credit(struct port *port)
{
	const struct writer *writer = port->call != NULL ? &port->call->writer : NULL;
	size_t window = OUTPUT_WINDOW;
	size_t used = writer != NULL ? queue_weight(&writer->queue) : 0;

	if (port->config.cps > 0)
		window = MIN(window, MAX(port->config.cps * PACED_WINDOW_TIME, CREDIT_INITIAL));
	uplink_offer(&port->uplink, (ssize_t)window - (ssize_t)used);
}

static void pass_keys(void *arg, const uint8_t *keys, size_t len)
{
	struct port *port = arg;

	port->counters.bytes_in += len;
	arrivals_note(&port->arrivals, port->call->echo.cseq, loop_now());
	call_keys(port->call, keys, len, port->quit_key);
}

static void on_keys(void *arg, const uint8_t *keys, size_t len)
{
	struct port *port = arg;
	usec now = loop_now();

	if (now >= port->size_due) {
		port->size_due = now + SIZE_INTERVAL;
		port_check_size(port);
	}
	if (port->size_query != NULL)
		size_query_keys(port->size_query, keys, len);
	else
		pass_keys(port, keys, len);
}

static void on_input_mark(void *arg, enum control code)
{
	struct port *port = arg;

	port->counters.breaks += code == CTL_CBREAK;
	port->counters.errors += code == CTL_SUB;
	port->counters.overruns += code == CTL_SUBI;
	if (port->size_query != NULL)
		size_query_release_keys(port->size_query);
	call_input_mark(port->call, code);
}

static void on_flushed(void *arg)
{
	struct port *port = arg;

	writer_flushed(&port->call->writer);
}

static void on_modem_inputs(void *arg, unsigned lines)
{
	struct port *port = arg;

	if (lines != port->modem)
		uplink_signal(&port->uplink, SIGNAL_MODEM, lines);
	port->modem = lines;
}

unsigned port_outputs(const struct port *port)
{
	return port->raised & ~port->config.lowered;
}

static void set_raised(struct port *port, unsigned lines)
{
	port->raised = lines & MODEM_OUTPUTS;
	if (port->terminal != NULL && port->terminal->ops->update_modem != NULL)
		port->terminal->ops->update_modem(port->terminal);
}

void port_read_modem(struct port *port)
{
	if (port->terminal != NULL && port->terminal->ops->read_modem != NULL)
		port->terminal->ops->read_modem(port->terminal);
}

static void watch_modem(struct port *port, bool watched)
{
	port->modem_watched = watched;
	if (watched && port->terminal != NULL && port->terminal->ops->read_modem != NULL)
		port->terminal->ops->check(port->terminal);
}

static bool modem_watched(void *arg)
{
	return ((const struct port *)arg)->modem_watched;
}

static void on_throttle(void *arg, double cps, bool held)
{
	writer_throttle(&((struct port *)arg)->call->writer, cps, held);
}

void port_check_size(struct port *port)
{
	struct winsize window;
	uint32_t size;

	if (port->call == NULL)
		return;
	if (port->call->terminal->ops->size != NULL)
		window = port->call->terminal->ops->size(port->call->terminal);
	else if (ioctl(port->call->writer.fd, TIOCGWINSZ, &window) < 0)
		return;
	size = (uint32_t)window.ws_row << 16 | window.ws_col;
	if (size != port->size)
		uplink_signal(&port->uplink, SIGNAL_SIZE, size);
	port->size = size;
}

static void on_written(void *arg, size_t bytes)
{
	struct port *port = arg;

	port->counters.bytes_out += bytes;
	offer_credit(port);
}

static void report_format(struct port *port)
{
	struct format format = port_config_link_format(&port->config.format);

	if (port->format_wanted)
		uplink_signal(&port->uplink, SIGNAL_FORMAT, format_encode(&format));
}

/* Returns NULL, or an error message if the terminal refused `config` and has kept the old one. */
static const char *apply_config(struct port *port, const struct port_config *config)
{
	struct port_config old = port->config;
	const char *why;

	port->config = *config;
	why = port->terminal != NULL ? port->terminal->ops->configure(port->terminal) : NULL;
	if (why != NULL) {
		port->config = old;
		port->terminal->ops->configure(port->terminal);
	}
	return why;
}

/* If the device has been unplugged this fails, but it must still be opened with its own format. */
static void restore_format(struct port *port)
{
	if (tty_format_equal(&port->config.format, &port->own_format))
		return;
	port->config.format = port->own_format;
	port->terminal->ops->configure(port->terminal);
}

/* A CHANGE mark has reached the front of the output. The host learns of a refusal from FORMAT. */
static void on_change(void *arg, struct change change)
{
	struct port *port = arg;
	struct port_config config = port->config;

	if (change.kind == CHANGE_MODEM) {
		set_raised(port, change.value);
	} else if (change.kind == CHANGE_RESTORE) {
		restore_format(port);
	} else if (change.kind == CHANGE_ASK) {
		port->format_wanted = true;
		report_format(port);
		uplink_signal(&port->uplink, SIGNAL_DONE, change.value);
	} else if (change.kind < FORMAT_FIELDS && config.device != NULL &&
		   port_config_change_format(&config.format, change.kind, change.value)) {
		apply_config(port, &config);
	}
}

/* Tells the host where the input stood some milliseconds ago, when a program flushed it. */
static void answer_purge(struct port *port, uint32_t request)
{
	usec flushed_at = loop_now() - (usec)(request & COUNT_MASK) * MSEC;
	uint32_t end = port->call->echo.cseq;
	uint32_t place = arrivals_after(&port->arrivals, flushed_at, end);

	/* The terminal has not been read since before then, so its driver's input is old too. */
	if (place == end && uplink_full(&port->uplink))
		port->terminal->ops->flush(port->terminal, TCIFLUSH);
	uplink_signal(&port->uplink, SIGNAL_PURGE, (request & ~COUNT_MASK) | (place & COUNT_MASK));
}

static void announce_call(struct port *port)
{
	arrivals_clear(&port->arrivals);
	port->format_wanted = false;
	port->call_number = (port->call_number + 1) & CALL_MASK;
	call_announce(port->call, port->call_number, port->replay);
}

static void on_question(void *arg, const char *text)
{
	struct writer *writer = &((struct port *)arg)->call->writer;

	writer_put(writer, text, strlen(text));
	writer_kick(writer);
}

static void on_size_answered(void *arg, unsigned rows, unsigned cols)
{
	struct port *port = arg;
	struct winsize window = {.ws_row = rows, .ws_col = cols};
	int fd = port->call->writer.fd;

	port->window_replaced = ioctl(fd, TIOCGWINSZ, &port->window_before) == 0 &&
				ioctl(fd, TIOCSWINSZ, &window) == 0;
	port_check_size(port);
}

static void on_size_waited(void *arg)
{
	uplink_hold(&((struct port *)arg)->uplink, false);
}

/*
 * The host hears of the call only after the answer, so that its program starts at the right
 * size.
 */
static void ask_size(struct port *port)
{
	static const struct size_query_user user = {on_question, pass_keys, on_size_answered,
						    on_size_waited};

	uplink_hold(&port->uplink, true);
	port->size_query = size_query_create(&user, port);
}

/* The size outlasts the call in the kernel, and would be wrong for the next caller's terminal. */
static void forget_size(struct port *port)
{
	size_query_destroy(port->size_query);
	port->size_query = NULL;
	if (port->window_replaced)
		ioctl(port->call->writer.fd, TIOCSWINSZ, &port->window_before);
	port->window_replaced = false;
}

static bool begin_call(void *arg, struct terminal *terminal, int fd, bool settle)
{
	struct port *port = arg;

	port->call_deferred = uplink_at_limit(&port->uplink);
	if (port->call_deferred)
		return false;
	log_debug("port %s: call began", port->config.name);
	port->counters.calls++;
	port->call = call_create(terminal, fd, settle, &port->uplink, on_written, port);
	writer_set_pace(&port->call->writer, port->config.cps);
	writer_on_change(&port->call->writer, on_change);
	port->size_due = 0;
	port_check_size(port);
	offer_credit(port);
	if (port->config.ask_size)
		ask_size(port);
	announce_call(port);
	return true;
}

static void end_call(void *arg)
{
	struct port *port = arg;

	log_debug("port %s: call ended", port->config.name);
	forget_size(port);
	arrivals_clear(&port->arrivals);
	call_destroy(port->call);
	port->call = NULL;
	port->format_wanted = false;
	restore_format(port);
	offer_credit(port);
}

unsigned port_call_number(const struct port *port)
{
	return port->call_number;
}

bool port_in_call(const struct port *port)
{
	return port->call != NULL;
}

static bool answered(const struct port *port)
{
	return port->call != NULL && port->call->answered;
}

static void on_data(void *owner, const uint8_t *data, size_t len)
{
	struct port *port = owner;

	if (answered(port))
		call_output(port->call, data, len);
	else
		offer_credit(port);
}

static void on_mark(void *owner, enum control code, uint32_t arg)
{
	struct port *port = owner;

	if (answered(port))
		call_output_mark(port->call, code, arg);
	else
		offer_credit(port);
}

static void on_signal(void *owner, enum signal_kind kind, const uint32_t args[SIGNAL_ARGS])
{
	struct port *port = owner;

	if (kind == SIGNAL_QUIT_KEY)
		port->quit_key = args[0] <= 256 ? (int)args[0] - 1 : -1;
	else if (kind == SIGNAL_MODEM)
		set_raised(port, args[0]);
	else if (kind == SIGNAL_WATCH)
		watch_modem(port, args[0] != 0);
	else if (kind == SIGNAL_PURGE && answered(port))
		answer_purge(port, args[0]);
	else if (port->call != NULL)
		call_signal(port->call, kind, args);
}

static void on_sent(void *owner)
{
	struct port *port = owner;

	if (uplink_full(&port->uplink))
		return;
	if (port->call != NULL) {
		call_resume(port->call);
	} else if (port->call_deferred && port->terminal != NULL) {
		port->call_deferred = false;
		port->terminal->ops->check(port->terminal);
	}
}

void port_connect(struct port *port, struct mux *mux, unsigned number, bool replay)
{
	static const struct channel_user user = {on_data, on_mark, on_signal, on_sent};

	uplink_attach(&port->uplink, mux, number, &user, port);
	port->replay = replay;
	port->modem_watched = true;
	if (port->size != 0)
		uplink_signal(&port->uplink, SIGNAL_SIZE, port->size);
	if (port->modem != 0)
		uplink_signal(&port->uplink, SIGNAL_MODEM, port->modem);
	if (port->call != NULL) {
		call_set_replay(port->call, replay);
		offer_credit(port);
	}
	uplink_release(&port->uplink);
}

void port_disconnect(struct port *port, const char *why)
{
	uplink_detach(&port->uplink);
	port->quit_key = -1;
	port->modem_watched = false;
	set_raised(port, MODEM_OUTPUTS);
	if (port->call == NULL) {
		on_sent(port);
		return;
	}
	restore_format(port);
	/* What was typed for the old call must not reach whatever answers the new one. */
	port->terminal->ops->flush(port->terminal, TCIFLUSH);
	call_forget_host(port->call, port->config.notices ? why : NULL);
	announce_call(port);
}

static bool in_call(void *arg)
{
	return port_in_call(arg);
}

static unsigned modem_outputs(void *arg)
{
	return port_outputs(arg);
}

static void check_size(void *arg)
{
	port_check_size(arg);
}

void port_enable(struct port *port, bool enabled)
{
	static const struct terminal_user user = {
		.begin_call = begin_call,
		.end_call = end_call,
		.in_call = in_call,
		.modem_inputs = on_modem_inputs,
		.modem_outputs = modem_outputs,
		.modem_watched = modem_watched,
		.throttle = on_throttle,
		.keys = on_keys,
		.mark = on_input_mark,
		.flushed = on_flushed,
		.check_size = check_size,
	};

	if (enabled == (port->terminal != NULL))
		return;
	if (enabled) {
		port->terminal = terminal_create(&port->config, port->pty_dir, &user, port);
		return;
	}
	if (port->call != NULL)
		end_call(port);
	port->terminal->ops->destroy(port->terminal);
	port->terminal = NULL;
}

void port_hang_up(struct port *port)
{
	if (port->call != NULL)
		port->terminal->ops->hang_up(port->terminal);
}

const char *port_break(struct port *port)
{
	if (port->config.device == NULL)
		return "a PTY has no BREAK";
	if (port->call == NULL)
		return "the port has no call";
	writer_break(&port->call->writer);
	return NULL;
}

const char *port_name(const struct port *port)
{
	return port->config.name;
}

struct port_config port_config(const struct port *port)
{
	struct port_config own = port->config;

	own.format = port->own_format;
	return own;
}

const char *port_configure(struct port *port, const struct port_config *config)
{
	struct port_config actual = *config;
	const char *why;

	actual.device = port->config.device;
	if (tty_format_equal(&config->format, &port->own_format))
		actual.format = port->config.format;
	if ((why = apply_config(port, &actual)) != NULL)
		return why;
	port->own_format = config->format;
	report_format(port);
	if (port->call != NULL)
		writer_set_pace(&port->call->writer, config->cps);
	return NULL;
}

struct port_state port_state(const struct port *port)
{
	const struct call *call = port->call;

	return (struct port_state){
		.enabled = port->terminal != NULL,
		.present = port->terminal != NULL && port->terminal->ops->present(port->terminal),
		.in_call = call != NULL,
		.local_echo =
			call != NULL && (call->echo.local || prediction_is_on(&call->prediction)),
		.modem = port->modem | port_outputs(port),
		.input = port->uplink.input.len,
		.output = call != NULL ? call->writer.queue.len : 0,
		.format = port->config.format,
		.counters = port->counters,
	};
}

struct port *port_create(const struct port_config *config, const char *pty_dir)
{
	struct port *port = xcalloc(1, sizeof(*port));

	port->config = *config;
	if (config->device != NULL)
		port->config.device = xstrdup(config->device);
	port->own_format = config->format;
	port->pty_dir = pty_dir;
	port->quit_key = -1;
	port->raised = MODEM_OUTPUTS;
	port_enable(port, true);
	return port;
}

void port_destroy(struct port *port)
{
	port_enable(port, false);
	uplink_detach(&port->uplink);
	free(port->config.device);
	free(port);
}
