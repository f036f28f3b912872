#include "dccd/bccterm/display.h"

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
static void match_mode(struct display *d, const char *sequence)
{
	for (size_t i = 0; i < NELEM(modes); i++) {
		if (strcmp(sequence, modes[i].change) == 0)
			d->changed |= 1u << i;
		else if (strcmp(sequence, modes[i].restore) == 0)
			d->changed &= ~(1u << i);
	}
}

static bool on_alternate_screen(const struct display *d)
{
	return d->changed & ((1u << ALTERNATE_SCREENS) - 1);
}

/* The main screen's cursor comes back as it was, so movement on the other one doesn't count. */
static void set_rows_below(struct display *d, unsigned rows)
{
	if (!on_alternate_screen(d))
		d->rows_below = rows;
}

static void set_private_modes(struct display *d, const char *numbers, char final)
{
	char one[DISPLAY_SEQUENCE_SIZE + sizeof(CSI "?h")];

	while (*numbers != '\0') {
		int len = (int)strcspn(numbers, ";");

		snprintf(one, sizeof(one), CSI "?%.*s%c", len, numbers, final);
		match_mode(d, one);
		numbers += len + (numbers[len] == ';');
	}
}

/* Keyboard modes have levels. Any level is undone in the same way, so one stands for them all. */
static void set_keyboard(struct display *d, const char *parameters, char final)
{
	if (final == 'u' && (parameters[0] == '>' || parameters[0] == '<'))
		match_mode(d, parameters[0] == '>' ? CSI ">1u" : CSI "<u");
	else if (final == 'm' && strncmp(parameters, ">4", 2) == 0)
		match_mode(d, strpbrk(parameters + 2, "123") != NULL ? CSI ">4;2m" : CSI ">4;m");
}

static void set_region(struct display *d, const char *parameters, unsigned rows)
{
	char *end;
	unsigned long top = strtoul(parameters, &end, 10);
	unsigned long bottom = *end == ';' ? strtoul(end + 1, NULL, 10) : 0;
	bool whole = top <= 1 && (bottom == 0 || bottom >= rows);

	strlcpy(d->region, whole ? "" : parameters, sizeof(d->region));
	set_rows_below(d, rows);
}

static void end_csi(struct display *d, char final, unsigned rows)
{
	const char *parameters = d->sequence;
	unsigned first = MIN(strtoul(parameters, NULL, 10), rows);

	if (parameters[0] == '?' && (final == 'h' || final == 'l'))
		set_private_modes(d, parameters + 1, final);
	else if (parameters[strspn(parameters, "0123456789;:")] != '\0')
		set_keyboard(d, parameters, final);
	else if (final == 'm')
		d->attributes = parameters[strspn(parameters, "0;")] != '\0';
	else if ((final == 'h' || final == 'l') && strcmp(parameters, "4") == 0)
		match_mode(d, final == 'h' ? CSI "4h" : CSI "4l");
	else if (final == 'r')
		set_region(d, parameters, rows);
	else if (final == 'J' && (parameters[0] == '\0' || strchr("02", parameters[0]) != NULL))
		set_rows_below(d, 0);
	else if (final == 'A' || final == 'F')
		set_rows_below(d, MIN(d->rows_below + MAX(first, 1), rows));
	else if (strchr("HfduLT", final) != NULL)
		set_rows_below(d, rows);
}

static void end_escape(struct display *d, char final, unsigned rows)
{
	char whole[DISPLAY_SEQUENCE_SIZE + 2];

	if (d->len == 0 && final == '[') {
		d->state = DISPLAY_CSI;
	} else if (d->len == 0 && strchr("]PX^_k", final) != NULL) {
		d->state = DISPLAY_STRING;
	} else if (d->len == 0 && final == 'c') {
		*d = (struct display){.notice = d->notice};
	} else if (d->len == 0 && (final == 'M' || final == '8')) {
		set_rows_below(d, rows);
	} else {
		snprintf(whole, sizeof(whole), ESC "%s%c", d->sequence, final);
		match_mode(d, whole);
	}
}

