/*
 * A terminal type, as bccterm-terminals(5) describes it. struct termtype holds no pointers, so a
 * line can keep a copy after the list of types has been freed.
 */
#ifndef DISCIPLINE_TERMTYPE_H
#define DISCIPLINE_TERMTYPE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "chiod/discipline/tabs.h"

#define TERMTYPE_DEFAULT "ascii"
#define TERMTYPE_NAME_SIZE 33
#define TERMTYPE_SEQUENCE_SIZE 9
#define TERMTYPE_ASCII 128
#define TERMTYPE_CODES 256
#define TERMTYPE_UNASSIGNED UINT32_MAX

enum parity {
	PARITY_NONE,
	PARITY_EVEN,
	PARITY_ODD,
	PARITY_MARK,
	PARITY_SPACE,
};

enum enter {
	ENTER_CR, /* CR, LF or CR LF ends a line */
	ENTER_LF, /* only LF does, and CR moves the carriage */
};

enum escapes {
	ESCAPES_1970,  /* as in the paper: erase and kill come before any escape */
	ESCAPES_LATER, /* the escape character also quotes erase, kill, itself and a newline */
};

enum overstrike {
	OVERSTRIKE_KEEP,    /* a column holds every graphic that was typed in it */
	OVERSTRIKE_REPLACE, /* it holds only the last */
};

/* The settings for which a type gives defaults, and which a line's options can override. */
struct setup {
	unsigned width;       /* columns; 0 for no folding */
	unsigned page_length; /* lines; 0 for no pages */
	unsigned timing;      /* which of CP-V's padding algorithms to use: see timing.h */
	unsigned cps;         /* the speed, in characters a second */
	unsigned parity;      /* enum parity */
	unsigned enter;       /* enum enter */
	unsigned escapes;     /* enum escapes */
	unsigned overstrike;  /* enum overstrike */
	struct tabs tabs;
};

enum ability {
	CAN_LOWER_CASE = 1 << 0,
	CAN_UTF8 = 1 << 1,
	CAN_BACKSPACE = 1 << 2,
	CAN_RETURN = 1 << 3,    /* it can return the carriage without feeding a line */
	CAN_LINE_FEED = 1 << 4, /* it can feed a line without returning the carriage */
	CAN_TAB = 1 << 5,
	CAN_VERTICAL_TAB = 1 << 6,
	CAN_FORM_FEED = 1 << 7,
	CAN_BELL = 1 << 8,
	CAN_ERASE = 1 << 9,       /* it is a display, where a character replaces the one under it */
	CAN_PRINT_KEYS = 1 << 10, /* it prints its own keys (half duplex) */
	CAN_ATTN = 1 << 11,       /* CP-V commands are typed as on a 2741: a key, then ATTN */
};

/* The functions for which each device has its own control sequence. */
enum sequence {
	SEQUENCE_RED,
	SEQUENCE_BLACK,
	SEQUENCE_HALF_FORWARD,
	SEQUENCE_HALF_REVERSE,
	SEQUENCE_PRINTER_OFF,
	SEQUENCE_PRINTER_ON,
	SEQUENCE_COUNT,
};

/* How the device prints and types one ASCII graphic. Members that don't apply are 0. */
struct spelling {
	uint32_t stand_in;  /* the device's own graphic that takes its place */
	char escape;        /* the key that stands for it after the escape character */
	char overstrike[2]; /* two graphics that resemble it when overstruck, for edited mode */
	bool absent;        /* the type's `lacks` setting lists it */
	bool lacking;       /* it can't be printed, for any reason; termtype_derive() sets this */
};

/* A character code other than ASCII, such as the 2741's six-bit codes. */
struct line_code {
	unsigned bits;       /* 0 when the line carries ASCII */
	bool high_bit_first; /* the bits must be reversed, as a UART sends the low one first */
	uint32_t characters[2][TERMTYPE_CODES]; /* each code's character, unshifted and shifted */
	int shift[2];                           /* the unshift and shift codes, or -1 */
	int start, end;                         /* the codes around a transmission, or -1 */
};

struct termtype {
	char name[TERMTYPE_NAME_SIZE];
	struct setup setup;
	unsigned abilities;
	unsigned idle;                 /* the character that is sent as padding */
	char upper_shift, lower_shift; /* the keys of the case escapes, or 0 */
	char sequences[SEQUENCE_COUNT][TERMTYPE_SEQUENCE_SIZE];
	struct spelling spellings[TERMTYPE_ASCII];
	struct line_code code;
};

struct termtypes {
	struct termtype *types;
	size_t count;
};

/* Returns NULL if there is no such type. */
const struct termtype *termtype_find(const struct termtypes *types, const char *name);

bool termtype_can(const struct termtype *type, enum ability ability);

/* Returns `c`, in upper case if the device has no lower case. */
uint32_t termtype_in_case(const struct termtype *type, uint32_t c);

/* Whether the device has a graphic, as itself or through a stand-in. */
bool termtype_prints(const struct termtype *type, uint32_t c);

/* These replace an ASCII graphic with the device's stand-in for it, and the reverse. */
uint32_t termtype_to_device(const struct termtype *type, uint32_t c);
uint32_t termtype_from_device(const struct termtype *type, uint32_t c);

/* Returns the code for the device's character `c` in the given shift, or -1 if it has none. */
int termtype_code(const struct termtype *type, uint32_t c, bool shifted);

/* Sets `lacking` for each graphic, from the type's abilities, stand-ins and character code. */
void termtype_derive(struct termtype *type);

#endif
