#include "common/efcl/adaptive/console/sorter.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/efcl/adaptive/console/text.h"
#include "common/efcl/hello_text.h"

/* A segment ends after a pause of this long, plus the time of PAUSE_BYTES. */
#define PAUSE (150 * MSEC)
#define TEXT_PAUSE (20 * MSEC) /* if text is expected and has come, such as a key's echo */
#define GREETING_PAUSE (300 * MSEC)
#define PAUSE_BYTES 3
#define HOLD_MAX (250 * MSEC) /* a segment that goes on for longer is searched in pieces */
#define LINGER (750 * MSEC)   /* with no link, sorting goes on for so long after a frame */

/* The bits of evidence that text needs, by what else speaks for it. */
#define EVIDENCE_ANYWHERE 40 /* random bytes pass this once in years at 115200 baud */
#define EVIDENCE_CR_LF 32    /* it has a line that ends as a kernel's does */
#define EVIDENCE_ALONE 20    /* it is a whole segment */
#define EVIDENCE_LINE 12     /* the same, and it ends with a newline */

/*
 * Random bytes look like text for more than this many in a row less than once in a million
 * times.
 */
#define FRINGE 24
#define FRINGE_7BIT 64
#define SEARCH_MAX (1 << 20) /* bytes to check, in all, in search of the text in one frame */

#define GREETING_MAX 48    /* bytes of a stuffed HELLO, with room for later fields */
#define SHORT_FRAME_MAX 12 /* bytes of a label or a POLL, in any alphabet */

enum ending {
	ENDING_ZERO,
	ENDING_PAUSE,
	ENDING_NONE, /* more is still coming */
};

void sorter_init(struct sorter *sorter, enum efcl_alphabet alphabet, uint32_t rate,
		 const struct sorter_user *user, void *arg)
{
	memset(sorter, 0, offsetof(struct sorter, held));
	sorter->user = user;
	sorter->arg = arg;
	sorter->alphabet = alphabet;
	sorter->byte_time = rate > 0 ? SEC / rate : 0;
}

void sorter_set_facts(struct sorter *sorter, struct sorter_facts facts)
{
	sorter->facts = facts;
}

static struct text held(const struct sorter *sorter)
{
	return (struct text){sorter->held, sorter->held + sorter->len};
}

static void show(const struct sorter *sorter, struct text text)
{
	if (text.start < text.end)
		sorter->user->text(sorter->arg, text.start, text_len(text));
}

static int evidence(const struct sorter *sorter, struct text text)
{
	return text_evidence(text, sorter->alphabet == EFCL_7BIT ? 7 : 8);
}

static size_t fringe_max(const struct sorter *sorter)
{
	return sorter->alphabet == EFCL_7BIT ? FRINGE_7BIT : FRINGE;
}

static bool has_cr_lf(struct text text)
{
	return memmem(text.start, text_len(text), "\r\n", 2) != NULL;
}

static bool convincing(const struct sorter *sorter, struct text text)
{
	return text_find_kernel_message(text) != NULL ||
	       evidence(sorter, text) >= (has_cr_lf(text) ? EVIDENCE_CR_LF : EVIDENCE_ANYWHERE);
}

static bool is_line(const struct sorter *sorter, struct text text)
{
	return text_ends_with(text, "\r\n") ||
	       (text_ends_with(text, "\n") && evidence(sorter, text) >= EVIDENCE_LINE);
}

static bool convincing_alone(const struct sorter *sorter, struct text text)
{
	return is_line(sorter, text) || evidence(sorter, text) >= EVIDENCE_ALONE;
}

static bool expects_text(const struct sorter *sorter)
{
	return sorter->in_text || sorter->facts.deserted || !sorter->facts.linked;
}

/*
 * A plain block is all text if its header and check happen to be, so a damaged one can pass for a
 * message. But its first byte is its length, give or take a byte of damage. If noise has replaced
 * a zero and joined two blocks, that byte may be the segment's first, or the text's second.
 */
static bool may_be_plain_block(const struct sorter *sorter, struct text text)
{
	int len = (int)text_len(text);

	if (sorter->facts.scrambled || len < 2 || text_ends_with(text, "\r\n") ||
	    text_find_kernel_message(text) != NULL)
		return false;
	return abs(text.start[0] - len) <= 1 || abs(text.start[1] - len) <= 1 ||
	       abs(sorter->held[0] - len) <= 1;
}

/* A search for the piece of a segment without which it is a sound frame. */
struct search {
	const struct sorter *sorter;
	size_t checked; /* bytes */
};

