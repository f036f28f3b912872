/* Tab stops. Columns count from 0 in the code, and from 1 in text as in the papers. */
#ifndef DISCIPLINE_TABS_H
#define DISCIPLINE_TABS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TABS_MAX 16 /* CP-V allows this many stops */
#define TABS_RULE "none, or up to 16 rising columns from 2 to 255, such as 8,20,40 or 11,21,..."

struct tabs {
	uint8_t stops[TABS_MAX];
	uint8_t count;
	bool repeat; /* more stops follow for ever, spaced like the last two */
};

/* Returns false, and leaves `tabs` unchanged, if `text` isn't what TABS_RULE describes. */
bool tabs_parse(struct tabs *tabs, const char *text);
void tabs_format(const struct tabs *tabs, char *text, size_t size);

/* Returns the first stop to the right of `column`, or 0 if there is none. */
int tabs_stop(const struct tabs *tabs, int column);

/* Returns the column that a tab moves to from `column`. After the last stop it moves one column. */
int tabs_next(const struct tabs *tabs, int column);

#endif
