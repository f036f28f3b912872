/* The blocking reads: of bytes, of a line with erase and kill keys, and of a password. */
#include <string.h>

#include "chiod/libchio/call.h"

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

static int input_request(struct chio *c, size_t size, int64_t deadline)
{
	chio_conn_take_event(c, CHIO_EVENT_INPUT);

	int rc = chio_conn_submit_read(c, size);

	return rc < 0 ? rc : chio_call_finish(c, deadline);
}

/* Waits until c->held has bytes, or until a read has stopped at a TAG, a loss or a hang-up. */
static int input_fetch(struct chio *c, size_t size, struct chio_deadlines until)
{
	bool ask = true;
	int rc = chio_call_catch_up(c, until.reply);

	while (rc == 0) {
		if (chio_conn_take_event(c, CHIO_EVENT_QUIT))
			return chio_conn_fail(c, CHIO_EQUIT, NULL);
		if (input_held(c))
			break;
		if (ask || chio_conn_take_event(c, CHIO_EVENT_INPUT))
			rc = input_request(c, size, until.reply);
		else
			rc = chio_conn_step(c, until.terminal);
		ask = false;
	}
	return rc;
}

int chio_read(struct chio *c, void *buf, size_t size, enum chio_why *why, int timeout)
{
	enum chio_why stop = CHIO_WHY_COUNT;
	int rc = size > 0 ? chio_call_begin(c)
			  : chio_conn_fail(c, CHIO_EINVAL, "the buffer's size is 0");

	if (rc < 0)
		return rc;
	if (c->typed.bytes.len > 0) {
		/* Bytes that an unfinished chio_read_line() collected come before any others. */
		rc = (int)chio_typed_take(&c->typed, buf, size);
	} else {
		rc = input_fetch(c, size < TYPED_MAX ? size : TYPED_MAX,
				 chio_call_deadlines(timeout));
		if (rc < 0)
			return rc;
		rc = (int)chio_conn_take_held(c, buf, size);
		if (c->held.len == 0) {
			stop = c->held_why;
			chio_conn_finish_held(c);
		}
	}
	chio_typed_clear_flags(&c->typed);
	if (why)
		*why = stop;
	return rc;
}

static bool input_setting_is(const struct chio_table *settings, const char *key, const char *value)
{
	const char *found = chio_table_find(settings, 0, key);

	return found && strcmp(found, value) == 0;
}

/*
 * Removes `count` erased characters from the screen. `moved` says that the key was a backspace and
 * was echoed, so the cursor has already moved left. On an empty line it has then moved into the
 * prompt, whose last character is written again.
 */
static int input_show_erasure(struct chio *c, size_t count, bool moved, struct chio_deadlines until)
{
	struct buffer out = {0};
	bool ok = true;

	if (moved && count == 0 && c->prompt_end >= ' ' && c->prompt_end <= '~')
		ok = buffer_try_add(&out, &c->prompt_end, 1);
	for (size_t i = 0; ok && i < count; i++)
		ok = moved ? buffer_try_add(&out, " \b", 2) : buffer_try_add(&out, "\b \b", 3);

	int rc = ok ? chio_call_write(c, (const char *)buffer_data(&out), out.len, NULL, until)
		    : chio_conn_die(c, CHIO_ESYSTEM, NULL);

	buffer_free(&out);
	/* Ignore a hang-up here. The read will report it after the rest of the input. */
	return rc == CHIO_EHANGUP ? 0 : rc;
}

static int input_erase(struct chio *c, char key, struct chio_deadlines until)
{
	struct chio_table *settings;
	int rc = chio_call_table(c, chio_call(c, until.reply, "get"), &settings);
	bool utf8 = rc < 0 || !input_setting_is(settings, "utf8", "off");
	size_t count = chio_typed_erase(&c->typed, key == KEY_KILL, utf8);

	if (rc == 0 && input_setting_is(settings, "echo", "on"))
		rc = input_show_erasure(
			c, count, key == '\b' && input_setting_is(settings, "echo-break", "on"),
			until);
	chio_table_free(settings);
	return rc;
}

static int input_keep(struct chio *c, char key)
{
	return chio_typed_add(&c->typed, key) ? LINE_OPEN : chio_conn_die(c, CHIO_ESYSTEM, NULL);
}

static int input_key(struct chio *c, char key, struct chio_deadlines until)
{
	bool after_cr = chio_typed_note_cr(&c->typed, key == '\r');

	switch (key) {
	case '\r':
		return LINE_DONE;
	case '\n':
		return after_cr ? LINE_OPEN : LINE_DONE;
	case '\b':
	case KEY_DELETE:
	case KEY_KILL:
		return input_erase(c, key, until);
	default:
		return input_keep(c, key);
	}
}

