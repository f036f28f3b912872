/* Blocking reads: of bytes, of a line with erase and kill, and of a password. */
#include <string.h>

#include "chiod/libchio/call.h"
#include "common/utf8.h"

/* Bytes in a typed line, and so the most that is asked for in one read. */
#define INPUT_MAX 65536

#define KEY_KILL '\025' /* ^U */
#define KEY_DELETE '\177'

/* What input_key() and input_piece() return, besides errors. */
enum {
	LINE_OPEN,
	LINE_DONE
};

static bool input_held(const struct chio *c)
{
	return c->holding && (c->held.len > 0 || c->held_why != CHIO_WHY_EMPTY);
}

static int input_ask(struct chio *c, size_t size, int64_t deadline)
{
	chio_conn_take_event(c, CHIO_EVENT_INPUT);

	int rc = chio_submit(c, "read %zu", size);

	if (rc < 0)
		return rc;
	c->last_read = c->sent;
	return chio_call_finish(c, deadline);
}

/* Waits until c->held has bytes, or a reason for having none other than that there are none. */
static int input_fetch(struct chio *c, size_t size, struct chio_limit limit)
{
	bool ask = true;
	int rc = chio_call_catch_up(c, limit.reply);

	while (rc == 0) {
		if (chio_conn_take_event(c, CHIO_EVENT_QUIT))
			return chio_conn_fail(c, CHIO_EQUIT, NULL);
		if (input_held(c))
			break;
		if (ask || chio_conn_take_event(c, CHIO_EVENT_INPUT))
			rc = input_ask(c, size, limit.reply);
		else
			rc = chio_conn_step(c, limit.terminal);
		ask = false;
	}
	return rc;
}

int chio_read(struct chio *c, void *buf, size_t size, enum chio_why *why, int timeout)
{
	enum chio_why stop = CHIO_WHY_COUNT;
	int rc = size > 0 ? chio_call_begin(c) : chio_conn_fail(c, CHIO_EINVAL, "no room to read");

	if (rc < 0)
		return rc;
	if (c->typed.len > 0) {
		/* An unfinished chio_read_line() came first in the input. */
		rc = (int)buffer_take(&c->typed, buf, size);
	} else {
		rc = input_fetch(c, size < INPUT_MAX ? size : INPUT_MAX, chio_call_limit(timeout));
		if (rc < 0)
			return rc;
		rc = (int)buffer_take(&c->held, buf, size);
		c->holding = c->held.len > 0;
		if (!c->holding)
			stop = c->held_why;
	}
	c->after_cr = c->overflow = false;
	if (why)
		*why = stop;
	return rc;
}

static bool input_setting_is(const struct chio_table *settings, const char *key, const char *value)
{
	const char *found = chio_table_find(settings, 0, key);

	return found && strcmp(found, value) == 0;
}

static void input_drop_character(struct buffer *typed, bool utf8)
{
	while (typed->len > 0)
		if (!utf8_continues(buffer_pop(typed)) || !utf8)
			break;
}

/*
 * Puts the screen right after count characters were erased. If the key was a backspace and was
 * echoed, the cursor has moved already, and on an empty line it has moved into the prompt.
 */
static int input_rub_out(struct chio *c, size_t count, bool moved, struct chio_limit limit)
{
	struct buffer out = {0};
	bool ok = true;

	if (moved && count == 0 && c->prompt_end >= ' ' && c->prompt_end <= '~')
		ok = buffer_try_add(&out, &c->prompt_end, 1);
	for (size_t i = 0; ok && i < count; i++)
		ok = moved ? buffer_try_add(&out, " \b", 2) : buffer_try_add(&out, "\b \b", 3);

	int rc = ok ? chio_call_write(c, (const char *)buffer_data(&out), out.len, NULL, limit)
		    : chio_conn_die(c, CHIO_ESYSTEM, NULL);

	buffer_free(&out);
	/* The read reports a hang-up in its place, after the rest of the input. */
	return rc == CHIO_EHANGUP ? 0 : rc;
}

static int input_erase(struct chio *c, char key, struct chio_limit limit)
{
	struct chio_table *settings;
	size_t count = 0;
	int rc = chio_call_table(c, chio_call(c, limit.reply, "get"), &settings);
	bool utf8 = rc < 0 || !input_setting_is(settings, "utf8", "off");

	for (; c->typed.len > 0 && (count == 0 || key == KEY_KILL); count++)
		input_drop_character(&c->typed, utf8);
	if (key == KEY_KILL)
		c->overflow = false;
	if (rc == 0 && input_setting_is(settings, "echo", "on"))
		rc = input_rub_out(c, count,
				   key == '\b' && input_setting_is(settings, "echo-break", "on"),
				   limit);
	chio_table_free(settings);
	return rc;
}

static int input_keep(struct chio *c, char key)
{
	if (c->typed.len >= INPUT_MAX)
		c->overflow = true;
	else if (key != '\0' && !buffer_try_add(&c->typed, &key, 1))
		return chio_conn_die(c, CHIO_ESYSTEM, NULL);
	return LINE_OPEN;
}

static int input_key(struct chio *c, char key, struct chio_limit limit)
{
	bool after_cr = c->after_cr;

	c->after_cr = key == '\r';
	switch (key) {
	case '\r':
		return LINE_DONE;
	case '\n':
		return after_cr ? LINE_OPEN : LINE_DONE;
	case '\b':
	case KEY_DELETE:
	case KEY_KILL:
		return input_erase(c, key, limit);
	default:
		return input_keep(c, key);
	}
}

