/*
 * Decides whether a key may be shown before the program has echoed it. This is what keeps secrets
 * off the screen, and stray bytes out of binary data.
 *
 * Trust is gained when the host says that the kernel will echo, or when a letter or digit is seen
 * to be echoed. It is lost at any key whose effect can't be predicted, and at any surprise. After
 * Enter or an editing key it can come back without new proof, but only at the same prompt of the
 * same program. trust_resume() has those rules.
 */
#ifndef COMMON_OVERLAY_TRUST_H
#define COMMON_OVERLAY_TRUST_H

#include "common/overlay/editor.h"

/* Where on the screen, and to whom, the keys are being typed. */
struct prompt {
	uint32_t text;  /* a hash of what is left of the typed text; 0 if that is blank */
	unsigned width; /* of that, in columns */
	bool typical;   /* it ends as prompts do */
	unsigned modes; /* SCREEN_PROGRAM_MODES */
	enum pty_reader reader;
	uint16_t program;
};

/* A zeroed struct trusts nothing. */
struct trust {
	enum {
		TRUST_NONE,
		TRUST_ECHOING,
		TRUST_EDITED,  /* it was TRUST_ECHOING until a KEY_EDIT */
		TRUST_ENTERED, /* it was TRUST_ECHOING until a KEY_ENTER */
	} state;
	struct prompt prompt; /* where echo was last proved */
	unsigned doubted;     /* a bit for each kind of key that was last predicted wrongly */

	bool answered; /* output has come since the last key that was not predicted */

	bool after_return; /* Return has been typed, and no LF or KEY_OTHER since */
	bool prompted;     /* and the program went to a new row for the present prompt */

	/* The last KEY_ENTER. */
	usec entered_at;      /* when it reached the program, or 0 if there has been none */
	uint32_t row_changes; /* the screen's count at that time */
	uint32_t line;        /* a hash of the text that was left of the cursor */
	unsigned line_width;
};

/* What the decisions are made from. */
struct trust_view {
	const struct screen *screen;
	const struct pty_state *pty;
	usec now;
};

/* Whether the echo of this key shows that the program echoes, and does not just mask. */
bool trust_key_proves(struct keystroke key);
/* Such a key has been echoed. Returns the column at which the typed text starts. */
unsigned trust_prove(struct trust *trust, const struct editor *line, const struct trust_view *view);
/*
 * Call it when the output has settled, with `line` as the screen has it. It regains trust if that
 * is safe without proof. Returns the column at which the typed text starts.
 */
unsigned trust_resume(struct trust *trust, const struct editor *line,
		      const struct trust_view *view);

/* A key that was not predicted has reached the program. `line` is as it was before that key. */
void trust_take_key(struct trust *trust, struct keystroke key, const struct editor *line,
		    const struct trust_view *view);
void trust_take_output(struct trust *trust);
/* A key had its predicted effect, or did not. */
void trust_confirm(struct trust *trust, enum key_kind kind);
void trust_refute(struct trust *trust, enum key_kind kind);
/* From now on only new proof brings trust back. */
void trust_lose(struct trust *trust);

/* Whether a key of this kind may be shown now. */
bool trust_allows(const struct trust *trust, enum key_kind kind, const struct trust_view *view);

#endif
