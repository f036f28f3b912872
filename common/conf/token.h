/* A tokeniser for libconfig's syntax, with a specific error message for each common mistake. */
#ifndef COMMON_CONF_TOKEN_H
#define COMMON_CONF_TOKEN_H

#include <stdbool.h>
#include <stddef.h>

enum token_kind {
	TOKEN_END,
	TOKEN_NAME,
	TOKEN_BOOLEAN,
	TOKEN_NUMBER, /* anything that begins like one */
	TOKEN_STRING,
	TOKEN_ASSIGN,
	TOKEN_OPEN,
	TOKEN_CLOSE,
	TOKEN_COMMA,
	TOKEN_SEMICOLON,
};

struct token {
	const char *file;
	unsigned line;
	enum token_kind kind;
	const char *text; /* for a string, this includes the quotes */
	size_t len;
};

/*
 * Advances to the next token, skipping white space and comments. Start with a token whose `text`
 * is the file's, `len` is 0 and `line` is 1. Returns false after reporting an error.
 */
bool token_next(struct token *token);

#endif
