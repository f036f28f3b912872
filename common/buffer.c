#include "common/buffer.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/xalloc.h"

void buffer_free(struct buffer *buffer)
{
	free(buffer->memory);
	*buffer = (struct buffer){0};
}

uint8_t *buffer_reserve(struct buffer *buffer, size_t len)
{
	if (buffer->start > 0 && buffer->start + buffer->len + len > buffer->size) {
		memmove(buffer->memory, buffer_data(buffer), buffer->len);
		buffer->start = 0;
	}
	if (buffer->len + len > buffer->size) {
		buffer->size = buffer->len + len;
		buffer->memory = xreallocarray(buffer->memory, buffer->size, 1);
	}
	return buffer->memory + buffer->start + buffer->len;
}

void buffer_commit(struct buffer *buffer, size_t len)
{
	buffer->len += len;
}

void buffer_add(struct buffer *buffer, const void *buf, size_t len)
{
	if (len == 0)
		return;
	memcpy(buffer_reserve(buffer, len), buf, len);
	buffer_commit(buffer, len);
}

const uint8_t *buffer_data(const struct buffer *buffer)
{
	return buffer->memory + buffer->start;
}

void buffer_drop(struct buffer *buffer, size_t len)
{
	buffer->len -= len;
	buffer->start = buffer->len > 0 ? buffer->start + len : 0;
}

size_t buffer_take(struct buffer *buffer, void *buf, size_t size)
{
	size_t len = MIN(size, buffer->len);

	if (len > 0) {
		memcpy(buf, buffer_data(buffer), len);
		buffer_drop(buffer, len);
	}
	return len;
}
