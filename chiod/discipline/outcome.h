/* What can come of giving a key to a line discipline. */
#ifndef DISCIPLINE_OUTCOME_H
#define DISCIPLINE_OUTCOME_H

/* The longest finished line, in bytes with its LF. A PTY in canonical mode takes no more. */
#define DISCIPLINE_LINE_MAX 4095

enum discipline_outcome {
	DISCIPLINE_MORE,     /* there is nothing for the program yet */
	DISCIPLINE_LINE,     /* a line is finished */
	DISCIPLINE_EOF,      /* end of file, after a last piece of text that may be empty */
	DISCIPLINE_BREAK,    /* BREAK was pressed, and the line being typed is discarded */
	DISCIPLINE_QUIT,     /* CP-V's pre-emptive call; the line is discarded as for BREAK */
	DISCIPLINE_TOO_LONG, /* the line was too long and is discarded; the typist has been told */
	DISCIPLINE_PARITY,   /* this byte had wrong parity and is dropped; the line continues */
};

#endif
