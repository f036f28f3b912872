#include "chiod/chioctl/listing.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "chiod/chioctl/cmd.h"
#include "chiod/chioctl/json.h"
#include "chiod/chioctl/text.h"

#define COLUMNS_MAX 20
/* The size of one cell's text: enough for a line's name, an IPv6 address or a long device path. */
#define CELL_SIZE 160
#define TITLE_ROW SIZE_MAX
/* The number of spaces between columns. */
#define GAP 2
/* The width to assume if the terminal reports none, as serial terminals often do. */
#define DEFAULT_WIDTH 80

const struct listing_column listing_links[] = {
	{"name", "NAME", LISTING_TEXT},
	{"state", "STATE", LISTING_TEXT},
	{"profile", "PROFILE", LISTING_TEXT},
	{"via", "VIA", LISTING_TEXT},
	{"ports", "PORTS", LISTING_NUMBER},
	{"calls", "CALLS", LISTING_NUMBER},
	{"rtt_us", "RTT", LISTING_MICROSECONDS},
	{"goodput_in", "IN/S", LISTING_BYTES},
	{"goodput_out", "OUT/S", LISTING_BYTES},
	{"errors", "ERRORS", LISTING_NUMBER},
	{"retransmissions", "RESENT", LISTING_NUMBER},
	{"where", "WHERE", LISTING_TEXT},
	{"bit_error_rate", "BER", LISTING_CHANCE},
	{"repaired", "REPAIRED", LISTING_BYTES},
	{NULL, NULL, 0},
};

const struct listing_column listing_lines[] = {
	{"line", "LINE", LISTING_TEXT},           {"call", "CALL", LISTING_TEXT},
	{"owner", "OWNER", LISTING_TEXT},         {"pid", "PID", LISTING_NUMBER},
	{"echo", "ECHO", LISTING_TEXT},           {"input", "IN-Q", LISTING_BYTES},
	{"output", "OUT-Q", LISTING_BYTES},       {"bytes_in", "IN", LISTING_BYTES},
	{"bytes_out", "OUT", LISTING_BYTES},      {"idle", "IDLE", LISTING_SECONDS},
	{"watchers", "WATCHERS", LISTING_NUMBER}, {NULL, NULL, 0},
};

/* For each format, its units from the largest down. */
static const struct unit {
	enum listing_format format;
	int decimals;
	double size;
	const char *name;
} units[] = {
	{LISTING_BYTES, 1, 1e12, "T"},       {LISTING_BYTES, 1, 1e9, "G"},
	{LISTING_BYTES, 1, 1e6, "M"},        {LISTING_BYTES, 1, 1e3, "k"},
	{LISTING_MICROSECONDS, 2, 1e6, "s"}, {LISTING_MICROSECONDS, 1, 1e3, "ms"},
	{LISTING_MICROSECONDS, 0, 1, "us"},  {LISTING_SECONDS, 1, 86400, "d"},
	{LISTING_SECONDS, 1, 3600, "h"},     {LISTING_SECONDS, 1, 60, "m"},
	{LISTING_SECONDS, 0, 1, "s"},
};

static void listing_cell(char *cell, const struct listing *listing, size_t row, size_t column)
{
	const struct listing_column *col = &listing->columns[column];
	const char *value = col->title;

	if (row != TITLE_ROW)
		value = chio_table_find(listing->table, listing->order ? listing->order[row] : row,
					col->key);
	if (!value || !*value)
		value = "-";
	if (col->format == LISTING_CHANCE && json_is_number(value)) {
		double chance = strtod(value, NULL);

		snprintf(cell, CELL_SIZE, chance > 0 ? "%.1e" : "%.0f", chance);
		return;
	}
	for (const struct unit *u = units; u < units + NELEM(units); u++) {
		if (u->format == col->format && json_is_number(value) &&
		    strtod(value, NULL) >= u->size) {
			snprintf(cell, CELL_SIZE, "%.*f%s", u->decimals,
				 strtod(value, NULL) / u->size, u->name);
			return;
		}
	}
	text_word(cell, CELL_SIZE, value);
}

static void listing_measure(const struct listing *listing, size_t row, int *widths)
{
	char cell[CELL_SIZE];

	for (size_t i = 0; i < COLUMNS_MAX && listing->columns[i].key; i++) {
		listing_cell(cell, listing, row, i);
		if ((int)strlen(cell) > widths[i])
			widths[i] = (int)strlen(cell);
	}
}

