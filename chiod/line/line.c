#include "chiod/line/line.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <bsd/string.h>

#include "chiod/line/quota.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/xalloc.h"

/*
 * A hang-up waits at the DCC behind the call's input. To let it through, a line accepts this
 * many bytes beyond its program's limit, which is the most that a DCC holds for one port.
 */
#define INPUT_RESERVE (512u << 10)

#define DEFAULT_TERM "vt100"
#define DEFAULT_ROWS 24
#define DEFAULT_COLS 80

/* Between calls the DCC always gets some credit, because it needs that to announce a call. */
static void offer_credit(struct line *line)
{
	size_t limit = line->input_limit, used = line->input_used;

	if (line->stuck_call >= 0)
		limit += INPUT_RESERVE;
	else if (!line->in_call && used < limit + INPUT_RESERVE)
		limit = MAX(limit, used + CREDIT_INITIAL);
	if (line->channel != NULL && used < limit)
		channel_offer(line->channel, limit - used);
}

static size_t input_excess(const struct line *line)
{
	return line->input_used - MIN(line->input_used, line->input_limit);
}

void line_offer(struct line *line, size_t limit, size_t used)
{
	size_t before = input_excess(line);

	line->input_limit = limit;
	line->input_used = used;
	quota_count_excess(line->quota, before, input_excess(line));
	offer_credit(line);
}

void line_signal(struct line *line, enum signal_kind kind, uint32_t arg)
{
	if (line->channel != NULL)
		channel_signal(line->channel, kind, arg);
}

static enum endpoint declared_endpoint(const struct line *line)
{
	const struct line_config *config = line->config;

	if (config->console != CONSOLE_AUTO)
		return config->console == CONSOLE_YES ? ENDPOINT_CONSOLE : ENDPOINT_TERMINAL;
	if (config->command != NULL || (config->options != NULL && !options_raw(config->options)))
		return ENDPOINT_TERMINAL;
	if (line->described && (!line->port.device || line->port.term[0] != '\0'))
		return ENDPOINT_TERMINAL;
	return ENDPOINT_UNKNOWN;
}

static struct journal_filter_facts filter_facts(struct line *line)
{
	struct journal_filter_facts facts = {.declared = declared_endpoint(line)};
	struct program_state state;

	if (facts.declared != ENDPOINT_UNKNOWN)
		return facts;
	state = line->program->ops->state(line->program);
	/* Until the port is described it may prove to be a PTY, whose input is typing. */
	facts.passthrough = state.passthrough && line->described;
	facts.unattended = state.unattended;
	facts.asks_secret = state.asks_secret;
	facts.interactive = state.interactive;
	return facts;
}

bool line_may_drop_input(const struct line *line)
{
	return journal_followed(&line->journal) && declared_endpoint(line) != ENDPOINT_TERMINAL &&
	       line->journal_filter.learnt != ENDPOINT_TERMINAL;
}

/*
 * A console that has no owner discards old input only when new input arrives (see
 * line_may_drop_input()). So the DCC must get credit even when the buffer is full.
 */
static void keep_console_flowing(void *arg)
{
	struct line *line = arg;

	if (line->in_call && line_may_drop_input(line) &&
	    line->program->ops->state(line->program).unattended)
		channel_offer(line->channel, CREDIT_INITIAL);
}

void line_record_output(struct line *line, const uint8_t *data, size_t len)
{
	if (len > 0)
		journal_filter_output(&line->journal_filter, filter_facts(line), &line->journal,
				      data, len);
}

void line_set_console_client(struct line *line, bool console_client)
{
	journal_filter_set_client(&line->journal_filter, console_client);
}

static void release_output(struct line *line)
{
	grants_close(&line->grants);
	if (line->in_call)
		channel_release(line->channel);
}

void line_write(struct line *line, const uint8_t *data, size_t len)
{
	if (len == 0)
		return;
	line_record_output(line, data, len);
	port_control_before_data(&line->control);
	queue_put(&line->output, data, len);
	line->bytes_out += len;
	idle_restart(&line->idle);
	line->active = loop_now();
	release_output(line);
}

void line_resend(struct line *line, const uint8_t *data, size_t len)
{
	queue_put(&line->output, data, len);
	release_output(line);
}

void line_write_queue(struct line *line, struct queue *text, size_t len)
{
	struct queue_cursor cursor = queue_seek(text, 0);
	const uint8_t *data;

	for (size_t left = len, n; left > 0; left -= n) {
		n = queue_next(&cursor, &data);
		n = MIN(n, left);
		line_write(line, data, n);
	}
	queue_drop(text, len);
}

