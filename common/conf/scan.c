#include "common/conf/scan.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/conf/report.h"
#include "common/conf/token.h"
#include "common/xalloc.h"

#define SHOWN_MAX 60 /* bytes of a token quoted in a message */
#define SHOW(token) (int)MIN((token)->len, SHOWN_MAX), (token)->text

struct scan {
	struct token token; /* the next token to handle */
	FILE *out;
	unsigned out_line;
	unsigned depth, values;
};

static bool scan_value(struct scan *scan, bool in_list);

static bool unexpected(const struct token *token, const char *wanted)
{
	return report_fault(token->file, token->line, "expected %s, not %.*s", wanted, SHOW(token));
}

/*
 * Writes newlines until the output is on the token's line. This is done only before names and
 * values: libconfig records a string's line after reading the next token, so that punctuation must
 * stay on the string's line.
 */
static void sync_line(struct scan *scan)
{
	for (; scan->out_line < scan->token.line; scan->out_line++)
		fputc('\n', scan->out);
}

static bool copy_token(struct scan *scan, const char *before, const char *after)
{
	sync_line(scan);
	fprintf(scan->out, "%s%.*s%s", before, (int)scan->token.len, scan->token.text, after);
	return token_next(&scan->token);
}

/* Whether the text after a backslash is an escape in every version of libconfig. */
static bool is_escape(const char *s)
{
	if (*s == 'x' || *s == 'X')
		return isxdigit((unsigned char)s[1]) && isxdigit((unsigned char)s[2]);
	return strchr("\"\\nrtf", *s) != NULL;
}

/*
 * libconfig 1.8 has escapes that 1.5 lacks, such as \b. This doubles each backslash that is an
 * ordinary character in 1.5, so that a file means the same with either.
 */
static bool copy_string(struct scan *scan)
{
	const char *s = scan->token.text, *end = s + scan->token.len;

	sync_line(scan);
	for (; s < end; s++) {
		if (*s == '\\') {
			fputc('\\', scan->out);
			s += is_escape(s + 1);
		}
		fputc(*s, scan->out);
	}
	return token_next(&scan->token);
}

static bool at_close(const struct scan *scan)
{
	return scan->token.kind == TOKEN_CLOSE || scan->token.kind == TOKEN_END;
}

static bool scan_setting(struct scan *scan, struct token *earlier, size_t count)
{
	struct token *token = &scan->token, name = *token;

	if (name.kind == TOKEN_NUMBER && name.text[-1] == ',')
		return report_fault(name.file, name.line,
				    "a comma in a number; write it like 115200 or 7.5");
	if (name.kind != TOKEN_NAME)
		return unexpected(token, "a setting's name");
	if (count == SCAN_SETTINGS_MAX)
		return report_fault(name.file, name.line,
				    "more settings in one group than the limit of %d",
				    SCAN_SETTINGS_MAX);
	for (size_t i = 0; i < count; i++)
		if (earlier[i].len == name.len && memcmp(earlier[i].text, name.text, name.len) == 0)
			return report_fault(name.file, name.line,
					    "duplicate setting %.*s: it is also on line %u",
					    SHOW(&name), earlier[i].line);
	earlier[count] = name;
	if (!copy_token(scan, "", "="))
		return false;
	if (token->kind != TOKEN_ASSIGN)
		return report_fault(name.file, name.line, "expected = after %.*s", SHOW(&name));
	if (!token_next(token))
		return false;
	if (at_close(scan) || token->kind == TOKEN_SEMICOLON ||
	    (token->kind == TOKEN_NAME && token->line > name.line))
		return report_fault(name.file, name.line, "%.*s has no value", SHOW(&name));
	if (!scan_value(scan, false))
		return false;
	fputc(';', scan->out);
	return (token->kind != TOKEN_SEMICOLON && token->kind != TOKEN_COMMA) || token_next(token);
}

static bool scan_settings(struct scan *scan)
{
	struct token names[SCAN_SETTINGS_MAX];

	for (size_t count = 0; !at_close(scan); count++)
		if (!scan_setting(scan, names, count))
			return false;
	return true;
}

static bool scan_entries(struct scan *scan)
{
	while (!at_close(scan)) {
		if (!scan_value(scan, true))
			return false;
		if (at_close(scan))
			break;
		if (scan->token.kind != TOKEN_COMMA)
			return unexpected(&scan->token, "a comma or the list's closing bracket");
		if (!token_next(&scan->token))
			return false;
		if (!at_close(scan))
			fputc(',', scan->out);
	}
	return true;
}

static bool scan_brackets(struct scan *scan)
{
	struct token *token = &scan->token, open = *token;
	bool group = *open.text == '{';
	int close = group ? '}' : *open.text == '(' ? ')' : ']';

	if (++scan->depth > SCAN_DEPTH_MAX)
		return report_fault(open.file, open.line, "nested deeper than the limit of %d",
				    SCAN_DEPTH_MAX);
	sync_line(scan);
	fputc(group ? '{' : '(', scan->out);
	if (!token_next(token) || !(group ? scan_settings(scan) : scan_entries(scan)))
		return false;
	if (token->kind == TOKEN_END)
		return report_fault(open.file, open.line, "this %c is never closed with %c",
				    *open.text, close);
	if (*token->text != close)
		return report_fault(open.file, token->line,
				    "expected %c to close the %c of line %u, not %c", close,
				    *open.text, open.line, *token->text);
	fputc(group ? '}' : ')', scan->out);
	scan->depth--;
	return token_next(token);
}

static bool scan_value(struct scan *scan, bool in_list)
{
	struct token *token = &scan->token;

	if (++scan->values > SCAN_VALUES_MAX)
		return report_fault(token->file, token->line, "more values than the limit of %d",
				    SCAN_VALUES_MAX);
	switch (token->kind) {
	case TOKEN_OPEN:
		return scan_brackets(scan);
	case TOKEN_BOOLEAN:
		return copy_token(scan, "", "");
	case TOKEN_NUMBER:
		return copy_token(scan, "[\"", "\"]");
	case TOKEN_STRING:
		/* Strings side by side are joined, which in a list would hide a missing comma. */
		do {
			if (!copy_string(scan))
				return false;
		} while (!in_list && token->kind == TOKEN_STRING);
		return true;
	case TOKEN_NAME:
		return report_fault(token->file, token->line,
				    "expected a value, not %.*s; text goes in double quotes",
				    SHOW(token));
	default:
		return unexpected(token, "a value");
	}
}

static bool scan_file(struct scan *scan)
{
	struct token *token = &scan->token;

	if (!token_next(token))
		return false;
	/* An empty file is more likely to be half saved than to be meant. */
	if (token->kind == TOKEN_END)
		return report_fault(token->file, 1, "the file has no settings");
	if (token->kind != TOKEN_NAME)
		return unexpected(token, "a setting's name");
	return scan_settings(scan) &&
	       (token->kind == TOKEN_END ||
		report_fault(token->file, token->line, "this %c closes nothing", *token->text));
}

char *scan_text(const char *file, const char *text)
{
	struct scan scan = {.token = {.file = file, .line = 1, .text = text}, .out_line = 1};
	char *clean = NULL;
	size_t len;
	bool ok;

	scan.out = xcheck(open_memstream(&clean, &len));
	ok = scan_file(&scan);
	if (ferror(scan.out))
		ok = report_fault(file, 0, "out of memory");
	fclose(scan.out);
	if (ok)
		return xcheck(clean);
	free(clean);
	return NULL;
}