/* A column whose width is 0 is left out. */
static void listing_print_row(const struct listing *listing, size_t row, const int *widths)
{
	char cell[CELL_SIZE], text[COLUMNS_MAX * (CELL_SIZE + GAP)];
	int len = 0;

	for (size_t i = 0; i < COLUMNS_MAX && listing->columns[i].key; i++) {
		int width = listing->columns[i].format == LISTING_TEXT ? -widths[i] : widths[i];

		if (width == 0)
			continue;
		listing_cell(cell, listing, row, i);
		len += snprintf(text + len, sizeof(text) - (size_t)len, "%*s%*s", width, cell, GAP,
				"");
	}
	if (listing->cut && len > listing->width)
		len = listing->width;
	while (len > 0 && text[len - 1] == ' ')
		len--;
	printf("%.*s\n", len, text);
}

/*
 * Chooses the columns for one table: the first column, and as many from `next` onward as fit, but
 * at least one. Copies their widths into `part`, and returns the first column that is left over.
 */
static size_t listing_choose_columns(const struct listing *listing, const int *widths, size_t next,
				     int *part)
{
	int used = part[0] = widths[0];

	for (size_t first = next; next < COLUMNS_MAX && widths[next] > 0; next++) {
		used += GAP + widths[next];
		if (listing->width > 0 && used > listing->width && next > first)
			break;
		part[next] = widths[next];
	}
	return next;
}

void listing_print(const struct listing *listing)
{
	int widths[COLUMNS_MAX] = {0};

	listing_measure(listing, TITLE_ROW, widths);
	for (size_t row = 0; row < listing->rows; row++)
		listing_measure(listing, row, widths);
	for (size_t next = 1; next < COLUMNS_MAX && widths[next] > 0;) {
		int part[COLUMNS_MAX] = {0};

		if (next > 1)
			putchar('\n');
		next = listing_choose_columns(listing, widths, next, part);
		listing_print_row(listing, TITLE_ROW, part);
		for (size_t row = 0; row < listing->rows; row++)
			listing_print_row(listing, row, part);
		if (listing->cut)
			break;
	}
}

struct listing listing_of(const struct chio_table *table, const struct listing_column *columns)
{
	struct listing listing = {
		.columns = columns, .table = table, .rows = chio_table_rows(table)};
	struct winsize size;

	if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0)
		listing.width = size.ws_col > 0 ? size.ws_col : DEFAULT_WIDTH;
	return listing;
}

int listing_show(const struct cmd *cmd, struct chio_table *table,
		 const struct listing_column *columns)
{
	if (cmd->json) {
		json_print_table(table);
		putchar('\n');
	} else {
		struct listing listing = listing_of(table, columns);

		listing_print(&listing);
	}
	chio_table_free(table);
	return STATUS_OK;
}

/* A cause is a sentence, too long for a column, so each follows the table on a line of its own. */
static void print_causes(const struct chio_table *table)
{
	for (size_t row = 0; row < chio_table_rows(table); row++) {
		const char *name = chio_table_find(table, row, "name");
		const char *cause = chio_table_find(table, row, "cause");
		struct text_stream out = {.file = stdout};

		if (cause == NULL || *cause == '\0')
			continue;
		if (name == NULL || *name == '\0')
			name = chio_table_find(table, row, "where");
		putchar('\n');
		text_stream_put(&out, name, name != NULL ? strlen(name) : 0);
		text_stream_put(&out, ": ", 2);
		text_stream_put(&out, cause, strlen(cause));
		text_stream_end(&out);
		putchar('\n');
	}
}

int cmd_status(const struct cmd *cmd)
{
	struct chio_table *table;

	cmd_check(chio_status(cmd_connect(cmd), &table));
	if (cmd->json)
		return listing_show(cmd, table, listing_links);

	struct listing listing = listing_of(table, listing_links);

	listing_print(&listing);
	print_causes(table);
	chio_table_free(table);
	return STATUS_OK;
}

int cmd_lines(const struct cmd *cmd)
{
	struct chio_table *table;

	cmd_check(chio_lines(cmd_connect(cmd), cmd->args[0], &table));
	return listing_show(cmd, table, listing_lines);
}
