/*
 * A queue of bytes in one piece of memory. Unlike an evbuffer it keeps that
 * memory when it empties, so a busy wire allocates nothing. Its user bounds it.
 */
#ifndef COMMON_BUFFER_H
#define COMMON_BUFFER_H

#include <stddef.h>
#include <stdint.h>

/* All zero is an empty one. */
struct buffer {
	uint8_t *memory;
	size_t size, start, len;
};

void buffer_free(struct buffer *buffer);

void buffer_add(struct buffer *buffer, const void *buf, size_t len);
/* Returns room for `len` bytes at the end. buffer_commit() adds those that were written there. */
uint8_t *buffer_reserve(struct buffer *buffer, size_t len);
void buffer_commit(struct buffer *buffer, size_t len);

/* The first of spool->len bytes, of which there must be some. */
const uint8_t *buffer_data(const struct buffer *buffer);
void buffer_drop(struct buffer *buffer, size_t len);
/* Moves up to `size` bytes out, and returns how many. */
size_t buffer_take(struct buffer *buffer, void *buf, size_t size);

#endif
