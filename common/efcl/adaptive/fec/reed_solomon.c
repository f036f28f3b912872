/*
 * The generator's roots are the first powers of the primitive element, from the power 1. A word's
 * first symbol is its highest coefficient; the decoder's polynomials have the lowest first.
 */
#include "common/efcl/adaptive/fec/reed_solomon.h"

#include <string.h>

#define FIELD_7 0x89  /* x^7 + x^3 + 1 */
#define FIELD_8 0x11d /* x^8 + x^4 + x^3 + x^2 + 1 */

struct polynomial {
	uint8_t terms[REED_SOLOMON_CHECKS_MAX + 1];
	size_t degree;
};

void reed_solomon_init(struct reed_solomon *code, unsigned bits)
{
	unsigned order = (1U << bits) - 1, value = 1;

	*code = (struct reed_solomon){.order = order, .log[0] = (uint16_t)(2 * order)};
	for (unsigned power = 0; power < order; power++) {
		code->exp[power] = code->exp[power + order] = (uint8_t)value;
		code->log[value] = (uint16_t)power;
		value <<= 1;
		if (value > order)
			value ^= bits == 7 ? FIELD_7 : FIELD_8;
	}
}

static uint8_t multiply(const struct reed_solomon *code, uint8_t a, uint8_t b)
{
	return code->exp[code->log[a] + code->log[b]];
}

/* `b` is not zero. */
static uint8_t divide(const struct reed_solomon *code, uint8_t a, uint8_t b)
{
	return code->exp[code->log[a] + code->order - code->log[b]];
}

/* The polynomial's value at the given power of the primitive element. */
static uint8_t evaluate(const struct reed_solomon *code, const struct polynomial *polynomial,
			size_t power)
{
	uint8_t value = 0;

	for (size_t i = polynomial->degree + 1; i-- > 0;)
		value = code->exp[code->log[value] + power] ^ polynomial->terms[i];
	return value;
}

/* Multiplies by 1 + a * x, where a is the given power of the primitive element. */
static void add_factor(const struct reed_solomon *code, struct polynomial *polynomial, size_t power)
{
	for (size_t i = ++polynomial->degree; i > 0; i--)
		polynomial->terms[i] ^= code->exp[code->log[polynomial->terms[i - 1]] + power];
}

void reed_solomon_encode(const struct reed_solomon *code, struct reed_solomon_word *word)
{
	struct polynomial generator = {.terms = {1}}; /* here the highest term is first */
	uint8_t remainder[REED_SOLOMON_CHECKS_MAX + 1] = {0};
	size_t data_len = word->len - word->checks;

	for (size_t root = 1; root <= word->checks; root++)
		add_factor(code, &generator, root);
	for (size_t i = 0; i < data_len; i++) {
		uint8_t quotient = word->symbols[i] ^ remainder[0];

		for (size_t j = 1; j <= word->checks; j++)
			remainder[j - 1] =
				remainder[j] ^ multiply(code, quotient, generator.terms[j]);
	}
	memcpy(word->symbols + data_len, remainder, word->checks);
}

static void find_syndromes(const struct reed_solomon *code, const struct reed_solomon_word *word,
			   uint8_t *syndromes)
{
	memset(syndromes, 0, word->checks);
	for (size_t i = 0; i < word->len; i++)
		for (size_t j = 0; j < word->checks; j++)
			syndromes[j] =
				code->exp[code->log[syndromes[j]] + j + 1] ^ word->symbols[i];
}

/* One term of the product of the locator and the syndromes. */
static uint8_t product_term(const struct reed_solomon *code, const struct polynomial *locator,
			    const uint8_t *syndromes, size_t term)
{
	uint8_t sum = 0;

	for (size_t i = 0; i <= term && i <= locator->degree; i++)
		sum ^= multiply(code, locator->terms[i], syndromes[term - i]);
	return sum;
}

/* The Berlekamp-Massey algorithm, starting from the erasures. The roots mark the bad symbols. */
static struct polynomial find_locator(const struct reed_solomon *code,
				      const struct reed_solomon_word *word,
				      const uint8_t *syndromes)
{
	struct polynomial locator = {.terms = {1}};

	for (size_t i = 0; i < word->erasures; i++)
		add_factor(code, &locator, word->len - 1 - word->erased[i]);

	struct polynomial earlier = locator;
	uint8_t earlier_discrepancy = 1;

	for (size_t step = word->erasures, shift = 1; step < word->checks; step++, shift++) {
		uint8_t discrepancy = product_term(code, &locator, syndromes, step);

		if (discrepancy == 0)
			continue;

		struct polynomial before = locator;
		uint8_t scale = divide(code, discrepancy, earlier_discrepancy);

		for (size_t i = 0; i <= earlier.degree && i + shift <= word->checks; i++)
			locator.terms[i + shift] ^= multiply(code, scale, earlier.terms[i]);
		if (2 * locator.degree <= step + word->erasures) {
			locator.degree = step + 1 + word->erasures - locator.degree;
			earlier = before;
			earlier_discrepancy = discrepancy;
			shift = 0;
		}
	}
	return locator;
}

/* Tries each place for a root, and corrects it by Forney's formula. Returns how many it found. */
static size_t correct(const struct reed_solomon *code, struct reed_solomon_word *word,
		      const struct polynomial *locator, const uint8_t *syndromes)
{
	struct polynomial evaluator = {.degree = locator->degree - 1}, derivative = evaluator;
	size_t found = 0;

	for (size_t i = 0; i < locator->degree; i++) {
		evaluator.terms[i] = product_term(code, locator, syndromes, i);
		derivative.terms[i] = i % 2 == 0 ? locator->terms[i + 1] : 0;
	}
	for (size_t i = 0; i < word->len && found < locator->degree; i++) {
		size_t inverse = code->order - (word->len - 1 - i);

		if (evaluate(code, locator, inverse) != 0)
			continue;

		uint8_t slope = evaluate(code, &derivative, inverse);

		if (slope == 0)
			break;
		word->symbols[i] ^= divide(code, evaluate(code, &evaluator, inverse), slope);
		found++;
	}
	return found;
}

int reed_solomon_decode(const struct reed_solomon *code, struct reed_solomon_word *word,
			size_t spare)
{
	uint8_t syndromes[REED_SOLOMON_CHECKS_MAX];

	find_syndromes(code, word, syndromes);

	struct polynomial locator = find_locator(code, word, syndromes);
	size_t errors = locator.degree - word->erasures;

	if (2 * errors + word->erasures + spare > word->checks)
		return -1;
	if (locator.degree > 0 && correct(code, word, &locator, syndromes) < locator.degree)
		return -1;
	return (int)errors;
}