void line_write_mark(struct line *line, enum control code)
{
	queue_put_mark(&line->output, code, 0);
	release_output(line);
}

void line_write_report(struct line *line, uint32_t report)
{
	queue_put_mark(&line->output, CTL_PTY, report);
	channel_release(line->channel);
}

void line_flush_output(struct line *line)
{
	queue_drop(&line->output, line->output.len);
	if (line->in_call)
		channel_signal(line->channel, SIGNAL_FLUSH, 0);
	release_output(line);
}

bool line_flush_backlog(struct line *line, size_t keep)
{
	bool stalled = !line->in_call || channel_credit(line->channel) == 0;

	if (line->output.len > (stalled ? 0 : keep)) {
		line_flush_output(line);
		return true;
	}
	if (line->in_call && line->control.agreed && line->output.len == 0 &&
	    !channel_signal_waiting(line->channel, SIGNAL_FLUSH)) {
		channel_signal(line->channel, SIGNAL_FLUSH, keep);
		release_output(line);
	}
	return false;
}

void line_purge_input(struct line *line)
{
	struct efcl_stats stats;

	if (!line->in_call || !line->control.agreed)
		return;
	link_stats(trunk_link(line->trunk), &stats);
	purge_begin(&line->purge, line->channel, stats.round_trip);
}

size_t line_take_stale_input(struct line *line, size_t held)
{
	return purge_take_stale(&line->purge, line->grants.cseq, held);
}

void line_end_control(struct line *line)
{
	purge_cancel(&line->purge);
	port_control_restore(&line->control);
}

void line_recent_input(struct line *line, size_t max, size_t unread, struct queue *out)
{
	/*
	 * A row that the filter is holding back has been read by nobody, and isn't in the
	 * journal.
	 */
	size_t held = MIN(unread, line->journal_filter.row.len);

	if (journal_filter_endpoint(&line->journal_filter, filter_facts(line)) == ENDPOINT_CONSOLE)
		journal_recent(&line->journal, max, unread - held, out);
}

/* The control channel could overtake the line's output, so "exit" waits until that is sent. */
static void report_exit(struct line *line)
{
	if (line->request.exit_due && line->output.len == 0)
		run_request_report_exit(&line->request, trunk_mux(line->trunk));
}

void line_command_exited(struct line *line, int status)
{
	run_request_exited(&line->request, status);
	report_exit(line);
}

static bool can_name_call(const struct line *line)
{
	return line->in_call && trunk_features(line->trunk) & FEATURE_NAMED_HANGUP;
}

void line_order_hang_up(struct line *line, unsigned id)
{
	const char *port = strchr(line->name, '/') + 1;

	if (can_name_call(line))
		mux_say(trunk_mux(line->trunk), "do %u hangup %s %u", id, port, line->call);
	else
		mux_say(trunk_mux(line->trunk), "do %u hangup %s", id, port);
}

void line_hang_up(struct line *line)
{
	if (line->in_call && (can_name_call(line) || trunk_up(line->trunk)))
		line_order_hang_up(line, 0);
}

static void on_idle(void *arg, unsigned seconds)
{
	struct line *line = arg;

	log_notice("line %s: hanging up, because it has been idle for %u s", line->name, seconds);
	line_hang_up(line);
}

static void update_idle(struct line *line)
{
	unsigned limit = line->idle_limit == LINE_IDLE_CONFIGURED ? line_options(line)->idle
								  : (unsigned)line->idle_limit;

	idle_set_limit(&line->idle, line->in_call ? limit : 0);
}

void line_limit_idle(struct line *line, int seconds)
{
	line->idle_limit = seconds;
	update_idle(line);
}

const struct options *line_options(const struct line *line)
{
	return line->config->options != NULL ? line->config->options : &line->chiod_config->options;
}

void line_size(const struct line *line, unsigned *rows, unsigned *cols)
{
	*rows = line->size >> 16;
	*cols = line->size & 0xffff;
	if (*rows == 0)
		*rows = line->port.rows != 0 ? line->port.rows : DEFAULT_ROWS;
	if (*cols == 0)
		*cols = line->port.cols != 0 ? line->port.cols : DEFAULT_COLS;
}

const char *line_term(const struct line *line)
{
	const struct options *options = line->config->options;

	if (line->port.term[0] != '\0')
		return line->port.term;
	return options != NULL && !options_raw(options) ? "dumb" : DEFAULT_TERM;
}

