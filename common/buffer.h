/*
 * A growable queue of bytes in one contiguous piece of memory. It keeps that memory when it
 * empties, so steady traffic allocates nothing. It has no size limit: the caller must apply one.
 * Passwords pass through buffers, so memory is wiped before it is freed.
 *
 * libchio uses the inline functions. They need only libc, never exit, and add no names to its
 * archive. The daemons also use the two in buffer.c, which exit when memory runs out.
 */
#ifndef COMMON_BUFFER_H
#define COMMON_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* A zeroed struct is an empty buffer. The queued bytes are `len` bytes from memory[start]. */
struct buffer {
	uint8_t *memory;
	size_t size, start, len;
};

/* These are buffer_try_reserve() and buffer_try_add(), but they exit instead of failing. */
uint8_t *buffer_reserve(struct buffer *buffer, size_t len);
void buffer_add(struct buffer *buffer, const void *buf, size_t len);

/* Returns the first of the buffer->len queued bytes. It may be NULL if there are none. */
static inline const uint8_t *buffer_data(const struct buffer *buffer)
{
	return buffer->memory ? buffer->memory + buffer->start : NULL;
}

/* Frees the memory, and leaves an empty buffer that can be used again. */
static inline void buffer_free(struct buffer *buffer)
{
	if (buffer->memory)
		explicit_bzero(buffer->memory, buffer->size);
	free(buffer->memory);
	*buffer = (struct buffer){0};
}

/*
 * Returns space for `len` more bytes at the end, or NULL if memory runs out. After writing there,
 * call buffer_commit() with the number of bytes written.
 */
static inline uint8_t *buffer_try_reserve(struct buffer *buffer, size_t len)
{
	size_t kept = buffer->len, need = kept + len;

	if (buffer->memory && buffer->start + need <= buffer->size)
		return buffer->memory + buffer->start + kept;

	/* Either way the buffer ends up at most half full, so a byte is seldom moved twice. */
	if (buffer->memory && need <= buffer->size / 2) {
		memmove(buffer->memory, buffer->memory + buffer->start, kept);
		buffer->start = 0;
		return buffer->memory + kept;
	}

	/* realloc() could free the old memory without wiping it. */
	size_t size = 2 * need + 1;
	uint8_t *memory = malloc(size);

	if (!memory)
		return NULL;
	if (buffer->memory)
		memcpy(memory, buffer->memory + buffer->start, kept);
	buffer_free(buffer);
	*buffer = (struct buffer){.memory = memory, .size = size, .len = kept};
	return memory + kept;
}

static inline void buffer_commit(struct buffer *buffer, size_t len)
{
	buffer->len += len;
}

/* Appends `len` bytes. Returns false, with nothing changed, if memory runs out. */
static inline bool buffer_try_add(struct buffer *buffer, const void *buf, size_t len)
{
	if (len == 0)
		return true;

	uint8_t *space = buffer_try_reserve(buffer, len);

	if (!space)
		return false;
	memcpy(space, buf, len);
	buffer_commit(buffer, len);
	return true;
}

/* Replaces `len` of the queued bytes, beginning `at` bytes from the front. */
static inline void buffer_overwrite(struct buffer *buffer, size_t at, const void *buf, size_t len)
{
	memcpy(buffer->memory + buffer->start + at, buf, len);
}

/* Removes the first `len` bytes. They stay readable until the next reserve, add, scrub or free. */
static inline void buffer_drop(struct buffer *buffer, size_t len)
{
	buffer->len -= len;
	buffer->start = buffer->len > 0 ? buffer->start + len : 0;
}

/* Removes the last byte and returns it. The buffer must not be empty. */
static inline uint8_t buffer_pop(struct buffer *buffer)
{
	return buffer->memory[buffer->start + --buffer->len];
}

/* Moves up to `size` bytes from the front into `buf`, and returns how many it moved. */
static inline size_t buffer_take(struct buffer *buffer, void *buf, size_t size)
{
	size_t len = size < buffer->len ? size : buffer->len;

	if (len > 0)
		memcpy(buf, buffer->memory + buffer->start, len);
	buffer_drop(buffer, len);
	return len;
}

/* Wipes all of the memory except the bytes that are still queued. */
static inline void buffer_scrub(struct buffer *buffer)
{
	size_t end = buffer->start + buffer->len;

	if (!buffer->memory)
		return;
	explicit_bzero(buffer->memory, buffer->start);
	explicit_bzero(buffer->memory + end, buffer->size - end);
}

#endif