/* Adds what one read gave to the line. */
static int input_piece(struct chio *c, struct chio_limit limit)
{
	/*
	 * Without a discipline a read that breaks at LF holds no other control character. With one
	 * it is a finished line, whose backspaces are overstrikes. Either way it needs no editing.
	 */
	bool finished = c->held_why == CHIO_WHY_BREAK && c->held.len > 0 &&
			buffer_data(&c->held)[c->held.len - 1] == '\n';

	while (c->held.len > 0) {
		char key = (char)buffer_data(&c->held)[0];
		int rc;

		buffer_drop(&c->held, 1);
		if (finished && c->held.len > 0) {
			c->after_cr = false;
			rc = input_keep(c, key);
		} else {
			rc = input_key(c, key, limit);
		}
		if (rc != LINE_OPEN) {
			c->holding = c->held.len > 0 || c->held_why != CHIO_WHY_BREAK;
			return rc;
		}
	}
	c->holding = false;
	switch (c->held_why) {
	case CHIO_WHY_TAG:
		return chio_conn_fail(c, CHIO_ETAG, NULL);
	case CHIO_WHY_LOST:
		return chio_conn_fail(c, CHIO_ELOST, NULL);
	case CHIO_WHY_EOF:
		c->after_cr = false;
		return chio_conn_fail(c, CHIO_EHANGUP, NULL);
	default:
		return LINE_OPEN;
	}
}

static void input_forget_line(struct chio *c)
{
	buffer_free(&c->typed);
	c->overflow = false;
}

static int input_line(struct chio *c, char *buf, size_t size, struct chio_limit limit)
{
	int rc = chio_call_begin(c);

	while (rc == LINE_OPEN) {
		rc = input_fetch(c, INPUT_MAX, limit);
		if (rc == 0)
			rc = input_piece(c, limit);
		/* Input that never pauses and never ends a line must not outlast the time-out. */
		if (rc == LINE_OPEN && chio_conn_expired(limit.reply))
			rc = chio_conn_fail(c, CHIO_ETIMEDOUT, NULL);
	}

	size_t len = c->typed.len < size ? c->typed.len : size - 1;
	bool cut = c->overflow || len < c->typed.len;

	if (len > 0)
		memcpy(buf, buffer_data(&c->typed), len);
	buf[len] = '\0';
	if (rc == LINE_DONE || rc == CHIO_EHANGUP || rc == CHIO_EQUIT)
		input_forget_line(c);
	if (rc != LINE_DONE)
		return rc;
	return cut ? chio_conn_fail(c, CHIO_ETOOLONG, NULL) : (int)len;
}

int chio_read_line(struct chio *c, char *buf, size_t size, int timeout)
{
	if (size == 0)
		return chio_conn_fail(c, CHIO_EINVAL, "no room to read");
	return input_line(c, buf, size, chio_call_limit(timeout));
}

/* With wake=any no part of the password lingers at the DCC, to be echoed after a time-out. */
static int input_secret(struct chio *c, const char *prompt, char *buf, size_t size,
			struct chio_limit limit)
{
	int rc = chio_call(c, limit.reply, "set echo=off wake=any");

	if (rc == 0)
		rc = chio_call_write(c, prompt, strlen(prompt), NULL, limit);
	if (rc < 0)
		return rc;
	input_forget_line(c);
	do
		rc = input_line(c, buf, size, limit);
	while (rc == CHIO_ETAG);
	return rc;
}

/* Each request is sent even if the one before is unanswered, so that a time-out restores too. */
static int input_end_secret(struct chio *c, int result, bool echo, bool wake_any)
{
	struct chio_limit limit = chio_call_limit(0);
	char errmsg[sizeof(c->errmsg)];

	memcpy(errmsg, c->errmsg, sizeof(errmsg));
	if (result < 0 && result != CHIO_EHANGUP && result != CHIO_ETOOLONG) {
		/* The rest of the password would be echoed when it was read. */
		chio_conn_forget_input(c);
		chio_call(c, limit.reply, "flush input");
	}

	int rc = chio_call(c, limit.reply, "set echo=%s wake=%s", echo ? "on" : "off",
			   wake_any ? "any" : "break");

	/* Enter wasn't echoed. With the output backed up, the new line isn't worth a wait. */
	if (rc == 0 && echo && result != CHIO_EHANGUP && !c->full &&
	    chio_submit_write(c, "\r\n", 2) == 0)
		chio_call_finish(c, limit.reply);
	buffer_scrub(&c->in);
	buffer_scrub(&c->held);
	if (result < 0)
		return chio_conn_fail(c, result, errmsg);
	return rc < 0 && rc != CHIO_ETIMEDOUT ? rc : result;
}

int chio_read_password(struct chio *c, const char *prompt, char *buf, size_t size, int timeout)
{
	struct chio_limit limit = chio_call_limit(timeout);
	struct chio_table *settings;

	if (size == 0)
		return chio_conn_fail(c, CHIO_EINVAL, "no room to read");
	buf[0] = '\0';

	int rc = chio_call_table(c, chio_call(c, limit.reply, "get"), &settings);

	if (rc < 0)
		return rc;

	bool echo = !input_setting_is(settings, "echo", "off");
	bool wake_any = input_setting_is(settings, "wake", "any");

	chio_table_free(settings);
	rc = input_end_secret(c, input_secret(c, prompt, buf, size, limit), echo, wake_any);
	if (rc < 0)
		explicit_bzero(buf, size);
	return rc;
}