static bool try_piece(struct search *search, struct text piece)
{
	const struct sorter *sorter = search->sorter;
	struct text all = held(sorter);
	size_t before = (size_t)(piece.start - all.start), after = (size_t)(all.end - piece.end);
	uint8_t rest[FRAME_WIRE_MAX];

	if (piece.start >= piece.end || before + after > sizeof(rest))
		return false;
	search->checked += sorter->len;
	memcpy(rest, all.start, before);
	memcpy(rest + before, piece.end, after);
	if (!sorter->user->is_frame(sorter->arg, rest, before + after))
		return false;
	/* Noise can put in a byte or two. */
	if ((text_len(piece) > 2 || is_line(sorter, piece)) && !may_be_plain_block(sorter, piece))
		show(sorter, piece);
	return true;
}

static bool try_starts(struct search *search, struct text run, const uint8_t *end, size_t fringe)
{
	for (size_t i = 0; i < fringe && search->checked < SEARCH_MAX; i++)
		if (try_piece(search, (struct text){run.start + i, end}))
			return true;
	return false;
}

/*
 * The frame's own bytes on either side of the text may look like text too. If one of them is the
 * same as the text's first or last, two pieces fit, so pieces that begin a kernel message or end a
 * line are tried first.
 */
static bool try_run(struct search *search, struct text run)
{
	size_t fringe =
		MIN(text_len(run),
		    search->sorter->facts.scrambled ? fringe_max(search->sorter) : SIZE_MAX);
	const uint8_t *message = text_find_kernel_message(run);

	for (size_t i = 0; message != NULL && i < fringe && search->checked < SEARCH_MAX; i++)
		if (try_piece(search, (struct text){message, run.end - i}))
			return true;
	for (int pass = 0; pass < 2; pass++) {
		for (size_t i = 0; i < fringe && search->checked < SEARCH_MAX; i++) {
			const uint8_t *end = run.end - i;

			if ((end[-1] == '\n') == (pass == 0) &&
			    try_starts(search, run, end, fringe))
				return true;
		}
	}
	return false;
}

/* If the segment is a frame with one piece of text in it, shows that and returns true. */
static bool show_proven_text(const struct sorter *sorter)
{
	struct search search = {sorter, 0};
	struct text all = held(sorter), run = text_next_run(all.start, all.end);

	for (; run.start < all.end; run = text_next_run(run.end, all.end))
		if ((text_evidence(run, 8) >= EVIDENCE_LINE || has_cr_lf(run)) &&
		    try_run(&search, run))
			return true;
	return false;
}

/* Leaves out a few bytes of a frame that come before a kernel message and look like text. */
static const uint8_t *trim_start(const struct sorter *sorter, struct text run)
{
	struct text near = {run.start,
			    run.start + MIN(text_len(run), fringe_max(sorter) + TEXT_OPENING_MAX)};
	struct text fringe = {run.start, text_find_kernel_message(near)};

	if (fringe.end == NULL || text_len(fringe) > fringe_max(sorter) || is_line(sorter, fringe))
		return run.start;
	return fringe.end;
}

/* Leaves out what follows the last line, unless that is convincing by itself. */
static const uint8_t *trim_end(const struct sorter *sorter, struct text run)
{
	const uint8_t *newline = memrchr(run.start, '\n', text_len(run));
	struct text rest = {newline != NULL ? newline + 1 : run.start, run.end};

	if (convincing(sorter, rest))
		return run.end;
	/* Where lines end with CR LF, a lone LF just after one is the frame's. */
	for (size_t i = 0; i <= MIN(fringe_max(sorter), text_len(run)); i++)
		if (text_ends_with((struct text){run.start, run.end - i}, "\r\n"))
			return run.end - i;
	return rest.start;
}

/* Returns the end of the first line that a few bytes of a frame part from the next, or NULL. */
static const uint8_t *find_gap(const struct sorter *sorter, struct text run)
{
	for (const uint8_t *at = run.start;
	     (at = memchr(at, '\n', (size_t)(run.end - at))) != NULL;) {
		at++;
		if (trim_start(sorter, (struct text){at, run.end}) != at)
			return at;
	}
	return NULL;
}

/* Whether nothing but the end of the segment can follow the run's text. */
static bool is_open(const struct sorter *sorter, struct text run, enum ending ending)
{
	struct text all = held(sorter);

	return run.end == all.end && (ending != ENDING_ZERO || run.start == all.start);
}

/* The part of a run among scrambled blocks that is to be shown. It may be empty. */
static struct text pick_among_scrambled(const struct sorter *sorter, struct text run,
					enum ending ending)
{
	bool first = run.start == sorter->held, open = is_open(sorter, run, ending);
	const uint8_t *gap;

