#include "chiod/pty/pty_report.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "chiod/pty/modes.h"
#include "common/xalloc.h"

#define KEYS_DELAY (20 * MSEC) /* how long a report of keys waits for output to travel with */
#define MARKS_MAX 64           /* with more in the line's queue, reports wait for the next output */
#define CPS_MIN 240            /* a slower port has no time for redrawing */

/* Programs that show every line of text that is typed at them, and never pass keys on. */
static const char *const text_editors[] = {
	"vi", "vim", "vim.*", "nvi", "nvim", "nano", "pico", "joe", "micro", "mcedit", "editor",
};

/* The TERM that a command gets. */
static const char *term_of(const struct line *line)
{
	const char *term = line_term(line);

	for (char **entry = line->config->env; entry != NULL && *entry != NULL; entry++)
		if (strncmp(*entry, "TERM=", 5) == 0)
			term = *entry + 5;
	return term;
}

bool pty_report_applies(const struct line *line)
{
	return line->in_call && trunk_replays(line->trunk) &&
	       trunk_features(line->trunk) & FEATURE_PTY_REPORTS &&
	       (line->port.cps == 0 || line->port.cps >= CPS_MIN) && term_is_display(term_of(line));
}

/* The limit is lower once reports have begun, so that they don't keep stopping and starting. */
static bool link_is_slow(const struct pty_report *r)
{
	struct efcl_stats stats;

	link_stats(trunk_link(r->line->trunk), &stats);
	return stats.round_trip == 0 ||
	       stats.round_trip >=
		       (r->active ? PREDICTION_DELAY_MIN * 3 / 4 : PREDICTION_DELAY_MIN);
}

static bool is_text_editor(pid_t pid)
{
	char path[32], name[32];
	ssize_t len;
	int fd;

	snprintf(path, sizeof(path), "/proc/%d/comm", (int)pid);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	len = read(fd, name, sizeof(name));
	close(fd);
	if (len <= 0)
		return false;
	name[len - 1] = '\0'; /* in place of the newline */
	for (size_t i = 0; i < NELEM(text_editors); i++)
		if (fnmatch(text_editors[i], name, 0) == 0)
			return true;
	return false;
}

/*
 * Returns a number that changes if another job takes over the PTY, or the same one changes
 * modes.
 */
static uint16_t identify(pid_t group, const struct termios *modes)
{
	uint32_t hash = modes->c_iflag;

	hash = (hash * 31 + modes->c_oflag) * 31 + modes->c_lflag;
	return (hash * 0x9e3779b1u >> 16) + (uint32_t)group;
}

static void read_state(struct pty_report *r)
{
	const struct termios *modes = &r->pty->modes;
	enum local_echo_policy policy =
		r->pty->closed ? LOCAL_ECHO_OFF : r->line->config->local_echo;
	pid_t group = tcgetpgrp(r->pty->master);
	struct pty_state state = {
		.reader = modes_reader(modes, policy),
		.cautious = policy == LOCAL_ECHO_CAUTIOUS,
		.erase_key = modes_erase_key(modes),
		.program = identify(group, modes),
	};
	bool same = r->active && state.program == r->state.program;

	state.waiting = same && r->state.waiting && state.reader == READER_KERNEL;
	if (state.reader == READER_RAW &&
	    (same ? r->state.reader == READER_TEXT_EDITOR : is_text_editor(group)))
		state.reader = READER_TEXT_EDITOR;
	r->state = state;
}

static void send_if_new(struct pty_report *r, struct report report)
{
	uint32_t number = report_encode(&report);

	if (!r->active || number != r->sent[report.kind])
		line_write_report(r->line, number);
	r->sent[report.kind] = number;
}

static struct report keys_report(const struct pty_report *r)
{
	return (struct report){REPORT_KEYS,
			       .cseq = (r->line->grants.cseq - r->input->len) & COUNT_MASK};
}

static void send_all(struct pty_report *r)
{
	struct winsize size = {0};

	if (r->line->config->local_echo == LOCAL_ECHO_OFF || !r->line->in_call ||
	    !link_is_slow(r) || !pty_report_applies(r->line)) {
		if (r->active && r->line->in_call)
			line_write_report(r->line,
					  report_encode(&(struct report){.kind = REPORT_STOP}));
		r->active = false;
		return;
	}
	read_state(r);
	ioctl(r->pty->master, TIOCGWINSZ, &size);
	send_if_new(r, (struct report){REPORT_SIZE, .rows = size.ws_row, .cols = size.ws_col});
	/* The state goes first, or the DCC could think that a reader still waits after Enter. */
	send_if_new(r, (struct report){REPORT_STATE, .state = r->state});
	send_if_new(r, keys_report(r));
	r->active = true;
}

void pty_report_send(struct pty_report *r)
{
	if (r->line->output.marks < MARKS_MAX)
		send_all(r);
}

void pty_report_keys(struct pty_report *r, const uint8_t *keys, size_t len)
{
	r->keys_pending = true;
	for (size_t i = 0; i < len && r->state.waiting; i++)
		if ((keys[i] < ' ' || keys[i] == 0177) && keys[i] != '\033' &&
		    keys[i] != r->state.erase_key)
			r->state.waiting = false;
}

void pty_report_output(struct pty_report *r)
{
	/* Output that is not echo shows that the program has been running. */
	r->state.waiting &= r->keys_pending;
	r->keys_pending = false;
	if (r->active)
		ptypair_refresh(r->pty);
	send_all(r);
}

void pty_report_update(struct pty_report *r)
{
	struct report keys = keys_report(r);

	if (r->active && report_encode(&keys) != r->sent[REPORT_KEYS] &&
	    !evtimer_pending(r->timer, NULL))
		loop_at(r->timer, loop_now() + KEYS_DELAY);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct pty_report *r = arg;

	ptypair_refresh(r->pty);
	pty_report_send(r);
}

bool pty_report_needs_reader(const struct pty_report *r)
{
	return r->active && r->state.reader == READER_KERNEL && !r->state.waiting;
}

void pty_report_reader_waits(struct pty_report *r)
{
	pty_report_send(r); /* for the reader's own process group */
	r->state.waiting = true;
	pty_report_send(r);
}

bool pty_report_predicted(const struct pty_report *r)
{
	return r->active && r->state.reader != READER_HIDDEN;
}

void pty_report_detach(struct pty_report *r)
{
	r->active = false;
}

void pty_report_start(struct pty_report *r, struct line *line, struct ptypair *pty,
		      const struct queue *input)
{
	*r = (struct pty_report){.line = line, .pty = pty, .input = input};
	r->timer = loop_timer(on_timer, r);
}

/* The DCC goes on following the screen, in case the command is started again. */
void pty_report_finish(struct pty_report *r)
{
	if (r->active && r->line->in_call)
		send_if_new(r, (struct report){REPORT_STATE, .state.reader = READER_HIDDEN});
	loop_free(&r->timer);
}
