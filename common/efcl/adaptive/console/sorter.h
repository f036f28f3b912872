/*
 * Picks a console's text out of the bytes that come from a wire which also carries a link. It only
 * listens: the link gets the same bytes, and sends again any block that text has landed in. So a
 * mistake here can show or hide a few characters, but can never harm a call.
 *
 * While no host is heard, every byte is text, except for the frames that a host calls with. Once
 * there are frames, the bytes between two zeros are a segment, and a segment is one of these:
 *
 *   - A frame. It is not shown.
 *   - A frame with text in it. The frame's check proves where the text begins and ends.
 *   - Anything else, such as a frame that a panic has cut short. Runs of text in it are shown if
 *     they are too long and too like text to be chance.
 *
 * The last rule needs scrambled blocks. Plain ones are full of text, so among those only the
 * kernel's messages are picked out, and lines that make up a whole segment.
 */
#ifndef COMMON_EFCL_ADAPTIVE_CONSOLE_SORTER_H
#define COMMON_EFCL_ADAPTIVE_CONSOLE_SORTER_H

#include "common/efcl/adaptive/wire/frame.h"

#define SORTER_HELD_MAX (FRAME_WIRE_MAX + 4096) /* the longest frame, with text in it */

struct sorter_user {
	/* Whether these bytes, which hold no zero, are a sound frame. It must change nothing. */
	bool (*is_frame)(void *arg, const uint8_t *bytes, size_t len);
	void (*text)(void *arg, const uint8_t *text, size_t len);
};

/* What the link knows of the wire. */
struct sorter_facts {
	bool linked;    /* a host is thought to be there, even if it is silent just now */
	bool scrambled; /* its blocks look random */
	bool deserted;  /* it seems to have left the wire to a shell or a boot loader */
};

struct sorter {
	const struct sorter_user *user;
	void *arg;
	enum efcl_alphabet alphabet;
	usec byte_time;
	struct sorter_facts facts;

	bool sorting;  /* false while every byte is text */
	bool in_text;  /* the last byte shown was the last that came, and its line may go on */
	usec frame_at; /* when the latest frame came */
	size_t longest_frame;

	usec first_at, last_at; /* when `held` was begun or last looked at, and last added to */
	size_t len;
	uint8_t held[SORTER_HELD_MAX];
};

/* `rate` is the wire's in bytes a second, or 0. */
void sorter_init(struct sorter *sorter, enum efcl_alphabet alphabet, uint32_t rate,
		 const struct sorter_user *user, void *arg);
void sorter_set_facts(struct sorter *sorter, struct sorter_facts facts);

void sorter_feed(struct sorter *sorter, const uint8_t *buf, size_t len, usec now);
/* Shows text that has been held for long enough. Call it at the deadline, which may be NEVER. */
void sorter_advance(struct sorter *sorter, usec now);
usec sorter_deadline(const struct sorter *sorter);

#endif
