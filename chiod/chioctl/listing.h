/* Listings as aligned columns, on standard output. */
#ifndef CHIOD_CHIOCTL_LISTING_H
#define CHIOD_CHIOCTL_LISTING_H

#include "chiod/chioctl/cmd.h"

enum listing_format {
	LISTING_TEXT,
	LISTING_NUMBER,
	LISTING_BYTES,
	LISTING_MICROSECONDS,
	LISTING_SECONDS,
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
	const size_t *order; /* the rows to print, or NULL for the table's order */
	size_t rows;
	int width; /* columns of the screen, or 0 if there is none */
	bool cut;  /* leave out what doesn't fit */
};

extern const struct listing_column listing_links[], listing_lines[];

/* All of a table's rows, at the width of standard output. */
struct listing listing_of(const struct chio_table *table, const struct listing_column *columns);
/* Prints the titles and the rows. Columns that don't fit follow below, with the first again. */
void listing_print(const struct listing *listing);
/* Prints a table as columns or JSON, as the command line says, and frees it. Returns STATUS_OK. */
int listing_show(const struct cmd *cmd, struct chio_table *table,
		 const struct listing_column *columns);

#endif
