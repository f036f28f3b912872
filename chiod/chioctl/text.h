/* Escapes untrusted text, so that printing it can't control the user's terminal. */
#ifndef CHIOD_CHIOCTL_TEXT_H
#define CHIOD_CHIOCTL_TEXT_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/*
 * Copies `value` to `word`, truncated to fit, with \xNN for a space, a backslash or any byte that
 * isn't printable ASCII.
 */
void text_word(char *word, size_t size, const char *value);

/*
 * Writes text to `file`, with \xNN for each byte that isn't printable UTF-8. The text can come in
 * pieces of any size.
 */
struct text_stream {
	FILE *file;
	bool layout; /* don't escape BS, HT, LF or CR */
	char partial[4];
	size_t len;
};

void text_stream_put(struct text_stream *stream, const char *text, size_t len);
void text_stream_end(struct text_stream *stream);

#endif
