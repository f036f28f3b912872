#include "chiod/libchio/call.h"

#include <string.h>

/* chiod gets at least this many milliseconds to reply, however short the caller's time-out is. */
#define REPLY_GRACE 1000
/* The most bytes in one write request. The line's buffer can exceed its limit by this much. */
#define WRITE_SIZE 16384

struct chio_deadlines chio_call_deadlines(int timeout)
{
	bool brief = timeout >= 0 && timeout < REPLY_GRACE;

	return (struct chio_deadlines){
		.terminal = chio_conn_deadline(timeout),
		.reply = chio_conn_deadline(brief ? REPLY_GRACE : timeout),
	};
}

int chio_call_begin(struct chio *c)
{
	if (c->fatal || (c->sent > c->answered && c->sent > c->last_blocking))
		return chio_conn_fail(c, CHIO_EINVAL, "a submitted request still awaits its reply");
	return 0;
}

int chio_call_catch_up(struct chio *c, int64_t deadline)
{
	int rc = 0;

	while (rc == 0 && c->answered < c->sent)
		rc = chio_conn_step(c, deadline);
	return rc == CHIO_ETIMEDOUT ? chio_conn_fail(c, rc, "chiod didn't answer in time") : rc;
}

int chio_call_finish(struct chio *c, int64_t deadline)
{
	chio_conn_claim_replies(c);

	int rc = chio_call_catch_up(c, deadline);

	if (rc == 0 && c->msg.error)
		return chio_conn_fail(c, c->msg.error, c->msg.text);
	return rc;
}

CHIO_PRINTF(3, 0)
static int call_v(struct chio *c, int64_t deadline, const char *format, va_list args)
{
	int rc = chio_call_begin(c);

	if (rc == 0)
		rc = chio_conn_vsubmit(c, format, args);
	return rc < 0 ? rc : chio_call_finish(c, deadline);
}

int chio_call(struct chio *c, int64_t deadline, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	int rc = call_v(c, deadline, format, args);
	va_end(args);
	return rc;
}

int chio_request(struct chio *c, const struct chio_msg **reply, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	int rc = call_v(c, chio_conn_deadline(c->reply_timeout), format, args);
	va_end(args);
	if (reply)
		*reply = rc == 0 ? &c->msg : NULL;
	return rc;
}

int chio_call_check_word(struct chio *c, const char *word)
{
	if (!word || !*word || strchr(word, ' '))
		return chio_conn_fail(c, CHIO_EINVAL, "a line's name or a glob must be one word");
	return 0;
}

int chio_close(struct chio *c)
{
	int rc = chio_call_begin(c);

	if (rc < 0)
		return rc;
	rc = chio_request(c, NULL, "close");
	chio_conn_forget_line(c);
	return rc;
}

/* Checks a line's name or a glob, and withdraws any earlier accept request that timed out. */
static int call_prepare_open(struct chio *c, const char *word)
{
	int rc = chio_call_check_word(c, word);

	if (rc == 0 && c->glob[0])
		rc = chio_close(c);
	return rc == CHIO_ESTATE ? 0 : rc;
}

static int call_open(struct chio *c, const char *verb, const char *line)
{
	int rc = call_prepare_open(c, line);

	if (rc == 0)
		rc = chio_request(c, NULL, "%s %s", verb, line);
	if (rc == 0 && line != c->line)
		chio_conn_set_line(c, line);
	return rc;
}

int chio_open(struct chio *c, const char *line)
{
	return call_open(c, "open", line);
}

int chio_take(struct chio *c, const char *line)
{
	return call_open(c, "take", line);
}

int chio_watch(struct chio *c, const char *line, size_t replay)
{
	int rc = call_prepare_open(c, line);

	return rc < 0 ? rc : chio_request(c, NULL, "watch %s %zu", line, replay);
}

static int call_send_accept(struct chio *c, const char *glob, int64_t deadline)
{
	int rc = call_prepare_open(c, glob);

	if (rc < 0)
		return rc;
	rc = chio_call(c, deadline, "accept %s", glob);
	/*
	 * After a time-out, the late reply may be a refusal. So store " ", which equals no valid
	 * glob, and the next chio_accept() will withdraw the request and send it again.
	 */
	if (rc == 0 || rc == CHIO_ETIMEDOUT)
		chio_conn_set_glob(c, rc == 0 ? glob : " ");
	return rc;
}