	if (!(first && (sorter->in_text || (open && expects_text(sorter))))) {
		if (!convincing(sorter, run) &&
		    !(first && open && ending != ENDING_NONE && convincing_alone(sorter, run)))
			return (struct text){run.end, run.end};
		run.start = trim_start(sorter, run);
	}
	if ((gap = find_gap(sorter, run)) != NULL)
		return (struct text){run.start, gap};
	return (struct text){run.start, open ? run.end : trim_end(sorter, run)};
}

/* The same among plain blocks. A frame may go on after a message, so it picks only one line. */
static struct text pick_among_plain(const struct sorter *sorter, struct text run,
				    enum ending ending)
{
	bool first = run.start == sorter->held, open = is_open(sorter, run, ending);
	const uint8_t *start = text_find_kernel_message(run), *newline;
	bool lone_line = start == NULL && is_line(sorter, run) && !may_be_plain_block(sorter, run);

	if (first && (sorter->in_text || (open && (expects_text(sorter) || lone_line))))
		start = run.start;
	if (start == NULL)
		return (struct text){run.end, run.end};
	newline = memchr(start, '\n', (size_t)(run.end - start));
	if (open && (ending != ENDING_ZERO || text_ends_with(run, "\n")))
		return (struct text){start, run.end};
	return newline != NULL ? (struct text){start, newline + 1}
			       : (struct text){run.end, run.end};
}

/* Shows what is likely to be text in the segment. Returns the end of the last piece, or NULL. */
static const uint8_t *show_likely_text(const struct sorter *sorter, enum ending ending)
{
	struct text all = held(sorter), run = text_next_run(all.start, all.end);
	const uint8_t *shown = NULL;

	while (run.start < all.end) {
		struct text piece = sorter->facts.scrambled
					    ? pick_among_scrambled(sorter, run, ending)
					    : pick_among_plain(sorter, run, ending);

		show(sorter, piece);
		if (piece.start < piece.end)
			shown = piece.end;
		run = text_next_run(piece.start < piece.end ? piece.end : run.end, all.end);
	}
	return shown;
}

static void note_frame(struct sorter *sorter, size_t len, usec now)
{
	sorter->sorting = true;
	sorter->frame_at = now;
	sorter->longest_frame = MAX(sorter->longest_frame, len);
}

/*
 * Whether the segment, though it reads as a line, may be the start of a longer plain block in which
 * noise has made a zero. If it is a real line, it is shown at the next frame or pause.
 */
static bool may_be_cut_short(const struct sorter *sorter)
{
	struct text all = held(sorter);

	return !sorter->facts.scrambled && !expects_text(sorter) && text_ends_with(all, "\n") &&
	       all.start[0] > sorter->len && text_find_kernel_message(all) == NULL &&
	       text_len(text_next_run(all.start, all.end)) == sorter->len;
}

static void end_at_zero(struct sorter *sorter, usec now)
{
	if (sorter->len > 0 && sorter->user->is_frame(sorter->arg, sorter->held, sorter->len))
		note_frame(sorter, sorter->len, now);
	else if (may_be_cut_short(sorter))
		return;
	else if (!show_proven_text(sorter))
		show_likely_text(sorter, ENDING_ZERO);
	sorter->in_text = false;
	sorter->len = 0;
}

static void end_at_pause(struct sorter *sorter)
{
	struct text all = held(sorter);

	sorter->in_text =
		show_likely_text(sorter, ENDING_PAUSE) == all.end && !text_ends_with(all, "\n");
	sorter->len = 0;
}

/* Shows the text so far of a segment that is still coming. The rest is kept, if there is room. */
static void search_unfinished(struct sorter *sorter, usec now)
{
	/* A slow plain block may hold a kernel message, as dmesg's output does. */
	bool may_be_block = !sorter->facts.scrambled && !expects_text(sorter) &&
			    sorter->len <= MIN(2 * sorter->longest_frame, FRAME_WIRE_MAX);
	const uint8_t *shown = may_be_block ? NULL : show_likely_text(sorter, ENDING_NONE);
	size_t done = shown != NULL ? (size_t)(shown - sorter->held) : 0;

	if (shown != NULL)
		sorter->in_text = done == sorter->len && shown[-1] != '\n';
	if (sorter->len - done > FRAME_WIRE_MAX)
		done = sorter->len - FRAME_WIRE_MAX;
	sorter->len -= done;
	memmove(sorter->held, sorter->held + done, sorter->len);
	sorter->first_at = now;
}

