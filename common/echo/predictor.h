/*
 * Local echo for a program on an ordinary PTY, which knows nothing of it.
 *
 * Every key reaches the PTY, and the PTY's output is the truth. Where that output
 * is just what the DCC has printed already, it is left out. Where it is anything
 * else, the DCC first rubs out what it printed ahead of the truth. So the screen
 * always ends as the PTY's output alone would leave it.
 *
 * Local echo is granted in canonical mode with ECHO once the program waits in
 * read(2), and in any mode once a key has been seen to come back as itself since
 * the last break character. A password prompt passes neither test.
 */
#ifndef COMMON_ECHO_PREDICTOR_H
#define COMMON_ECHO_PREDICTOR_H

#include "common/echo/cursor.h"
#include "common/echo/grants.h"
#include "common/usec.h"

#define PREDICTOR_AWAITED_MAX 32 /* more keys than this are a paste, and prove nothing */

enum predictor_mode {
	PREDICT_NEVER,  /* nothing typed is to be shown, or local echo is turned off */
	PREDICT_COOKED, /* the kernel echoes */
	PREDICT_RAW,    /* the kernel does not echo, but the program may */
	PREDICT_UNUSED, /* the terminal gets another kind of echo, so the cursor isn't followed */
};

/* Sends the terminal bytes that predictor_output() had reported as already shown. */
typedef void predictor_resend_fn(void *arg, const uint8_t *data, size_t len);

struct predictor {
	struct grants *grants;
	predictor_resend_fn *resend;
	void *arg;
	enum predictor_mode mode;
	unsigned width;
	struct cursor cursor;

	/* What the DCC has printed and the PTY has not. */
	struct queue expected;
	uint32_t expected_cseq; /* the place of its first byte in the input */
	uint32_t matched_tail;  /* the last bytes that the PTY confirmed, as in utf8.h */
	usec deadline;
	/* The first bytes of a character, which the PTY has echoed and the DCC will. */
	unsigned early_len;
	uint8_t early[3];

	/* Keys that the DCC didn't echo and the PTY hasn't yet; NUL for a break character. */
	uint8_t awaited[PREDICTOR_AWAITED_MAX];
	size_t awaited_len;
	bool proved; /* the program is known to echo, until the next break character */
};

void predictor_init(struct predictor *p, struct grants *grants, predictor_resend_fn *resend,
		    void *arg);
void predictor_finish(struct predictor *p);

void predictor_set_mode(struct predictor *p, enum predictor_mode mode, unsigned width);
/* Input as it arrives from the DCC, before it is written to the PTY. */
void predictor_keys(struct predictor *p, const uint8_t *keys, size_t len, usec now);

/*
 * Output from the PTY. Returns how many bytes at its start the terminal already
 * shows. The caller then queues the rest.
 */
size_t predictor_output(struct predictor *p, const uint8_t *data, size_t len, usec now);
/* Takes back local echo and whatever it has printed unconfirmed. */
void predictor_retract(struct predictor *p);

/* Whether predictor_grant() would grant local echo as things stand. */
bool predictor_can_grant(const struct predictor *p);
/* Whether it would do so only if the program were known to be waiting in read(2). */
bool predictor_needs_reader(const struct predictor *p);
/* Grants local echo if that is safe. All keys must have been written to the PTY. */
void predictor_grant(struct predictor *p, bool has_reader);

/* When to give up on an echo and call predictor_retract(), or NEVER. */
usec predictor_deadline(const struct predictor *p);

#endif
