#include "common/overlay/overlay.h"

#include <stdlib.h>
#include <sys/param.h>

#include "common/overlay/pending.h"
#include "common/overlay/trust.h"
#include "common/xalloc.h"

/* Output has settled when none has come for this long. Only then is trust gained. */
#define SETTLE_TIME (10 * MSEC)
/* An overdue key is remembered for this long, in case the program is ssh to somewhere far. */
#define FORGET_TIME (2 * SEC)
/* After this long without output, memory that the next key will not need is freed. */
#define IDLE_TIME SEC
#define BACKLOG_MAX (16u << 10) /* enough output to redraw a whole screen */
#define OUT_MAX 4096            /* nothing is drawn while this much waits for the terminal */

struct overlay {
	struct queue *out;
	bool reported;
	bool sized; /* the size is known, and within the model's limits */
	struct editor_habits habits;
	struct pending pending;
	struct trust trust;

	/*
	 * The screen as the output alone would leave it. While no key needs it, the output waits in
	 * `backlog`, and only the end of a flood is ever parsed.
	 */
	struct screen screen;
	struct queue backlog;
	uint32_t garbage; /* the screen's count, when it was last looked at */
	usec last_output;
	bool untidy;    /* there has been output since tidy() last ran */
	bool unsettled; /* something has happened since settle() last ran */

	/* The cursor's row, as it was before the pending keys. It has no cells until it is read. */
	struct editor line;
	bool in_step; /* the screen matches `line` */
	bool proof;   /* a key that proves echo was confirmed, and nothing else has happened */
	bool erased;  /* the last confirmed key erased the last character of the text */
	bool overdue; /* the oldest pending key's echo is late */

	/* While `drawn`, the terminal has had the output and then `ahead`, and shows `shown`. */
	bool drawn;
	struct queue ahead;
	size_t matched; /* output that equals the start of `ahead`, and ends inside a sequence */
	struct row shown;
};

static struct trust_view view(const struct overlay *o, usec now)
{
	return (struct trust_view){&o->screen, &o->habits.pty, now};
}

static bool can_follow(const struct overlay *o)
{
	return o->sized && screen_is_writable(&o->screen);
}

/* Whether any pending key could be predicted or confirmed. */
static bool needs_screen(const struct overlay *o)
{
	for (size_t i = 0; i < o->pending.count; i++)
		if (o->pending.keys[i].key.kind != KEY_OTHER)
			return true;
	return o->drawn;
}

/* Passes the start of the backlog to screen_feed() or screen_skim(). */
static void take_backlog(struct overlay *o, size_t len,
			 void (*take)(struct screen *, const uint8_t *, size_t))
{
	struct queue_cursor cursor = queue_seek(&o->backlog, 0);
	const uint8_t *data;

	for (size_t left = len, n; left > 0; left -= n) {
		n = queue_next(&cursor, &data);
		n = MIN(n, left);
		take(&o->screen, data, n);
	}
	queue_drop(&o->backlog, len);
}

static void catch_up(struct overlay *o)
{
	take_backlog(o, o->backlog.len, screen_feed);
	if (o->garbage != o->screen.garbage)
		trust_lose(&o->trust);
	o->garbage = o->screen.garbage;
}

static void put_off(struct overlay *o, const uint8_t *data, size_t len)
{
	size_t total = o->backlog.len + len, excess = total - MIN(total, BACKLOG_MAX);
	size_t old = MIN(excess, o->backlog.len);

	take_backlog(o, old, screen_skim);
	if (excess > old)
		screen_skim(&o->screen, data, excess - old);
	queue_put(&o->backlog, data + excess - old, len - (excess - old));
	o->in_step = o->proof = false;
}

/* Makes the terminal show the output alone. */
static void withdraw(struct overlay *o)
{
	struct row real = {0};

	if (!o->drawn)
		return;
	row_read(&real, &o->screen);
	paint(&o->shown, &real, o->out);
	row_finish(&real);
	queue_move(o->out, &o->ahead, o->matched);
	queue_clear(&o->ahead);
	o->matched = 0;
	o->drawn = false;
}

static bool may_show(const struct overlay *o, enum key_kind kind, usec now)
{
	struct trust_view v = view(o, now);
	usec round_trip = o->pending.round_trip;

	return o->in_step && trust_allows(&o->trust, kind, &v) &&
	       (round_trip == 0 || round_trip >= PREDICTION_DELAY_MIN) && o->out->len < OUT_MAX;
}