static void sort_byte(struct sorter *sorter, uint8_t byte, usec now)
{
	if (byte == 0) {
		end_at_zero(sorter, now);
		return;
	}
	if (sorter->len == SORTER_HELD_MAX)
		search_unfinished(sorter, now);
	if (sorter->len == 0)
		sorter->first_at = now;
	sorter->held[sorter->len++] = byte;
}

/* While every byte is text, `held` has a zero and what followed it, if that may be a frame. */
static void release_held(struct sorter *sorter)
{
	show(sorter, held(sorter));
	sorter->len = 0;
}

/* With the 8bit alphabet, a frame begins with a count, and then its tag unless it is a block. */
static bool may_be_host_calling(const struct sorter *sorter)
{
	const uint8_t *frame = sorter->held + 1;
	size_t len = sorter->len - 1;

	if (sorter->alphabet != EFCL_8BIT)
		return len <= SHORT_FRAME_MAX;
	return len <= GREETING_MAX && frame[0] <= GREETING_MAX &&
	       (len < 2 || frame[1] >= HELLO_TAG);
}

/* A HELLO is known by its word, since the kernel may print in the middle of the rest. */
static bool begins_hello(const uint8_t *frame, size_t len)
{
	return len == sizeof(HELLO_WORD) + 1 && frame[1] == HELLO_TAG &&
	       memcmp(frame + 2, HELLO_WORD, len - 2) == 0;
}

static void watch_byte(struct sorter *sorter, uint8_t byte, usec now)
{
	uint8_t bits = alphabet_bits(sorter->alphabet), frame[GREETING_MAX + 1];
	size_t len = 0;

	if ((byte & bits) != 0)
		sorter->held[sorter->len++] = byte;
	for (; len + 1 < sorter->len; len++)
		frame[len] = sorter->held[len + 1] & bits;
	if ((byte & bits) == 0 && len > 0 && sorter->user->is_frame(sorter->arg, frame, len)) {
		note_frame(sorter, len, now);
		sorter->len = 0;
	} else if ((byte & bits) == 0) {
		release_held(sorter);
		sorter->held[sorter->len++] = byte;
	} else if (begins_hello(frame, len)) {
		note_frame(sorter, len, now);
		memcpy(sorter->held, frame, len);
		sorter->len = len;
		sorter->first_at = now;
	} else if (!may_be_host_calling(sorter)) {
		release_held(sorter);
	}
}

/* Passes on the bytes before the next zero at once, and returns how many there were. */
static size_t pass_bytes(const struct sorter *sorter, const uint8_t *buf, size_t len)
{
	size_t count = 0;

	while (count < len && (buf[count] & alphabet_bits(sorter->alphabet)) != 0)
		count++;
	show(sorter, (struct text){buf, buf + count});
	return count;
}

static void choose_mode(struct sorter *sorter, usec now)
{
	if (!sorter->sorting && sorter->facts.linked) {
		sorter->len = 0;
		sorter->sorting = true;
	} else if (sorter->sorting && !sorter->facts.linked &&
		   now - sorter->frame_at > LINGER + GREETING_MAX * sorter->byte_time) {
		end_at_pause(sorter);
		sorter->sorting = sorter->in_text = false;
	}
}

void sorter_feed(struct sorter *sorter, const uint8_t *buf, size_t len, usec now)
{
	choose_mode(sorter, now);
	sorter->last_at = now;
	for (size_t i = 0; i < len; i++) {
		if (sorter->sorting)
			sort_byte(sorter, buf[i] & alphabet_bits(sorter->alphabet), now);
		else if (sorter->len > 0 || (i += pass_bytes(sorter, buf + i, len - i)) < len)
			watch_byte(sorter, buf[i], now);
	}
}

static usec pause_ends(const struct sorter *sorter)
{
	struct text all = held(sorter);
	usec pause = PAUSE;

	if (!sorter->sorting)
		pause = GREETING_PAUSE;
	else if (expects_text(sorter) && text_len(text_next_run(all.start, all.end)) == sorter->len)
		pause = TEXT_PAUSE;
	return sorter->last_at + pause + PAUSE_BYTES * sorter->byte_time;
}

usec sorter_deadline(const struct sorter *sorter)
{
	if (sorter->len == 0)
		return NEVER;

	usec pause = pause_ends(sorter);

	return sorter->sorting ? MIN(pause, sorter->first_at + HOLD_MAX) : pause;
}

void sorter_advance(struct sorter *sorter, usec now)
{
	if (sorter_deadline(sorter) > now)
		return;
	if (!sorter->sorting)
		release_held(sorter);
	else if (pause_ends(sorter) <= now)
		end_at_pause(sorter);
	else
		search_unfinished(sorter, now);
}
