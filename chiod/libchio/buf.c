#include "chiod/libchio/buf.h"

#include <stdlib.h>
#include <string.h>

static size_t buf_offset(const struct chio_buf *buf)
{
	return buf->base ? (size_t)(buf->data - buf->base) : 0;
}

bool chio_buf_reserve(struct chio_buf *buf, size_t len)
{
	size_t kept = buf->len, need = kept + len;

	if (buf->base && buf_offset(buf) + need <= buf->size)
		return true;
	if (buf->base && need <= buf->size / 2) {
		buf->data = memmove(buf->base, buf->data, kept);
		return true;
	}

	size_t size = 2 * need + 1;
	char *base = malloc(size);

	if (!base)
		return false;
	if (kept > 0)
		memcpy(base, buf->data, kept);
	chio_buf_free(buf);
	*buf = (struct chio_buf){.data = base, .len = kept, .base = base, .size = size};
	return true;
}

bool chio_buf_add(struct chio_buf *buf, const void *data, size_t len)
{
	if (!chio_buf_reserve(buf, len))
		return false;
	if (len > 0)
		memcpy(buf->data + buf->len, data, len);
	buf->len += len;
	return true;
}

void chio_buf_drain(struct chio_buf *buf, size_t len)
{
	buf->len -= len;
	buf->data = buf->len > 0 ? buf->data + len : buf->base;
}

void chio_buf_scrub(struct chio_buf *buf)
{
	if (!buf->base)
		return;
	explicit_bzero(buf->base, buf_offset(buf));
	explicit_bzero(buf->data + buf->len, buf->size - buf_offset(buf) - buf->len);
}

void chio_buf_free(struct chio_buf *buf)
{
	if (buf->base)
		explicit_bzero(buf->base, buf->size);
	free(buf->base);
	*buf = (struct chio_buf){0};
}