/* Works out the row after the pending keys that may be shown. Returns how many those are. */
static size_t predict(const struct overlay *o, struct row *row, usec now)
{
	struct editor guess = {0};
	size_t count = 0;

	for (; count < o->pending.count; count++) {
		struct keystroke key = o->pending.keys[count].key;

		if (!may_show(o, key.kind, now))
			break;
		if (count == 0)
			editor_copy(&guess, &o->line);
		if (!editor_apply(&guess, key, &o->habits) ||
		    !paint_is_reversible(&o->line.row, &guess.row))
			break;
		row_copy(row, &guess.row);
	}
	editor_finish(&guess);
	return count;
}

static void draw(struct overlay *o, const struct row *row)
{
	struct queue bytes = {0};
	struct queue_cursor cursor;
	const uint8_t *data;
	size_t len;

	if (!o->drawn)
		row_copy(&o->shown, &o->line.row);
	o->drawn = true;
	paint(&o->shown, row, &bytes);
	row_copy(&o->shown, row);
	cursor = queue_seek(&bytes, 0);
	while ((len = queue_next(&cursor, &data)) > 0)
		queue_put(&o->ahead, data, len);
	queue_append(o->out, &bytes);
}

static void redraw(struct overlay *o, usec now)
{
	struct row row = {0};

	if (o->matched > 0 && o->trust.state == TRUST_ECHOING)
		return; /* the rest of that sequence is on its way */
	if (predict(o, &row, now) > 0)
		draw(o, &row);
	else
		withdraw(o);
	row_finish(&row);
}

/*
 * Looks for pending keys, from the one at `first` on, that turn `line` into what the screen shows.
 * If there are any, they are confirmed, the keys before them are given up, and it returns true.
 */
static bool confirm(struct overlay *o, size_t first)
{
	struct pending *p = &o->pending;
	size_t limit = o->reported ? p->arrived : p->count, i;
	struct editor guess = {0};
	bool proves = false, found = false;

	editor_copy(&guess, &o->line);
	for (i = first; !found && i < limit && editor_apply(&guess, p->keys[i].key, &o->habits);
	     i++) {
		struct keystroke key = p->keys[i].key;

		/* A letter proves nothing if it has been erased again. */
		proves = key.kind <= KEY_MARK && (proves || trust_key_proves(key));
		found = editor_matches(&guess, &o->screen);
	}
	proves &= guess.end > o->line.end;
	found &= first == 0 || proves;
	if (found) {
		for (size_t k = first; k < i; k++)
			trust_confirm(&o->trust, p->keys[k].key.kind);
		o->erased = p->keys[i - 1].key.kind == KEY_ERASE && guess.row.x == guess.end;
		o->proof |= proves;
		o->overdue = false;
		pending_measure(p, i - 1, o->last_output);
		pending_drop(p, i);
		editor_copy(&o->line, &guess);
	}
	editor_finish(&guess);
	return found;
}

/* Compares the screen with what the keys should have made of it. */
static void follow(struct overlay *o)
{
	o->in_step = can_follow(o) && o->line.row.cols > 0 &&
		     (confirm(o, 0) || editor_matches(&o->line, &o->screen));
	if (o->in_step)
		editor_refresh(&o->line, &o->screen);
}

/*
 * Gives up the oldest `count` pending keys, whose effect is no longer awaited. Returns false if
 * they could all have been predicted.
 */
static bool give_up(struct overlay *o, size_t count, usec now)
{
	struct trust_view v = view(o, now);
	struct editor guess = {0};
	bool any = false;

	editor_copy(&guess, &o->line);
	for (size_t i = 0; i < count; i++) {
		struct keystroke key = o->pending.keys[i].key;

		if (key_is_predictable(key.kind) && o->trust.state == TRUST_ENTERED)
			continue; /* typed ahead, or a command to a pager */
		/* After an editing key it may have been a command, as after screen's ^A. */
		if (key_is_predictable(key.kind) && o->trust.state == TRUST_EDITED)
			trust_lose(&o->trust);
		if (!any && guess.row.cols > 0 && editor_apply(&guess, key, &o->habits))
			continue;
		trust_take_key(&o->trust, key, &guess, &v);
		any = true;
	}
	editor_finish(&guess);
	pending_drop(&o->pending, count);
	o->proof = o->overdue = false;
	return any;
}

