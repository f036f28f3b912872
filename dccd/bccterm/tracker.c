#include "dccd/bccterm/tracker.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <bsd/string.h>

#include "common/xalloc.h"

#define ESC "\033"
#define CSI ESC "["
#define CANCEL "\030" /* abandons an unfinished control sequence */
#define SAVE_CURSOR ESC "7"
#define RESTORE_CURSOR ESC "8"
#define NOTICE_MAX 400

/* A DEC private mode that is off by default, and one that is on. */
#define OFF_MODE(number)                                 \
	{                                                \
		CSI "?" #number "h", CSI "?" #number "l" \
	}
#define ON_MODE(number)                                  \
	{                                                \
		CSI "?" #number "l", CSI "?" #number "h" \
	}

/* The first ALTERNATE_SCREENS entries each select the alternate screen. */
#define ALTERNATE_SCREENS 3
static const struct {
	const char *change, *restore;
} modes[] = {
	OFF_MODE(1049),
	OFF_MODE(1047),
	OFF_MODE(47),
	OFF_MODE(1), /* application cursor keys */
	OFF_MODE(5), /* reverse video */
	ON_MODE(7),  /* wrapping */
	ON_MODE(25), /* a visible cursor */
	OFF_MODE(9), /* mouse reports, in this and the next six */
	OFF_MODE(1000),
	OFF_MODE(1002),
	OFF_MODE(1003),
	OFF_MODE(1005),
	OFF_MODE(1006),
	OFF_MODE(1015),
	OFF_MODE(1004),            /* focus reports */
	OFF_MODE(2004),            /* bracketed paste */
	OFF_MODE(2026),            /* synchronized output */
	{ESC "=", ESC ">"},        /* the application keypad */
	{ESC "(0", ESC "(B"},      /* line drawing */
	{CSI "4h", CSI "4l"},      /* insertion */
	{CSI ">4;2m", CSI ">4;m"}, /* xterm's modifyOtherKeys */
	{CSI ">1u", CSI "<u"},     /* kitty's keyboard protocol */
};

/* Notes the effect of a whole control sequence, if it is in the table. */
static void match_mode(struct tracker *t, const char *sequence)
{
	for (size_t i = 0; i < NELEM(modes); i++) {
		if (strcmp(sequence, modes[i].change) == 0)
			t->changed |= 1u << i;
		else if (strcmp(sequence, modes[i].restore) == 0)
			t->changed &= ~(1u << i);
	}
}

static bool on_alternate_screen(const struct tracker *t)
{
	return t->changed & ((1u << ALTERNATE_SCREENS) - 1);
}

/* The main screen's cursor comes back as it was, so movement on the other one doesn't count. */
static void set_rows_below(struct tracker *t, unsigned rows)
{
	if (!on_alternate_screen(t))
		t->rows_below = rows;
}

static void set_private_modes(struct tracker *t, const char *numbers, char final)
{
	char one[TRACKER_SEQUENCE_SIZE + sizeof(CSI "?h")];

	while (*numbers != '\0') {
		int len = (int)strcspn(numbers, ";");

		snprintf(one, sizeof(one), CSI "?%.*s%c", len, numbers, final);
		match_mode(t, one);
		numbers += len + (numbers[len] == ';');
	}
}

/* Keyboard modes have levels. Any level is undone in the same way, so one stands for them all. */
static void set_keyboard(struct tracker *t, const char *parameters, char final)
{
	if (final == 'u' && (parameters[0] == '>' || parameters[0] == '<'))
		match_mode(t, parameters[0] == '>' ? CSI ">1u" : CSI "<u");
	else if (final == 'm' && strncmp(parameters, ">4", 2) == 0)
		match_mode(t, strpbrk(parameters + 2, "123") != NULL ? CSI ">4;2m" : CSI ">4;m");
}

static void set_region(struct tracker *t, const char *parameters, unsigned rows)
{
	char *end;
	unsigned long top = strtoul(parameters, &end, 10);
	unsigned long bottom = *end == ';' ? strtoul(end + 1, NULL, 10) : 0;
	bool whole = top <= 1 && (bottom == 0 || bottom >= rows);

	strlcpy(t->region, whole ? "" : parameters, sizeof(t->region));
	set_rows_below(t, rows);
}

static void end_csi(struct tracker *t, char final, unsigned rows)
{
	const char *parameters = t->sequence;
	unsigned first = MIN(strtoul(parameters, NULL, 10), rows);

	if (parameters[0] == '?' && (final == 'h' || final == 'l'))
		set_private_modes(t, parameters + 1, final);
	else if (parameters[strspn(parameters, "0123456789;:")] != '\0')
		set_keyboard(t, parameters, final);
	else if (final == 'm')
		t->attributes = parameters[strspn(parameters, "0;")] != '\0';
	else if ((final == 'h' || final == 'l') && strcmp(parameters, "4") == 0)
		match_mode(t, final == 'h' ? CSI "4h" : CSI "4l");
	else if (final == 'r')
		set_region(t, parameters, rows);
	else if (final == 'J' && (parameters[0] == '\0' || strchr("02", parameters[0]) != NULL))
		set_rows_below(t, 0);
	else if (final == 'A' || final == 'F')
		set_rows_below(t, MIN(t->rows_below + MAX(first, 1), rows));
	else if (strchr("HfduLT", final) != NULL)
		set_rows_below(t, rows);
}

