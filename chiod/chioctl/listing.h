/* Prints tables as aligned columns on standard output. */
#ifndef CHIOD_CHIOCTL_LISTING_H
#define CHIOD_CHIOCTL_LISTING_H

#include "chiod/chioctl/cmd.h"

enum listing_format {
	LISTING_TEXT,
	LISTING_NUMBER,
	LISTING_BYTES,
	LISTING_MICROSECONDS,
	LISTING_SECONDS,
	LISTING_CHANCE,
};

/* An array of these ends with a null key. */
struct listing_column {
	const char *key;
	const char *title;
	enum listing_format format;
};

struct listing {
	const struct listing_column *columns;
	const struct chio_table *table;
	const size_t *order; /* the row numbers in the order to print them, or NULL for the table's
				order */
	size_t rows;
	int width; /* the screen's width, or 0 if the output isn't a terminal */
	bool cut;  /* omit the columns that don't fit, instead of printing them below */
};

extern const struct listing_column listing_links[], listing_lines[];

/* Returns a listing of all the table's rows, with the width of standard output. */
struct listing listing_of(const struct chio_table *table, const struct listing_column *columns);
/*
 * Prints the titles and the rows. Columns that don't fit go in a further table below, which repeats
 * the first column.
 */
void listing_print(const struct listing *listing);
/* Prints a table as columns or JSON, as the command line says, and frees it. Returns STATUS_OK. */
int listing_show(const struct cmd *cmd, struct chio_table *table,
		 const struct listing_column *columns);

#endif
