/*
 * A discipline's options. The socket, the configuration file and `chioctl filter` all set them by
 * name through this module; docs/disciplines.md lists the names.
 *
 * struct options is a plain value that can be copied. To change several options atomically, copy
 * it, call options_set() on the copy for each key and then options_check(), and pass the copy to
 * discipline_configure() only if they all succeeded.
 */
#ifndef DISCIPLINE_OPTIONS_H
#define DISCIPLINE_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "chiod/discipline/termtype.h"

#define OPTIONS_TEXT_SIZE 81                       /* a heading or a prompt, with its NUL */
#define OPTIONS_VALUE_SIZE (3 * OPTIONS_TEXT_SIZE) /* any value, written with %XX */
#define OPTIONS_ERROR_SIZE 400

enum discipline_kind {
	DISCIPLINE_NONE,
	DISCIPLINE_MULTICS,
	DISCIPLINE_CPV,
};

enum discipline_mode {
	MODE_NORMAL,
	MODE_RAW,
	MODE_EDITED,
};

struct options {
	unsigned discipline; /* enum discipline_kind */
	unsigned mode;       /* enum discipline_mode */
	struct termtype type;
	struct setup setup;
	bool printer;                /* typed keys are printed; it is turned off for a password */
	char break_key, erase, kill; /* 0 for none */
	char heading[OPTIONS_TEXT_SIZE], prompt[OPTIONS_TEXT_SIZE];
	bool tabs_through, paper_tape;
	bool tab_simulation, space_insertion, tab_relative, suppress_lower, lower_shift;

	/*
	 * The discipline only stores these three; the line applies them. 0 means no idle time-out,
	 * or the line's default limit.
	 */
	unsigned idle;    /* seconds of inactivity after which the call is ended */
	unsigned block;   /* bytes of queued output above which the program is blocked */
	unsigned unblock; /* bytes of queued output at or below which it is unblocked */

	uint32_t given; /* a bit for each key that was set, which a change of type keeps */
};

enum options_status {
	OPTIONS_OK,
	OPTIONS_UNKNOWN,     /* there is no option of that name */
	OPTIONS_INVALID,     /* the value is wrong */
	OPTIONS_UNSUPPORTED, /* the terminal can't do that */
};

/* Sets the defaults: no discipline, and the type TERMTYPE_DEFAULT, which must be in `types`. */
void options_init(struct options *options, const struct termtypes *types);

/*
 * Sets the option `key` from `value`, in which %XX stands for a byte. Options can be set in any
 * order. On failure it changes nothing, and stores a message of printable ASCII in `error`.
 */
enum options_status options_set(struct options *options, const struct termtypes *types,
				const char *key, const char *value, char error[OPTIONS_ERROR_SIZE]);

/*
 * Checks that the options agree with one another: for example, that `printer` is off only if the
 * terminal allows it.
 */
enum options_status options_check(const struct options *options, char error[OPTIONS_ERROR_SIZE]);

/* Returns the name of option number `index`, or NULL if `index` is past the last. */
const char *options_key(size_t index);

/* Writes a value as options_set() takes it, with no spaces. Returns false for an unknown key. */
bool options_get(const struct options *options, const char *key, char value[OPTIONS_VALUE_SIZE]);

/* Whether bytes pass unaltered: there is no discipline, or its mode is raw. */
bool options_raw(const struct options *options);

#endif