static void end_call(struct line *line)
{
	/* Cancel these if unsent, or the DCC would apply them to the next call. */
	static const enum signal_kind stale[] = {SIGNAL_FLUSH,          SIGNAL_DROP,
						 SIGNAL_INTERRUPT_KEYS, SIGNAL_FLOW_KEYS,
						 SIGNAL_STOP,           SIGNAL_PURGE};

	if (!line->in_call)
		return;
	log_debug("line %s: hang-up", line->name);
	journal_event(&line->journal, "hang-up");
	journal_filter_clear(&line->journal_filter);
	line->in_call = false;
	update_idle(line);
	if (line->stuck_call == (int)line->call)
		line->stuck_call = -1;
	grants_begin(&line->grants, NULL, &line->output, false);
	queue_clear(&line->output);
	channel_release(line->channel);
	for (size_t i = 0; i < NELEM(stale); i++)
		channel_signal_cancel(line->channel, stale[i]);
	port_control_end_call(&line->control);
	purge_cancel(&line->purge);
	line->program->ops->hang_up(line->program);
}

static void begin_call(struct line *line, unsigned call)
{
	end_call(line);
	log_debug("line %s: call", line->name);
	journal_event(&line->journal, "call");
	line->in_call = true;
	update_idle(line);
	line->call = call;
	line->active = loop_now();
	grants_begin(&line->grants, line->channel, &line->output, trunk_replays(line->trunk));
	channel_signal(line->channel, SIGNAL_ANSWER, call);
	port_control_begin_call(&line->control, line->port.device);
	channel_release(line->channel);
	line->program->ops->attach(line->program);
	if (line->early_quit == (int)call) {
		line->early_quit = -1;
		line->program->ops->signal(line->program, SIGNAL_QUIT, 0);
	}
}

/*
 * Returns true if arriving input of this `weight` must be discarded. When a run of discarded
 * input begins, the program gets a CTL_SUBI mark to show where the gap is.
 */
static bool drop_if_over_quota(struct line *line, size_t weight)
{
	bool was_dropping = line->dropping_input;

	line->dropping_input =
		line->input_used + weight > line->input_limit && quota_input_full(line->quota);
	if (!line->dropping_input || was_dropping)
		return line->dropping_input;
	log_warn("line %s: input is lost: its concentrator has sent %u MiB more than its lines' "
		 "buffers hold, which is the limit",
		 line->name, QUOTA_EXCESS_MAX >> 20);
	if (line->in_call)
		line->program->ops->mark(line->program, CTL_SUBI);
	return true;
}

static void on_data(void *owner, const uint8_t *data, size_t len)
{
	struct line *line = owner;

	if (!line->in_call || drop_if_over_quota(line, len)) {
		offer_credit(line);
		return;
	}
	line->bytes_in += len;
	idle_restart(&line->idle);
	line->active = loop_now();
	journal_filter_input(&line->journal_filter, filter_facts(line), &line->journal, data, len);
	line->program->ops->keys(line->program, data, len);
	keep_console_flowing(line);
}

static void on_mark(void *owner, enum control code, uint32_t arg)
{
	struct line *line = owner;

	if (code != CTL_HUP && drop_if_over_quota(line, control_info(code)->cost)) {
		offer_credit(line);
		return;
	}
	if (code == CTL_CALL) {
		begin_call(line, arg & CALL_MASK);
	} else if (code == CTL_HUP) {
		end_call(line);
	} else if (line->in_call && (code == CTL_REC || code == CTL_EOE || code == CTL_CSYNC)) {
		grants_mark(&line->grants, code, arg);
		line->program->ops->progress(line->program);
	} else if (line->in_call) {
		line->program->ops->mark(line->program, code);
	}
	offer_credit(line);
}

static void report_port_change(struct line *line)
{
	if (line->program->ops->port_changed != NULL)
		line->program->ops->port_changed(line->program);
}

static void on_signal(void *owner, enum signal_kind kind, const uint32_t args[SIGNAL_ARGS])
{
	struct line *line = owner;
	struct program *program = line->program;

	switch (kind) {
	case SIGNAL_MODEM:
		line->modem = args[0];
		report_port_change(line);
		break;
	case SIGNAL_FORMAT:
	case SIGNAL_DONE:
		port_control_signal(&line->control, kind, args[0]);
		report_port_change(line);
		break;
	case SIGNAL_PURGE:
		purge_answered(&line->purge, args[0]);
		report_port_change(line);
		break;
	case SIGNAL_SIZE:
		line->size = args[0];
		if (line->in_call)
			program->ops->signal(program, kind, 0);
		break;
	case SIGNAL_STUCK:
		line->stuck_call = (int)(args[0] & CALL_MASK);
		offer_credit(line);
		break;
	case SIGNAL_QUIT:
		if (line->in_call && args[0] == line->call)
			program->ops->signal(program, kind, 0);
		else
			line->early_quit = (int)(args[0] & CALL_MASK);
		break;
	case SIGNAL_ATTENTION:
		if (line->in_call && args[0] >> 8 == line->call)
			program->ops->signal(program, kind, args[0]);
		break;
	default:
		break;
	}
}

