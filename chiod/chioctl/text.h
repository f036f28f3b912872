/* Making other people's bytes safe to print. */
#ifndef CHIOD_CHIOCTL_TEXT_H
#define CHIOD_CHIOCTL_TEXT_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* Stores value as one word of printable ASCII, cut to fit, with \xNN for any other byte. */
void text_word(char *word, size_t size, const char *value);

/* Passes printable UTF-8, in pieces of any size, and writes \xNN for any other byte. */
struct text_stream {
	FILE *file;
	bool layout; /* also pass BS, HT, LF and CR */
	char partial[4];
	size_t len;
};

void text_stream_put(struct text_stream *stream, const char *text, size_t len);
void text_stream_end(struct text_stream *stream);

#endif
