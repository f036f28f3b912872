#include "common/conf/token.h"

#include <ctype.h>
#include <string.h>

#include "common/conf/report.h"
#include "common/conf/text.h"
#include "common/xalloc.h"

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define DIGITS "0123456789"

/* For each kind of token, the characters that can begin it and those that can follow. */
static const struct shape {
	enum token_kind kind;
	const char *first, *rest;
} shapes[] = {
	{TOKEN_NAME, LETTERS, LETTERS DIGITS "_-"},
	{TOKEN_NUMBER, DIGITS "+-.", LETTERS DIGITS "_+-."},
	{TOKEN_ASSIGN, "=:", ""},
	{TOKEN_OPEN, "{([", ""},
	{TOKEN_CLOSE, "})]", ""},
	{TOKEN_COMMA, ",", ""},
	{TOKEN_SEMICOLON, ";", ""},
};

#define CURLY "a curly quote; type a plain \" instead"

static bool is_curly(uint32_t code)
{
	return (code >= 0x2018 && code <= 0x201f) || code == 0xab || code == 0xbb;
}

/* Byte-order marks, and the Unicode spaces in text pasted from web pages, count as white space. */
static bool is_blank(uint32_t code)
{
	return code == ' ' || (code >= '\t' && code <= '\f') || code == 0xa0 ||
	       (code >= 0x2000 && code <= 0x200b) || code == 0x202f || code == 0x3000 ||
	       code == 0xfeff;
}

static void advance(struct token *token, size_t len)
{
	for (; len > 0; len--)
		token->line += *token->text++ == '\n';
}

static bool skip_block_comment(struct token *token)
{
	const char *s = token->text + 2;

	for (; s[0] != '*' || s[1] != '/'; s++) {
		if (*s == '\0')
			return report_fault(token->file, token->line,
					    "this /* comment is never closed with */");
		/*
		 * A second opener probably means that this comment was left unclosed, and is
		 * hiding settings. A glob has the same two characters, but not after a separator.
		 */
		if (strchr(" \t\n;,", s[0]) != NULL && s[1] == '/' && s[2] == '*' && s[3] != '/')
			return report_fault(token->file, token->line,
					    "this /* comment is not closed before the next begins");
	}
	advance(token, s + 2 - token->text);
	return true;
}

static bool skip_blanks(struct token *token)
{
	for (;;) {
		const char *s = token->text;
		uint32_t code;
		size_t len = text_char(s, &code);

		if (len > 0 && is_blank(code))
			advance(token, len);
		else if (s[0] == '#' || strncmp(s, "//", 2) == 0)
			advance(token, strcspn(s, "\n"));
		else if (strncmp(s, "/*", 2) != 0)
			return true;
		else if (!skip_block_comment(token))
			return false;
	}
}

/* A string must end on its own line, or a stray quote would swallow the settings after it. */
static bool scan_string(struct token *token)
{
	const char *s = token->text + 1;
	bool curly = false;

	for (size_t len; *s != '"'; s += len) {
		uint32_t code;

		if (*s == '\n' || *s == '\0')
			return report_fault(
				token->file, token->line, "%s",
				curly ? CURLY
				      : "a string is not closed on its line: a quote (\") "
					"is stray or missing");
		if (strncasecmp(s, "\\x00", 4) == 0)
			return report_fault(token->file, token->line, "a string cannot hold NUL");
		len = text_char(s, &code);
		if (len == 0)
			return report_fault(token->file, token->line,
					    "byte 0x%02X is not UTF-8; save the file as UTF-8",
					    (unsigned char)*s);
		curly |= is_curly(code);
		if (s[0] == '\\' && (s[1] == '"' || s[1] == '\\'))
			len++;
	}
	token->kind = TOKEN_STRING;
	token->len = s + 1 - token->text;
	return true;
}

static bool refuse_char(const struct token *token)
{
	unsigned char byte = *token->text;
	uint32_t code;
	size_t len = text_char(token->text, &code);

	if (strncmp(token->text, "@include", 8) == 0)
		return report_fault(token->file, token->line,
				    "@include is not supported; put the settings in this file");
	/* Windows code pages have their curly quotes at 0x91 to 0x94. */
	if (len > 0 ? is_curly(code) : (byte >= 0x91 && byte <= 0x94))
		return report_fault(token->file, token->line, CURLY);
	if (len == 0)
		return report_fault(token->file, token->line,
				    "byte 0x%02X is not UTF-8; save the file as UTF-8", byte);
	if (len > 1 || !isgraph(byte))
		return report_fault(token->file, token->line, "unexpected character U+%04X", code);
	return report_fault(token->file, token->line, "unexpected %c; text goes in double quotes",
			    byte);
}

static bool is_word(const struct token *token, const char *word)
{
	return token->len == strlen(word) && strncasecmp(token->text, word, token->len) == 0;
}

bool token_next(struct token *token)
{
	advance(token, token->len);
	token->kind = TOKEN_END;
	token->len = 0;
	if (!skip_blanks(token))
		return false;
	if (*token->text == '\0')
		return true;
	if (*token->text == '"')
		return scan_string(token);
	for (const struct shape *shape = shapes; shape < shapes + NELEM(shapes); shape++) {
		if (strchr(shape->first, *token->text) == NULL)
			continue;
		token->len = 1 + strspn(token->text + 1, shape->rest);
		token->kind = shape->kind;
		if (is_word(token, "true") || is_word(token, "false"))
			token->kind = TOKEN_BOOLEAN;
		return true;
	}
	return refuse_char(token);
}
