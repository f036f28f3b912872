#include "dccd/port.h"

#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <termios.h>

#include "common/log.h"
#include "common/xalloc.h"
#include "dccd/call.h"
#include "dccd/terminal.h"

#define OUTPUT_WINDOW (64u << 10)  /* the credit that the host is given */
#define STREAM_WINDOW (256u << 10) /* and while the terminal takes megabytes a second */
#define PACED_WINDOW_TIME 4        /* seconds' worth for a paced port, if that is less */
#define SIZE_INTERVAL (100 * MSEC) /* between looks at the window size, while keys come */

struct port {
	struct port_config config;
	const char *pty_dir;
	struct terminal *terminal; /* NULL while disabled */
	struct uplink uplink;
	bool replay;

	struct call *call;
	unsigned call_number;
	bool call_deferred;

	/* As the line's program has set them. */
	int quit_key; /* or -1 */
	unsigned raised;

	uint32_t size, modem; /* as last told to the host */
	usec size_due;
	struct port_counters counters;
};

static void offer(struct port *port)
{
	const struct writer *writer = port->call != NULL ? &port->call->writer : NULL;
	size_t window = writer != NULL && writer->streaming ? STREAM_WINDOW : OUTPUT_WINDOW;
	size_t used = writer != NULL ? queue_weight(&writer->queue) : 0;

	if (port->config.cps > 0)
		window = MIN(window, MAX(port->config.cps * PACED_WINDOW_TIME, CREDIT_INITIAL));
	if (port->uplink.channel != NULL && used < window)
		channel_offer(port->uplink.channel, window - used);
}

void port_keys(struct port *port, const uint8_t *keys, size_t len)
{
	usec now = loop_now();

	if (now >= port->size_due) {
		port->size_due = now + SIZE_INTERVAL;
		port_check_size(port);
	}
	port->counters.bytes_in += len;
	call_keys(port->call, keys, len, port->quit_key);
}

void port_mark(struct port *port, enum control code)
{
	port->counters.breaks += code == CTL_CBREAK;
	port->counters.errors += code == CTL_SUB;
	port->counters.overruns += code == CTL_SUBI;
	call_input_mark(port->call, code);
}

void port_flushed(struct port *port)
{
	writer_flushed(&port->call->writer);
}

void port_modem(struct port *port, unsigned lines)
{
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
	if (port->terminal != NULL && port->terminal->ops->drive != NULL)
		port->terminal->ops->drive(port->terminal);
}

void port_check_size(struct port *port)
{
	struct winsize window;
	uint32_t size;

	if (port->call == NULL || ioctl(port->call->writer.fd, TIOCGWINSZ, &window) < 0)
		return;
	size = (uint32_t)window.ws_row << 16 | window.ws_col;
	if (size != port->size)
		uplink_signal(&port->uplink, SIGNAL_SIZE, size);
	port->size = size;
}

static void on_readable(void *arg)
{
	struct terminal *terminal = ((struct port *)arg)->terminal;

	terminal->ops->read(terminal);
}

static bool on_same_caller(void *arg)
{
	struct terminal *terminal = ((struct port *)arg)->terminal;

	return terminal->ops->same_caller == NULL || terminal->ops->same_caller(terminal);
}

static void on_printed(void *arg, size_t bytes)
{
	struct port *port = arg;

	port->counters.bytes_out += bytes;
	offer(port);
}

static void on_flush(void *arg)
{
	struct terminal *terminal = ((struct port *)arg)->terminal;

	terminal->ops->flush(terminal, TCOFLUSH);
}

static void announce_call(struct port *port)
{
	port->call_number = (port->call_number + 1) & CALL_MASK;
	call_announce(port->call, port->call_number, port->replay);
}

bool port_begin_call(struct port *port, int fd)
{
	static const struct call_user user = {on_readable, on_same_caller, on_printed, on_flush};

	port->call_deferred = uplink_weight(&port->uplink) >= UPLINK_MAX;
	if (port->call_deferred)
		return false;
	log_debug("port %s: call", port->config.name);
	port->counters.calls++;
	port->call = call_create(&port->uplink, fd, port->config.device == NULL, &user, port);
	writer_set_pace(&port->call->writer, port->config.cps);
	port->size_due = 0;
	port_check_size(port);
	offer(port);
	announce_call(port);
	return true;
}