/* Adds the bytes in c->held to the line, until they run out or the line ends. */
static int input_piece(struct chio *c, struct chio_deadlines until)
{
	/*
	 * A read that stopped at an LF needs no editing. Without a discipline, it contains no other
	 * control character. With one, it is a finished line, whose backspaces are overstrikes.
	 */
	bool finished = c->held_why == CHIO_WHY_BREAK && c->held.len > 0 &&
			buffer_data(&c->held)[c->held.len - 1] == '\n';

	while (c->held.len > 0) {
		char key = '\0';
		int rc;

		chio_conn_take_held(c, &key, 1);
		if (finished && c->held.len > 0) {
			chio_typed_note_cr(&c->typed, false);
			rc = input_keep(c, key);
		} else {
			rc = input_key(c, key, until);
		}
		if (rc != LINE_OPEN) {
			/* Any reason but the break character must still be reported. */
			if (c->held.len == 0 && c->held_why == CHIO_WHY_BREAK)
				chio_conn_finish_held(c);
			return rc;
		}
	}
	chio_conn_finish_held(c);
	switch (c->held_why) {
	case CHIO_WHY_TAG:
		return chio_conn_fail(c, CHIO_ETAG, NULL);
	case CHIO_WHY_LOST:
		return chio_conn_fail(c, CHIO_ELOST, NULL);
	case CHIO_WHY_EOF:
		chio_typed_note_cr(&c->typed, false);
		return chio_conn_fail(c, CHIO_EHANGUP, NULL);
	default:
		return LINE_OPEN;
	}
}

static int input_line(struct chio *c, char *buf, size_t size, struct chio_deadlines until)
{
	int rc = chio_call_begin(c);

	while (rc == LINE_OPEN) {
		rc = input_fetch(c, TYPED_MAX, until);
		if (rc == 0)
			rc = input_piece(c, until);
		/*
		 * Check the time here too, or continuous input with no line end would never time
		 * out.
		 */
		if (rc == LINE_OPEN && chio_conn_expired(until.reply))
			rc = chio_conn_fail(c, CHIO_ETIMEDOUT, NULL);
	}

	size_t len = c->typed.bytes.len < size ? c->typed.bytes.len : size - 1;
	bool cut = c->typed.overflow || len < c->typed.bytes.len;

	if (len > 0)
		memcpy(buf, buffer_data(&c->typed.bytes), len);
	buf[len] = '\0';
	if (rc == LINE_DONE || rc == CHIO_EHANGUP || rc == CHIO_EQUIT)
		chio_typed_clear(&c->typed);
	if (rc != LINE_DONE)
		return rc;
	return cut ? chio_conn_fail(c, CHIO_ETOOLONG, NULL) : (int)len;
}

int chio_read_line(struct chio *c, char *buf, size_t size, int timeout)
{
	if (size == 0)
		return chio_conn_fail(c, CHIO_EINVAL, "the buffer's size is 0");
	return input_line(c, buf, size, chio_call_deadlines(timeout));
}

/*
 * wake=any makes the DCC send each key at once. Otherwise it could hold part of the password, which
 * would be echoed after a time-out.
 */
static int input_password(struct chio *c, const char *prompt, char *buf, size_t size,
			  struct chio_deadlines until)
{
	int rc = chio_call(c, until.reply, "set echo=off wake=any");

	if (rc == 0)
		rc = chio_call_write(c, prompt, strlen(prompt), NULL, until);
	if (rc < 0)
		return rc;
	chio_typed_clear(&c->typed);
	do
		rc = input_line(c, buf, size, until);
	while (rc == CHIO_ETAG);
	return rc;
}

/*
 * Restores the settings after a password. Each request is sent even if the one before it is
 * unanswered, so that they are restored after a time-out too.
 */
static int input_end_password(struct chio *c, int result, bool echo, bool wake_any)
{
	struct chio_deadlines until = chio_call_deadlines(0);
	char errmsg[sizeof(c->errmsg)];

	memcpy(errmsg, c->errmsg, sizeof(errmsg));
	if (result < 0 && result != CHIO_EHANGUP && result != CHIO_ETOOLONG) {
		/* Discard the rest of the password, or the next read would echo it. */
		chio_conn_forget_input(c);
		chio_call(c, until.reply, "flush input");
	}

	int rc = chio_call(c, until.reply, "set echo=%s wake=%s", echo ? "on" : "off",
			   wake_any ? "any" : "break");

	/* Enter wasn't echoed, so write a newline, unless that would mean waiting for room. */
	if (rc == 0 && echo && result != CHIO_EHANGUP && !c->full &&
	    chio_submit_write(c, "\r\n", 2) == 0)
		chio_call_finish(c, until.reply);
	chio_conn_scrub(c);
	if (result < 0)
		return chio_conn_fail(c, result, errmsg);
	return rc < 0 && rc != CHIO_ETIMEDOUT ? rc : result;
}

int chio_read_password(struct chio *c, const char *prompt, char *buf, size_t size, int timeout)
{
	struct chio_deadlines until = chio_call_deadlines(timeout);
	struct chio_table *settings;

	if (size == 0)
		return chio_conn_fail(c, CHIO_EINVAL, "the buffer's size is 0");
	buf[0] = '\0';

	int rc = chio_call_table(c, chio_call(c, until.reply, "get"), &settings);

	if (rc < 0)
		return rc;

	bool echo = !input_setting_is(settings, "echo", "off");
	bool wake_any = input_setting_is(settings, "wake", "any");

	chio_table_free(settings);
	rc = input_end_password(c, input_password(c, prompt, buf, size, until), echo, wake_any);
	if (rc < 0)
		explicit_bzero(buf, size);
	return rc;
}
