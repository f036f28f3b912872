/*
 * Works out why a link is not up, from the bytes that arrive meanwhile. It listens for some
 * seconds, names the likeliest cause, and listens again. It relies on the word BCCTERM, which an
 * adaptive end sends in plain ASCII with every greeting, whatever its alphabet.
 */
#ifndef COMMON_EFCL_DIAGNOSIS_H
#define COMMON_EFCL_DIAGNOSIS_H

#include "common/efcl/types.h"

/* What the bytes around one BCCTERM show. */
enum diagnosis_sign {
	SIGN_NOISE, /* nothing but a damaged greeting */
	SIGN_TOP_BIT,
	SIGN_XON,
	SIGN_ECHO,
	SIGN_8BIT, /* these three are in the order of enum efcl_alphabet */
	SIGN_NO_XON,
	SIGN_7BIT,
	SIGN_KINDS,
};

struct diagnosis {
	enum efcl_alphabet alphabet;
	usec period, due; /* `due` is NEVER while it is stopped */
	const char *last; /* the last conclusion, or NULL */

	/* What has been heard in this period. */
	struct diagnosis_tally {
		int64_t bytes, text; /* zeros are not counted */
		int64_t pairs; /* of bytes that terminal programs write: see is_terminal_pair() */
		int64_t signs[SIGN_KINDS];
	} tally;
	bool greeted, explained;
	bool explained_before; /* in the period that gave the present conclusion */
	/* Silent periods that must pass before silence replaces the conclusion. */
	unsigned patience;

	struct diagnosis_scan {
		uint64_t recent; /* the last eight bytes */
		uint64_t word;   /* the last BCCTERM and the byte before it, as they came */
		uint8_t next;    /* the byte after it */
		unsigned after;  /* 1 + the bytes since then, or 0 if no BCCTERM is being read */
	} scan;
};

void diagnosis_start(struct diagnosis *diagnosis, const struct efcl_config *config, usec now);
void diagnosis_stop(struct diagnosis *diagnosis);

void diagnosis_hear(struct diagnosis *diagnosis, const uint8_t *buf, size_t len);
/* A frame that was heard, without its delimiter, was this end's own coming back on a bus. */
void diagnosis_discount(struct diagnosis *diagnosis, const uint8_t *frame, size_t len);
/* An undamaged greeting has come from the other end. */
void diagnosis_greeted(struct diagnosis *diagnosis);
/* The profile has found the cause and reported it. */
void diagnosis_explained(struct diagnosis *diagnosis);

usec diagnosis_deadline(const struct diagnosis *diagnosis);
/* Returns a constant sentence if the deadline has come and the cause is a new one, or NULL. */
const char *diagnosis_conclude(struct diagnosis *diagnosis, usec now);

#endif