static bool oldest_is_predictable(const struct overlay *o)
{
	struct keystroke key = o->pending.keys[0].key;
	struct editor guess = {0};
	bool predictable = key_is_predictable(key.kind);

	if (predictable && o->trust.state == TRUST_ECHOING) {
		editor_copy(&guess, &o->line);
		predictable = editor_apply(&guess, key, &o->habits);
		editor_finish(&guess);
	}
	return predictable;
}

/* A key that can't be predicted needs no answer. It is done with as soon as it has arrived. */
static void take_arrivals(struct overlay *o, usec now)
{
	if (!o->reported)
		pending_guess_arrivals(&o->pending, now);
	while (o->pending.arrived > 0 && !oldest_is_predictable(o)) {
		give_up(o, 1, now);
		o->unsettled = true;
	}
}

/* The output has settled into something that no key explains. Starts again from the screen. */
static void start_over(struct overlay *o, usec now)
{
	const struct pending *p = &o->pending;
	enum key_kind oldest = p->arrived > 0 ? p->keys[0].key.kind : KEY_OTHER;
	size_t answered = 0;

	/* Keys that arrived only lately may still be answered, unless a later one ends the line. */
	for (size_t i = 0; i < p->arrived; i++)
		if (p->keys[i].arrived_at + p->lag * 7 / 8 <= now ||
		    !key_is_predictable(p->keys[i].key.kind))
			answered = i + 1;
	if (!give_up(o, answered, now))
		trust_refute(&o->trust, oldest);
	editor_read(&o->line, &o->screen);
	o->in_step = true;
	o->erased = false;
}

static void settle(struct overlay *o, usec now)
{
	struct trust_view v = view(o, now);
	struct editor *line = &o->line;

	o->unsettled = false;
	catch_up(o);
	if (!can_follow(o))
		return;
	if (!o->in_step)
		follow(o);
	/* Some keys may have been commands with nothing to show, such as vi's "i". */
	for (size_t i = 1; !o->in_step && line->row.cols > 0 && i < o->pending.arrived &&
			   key_is_predictable(o->pending.keys[i - 1].key.kind);
	     i++)
		o->in_step = confirm(o, i);
	if (o->in_step)
		editor_refresh(line, &o->screen);
	else
		start_over(o, now);
	if (o->erased && o->habits.pty.reader != READER_KERNEL) {
		const struct cell *next = &line->row.cells[line->row.x];

		o->habits.leaves_erased = !cell_is_blank(next) && !pen_is_dim(&next->pen);
	}
	if (o->proof)
		editor_set_start(line, trust_prove(&o->trust, line, &v));
	else if (o->pending.arrived == 0)
		editor_set_start(line, trust_resume(&o->trust, line, &v));
	o->proof = o->erased = false;
}

static usec settle_time(const struct overlay *o)
{
	return o->unsettled && needs_screen(o) ? o->last_output + SETTLE_TIME : NEVER;
}

static usec timeout(const struct overlay *o)
{
	usec when = pending_overdue_at(&o->pending, !o->reported);

	return when != NEVER && o->overdue ? when + FORGET_TIME : when;
}

static usec tidy_time(const struct overlay *o)
{
	return o->untidy && o->pending.count == 0 ? o->last_output + IDLE_TIME : NEVER;
}

static void tidy(struct overlay *o)
{
	enum pty_reader reader = o->habits.pty.reader;

	withdraw(o);
	row_finish(&o->shown);
	catch_up(o);
	/* A shell does not go back to the rows above, as a full-screen program does. */
	if (reader == READER_KERNEL || reader == READER_LINE_EDITOR)
		screen_forget_above(&o->screen);
	o->untidy = false;
}

usec overlay_deadline(const struct overlay *o)
{
	return MIN(MIN(settle_time(o), timeout(o)), tidy_time(o));
}

void overlay_tick(struct overlay *o, usec now)
{
	if (settle_time(o) <= now)
		settle(o, now);
	take_arrivals(o, now);
	while (timeout(o) <= now) {
		trust_refute(&o->trust, o->pending.keys[0].key.kind);
		if (o->overdue) {
			pending_drop(&o->pending, 1);
			o->unsettled = true;
		}
		o->overdue = !o->overdue;
		take_arrivals(o, now);
	}
	redraw(o, now);
	if (tidy_time(o) <= now)
		tidy(o);
}