static void on_sent(void *owner)
{
	struct line *line = owner;

	idle_restart(&line->idle); /* a slow terminal is not idle while it prints a backlog */
	port_control_progress(&line->control);
	if (line->in_call)
		line->program->ops->progress(line->program);
	report_exit(line);
}

void line_connect(struct line *line, struct trunk *trunk, unsigned number)
{
	static const struct channel_user user = {on_data, on_mark, on_signal, on_sent};

	line->channel = mux_attach(trunk_mux(trunk), number, &user, line, &line->output);
	line->trunk = trunk;
	port_control_connect(&line->control, line->channel,
			     trunk_features(trunk) & FEATURE_PORT_CONTROL);
	line->program->ops->connected(line->program);
}

void line_describe(struct line *line, const struct port_info *port)
{
	line->port = *port;
	line->described = true;
	port_control_describe(&line->control, port->device);
	journal_filter_review(&line->journal_filter, filter_facts(line), &line->journal);
	channel_set_cps(line->channel, port->cps);
}

void line_request(struct line *line, unsigned id, char *const *command, const char *user)
{
	struct run_request old = line->request;

	line->request = run_request_make(id, command, user);
	if (command != NULL || old.command != NULL)
		line_reconfigure(line, line->chiod_config);
	run_request_free(&old);
}

void line_disconnect(struct line *line)
{
	end_call(line);
	channel_detach(line->channel);
	line->channel = NULL;
	port_control_connect(&line->control, NULL, false);
	line->size = line->modem = 0;
	line->stuck_call = line->early_quit = -1;
	report_port_change(line);
	line_request(line, 0, NULL, NULL);
}

static void start_program(struct line *line)
{
	line_set_console_client(line, false);
	line->program_kind = line->choose_program(line->config);
	line->program = line->program_kind(line);
}

static void open_log(struct line *line)
{
	const char *log = line->config->log;

	journal_set_log(&line->journal, log != NULL ? path_pattern_expand(log, line->name) : NULL);
}

void line_reconfigure(struct line *line, const struct chiod_config *config)
{
	line->chiod_config = config;
	line->config = run_request_config(&line->request, chiod_config_line(config, line->name));
	update_idle(line);
	open_log(line);
	journal_filter_review(&line->journal_filter, filter_facts(line), &line->journal);
	keep_console_flowing(line);
	if (line->choose_program(line->config) == line->program_kind &&
	    line->program->ops->reconfigure(line->program))
		return;
	line->program->ops->destroy(line->program);
	if (line->grants.count > 0)
		grants_undo(&line->grants, line->grants.cseq);
	start_program(line);
	if (line->channel != NULL)
		line->program->ops->connected(line->program);
	if (line->in_call)
		line->program->ops->attach(line->program);
}

struct line *line_create(const char *name, const struct chiod_config *config,
			 program_choose_fn *choose_program)
{
	struct line *line = xcalloc(1, sizeof(*line));

	strlcpy(line->name, name, sizeof(line->name));
	line->chiod_config = config;
	line->config = chiod_config_line(config, line->name);
	line->choose_program = choose_program;
	line->quota = quota_join(name);
	line->idle = (struct idle){.expired = on_idle, .arg = line};
	line->idle_limit = LINE_IDLE_CONFIGURED;
	line->stuck_call = line->early_quit = -1;
	line->active = loop_now();
	grants_begin(&line->grants, NULL, &line->output, false);
	port_control_init(&line->control, line->name, &line->output);
	journal_init(&line->journal, line->name, keep_console_flowing, line);
	open_log(line);
	start_program(line);
	return line;
}

void line_destroy(struct line *line)
{
	line->program->ops->destroy(line->program);
	journal_filter_clear(&line->journal_filter);
	journal_finish(&line->journal);
	idle_finish(&line->idle);
	queue_clear(&line->output);
	quota_count_excess(line->quota, input_excess(line), 0);
	quota_leave(line->quota);
	free(line);
}
