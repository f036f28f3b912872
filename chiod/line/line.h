/*
 * A line is a concentrator's port as the host sees it. It holds the state of the call and
 * the output that has not been sent. It hands input to its program (program.h), and gives
 * the DCC credit for as much input as the program has room for.
 */
#ifndef CHIOD_LINE_LINE_H
#define CHIOD_LINE_LINE_H

#include <bsd/sys/tree.h>

#include "chiod/config.h"
#include "chiod/line/idle.h"
#include "chiod/line/journal.h"
#include "chiod/line/journal_filter.h"
#include "chiod/line/port_control.h"
#include "chiod/line/program.h"
#include "chiod/line/purge.h"
#include "chiod/line/run_request.h"
#include "common/echo/grants.h"
#include "common/link/trunk.h"
#include "common/name.h"

#define LINE_NAME_SIZE (2 * NAME_SIZE)
#define LINE_IDLE_CONFIGURED (-1)

/* A port's settings, from the DCC's `port` message. Those that it leaves out are 0 or "". */
struct port_info {
	bool device; /* it is a serial device, and not a PTY */
	double cps;  /* its speed, in characters a second */
	char term[NAME_SIZE];
	unsigned rows, cols;
};

/*
 * Any file may read these fields, and may pass `grants`, `control` and `journal` to their own
 * modules. Only line.c writes the rest.
 */
struct line {
	RB_ENTRY(line) node; /* links the line into the tree in registry.c */
	char name[LINE_NAME_SIZE];
	const struct chiod_config *chiod_config;
	const struct line_config *config; /* the matching entry of `chiod_config`, or `request`'s */
	struct run_request request;
	program_choose_fn *choose_program;
	program_create_fn *program_kind; /* the constructor that made `program` */
	struct program *program;

	struct channel *channel; /* NULL while no concentrator has the port */
	struct trunk *trunk;     /* that concentrator's */
	struct port_info port;
	bool described; /* `port` has been filled in, in this session or an earlier one */
	uint32_t size;  /* the window size of the port's PTY: rows << 16 | columns */
	unsigned modem; /* the MODEM_* bits that the DCC last reported */

	bool in_call;
	unsigned call;  /* the DCC's number for the call */
	int stuck_call; /* a call whose hang-up the DCC can't send for lack of credit, or -1 */
	int early_quit; /* a call whose SIGNAL_QUIT arrived before its CTL_CALL, or -1 */
	size_t input_limit, input_used; /* as last given to line_offer() */
	struct quota *quota;
	bool dropping_input; /* input is being discarded because `quota` is exceeded */

	struct queue output;
	struct grants grants;
	struct port_control control;
	struct purge purge;
	struct journal journal;
	struct journal_filter journal_filter;
	uint64_t bytes_in, bytes_out;
	struct idle idle;
	int idle_limit; /* as last given to line_limit_idle() */
	usec active;    /* when there was last input, output or a new call */
};

/* `config` must stay valid until line_reconfigure() or line_destroy() has returned. */
struct line *line_create(const char *name, const struct chiod_config *config,
			 program_choose_fn *choose_program);
void line_destroy(struct line *line);
/* Applies a reloaded config. The program is replaced if the new settings need that. */
void line_reconfigure(struct line *line, const struct chiod_config *config);

/* Attaches the line to channel `number` of a concentrator's trunk. */
void line_connect(struct line *line, struct trunk *trunk, unsigned number);
/* Records the port's settings. The line must be connected. */
void line_describe(struct line *line, const struct port_info *port);
/*
 * Has a connected line run `command` as `user`, both of which it copies, until its port is gone.
 * If `command` is NULL the line keeps its program. Either way the DCC is told when a command exits.
 */
void line_request(struct line *line, unsigned id, char *const *command, const char *user);
/* Detaches the line from its channel, and ends the call if there is one. */
void line_disconnect(struct line *line);

/* The remaining functions are for the line's program. */

/*
 * Queues output. If there is no call, the output waits for the next one. The line sets no
 * limit: the program must stop writing when `line->output` is long.
 */
void line_write(struct line *line, const uint8_t *data, size_t len);
/* Like line_write(), but takes `len` bytes from the front of `text`. */
void line_write_queue(struct line *line, struct queue *text, size_t len);
void line_write_mark(struct line *line, enum control code);
/* Queues a CTL_PTY mark. There must be a call. */
void line_write_report(struct line *line, uint32_t report);
/* Gives the log and the watchers some output without sending it, because the DCC echoed it. */
void line_record_output(struct line *line, const uint8_t *data, size_t len);
/* Sends output that line_record_output() has had, because the DCC does not show it after all. */
void line_resend(struct line *line, const uint8_t *data, size_t len);
/* Discards the output that is queued here, at the DCC and in the port. */
void line_flush_output(struct line *line);
/*
 * The same, but only if more than about `keep` bytes are waiting. Returns whether they were
 * here.
 */
bool line_flush_backlog(struct line *line, size_t keep);

/*
 * The program has discarded its input, and wants what is on its way discarded too. It must then
 * hold input back while `purge.waiting`. Whenever it is about to use the `held` bytes that it has,
 * it must first discard as many of them as line_take_stale_input() returns.
 */
void line_purge_input(struct line *line);
size_t line_take_stale_input(struct line *line, size_t held);
/* The program, or its owner, is leaving. This ends its purge and restores the port's settings. */
void line_end_control(struct line *line);

/*
 * Says whether the process that uses the line is known to be a console client, so that a console's
 * text may be logged meanwhile. Call it with false whenever another process takes the line.
 */
void line_set_console_client(struct line *line, bool console_client);
/* Appends to `out` up to `max` bytes of a console's last input, leaving out the last `unread`. */
void line_recent_input(struct line *line, size_t max, size_t unread, struct queue *out);

/* The line's command has exited, and its output has been queued. `status` is as a shell's. */
void line_command_exited(struct line *line, int status);
/*
 * Asks the DCC to end the call. If the DCC can't be told which call, nothing is sent while the link
 * is down, so the caller should ask again later.
 */
void line_hang_up(struct line *line);
/*
 * Overrides the config's `idle` option: a call is hung up after this many seconds without input or
 * output, or never if it is 0. LINE_IDLE_CONFIGURED ends the override.
 */
void line_limit_idle(struct line *line, int seconds);
/* Sends the `hangup` order with this `id` on a connected line, naming the call if it can. */
void line_order_hang_up(struct line *line, unsigned id);

/*
 * Whether a program that has no reader should discard old input when its buffer fills. That
 * is so for a console that is logged or watched, whose log would otherwise stop.
 */
bool line_may_drop_input(const struct line *line);
/* Gives the DCC credit for input. The program has room for `limit` bytes, and holds `used`. */
void line_offer(struct line *line, size_t limit, size_t used);
/* Sends a signal to the DCC. It does nothing if the line has no channel. */
void line_signal(struct line *line, enum signal_kind kind, uint32_t arg);

/* Returns the discipline's options from the line's config, or the defaults if it has none. */
const struct options *line_options(const struct line *line);
/* Gives the window size of the port's PTY, or else the size in the DCC's config, or 24 by 80. */
void line_size(const struct line *line, unsigned *rows, unsigned *cols);
/*
 * Returns the terminal's name for $TERM, from the DCC's config. The default is "dumb" under
 * a discipline and "vt100" without one.
 */
const char *line_term(const struct line *line);

#endif
