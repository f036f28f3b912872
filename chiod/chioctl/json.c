#include "chiod/chioctl/json.h"

#include <stdio.h>
#include <string.h>

#include "chiod/chioctl/cmd.h"
#include "common/utf8.h"

#define DIGITS "0123456789"
#define REPLACEMENT_CHARACTER 0xfffd

/*
 * These keys hold names that users choose, so their values are strings even if they look like a
 * number or a boolean.
 */
static const char *const text_keys[] = {"device", "line", "name", "port", "term", "where"};

bool json_is_number(const char *text)
{
	text += *text == '-';

	size_t whole = strspn(text, DIGITS);
	size_t fraction = text[whole] == '.' ? strspn(text + whole + 1, DIGITS) : 0;

	if (whole == 0 || (whole > 1 && text[0] == '0'))
		return false;
	return text[fraction > 0 ? whole + 1 + fraction : whole] == '\0';
}

static void json_print_string(const char *text)
{
	const char *end = text + strlen(text);

	putchar('"');
	while (text < end) {
		uint32_t code;
		int size = utf8_decode(text, (size_t)(end - text), &code);

		text += size > 0 ? size : 1;
		if (size <= 0)
			code = REPLACEMENT_CHARACTER;
		if (code == '"' || code == '\\')
			printf("\\%c", (int)code);
		else if (code >= ' ' && code <= '~')
			putchar((int)code);
		else if (code <= 0xffff)
			printf("\\u%04x", code);
		else
			printf("\\u%04x\\u%04x", 0xd800 + ((code - 0x10000) >> 10),
			       0xdc00 + (code & 0x3ff));
	}
	putchar('"');
}

static void json_print_value(const char *key, const char *value)
{
	bool text = false;

	for (size_t i = 0; i < NELEM(text_keys); i++)
		text |= strcmp(key, text_keys[i]) == 0;
	if (!text && json_is_number(value))
		fputs(value, stdout);
	else if (!text && (strcmp(value, "yes") == 0 || strcmp(value, "no") == 0))
		fputs(value[0] == 'y' ? "true" : "false", stdout);
	else
		json_print_string(value);
}

void json_print_table(const struct chio_table *table)
{
	putchar('[');
	for (size_t row = 0; row < chio_table_rows(table); row++) {
		const char *key;

		fputs(row > 0 ? ",{" : "{", stdout);
		for (size_t i = 0; (key = chio_table_key(table, row, i)); i++) {
			if (i > 0)
				putchar(',');
			json_print_string(key);
			putchar(':');
			json_print_value(key, chio_table_value(table, row, i));
		}
		putchar('}');
	}
	putchar(']');
}
