/*
 * Reed-Solomon codes over symbols of 7 or 8 bits. A codeword is its data and then its check
 * symbols. With c check symbols it can be corrected if 2 * errors + erasures <= c.
 */
#ifndef COMMON_EFCL_ADAPTIVE_FEC_REED_SOLOMON_H
#define COMMON_EFCL_ADAPTIVE_FEC_REED_SOLOMON_H

#include <stddef.h>
#include <stdint.h>

#define REED_SOLOMON_LEN_MAX 255
#define REED_SOLOMON_CHECKS_MAX 96

/* The field's tables. Zero has a logarithm so large that every product with it looks up as 0. */
struct reed_solomon {
	unsigned order; /* 127 or 255, which is also the length of the longest codeword */
	uint16_t log[REED_SOLOMON_LEN_MAX + 1];
	uint8_t exp[4 * REED_SOLOMON_LEN_MAX + 1];
};

struct reed_solomon_word {
	uint8_t symbols[REED_SOLOMON_LEN_MAX];
	size_t len; /* with the check symbols */
	size_t checks;
	uint8_t erased[REED_SOLOMON_CHECKS_MAX]; /* the places of symbols known to be doubtful */
	size_t erasures;
};

/* `bits` is 7 or 8. */
void reed_solomon_init(struct reed_solomon *code, unsigned bits);
/* Fills in the check symbols. */
void reed_solomon_encode(const struct reed_solomon *code, struct reed_solomon_word *word);
/*
 * Corrects the word, and returns how many errors it had besides the erasures. Returns -1 if that
 * would leave fewer than `spare` check symbols unused. A word with too many errors may also become
 * another codeword; each spare symbol makes that about `order` times less likely.
 */
int reed_solomon_decode(const struct reed_solomon *code, struct reed_solomon_word *word,
			size_t spare);

#endif