void port_end_call(struct port *port)
{
	log_debug("port %s: hang-up", port->config.name);
	call_destroy(port->call);
	port->call = NULL;
	offer(port);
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
		offer(port);
}

static void on_mark(void *owner, enum control code, uint32_t arg)
{
	struct port *port = owner;

	if (answered(port))
		call_output_mark(port->call, code, arg);
	else
		offer(port);
}

static void on_signal(void *owner, enum signal_kind kind, const uint32_t args[SIGNAL_ARGS])
{
	struct port *port = owner;

	if (kind == SIGNAL_QUIT_KEY)
		port->quit_key = args[0] <= 256 ? (int)args[0] - 1 : -1;
	else if (kind == SIGNAL_MODEM)
		set_raised(port, args[0]);
	else if (port->call != NULL)
		call_signal(port->call, kind, args);
}

static void on_sent(void *owner)
{
	struct port *port = owner;

	if (uplink_weight(&port->uplink) >= UPLINK_FULL)
		return;
	if (port->call != NULL) {
		call_resume(port->call);
	} else if (port->call_deferred && port->terminal != NULL) {
		port->call_deferred = false;
		port->terminal->ops->review(port->terminal);
	}
}

void port_connect(struct port *port, struct mux *mux, unsigned number, bool replay)
{
	static const struct channel_user user = {on_data, on_mark, on_signal, on_sent};

	port->uplink.channel = mux_attach(mux, number, &user, port, &port->uplink.input);
	port->replay = replay;
	if (port->size != 0)
		uplink_signal(&port->uplink, SIGNAL_SIZE, port->size);
	if (port->modem != 0)
		uplink_signal(&port->uplink, SIGNAL_MODEM, port->modem);
	if (port->call != NULL) {
		echo_dcc_set_replay(&port->call->echo, replay);
		offer(port);
	}
	uplink_release(&port->uplink);
}

void port_disconnect(struct port *port, const char *why)
{
	channel_detach(port->uplink.channel);
	port->uplink.channel = NULL;
	port->quit_key = -1;
	set_raised(port, MODEM_OUTPUTS);
	queue_clear(&port->uplink.input);
	if (port->call == NULL) {
		on_sent(port);
		return;
	}
	/* What was typed for the old call must not reach whatever answers the new one. */
	port->terminal->ops->flush(port->terminal, TCIFLUSH);
	call_forget_host(port->call, port->config.notices ? why : NULL);
	announce_call(port);
}

void port_enable(struct port *port, bool enabled)
{
	if (enabled == (port->terminal != NULL))
		return;
	if (enabled) {
		port->terminal = port->config.device != NULL
					 ? device_terminal_create(port)
					 : pty_terminal_create(port, port->pty_dir);
		return;
	}
	if (port->call != NULL)
		port_end_call(port);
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
	on_flush(port);
	writer_break(&port->call->writer);
	return NULL;
}

const struct port_config *port_config(const struct port *port)
{
	return &port->config;
}

const char *port_configure(struct port *port, const struct port_config *config)
{
	struct port_config old = port->config;
	const char *why;

	port->config = *config;
	port->config.device = old.device;
	if (port->terminal != NULL &&
	    (why = port->terminal->ops->configure(port->terminal)) != NULL) {
		port->config = old;
		port->terminal->ops->configure(port->terminal);
		return why;
	}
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
		.local_echo = call != NULL && call->echo.local,
		.modem = port->modem | port_outputs(port),
		.input = port->uplink.input.len,
		.output = call != NULL ? call->writer.queue.len : 0,
		.counters = port->counters,
	};
}

struct port *port_create(const struct port_config *config, const char *pty_dir)
{
	struct port *port = xcalloc(1, sizeof(*port));

	port->config = *config;
	if (config->device != NULL)
		port->config.device = xstrdup(config->device);
	port->pty_dir = pty_dir;
	port->quit_key = -1;
	port->raised = MODEM_OUTPUTS;
	port_enable(port, true);
	return port;
}

void port_destroy(struct port *port)
{
	port_enable(port, false);
	if (port->uplink.channel != NULL)
		channel_detach(port->uplink.channel);
	queue_clear(&port->uplink.input);
	free(port->config.device);
	free(port);
}
