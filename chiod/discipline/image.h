/*
 * The printed image of a typed line, as in Appendix I of the Multics paper: what the keys left on
 * the paper, whatever order they were typed in. It is a list of pieces from left to right. Each
 * piece is either a print position, which holds all the graphics struck in one column, or the
 * carriage motion between two positions.
 */
#ifndef DISCIPLINE_IMAGE_H
#define DISCIPLINE_IMAGE_H

#include "chiod/discipline/message.h"
#include "chiod/discipline/options.h"

/* One printing character, struck once at one place on the paper. */
struct mark {
	uint32_t graphic;
	int column, level; /* `level` counts half lines below the base line */
	bool red;
	size_t first,
		key; /* its key is keys[key]; the controls typed before it start at keys[first] */
};

enum piece_kind {
	PIECE_POSITION,
	PIECE_SPACES,
	PIECE_TAB,
	PIECE_HALF_LINES,
};

struct piece {
	enum piece_kind kind;
	int count;          /* how many marks, spaces, or half lines downward */
	struct mark *marks; /* for PIECE_POSITION, the first of its `count` marks */
};

/* Editing can remove pieces. Motions that become adjacent are then treated as one motion. */
struct image {
	const uint32_t *keys;
	size_t key_count;
	size_t tail; /* the index in `keys` of the first key after the last graphic */
	struct mark *marks;
	struct piece *pieces;
	size_t count;
	bool continued; /* it ended with an escape character that hides the newline */
};

/*
 * Builds the image of `keys`, typed from column `start`. The caller must keep `keys` until
 * image_destroy().
 */
void image_create(struct image *image, const uint32_t *keys, size_t count, int start,
		  const struct options *options);
void image_destroy(struct image *image);

/* Returns the column that `keys` reach, if they are typed from column `start`. */
int image_end_column(const uint32_t *keys, size_t count, int start, const struct options *options);

/* Applies the line's kill and erase characters, removing them and whatever they delete. */
void image_kill_and_erase(struct image *image, const struct options *options);
/*
 * Replaces each escape sequence with the character that it stands for, and applies case shifts.
 * It may set `continued`, but only if `by_enter` says that the Enter key ended the line.
 */
void image_undo_escapes(struct image *image, const struct options *options, bool by_enter);

/* Appends the line's canonical form to `message`, without a newline. */
void image_write(struct image *image, struct message *message);

#endif
