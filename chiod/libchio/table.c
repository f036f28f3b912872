#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "chiod/libchio/msg.h"

struct cell {
	const char *key, *value;
};

struct chio_table {
	char *text;
	struct cell *cells;
	size_t *starts; /* row i runs from cells[starts[i]] to just before cells[starts[i + 1]] */
	size_t rows;
};

static size_t table_count(const char *text, size_t len, char byte)
{
	size_t count = 0;

	for (size_t i = 0; i < len; i++)
		count += text[i] == byte;
	return count;
}

/* Decodes %XX in place. It leaves %00 as it is, because a C string can't hold NUL. */
static const char *table_decode(char *word)
{
	char *to = word;

	for (const char *from = word; *from; from++) {
		if (from[0] == '%' && isxdigit((unsigned char)from[1]) &&
		    isxdigit((unsigned char)from[2]) && strncmp(from, "%00", 3) != 0) {
			char digits[] = {from[1], from[2], '\0'};

			*to++ = (char)strtoul(digits, NULL, 16);
			from += 2;
		} else {
			*to++ = *from;
		}
	}
	*to = '\0';
	return word;
}

static void table_add_row(struct chio_table *table, char *row)
{
	size_t at = table->starts[table->rows];
	char *word;

	while ((word = strsep(&row, " \r"))) {
		char *key = strsep(&word, "=");

		if (word)
			table->cells[at++] = (struct cell){table_decode(key), table_decode(word)};
	}
	if (at > table->starts[table->rows])
		table->starts[++table->rows] = at;
}

struct chio_table *chio_table_parse(const struct chio_msg *msg)
{
	const char *text = msg->kind == CHIO_REPLY_LIST ? msg->data : msg->text;
	size_t len = msg->kind == CHIO_REPLY_LIST ? msg->len : strlen(text);
	struct chio_table *table = calloc(1, sizeof(*table));

	if (!table)
		return NULL;
	table->text = strndup(text, len);
	table->cells = calloc(table_count(text, len, '=') + 1, sizeof(*table->cells));
	table->starts = calloc(table_count(text, len, '\n') + 2, sizeof(*table->starts));
	if (!table->text || !table->cells || !table->starts) {
		chio_table_free(table);
		return NULL;
	}
	for (char *rest = table->text; rest;)
		table_add_row(table, strsep(&rest, "\n"));
	return table;
}

void chio_table_free(struct chio_table *table)
{
	if (!table)
		return;
	free(table->text);
	free(table->cells);
	free(table->starts);
	free(table);
}

size_t chio_table_rows(const struct chio_table *table)
{
	return table->rows;
}

static size_t table_columns(const struct chio_table *table, size_t row)
{
	return row < table->rows ? table->starts[row + 1] - table->starts[row] : 0;
}

const char *chio_table_key(const struct chio_table *table, size_t row, size_t column)
{
	if (column >= table_columns(table, row))
		return NULL;
	return table->cells[table->starts[row] + column].key;
}

const char *chio_table_value(const struct chio_table *table, size_t row, size_t column)
{
	if (column >= table_columns(table, row))
		return NULL;
	return table->cells[table->starts[row] + column].value;
}

const char *chio_table_find(const struct chio_table *table, size_t row, const char *key)
{
	const char *found;

	for (size_t i = 0; (found = chio_table_key(table, row, i)); i++)
		if (strcmp(found, key) == 0)
			return chio_table_value(table, row, i);
	return NULL;
}