static void follow_sequence(struct display *d, uint8_t c, unsigned rows)
{
	bool csi = d->state == DISPLAY_CSI;

	if (c >= (csi ? '@' : '0')) {
		d->state = DISPLAY_GROUND;
		(csi ? end_csi : end_escape)(d, (char)c, rows);
	} else if (c >= ' ' && d->len < sizeof(d->sequence) - 1) {
		d->sequence[d->len++] = (char)c;
		d->sequence[d->len] = '\0';
	}
}

static void follow_text(struct display *d, uint8_t c)
{
	if (c >= 0300)
		d->continuations = c >= 0360 ? 3 : c >= 0340 ? 2 : 1;
	else
		d->continuations = c >= 0200 && d->continuations > 0 ? d->continuations - 1 : 0;
	if (c == '\n' && d->rows_below > 0)
		set_rows_below(d, d->rows_below - 1);
}

void display_follow(struct display *d, const uint8_t *output, size_t len, unsigned rows)
{
	for (size_t i = 0; i < len; i++) {
		uint8_t c = output[i];

		if (c == ESC[0]) {
			d->state = DISPLAY_ESCAPE;
			d->sequence[d->len = 0] = '\0';
			d->continuations = 0;
		} else if (d->state == DISPLAY_GROUND) {
			follow_text(d, c);
		} else if (c == CANCEL[0] || (d->state == DISPLAY_STRING && c == '\a')) {
			d->state = DISPLAY_GROUND;
		} else if (d->state != DISPLAY_STRING) {
			follow_sequence(d, c, rows);
		}
	}
}

static void add(char text[DISPLAY_TEXT_SIZE], const char *more)
{
	strlcat(text, more, DISPLAY_TEXT_SIZE);
}

/* Setting the region moves the cursor. */
static void add_region(char text[DISPLAY_TEXT_SIZE], const char *parameters)
{
	add(text, SAVE_CURSOR CSI);
	add(text, parameters);
	add(text, "r" RESTORE_CURSOR);
}

void display_leave(const struct display *d, char text[DISPLAY_TEXT_SIZE])
{
	strlcpy(text, d->state != DISPLAY_GROUND ? CANCEL : "", DISPLAY_TEXT_SIZE);
	if (d->region[0] != '\0')
		add_region(text, "");
	for (size_t i = NELEM(modes); i-- > 0;)
		if (d->changed & 1u << i)
			add(text, modes[i].restore);
	if (d->attributes)
		add(text, CSI "m");
}

void display_return(const struct display *d, char text[DISPLAY_TEXT_SIZE])
{
	text[0] = '\0';
	for (size_t i = 0; i < NELEM(modes); i++)
		if (d->changed & 1u << i)
			add(text, modes[i].change);
	if (d->region[0] != '\0')
		add_region(text, d->region);
}

void display_hide_notice(struct display *d, char text[DISPLAY_TEXT_SIZE])
{
	text[0] = '\0';
	if (d->notice == NOTICE_ROW)
		add(text, SAVE_CURSOR CSI "B" CSI "m" CSI "2K" RESTORE_CURSOR);
	/* Clear the title first, for a terminal that can't give the old one back. */
	if (d->notice == NOTICE_TITLE)
		add(text, ESC "]2;\a" CSI "23;2t");
	d->notice = NOTICE_NONE;
}

void display_show_notice(struct display *d, const char *notice, unsigned columns,
			 char text[DISPLAY_TEXT_SIZE])
{
	text[0] = '\0';
	if (d->notice != NOTICE_NONE || d->state != DISPLAY_GROUND || d->continuations > 0)
		return;
	if (on_alternate_screen(d) || d->rows_below > 0 || d->region[0] != '\0') {
		d->notice = NOTICE_TITLE;
		snprintf(text, DISPLAY_TEXT_SIZE, CSI "22;2t" ESC "]2;%.*s\a", NOTICE_MAX, notice);
		return;
	}
	/* ESC D goes down a row, and scrolls if there is none. */
	d->notice = NOTICE_ROW;
	snprintf(text, DISPLAY_TEXT_SIZE,
		 ESC "D" CSI "A" SAVE_CURSOR CSI "B\r" CSI "0;7m%.*s" CSI "m" RESTORE_CURSOR,
		 (int)MIN(MAX(columns, 2) - 1, NOTICE_MAX), notice);
}
