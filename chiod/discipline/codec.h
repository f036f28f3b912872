/*
 * Converts between characters and the bytes that a terminal sends and receives. It deals with
 * parity, with codes other than ASCII, and with stand-ins: graphics of the terminal's own that take
 * the place of ASCII ones, such as a 2741's cent sign for the backslash.
 */
#ifndef DISCIPLINE_CODEC_H
#define DISCIPLINE_CODEC_H

#include "chiod/discipline/character.h"
#include "chiod/discipline/options.h"
#include "chiod/discipline/sink.h"

/* To initialise one, zero it and set `options`. */
struct codec {
	const struct options *options;
	const struct sink *sink;
	uint8_t staged[256]; /* output that hasn't been passed to `sink` yet */
	size_t staged_len;
	size_t sent; /* how many bytes have been output since codec_open() */

	struct character_decoder decoder;
	bool shifted_in, shifted_out; /* the shift state of a non-ASCII code, in each direction */

	/* A 2741's line is half duplex: the terminal and the host take turns to transmit. */
	bool our_turn;
	bool sending, receiving; /* a transmission in that direction has begun and not ended */
	bool after_newline;
};

enum codec_event {
	CODEC_KEYS,    /* `keys` holds `count` characters, which may be none */
	CODEC_ATTN,    /* the ATTN key was pressed */
	CODEC_DAMAGED, /* the byte had wrong parity */
};

struct codec_input {
	enum codec_event event;
	uint32_t keys[CHARACTER_LEN_MAX];
	size_t count;
};

struct codec_input codec_receive(struct codec *codec, uint8_t byte);

/* Returns the bytes of an incomplete input character as invalid bytes, and forgets them. */
struct codec_input codec_drain(struct codec *codec);

/* Whether the graphic `c` can be printed, given the terminal's type and its parity setting. */
bool codec_carries(const struct codec *codec, uint32_t c);

/*
 * Call the functions below only between codec_open() and codec_close(), which flushes the output to
 * `sink`. At any other time they send nothing.
 */
void codec_open(struct codec *codec, const struct sink *sink);
void codec_close(struct codec *codec);

void codec_put(struct codec *codec, uint32_t c);
void codec_put_sequence(struct codec *codec, enum sequence sequence);
void codec_put_newline(struct codec *codec);
void codec_repeat(struct codec *codec, uint32_t c, int count);

/* On a half-duplex line, ends our transmission so that the terminal's keyboard unlocks. */
void codec_hand_over(struct codec *codec);

/* Sends the unshift code, for use when output was discarded and the terminal's shift is unknown. */
void codec_resynchronise(struct codec *codec);

#endif