static void end_escape(struct tracker *t, char final, unsigned rows)
{
	char whole[TRACKER_SEQUENCE_SIZE + 2];

	if (t->len == 0 && final == '[') {
		t->state = TRACKER_CSI;
	} else if (t->len == 0 && strchr("]PX^_k", final) != NULL) {
		t->state = TRACKER_STRING;
	} else if (t->len == 0 && final == 'c') {
		*t = (struct tracker){.notice = t->notice};
	} else if (t->len == 0 && (final == 'M' || final == '8')) {
		set_rows_below(t, rows);
	} else {
		snprintf(whole, sizeof(whole), ESC "%s%c", t->sequence, final);
		match_mode(t, whole);
	}
}

static void follow_sequence(struct tracker *t, uint8_t c, unsigned rows)
{
	bool csi = t->state == TRACKER_CSI;

	if (c >= (csi ? '@' : '0')) {
		t->state = TRACKER_GROUND;
		(csi ? end_csi : end_escape)(t, (char)c, rows);
	} else if (c >= ' ' && t->len < sizeof(t->sequence) - 1) {
		t->sequence[t->len++] = (char)c;
		t->sequence[t->len] = '\0';
	}
}

static void follow_text(struct tracker *t, uint8_t c)
{
	if (c >= 0300)
		t->continuations = c >= 0360 ? 3 : c >= 0340 ? 2 : 1;
	else
		t->continuations = c >= 0200 && t->continuations > 0 ? t->continuations - 1 : 0;
	if (c == '\n' && t->rows_below > 0)
		set_rows_below(t, t->rows_below - 1);
}

void tracker_follow(struct tracker *t, const uint8_t *output, size_t len, unsigned rows)
{
	for (size_t i = 0; i < len; i++) {
		uint8_t c = output[i];

		if (c == ESC[0]) {
			t->state = TRACKER_ESCAPE;
			t->sequence[t->len = 0] = '\0';
			t->continuations = 0;
		} else if (t->state == TRACKER_GROUND) {
			follow_text(t, c);
		} else if (c == CANCEL[0] || (t->state == TRACKER_STRING && c == '\a')) {
			t->state = TRACKER_GROUND;
		} else if (t->state != TRACKER_STRING) {
			follow_sequence(t, c, rows);
		}
	}
}

static void add(char text[TRACKER_TEXT_SIZE], const char *more)
{
	strlcat(text, more, TRACKER_TEXT_SIZE);
}

/* Setting the region moves the cursor. */
static void add_region(char text[TRACKER_TEXT_SIZE], const char *parameters)
{
	add(text, SAVE_CURSOR CSI);
	add(text, parameters);
	add(text, "r" RESTORE_CURSOR);
}

void tracker_leave(const struct tracker *t, char text[TRACKER_TEXT_SIZE])
{
	strlcpy(text, t->state != TRACKER_GROUND ? CANCEL : "", TRACKER_TEXT_SIZE);
	if (t->region[0] != '\0')
		add_region(text, "");
	for (size_t i = NELEM(modes); i-- > 0;)
		if (t->changed & 1u << i)
			add(text, modes[i].restore);
	if (t->attributes)
		add(text, CSI "m");
}

void tracker_return(const struct tracker *t, char text[TRACKER_TEXT_SIZE])
{
	text[0] = '\0';
	for (size_t i = 0; i < NELEM(modes); i++)
		if (t->changed & 1u << i)
			add(text, modes[i].change);
	if (t->region[0] != '\0')
		add_region(text, t->region);
}

void tracker_hide_notice(struct tracker *t, char text[TRACKER_TEXT_SIZE])
{
	text[0] = '\0';
	if (t->notice == NOTICE_ROW)
		add(text, SAVE_CURSOR CSI "B" CSI "m" CSI "2K" RESTORE_CURSOR);
	/* Clear the title first, for a terminal that can't give the old one back. */
	if (t->notice == NOTICE_TITLE)
		add(text, ESC "]2;\a" CSI "23;2t");
	t->notice = NOTICE_NONE;
}

void tracker_show_notice(struct tracker *t, const char *notice, unsigned columns,
			 char text[TRACKER_TEXT_SIZE])
{
	text[0] = '\0';
	if (t->notice != NOTICE_NONE || t->state != TRACKER_GROUND || t->continuations > 0)
		return;
	if (on_alternate_screen(t) || t->rows_below > 0 || t->region[0] != '\0') {
		t->notice = NOTICE_TITLE;
		snprintf(text, TRACKER_TEXT_SIZE, CSI "22;2t" ESC "]2;%.*s\a", NOTICE_MAX, notice);
		return;
	}
	/* ESC D goes down a row, and scrolls if there is none. */
	t->notice = NOTICE_ROW;
	snprintf(text, TRACKER_TEXT_SIZE,
		 ESC "D" CSI "A" SAVE_CURSOR CSI "B\r" CSI "0;7m%.*s" CSI "m" RESTORE_CURSOR,
		 (int)MIN(MAX(columns, 2) - 1, NOTICE_MAX), notice);
}