int chio_accept(struct chio *c, const char *glob, int timeout)
{
	struct chio_deadlines until = chio_call_deadlines(timeout);
	int rc = chio_call_begin(c);

	if (rc == 0)
		rc = chio_call_check_word(c, glob);
	if (rc == 0 && strcmp(glob, c->glob) != 0)
		rc = call_send_accept(c, glob, until.reply);
	while (rc == 0 && !chio_conn_take_event(c, CHIO_EVENT_ACCEPT))
		rc = chio_conn_step(c, until.terminal);
	if (rc == 0)
		chio_conn_set_glob(c, "");
	return rc;
}

/*
 * Waits until the line has room for output. It fails if the call has ended since c->hangups was
 * `hangups`, so that the rest of a write doesn't go to the next call.
 */
static int call_await_room(struct chio *c, unsigned hangups, struct chio_deadlines until)
{
	int rc = chio_call_catch_up(c, until.reply);

	while (rc == 0) {
		if (c->hangups != hangups)
			return chio_conn_fail(c, CHIO_EHANGUP, NULL);
		if (chio_conn_take_event(c, CHIO_EVENT_QUIT))
			return chio_conn_fail(c, CHIO_EQUIT, NULL);
		if (!c->full)
			break;
		rc = chio_conn_step(c, until.terminal);
	}
	return rc;
}

int chio_call_write(struct chio *c, const char *data, size_t len, size_t *taken,
		    struct chio_deadlines until)
{
	unsigned hangups = c->hangups;
	size_t done = 0;
	int rc = chio_call_begin(c);

	while (rc == 0 && done < len) {
		size_t n = len - done < WRITE_SIZE ? len - done : WRITE_SIZE;

		rc = call_await_room(c, hangups, until);
		if (rc == 0)
			rc = chio_submit_write(c, data + done, n);
		if (rc < 0)
			break;
		rc = chio_call_finish(c, until.reply);
		/* If only the reply is late, the data has been sent, and must not be sent again. */
		if (rc == 0 || rc == CHIO_ETIMEDOUT)
			done += n;
	}
	if (taken)
		*taken = done;
	return rc;
}

int chio_write(struct chio *c, const void *data, size_t len, size_t *taken, int timeout)
{
	int rc = chio_call_write(c, data, len, taken, chio_call_deadlines(timeout));

	if (rc == 0 && len > 0)
		chio_conn_set_prompt_end(c, ((const char *)data)[len - 1]);
	return rc;
}

int chio_print(struct chio *c, const char *text, int timeout)
{
	return chio_write(c, text, strlen(text), NULL, timeout);
}

int chio_tag(struct chio *c)
{
	return chio_request(c, NULL, "tag");
}

int chio_flush_input(struct chio *c)
{
	chio_conn_forget_input(c);
	return chio_request(c, NULL, "flush input");
}

int chio_flush_output(struct chio *c)
{
	int rc = chio_request(c, NULL, "flush output");

	if (rc == 0)
		chio_conn_clear_full(c);
	return rc;
}

int chio_set(struct chio *c, const char *settings)
{
	return chio_request(c, NULL, "set %s", settings);
}

int chio_call_table(struct chio *c, int rc, struct chio_table **table)
{
	*table = NULL;
	if (rc < 0)
		return rc;
	*table = chio_table_parse(&c->msg);
	return *table ? 0 : chio_conn_die(c, CHIO_ESYSTEM, NULL);
}

int chio_get(struct chio *c, struct chio_table **table)
{
	return chio_call_table(c, chio_request(c, NULL, "get"), table);
}

int chio_status(struct chio *c, struct chio_table **table)
{
	return chio_call_table(c, chio_request(c, NULL, "status"), table);
}

int chio_lines(struct chio *c, const char *glob, struct chio_table **table)
{
	int rc = glob ? chio_call_check_word(c, glob) : 0;

	if (rc == 0)
		rc = chio_request(c, NULL, "lines%s%s", glob ? " " : "", glob ? glob : "");
	return chio_call_table(c, rc, table);
}