/* Brings everything up to date for a key that is about to be typed. */
static void prepare(struct overlay *o, usec now)
{
	take_arrivals(o, now);
	if (o->unsettled && now >= o->last_output + SETTLE_TIME) {
		settle(o, now);
	} else if (o->backlog.len > 0) {
		catch_up(o);
		follow(o);
	}
}

void overlay_keys(struct overlay *o, const uint8_t *keys, size_t len, usec now)
{
	if (len <= PASTE_SIZE)
		prepare(o, now);
	pending_add(&o->pending, keys, len, now);
	redraw(o, now);
}

/* Returns how much of the output the terminal has already had, as part of `ahead`. */
static size_t skip_drawn(struct overlay *o, const uint8_t *data, size_t len)
{
	size_t same = queue_match(&o->ahead, o->matched, data, len);

	for (size_t i = 0; i < same; i++) {
		screen_feed(&o->screen, &data[i], 1);
		o->matched++;
		if (vt_at_rest(&o->screen.vt)) {
			queue_drop(&o->ahead, o->matched);
			o->matched = 0;
		}
	}
	return same;
}

void overlay_output(struct overlay *o, const uint8_t *data, size_t len, usec now)
{
	size_t same;

	take_arrivals(o, now);
	trust_take_output(&o->trust);
	o->last_output = now;
	o->unsettled = o->untidy = true;
	same = skip_drawn(o, data, len);
	if (same < len)
		withdraw(o);
	queue_put(o->out, data + same, len - same);
	if (!needs_screen(o) && !o->proof) {
		put_off(o, data + same, len - same);
		return;
	}
	catch_up(o);
	screen_feed(&o->screen, data + same, len - same);
	catch_up(o);
	follow(o);
	if (same < len || o->ahead.len == 0)
		redraw(o, now);
}

void overlay_keys_arrived(struct overlay *o, size_t unsent, usec now)
{
	pending_arrive(&o->pending, unsent, now);
	take_arrivals(o, now);
}

void overlay_set_state(struct overlay *o, const struct pty_state *state)
{
	if (state->reader == READER_HIDDEN)
		trust_lose(&o->trust);
	if (state->program != o->habits.pty.program) {
		o->habits.leaves_erased = false;
		o->proof = false;
	}
	o->habits.pty = *state;
	o->unsettled = true;
}

void overlay_lose_screen(struct overlay *o, bool discarded)
{
	if (discarded) {
		queue_clear(&o->ahead);
		o->matched = 0;
		o->drawn = false;
	}
	withdraw(o);
	take_backlog(o, o->backlog.len, screen_skim);
	screen_lose(&o->screen);
	o->in_step = o->proof = false;
}

size_t overlay_cells(unsigned rows, unsigned cols)
{
	bool fits = MIN(rows, cols) >= SCREEN_SIZE_MIN && rows <= SCREEN_ROWS_MAX &&
		    cols <= SCREEN_COLS_MAX;

	return fits ? (size_t)rows * cols : 0;
}

void overlay_resize(struct overlay *o, unsigned rows, unsigned cols)
{
	bool fits = overlay_cells(rows, cols) > 0;
	bool untouched = o->last_output == 0 && o->screen.cursor.x_known;

	if (o->sized && rows == o->screen.grid.rows && cols == o->screen.grid.cols)
		return;
	overlay_lose_screen(o, false);
	o->sized = fits;
	if (fits && untouched) {
		screen_finish(&o->screen);
		screen_init(&o->screen, rows, cols);
	} else {
		screen_resize(&o->screen, fits ? rows : SCREEN_SIZE_MIN,
			      fits ? cols : SCREEN_SIZE_MIN);
	}
}

bool overlay_is_predicting(struct overlay *o, usec now)
{
	prepare(o, now);
	return may_show(o, KEY_ASCII, now);
}

struct overlay *overlay_create(struct queue *out, bool reported)
{
	struct overlay *o = xcalloc(1, sizeof(*o));

	o->out = out;
	o->reported = reported;
	o->habits.pty.reader = reported ? READER_HIDDEN : READER_RAW;
	screen_init(&o->screen, SCREEN_SIZE_MIN, SCREEN_SIZE_MIN);
	if (reported)
		pending_add_unseen(&o->pending);
	return o;
}

void overlay_destroy(struct overlay *o)
{
	if (o == NULL)
		return;
	withdraw(o);
	pending_drop(&o->pending, o->pending.count);
	screen_finish(&o->screen);
	queue_clear(&o->backlog);
	editor_finish(&o->line);
	row_finish(&o->shown);
	free(o);
}
